//! What a DP master does: its cycle, its pauses, its mode and its isochronous beat.

use profilens_decode::dp::GlobalControl;
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, AddressSet};

use crate::findings::interval::Interval;
use crate::findings::ledger::Place;
use crate::rules::step::{Mark, Step};
use crate::stats::series::Series;

/// A pause of fewer cycles is no stall, however short the watchdog is.
const LEAST_STALL_CYCLES: i64 = 3;
/// The group that isochronous masters start each cycle for.
const ISOCHRONOUS_GROUP: u8 = 0x80;

/// What a DP master's Global_Control says of it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Mode {
    /// It sends outputs: its CPU is in RUN.
    Operate,
    /// It holds the outputs in their safe state: its CPU is in STOP.
    Clear,
}

/// How far a capture has come: in nanoseconds, or without a clock in frames.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position(pub i64);

impl Position {
    #[inline(always)]
    pub fn of(place: &Place) -> Self {
        Self(place.elapsed.map_or(place.frame.0 as i64, |elapsed| elapsed.0))
    }
}

#[derive(Debug, Default)]
pub(super) struct Master {
    /// Its rounds of Data_Exchange. A round ends when a slave is polled a second time.
    pub cycle: Series,
    pub mode: Option<Mode>,
    /// From one start of an isochronous cycle to the next.
    pub beat: Beat,
    polled: AddressSet,
    round_start: Option<Mark>,
    /// The same rounds in [`Position`]s, which damage does not interrupt: how many, and their sum.
    rounds: (i64, i64),
    round_position: Option<Position>,
    /// A longer pause has to be looked at.
    patience: Option<i64>,
    last_request: Option<(Position, FrameNumber)>,
    /// Since when another master has the token, and the longest that one had it since the last request.
    away_since: Option<Position>,
    longest_away: i64,
}

/// A time in which a master could have polled, and did not.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pause {
    /// In the unit of [`Position`].
    pub length: i64,
    /// The last request before it.
    pub since: FrameNumber,
}

#[derive(Debug, Default)]
pub(super) struct Beat {
    pub times: Series,
    last: Option<Mark>,
    /// The shortest and the longest cycle, each with the frame that ends it.
    pub extremes: Option<[(Interval, Place); 2]>,
}

impl Master {
    /// Takes in a new Data_Exchange.
    #[inline(always)]
    pub fn poll(&mut self, slave: Address, step: &Step<'_>, now: Position) {
        if self.polled.insert(slave) && self.round_position.is_some() {
            return;
        }
        let mark = step.mark();
        let earlier = std::mem::replace(&mut self.round_start, mark);
        if let Some(round) = mark.zip(earlier).and_then(|(mark, earlier)| mark.since(earlier)) {
            self.cycle.record(step.elapsed, round.time);
        }
        if let Some(start) = self.round_position.replace(now) {
            self.rounds = (self.rounds.0 + 1, self.rounds.1.saturating_add(now.0 - start.0));
            self.patience =
                self.usual_cycle().map(|cycle| cycle.saturating_mul(LEAST_STALL_CYCLES));
        }
        self.polled = AddressSet::from_iter([slave]);
    }

    /// The mean, in the unit of [`Position`].
    pub fn usual_cycle(&self) -> Option<i64> {
        (self.rounds.0 >= 2).then(|| self.rounds.1 / self.rounds.0)
    }

    /// Takes in any DP request, and gives the pause before it if that was unusually long.
    #[inline(always)]
    pub fn request(&mut self, now: Position, frame: FrameNumber) -> Option<Pause> {
        self.away_since = None;
        let pause = self.pause(now);
        (self.last_request, self.longest_away) = (Some((now, frame)), 0);
        pause
    }

    /// The pause until `now`, if it is unusually long. One long turn of another master is load, and
    /// does not count.
    #[inline(always)]
    pub fn pause(&self, now: Position) -> Option<Pause> {
        let (last, since) = self.last_request?;
        let length = self.away_since.unwrap_or(now).0 - last.0 - self.longest_away;
        (length > self.patience?).then_some(Pause { length, since })
    }

    /// Whether it has polled others for some cycles since its `last` request to a slave.
    pub fn has_gone_on(&self, last: Option<(Position, FrameNumber)>) -> bool {
        let since = self.last_request.zip(last).map(|((now, _), (last, _))| now.0 - last.0);
        since.zip(self.patience).is_some_and(|(since, patience)| since > patience)
    }

    /// Keeps a stall out of the usual cycle.
    pub fn forget_round(&mut self) {
        self.round_position = None;
    }

    /// Requests may have gone unheard.
    pub fn interrupt(&mut self) {
        (self.last_request, self.round_position, self.away_since) = (None, None, None);
    }

    #[inline]
    pub fn give_token(&mut self, now: Position) {
        self.away_since = Some(now);
    }

    #[inline]
    pub fn take_token(&mut self, now: Position) {
        if let Some(since) = self.away_since.take() {
            self.longest_away = self.longest_away.max(now.0 - since.0);
        }
    }

    pub fn control(&mut self, control: GlobalControl, step: &Step<'_>, place: Place) {
        let mode =
            if control.command & GlobalControl::CLEAR == 0 { Mode::Operate } else { Mode::Clear };
        // Sync and Freeze go to some slaves only, and a master starts its cycle anew with its mode.
        let is_plain = control.command & !GlobalControl::CLEAR == 0;
        if is_plain && self.mode.replace(mode) != Some(mode) {
            self.beat.last = None;
        }
        if is_plain && control.groups == ISOCHRONOUS_GROUP && !step.lacks_frames {
            self.beat.add(step, place);
        }
    }

    pub fn reset(&mut self) {
        (self.cycle, self.beat) = Default::default();
    }
}

impl Beat {
    fn add(&mut self, step: &Step<'_>, place: Place) {
        let earlier = std::mem::replace(&mut self.last, step.mark());
        let Some(cycle) = self.last.zip(earlier).and_then(|(now, earlier)| now.since(earlier))
        else {
            return;
        };
        self.times.record(step.elapsed, cycle.time);
        let [shortest, longest] = self.extremes.get_or_insert([(cycle, place); 2]);
        if cycle.time < shortest.0.time {
            *shortest = (cycle, place);
        } else if cycle.time > longest.0.time {
            *longest = (cycle, place);
        }
    }

    /// How far the worst cycle is from the mean, and where it ends.
    pub fn jitter(&self) -> Option<(Interval, Place)> {
        let mean = self.times.mean().filter(|_| self.times.count() >= 3)?;
        let off = self
            .extremes?
            .map(|(cycle, place)| (Interval { time: (cycle.time - mean).abs(), ..cycle }, place));
        off.into_iter().max_by_key(|(off, _)| off.time)
    }
}
