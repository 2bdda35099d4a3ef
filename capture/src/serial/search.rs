//! Finds the bit rate by listening at each in turn, and says why when nothing decodes.
//!
//! This is a state machine without a port or a clock of its own.

use profilens_units::{BitRate, Nanos};

use super::message::Burst;
use crate::frames::FrameCount;
use crate::notice::port::PortNote;
use crate::swapped::looks_swapped;

/// The rates of PROFIBUS, the most used first.
const USUAL_ORDER: [u32; 10] =
    [1_500_000, 500_000, 187_500, 19_200, 93_750, 45_450, 9_600, 12_000_000, 3_000_000, 6_000_000];
/// A rate is given up after two of the longest frames, or this long after its first octet.
const OCTETS_PER_TRIAL: usize = 600;
const TIME_PER_TRIAL: Nanos = Nanos::from_millis(400);
/// Traffic that has stopped decoding for this long and this many octets has changed its rate.
const OCTETS_TO_LOSE: usize = 4096;
const TIME_TO_COMPLAIN: Nanos = Nanos::from_secs(2);

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Action {
    /// Set the port to [`Search::rate`].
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
    rates: Vec<BitRate>,
    /// Counts on through the rounds.
    trial: usize,
    tuned_at: Nanos,
    /// What has been heard since the last decision.
    heard: Vec<Burst>,
    heard_length: usize,
    /// The bursts of the trial before, in which a frame may have begun.
    previous: Vec<Burst>,
    has_decoded: bool,
    has_heard: bool,
    swapped_at: Option<BitRate>,
    clean_at: Option<BitRate>,
    last_complaint: Option<PortNote>,
}

impl Search {
    pub fn new(given: Option<BitRate>, expected: Option<BitRate>, now: Nanos) -> Self {
        let usual = USUAL_ORDER.map(BitRate::of);
        let others =
            usual.into_iter().filter(|rate| expected.is_none_or(|e| !e.is_close_to(*rate)));
        Self {
            mode: given.map_or(Mode::Searching, |_| Mode::Given),
            rates: given.map_or_else(|| expected.into_iter().chain(others).collect(), |r| vec![r]),
            trial: 0,
            tuned_at: now,
            heard: Vec::new(),
            heard_length: 0,
            previous: Vec::new(),
            has_decoded: false,
            has_heard: false,
            swapped_at: None,
            clean_at: None,
            last_complaint: None,
        }
    }

    pub fn rate(&self) -> BitRate {
        self.rates[self.trial % self.rates.len()]
    }

    /// The rate, once it is more than a guess.
    pub fn settled_rate(&self) -> Option<BitRate> {
        (self.mode != Mode::Searching).then(|| self.rate())
    }

    /// Leaves out the current rate, which the port cannot do. Fails if no other is left.
    pub fn skip_rate(&mut self) -> Option<()> {
        (self.rates.len() > 1).then(|| {
            let (round, at) = (self.trial / self.rates.len(), self.trial % self.rates.len());
            self.rates.remove(at);
            self.trial = round * self.rates.len() + at;
        })
    }

    pub fn hear(&mut self, burst: Burst, actions: &mut Vec<Action>) {
        let now = burst.time;
        self.has_heard = true;
        self.heard_length += burst.octets.len();
        if self.mode != Mode::Searching {
            actions.push(Action::Pass(burst.clone()));
        }
        self.heard.push(burst);
        if self.mode == Mode::Searching {
            self.look_for_frames(actions);
        }
        self.wait(now, actions);
    }

    /// Time has passed.
    pub fn wait(&mut self, now: Nanos, actions: &mut Vec<Action>) {
        let Some(age) = self.heard.first().map(|first| now - first.time) else {
            if !self.has_heard && now - self.tuned_at > TIME_TO_COMPLAIN {
                self.complain(actions);
            }
            return;
        };
        let is_long = self.heard_length >= OCTETS_TO_LOSE;
        match self.mode {
            Mode::Searching if self.heard_length >= OCTETS_PER_TRIAL || age > TIME_PER_TRIAL => {
                self.previous = self.examine();
                (self.trial, self.tuned_at) = (self.trial + 1, now);
                actions.push(Action::Tune);
                if self.trial >= self.rates.len() || self.swapped_at.is_some() {
                    self.complain(actions);
                }
            }
            Mode::Given if is_long || age > TIME_TO_COMPLAIN => {
                self.examine();
                self.complain(actions);
            }
            Mode::Found if is_long => {
                if FrameCount::of(&octets_of(&self.heard)).proven > 0 {
                    self.tuned_at = now;
                } else if now - self.tuned_at > TIME_TO_COMPLAIN {
                    (self.mode, self.has_decoded) = (Mode::Searching, false);
                    actions.push(Action::Lost);
                }
                self.take_heard();
            }
            _ => {}
        }
    }

    /// Nothing more will be heard in one piece with what came before.
    pub fn interrupt(&mut self, actions: &mut Vec<Action>) {
        let heard = self.examine();
        self.previous.clear();
        if self.mode == Mode::Searching && FrameCount::of(&octets_of(&heard)).shows_profibus() {
            self.has_decoded = true;
            actions.extend(heard.into_iter().map(Action::Pass));
        }
    }

    pub fn finish(&mut self, actions: &mut Vec<Action>) {
        self.interrupt(actions);
        self.complain(actions);
    }

