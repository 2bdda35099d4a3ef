//! Finds the bit rate by listening at one after the other, and says why when nothing decodes.
//!
//! This is a state machine without a port or a clock of its own.

use profilens_units::{BitRate, LineCoding, Nanos};

use super::message::Burst;
use super::rates::Rates;
use crate::frames::{self, FrameCount};
use crate::notice::port::PortNote;
use crate::swapped::looks_swapped;

/// Any stretch of traffic of this length holds a whole frame.
const AMPLE_OCTETS: usize = 2 * frames::LONGEST + 90;
/// A quiet bus gives fewer, and this many have to do.
const FEW_OCTETS: usize = 32;
/// So many octets without a frame end a trial at once, or show that the bus has changed its rate.
const MOST_OCTETS: usize = 4096;
/// A trial lasts at least this long after its first octet.
const SHORTEST_TRIAL: Nanos = Nanos::from_millis(50);
/// How long a trial waits for [`FEW_OCTETS`] once it has heard any.
const SPARSE_TRIAL: Nanos = Nanos::from_millis(300);
/// How long a trial waits for a first octet, or for frames that it has seen signs of. It doubles
/// in each of the first rounds, so that a bus with very long pauses is found in the end.
const LONGEST_TRIAL: Nanos = Nanos::from_millis(2500);
/// A backlog is read within this time.
const BACKLOG_TIME: Nanos = Nanos::from_millis(30);
const TIME_TO_COMPLAIN: Nanos = Nanos::from_secs(2);

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Action {
    /// Set the port to [`Search::rate`], and call [`Search::tuned`].
    Tune,
    Found(BitRate),
    /// The rate that was found no longer decodes.
    Lost,
    Pass(Burst),
    Complain(PortNote),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Mode {
    Given,
    Searching,
    Found,
}

pub(super) struct Search {
    mode: Mode,
    rates: Rates,
    /// When the trial began, or frames were last heard at the rate that was found.
    since: Nanos,
    /// Until then, the adapter may still hand over what it heard at the rate before.
    stale_until: Option<Nanos>,
    /// What arrived in that time.
    stale: Vec<u8>,
    /// The rate was set while the port was being read, and no backlog has been left out since.
    may_get_stale_backlog: bool,
    /// A backlog was left out, so the octets that follow may still lie behind a loss.
    follows_backlog: bool,
    /// What has been heard since the last decision.
    heard: Vec<Burst>,
    /// The octets of `heard` in one piece.
    octets: Vec<u8>,
    has_decoded: bool,
    has_heard: bool,
    swapped_at: Option<BitRate>,
    clean_at: Option<BitRate>,
    last_complaint: Option<PortNote>,
}

impl Search {
    pub fn new(given: Option<BitRate>, expected: Option<BitRate>, now: Nanos) -> Self {
        Self {
            mode: given.map_or(Mode::Searching, |_| Mode::Given),
            rates: given.map_or_else(|| Rates::all(expected), Rates::only),
            since: now,
            stale_until: None,
            stale: Vec::new(),
            may_get_stale_backlog: false,
            follows_backlog: false,
            heard: Vec::new(),
            octets: Vec::new(),
            has_decoded: false,
            has_heard: false,
            swapped_at: None,
            clean_at: None,
            last_complaint: None,
        }
    }

    pub fn rate(&self) -> BitRate {
        self.rates.current()
    }

    /// The rate, once it is more than a guess.
    pub fn settled_rate(&self) -> Option<BitRate> {
        (self.mode != Mode::Searching).then(|| self.rate())
    }

    /// Leaves out the current rate, which the port cannot do. Fails if no other is left.
    pub fn skip_rate(&mut self) -> Option<()> {
        self.rates.refuse().inspect(|()| self.mode = Mode::Searching)
    }

    /// The port runs at [`Self::rate`] from `now` on, and may hold octets back for `latency`.
    pub fn tuned(&mut self, now: Nanos, latency: Nanos) {
        (self.since, self.stale_until) = (now, Some(now + latency));
        self.may_get_stale_backlog = true;
    }

    pub fn hear(&mut self, mut burst: Burst, actions: &mut Vec<Action>) {
        let now = burst.time;
        self.has_heard = true;
        // When the computer stalls, what was on its way at the change of rate comes later than any
        // latency, and in a pile.
        let is_late_pile = burst.is_backlog && self.stale_until.is_none_or(|until| now >= until);
        if is_late_pile && std::mem::take(&mut self.may_get_stale_backlog) {
            self.stale_until = Some(now + BACKLOG_TIME);
            self.stale.append(&mut self.octets);
            self.heard.clear();
        }
        if let Some(until) = self.stale_until {
            // A read that returns later may still have begun with stale octets.
            self.stale.extend(&burst.octets);
            self.stale.drain(..self.stale.len().saturating_sub(MOST_OCTETS));
            self.follows_backlog |= burst.is_backlog;
            self.stale_until = (now < until).then_some(until);
            return;
        }
        burst.is_backlog |= std::mem::take(&mut self.follows_backlog);
        self.octets.extend(&burst.octets);
        if self.mode != Mode::Searching {
            actions.push(Action::Pass(burst.clone()));
        }
        self.heard.push(burst);
        self.wait(now, actions);
    }

    /// Time has passed.
    pub fn wait(&mut self, now: Nanos, actions: &mut Vec<Action>) {
        self.stale_until.take_if(|until| now >= *until);
        if !self.has_heard {
            if now - self.since > TIME_TO_COMPLAIN {
                self.complain(actions);
            }
            return;
        }
        let age = self.heard.first().map(|first| now - first.time);
        let is_long = self.octets.len() >= MOST_OCTETS;
        match self.mode {
            Mode::Searching
                if self.may_get_stale_backlog && age.is_some_and(|age| age < BACKLOG_TIME) => {}
            Mode::Searching if self.has_frames() => self.settle(now, actions),
            Mode::Searching if is_long || self.is_trial_over(now, age) => self.move_on(actions),
            Mode::Given if is_long || age > Some(TIME_TO_COMPLAIN) => {
                self.examine();
                self.complain(actions);
            }
            Mode::Found if is_long => {
                if FrameCount::of(&self.octets).proven > 0 {
                    self.since = now;
                } else if now - self.since > TIME_TO_COMPLAIN {
                    (self.mode, self.has_decoded, self.since) = (Mode::Searching, false, now);
                    self.rates.restart();
                    actions.push(Action::Lost);
                }
                self.forget();
            }
            _ => {}
        }
    }

    /// Nothing more will be heard in one piece with what came before.
    pub fn interrupt(&mut self, actions: &mut Vec<Action>) {
        if self.mode == Mode::Searching && FrameCount::of(&self.octets).shows_profibus() {
            self.has_decoded = true;
            actions.extend(self.heard.drain(..).map(Action::Pass));
        }
        self.examine();
    }

    pub fn finish(&mut self, actions: &mut Vec<Action>) {
        self.interrupt(actions);
        self.complain(actions);
    }

    /// `age` is that of the trial's first octet.
    fn is_trial_over(&self, now: Nanos, age: Option<Nanos>) -> bool {
        if now - self.since > LONGEST_TRIAL * (1 << self.rates.round().min(3)) {
            return true;
        }
        let least = LineCoding::rs485(self.rate()).frame_time(AMPLE_OCTETS).max(SHORTEST_TRIAL);
        let Some(age) = age.filter(|&age| age >= least) else {
            return false;
        };
        let count = FrameCount::of(&self.octets);
        let is_promising = count.proven > 0 || count.framed * 2 >= count.total || self.had_frames();
        count.total >= AMPLE_OCTETS
            || (!is_promising && (count.total >= FEW_OCTETS || age >= SPARSE_TRIAL))
    }

    fn has_frames(&self) -> bool {
        let count = FrameCount::of(&self.octets);
        count.proven >= 2 || (count.proven == 1 && count.framed * 2 >= count.total)
    }

    /// Whether frames arrived just after tuning. They are of this rate, or of the one before.
    fn had_frames(&self) -> bool {
        FrameCount::of(&self.stale).proven > 0
    }

    fn move_on(&mut self, actions: &mut Vec<Action>) {
        let rate = self.rate();
        if self.had_frames() {
            self.rates.go_back();
        } else {
            self.rates.reject(&self.octets);
        }
        self.examine_at(rate);
        actions.push(Action::Tune);
        if self.rates.round() > 0 || self.swapped_at.is_some() {
            self.complain(actions);
        }
    }

    fn settle(&mut self, now: Nanos, actions: &mut Vec<Action>) {
        (self.mode, self.has_decoded, self.since) = (Mode::Found, true, now);
        self.may_get_stale_backlog = false;
        actions.push(Action::Found(self.rate()));
        actions.extend(self.heard.drain(..).map(Action::Pass));
        self.forget();
    }

    fn forget(&mut self) {
        self.heard.clear();
        self.octets.clear();
        self.stale.clear();
    }

    fn examine(&mut self) {
        self.examine_at(self.rate());
    }

    /// Notes what the octets heard at `rate` look like, and forgets them.
    fn examine_at(&mut self, rate: BitRate) {
        if !self.has_decoded {
            let errors: usize = self.heard.iter().map(|burst| burst.errors.len()).sum();
            if self.mode == Mode::Given && FrameCount::of(&self.octets).shows_profibus() {
                self.has_decoded = true;
            } else if looks_swapped(&self.octets) {
                self.swapped_at.get_or_insert(rate);
            } else if self.octets.len() >= FEW_OCTETS && errors * 20 < self.octets.len() {
                self.clean_at.get_or_insert(rate);
            }
        }
        self.forget();
    }

    fn complain(&mut self, actions: &mut Vec<Action>) {
        let complaint = self.reason();
        if !self.has_decoded && self.last_complaint.as_ref() != Some(&complaint) {
            actions.push(Action::Complain(complaint.clone()));
            self.last_complaint = Some(complaint);
        }
    }

    fn reason(&self) -> PortNote {
        match (self.swapped_at, self.clean_at, self.mode) {
            _ if !self.has_heard => PortNote::LineSilent,
            (Some(bit_rate), ..) => PortNote::WiresSwapped { bit_rate },
            (_, Some(bit_rate), _) => PortNote::OtherProtocol { bit_rate },
            (.., Mode::Given) => PortNote::WrongBitRate { bit_rate: self.rate() },
            _ => PortNote::NothingDecodes,
        }
    }
}