    fn look_for_frames(&mut self, actions: &mut Vec<Action>) {
        let current = octets_of(&self.heard);
        let all = [octets_of(&self.previous), current.clone()].concat();
        if FrameCount::of(&all).proven == 0 {
            return;
        }
        let mut bursts = self.take_heard();
        // Octets that came this soon after tuning were still received at the rate before.
        let is_stale = |last: &Burst| last.time - self.tuned_at < last.uncertainty;
        if !self.previous.is_empty() && bursts.last().is_some_and(is_stale) {
            self.trial = self.trial.saturating_sub(1);
            actions.push(Action::Tune);
        }
        let previous = std::mem::take(&mut self.previous);
        if FrameCount::of(&current).proven < FrameCount::of(&all).proven {
            bursts.splice(..0, previous);
        }
        (self.mode, self.has_decoded) = (Mode::Found, true);
        self.tuned_at = bursts.last().map_or(self.tuned_at, |last| last.time);
        actions.push(Action::Found(self.rate()));
        actions.extend(bursts.into_iter().map(Action::Pass));
    }

    fn take_heard(&mut self) -> Vec<Burst> {
        self.heard_length = 0;
        std::mem::take(&mut self.heard)
    }

    /// Takes what has been heard, and notes what it looks like.
    fn examine(&mut self) -> Vec<Burst> {
        let heard = self.take_heard();
        if !self.has_decoded {
            let octets = octets_of(&heard);
            let errors: usize = heard.iter().map(|burst| burst.errors.len()).sum();
            if self.mode == Mode::Given && FrameCount::of(&octets).shows_profibus() {
                self.has_decoded = true;
            } else if looks_swapped(&octets) {
                self.swapped_at.get_or_insert(self.rate());
            } else if octets.len() >= 32 && errors * 20 < octets.len() {
                self.clean_at.get_or_insert(self.rate());
            }
        }
        heard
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

fn octets_of(bursts: &[Burst]) -> Vec<u8> {
    let parts: Vec<&[u8]> = bursts.iter().map(|burst| &burst.octets[..]).collect();
    parts.concat()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::event::{CharacterError, CharacterFault};

    const POLL: &[u8] = &[0x10, 0x10, 0x01, 0x49, 0x5A, 0x16];
    const SWAPPED_POLL: &[u8] = &[0xE7, 0xA7, 0xDA, 0x96, 0xD3];

    /// Runs ten seconds of a bus that sends `frame` every 20 ms at `rate_at(time)`.
    fn run(given: Option<u32>, rate_at: impl Fn(Nanos) -> u32, frame: &[u8]) -> Vec<Action> {
        let mut search = Search::new(given.map(BitRate::of), None, Nanos::ZERO);
        let mut actions = Vec::new();
        for time in (0..500).map(|step| Nanos::from_millis(20 * step)) {
            let mut burst = Burst {
                octets: frame.to_vec(),
                time,
                uncertainty: Nanos::from_millis(16),
                ..Burst::default()
            };
            if search.rate().per_second() != rate_at(time) {
                let fault = CharacterFault::ParityOrFraming;
                burst.octets = vec![0x80; 100];
                burst.errors = (0..50).map(|offset| CharacterError { offset, fault }).collect();
            }
            match frame {
                [] => search.wait(time, &mut actions),
                _ => search.hear(burst, &mut actions),
            }
        }
        search.finish(&mut actions);
        actions
    }

    fn found(actions: &[Action]) -> Vec<u32> {
        let rate = |action: &Action| match action {
            Action::Found(rate) => Some(rate.per_second()),
            _ => None,
        };
        actions.iter().filter_map(rate).collect()
    }

    #[test]
    fn every_rate_is_found_and_no_garbage_is_passed_on() {
        for rate in BitRate::STANDARD.map(BitRate::per_second) {
            let actions = run(None, |_| rate, POLL);
            assert_eq!(found(&actions), [rate]);
            assert!(actions.iter().all(|action| match action {
                Action::Pass(burst) => burst.octets == POLL,
                other => !matches!(other, Action::Complain(_)),
            }));
        }
    }

    #[test]
    fn a_bus_that_changes_its_rate_is_found_again() {
        let rate_at = |time| {
            if time < Nanos::from_secs(3) { 500_000 } else { 19_200 }
        };
        assert_eq!(found(&run(None, rate_at, POLL)), [500_000, 19_200]);
    }

    #[test]
    fn when_nothing_decodes_the_reason_is_given_once() {
        for (given, rate, frame, reason) in [
            (None, 500_000, &[][..], "silent"),
            (None, 500_000, SWAPPED_POLL, "swapped on a bus at 500 kbit/s"),
            (Some(500_000), 500_000, SWAPPED_POLL, "swapped"),
            (None, 19_200, &[1, 3, 0, 0, 0, 2, 0xC4, 0x0B], "another protocol"),
            (Some(19_200), 500_000, POLL, "bit rate seems wrong"),
            (None, 115_200, POLL, "bit rates tried"),
        ] {
            let mut actions = run(given, |_| rate, frame);
            actions.retain(|action| matches!(action, Action::Complain(_) | Action::Found(_)));
            let is_right = matches!(&actions[..], [Action::Complain(text)] if text.to_string().contains(reason));
            assert!(is_right, "{reason}: {actions:?}");
        }
    }
}
