//! One tap's pipeline, and how it is set up from what the source, the user and the capture say.

use std::sync::Arc;

use profilens_capture::{
    Chunk, Clock, ClockKind, Event, HoleCause, PortRead, Stamp, TapId, TapInfo, Timing,
};
use profilens_decode::framing::{FrameSink, Framer, TimeSettings};
use profilens_plan::{Network, Options, Plan, TapView};
use profilens_units::{BitRate, LineCoding, Nanos};

use super::analysis::Analysis;
use super::facts::{Basis, TapFacts};
use super::linking::Linking;
use super::observer::Observer;
use super::outlet::{Outlet, Shared};
use super::settings::{SessionError, Settings};
use super::survey;
use super::survey::sample::Sample;
use crate::findings::detail::Detail;
use crate::findings::ledger::Ledger;
use crate::findings::measurement::Measurement;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Proof;

use crate::stats::traffic::TrafficCounts;

/// Enough of a capture's start to recognise swapped wires by.
const OPENING_OCTETS: usize = 4096;
/// Without a bit rate no gap is judged, but the rules that need no clock still want a plan.
const NOMINAL_RATE: BitRate = BitRate::of(1_500_000);

pub(crate) struct Tap {
    pub linking: Linking,
    pub analysis: Analysis,
    /// The first octets heard.
    pub opening: Vec<u8>,
    facts: TapFacts,
    framer: Framer,
    /// The framer's count of cut octets at the last reset.
    cut_before: u64,
}

impl Tap {
    /// `planned` is the network file's view from this tap. `sample` may hold none of its frames.
    pub fn new(
        id: TapId,
        info: &TapInfo,
        planned: Option<TapView>,
        settings: &Settings,
        sample: &Sample,
    ) -> Result<Self, SessionError> {
        let (facts, time_settings) = settle(id, info, planned.as_ref(), settings, sample)?;
        let view = view_for(&facts, planned)?;
        let fixed_count_bit = survey::fixed_count_bit(sample, id);
        let start = |time_settings| {
            let mut linking = Linking::new(&view);
            linking.linker.set_fixed_count_bit(fixed_count_bit);
            facts.certain_rate().into_iter().for_each(|rate| linking.set_rate(rate, &view));
            Self {
                linking,
                analysis: Analysis::new(&facts, view.clone(), &settings.devices),
                opening: Vec::new(),
                facts: facts.clone(),
                framer: Framer::new(id, time_settings),
                cut_before: 0,
            }
        };
        // The first frames are judged with what the whole sample shows of the clock and the bus.
        let mut trial = start(time_settings);
        let mut shared = Shared::default();
        for event in sample.events().filter(|event| tap_of(event) == Some(id)) {
            trial.feed(event, &mut shared, &mut ());
        }
        let mut tap = start(trial.framer.settings());
        tap.analysis.learn_from(&trial.analysis);
        Ok(tap)
    }

    /// Takes a new description from the source, such as a bit rate that it has found.
    pub fn describe(
        &mut self,
        info: &TapInfo,
        planned: Option<TapView>,
        settings: &Settings,
    ) -> Result<(), SessionError> {
        let known = TapInfo {
            coding: info.coding.or(self.facts.for_recording().coding),
            stamp: info.stamp.or(Some(self.facts.stamp)),
            ..info.clone()
        };
        let (facts, time_settings) =
            settle(self.facts.id, &known, planned.as_ref(), settings, &Sample::default())?;
        if facts.coding != self.facts.coding {
            self.analysis.bus.expectations.set_view(view_for(&facts, planned)?);
        }
        self.analysis.set_facts(&facts);
        if let Some(rate) = facts.certain_rate() {
            self.linking.set_rate(rate, self.analysis.bus.expectations.view());
        }
        self.framer.set_settings(TimeSettings {
            least_uncertainty: self.framer.settings().least_uncertainty,
            ..time_settings
        });
        self.facts = facts;
        Ok(())
    }

    pub fn facts(&self) -> TapFacts {
        let mut facts = self.facts.clone();
        let least = self.framer.settings().least_uncertainty;
        facts.is_widened = least > facts.clock.uncertainty;
        facts.clock.uncertainty = facts.clock.uncertainty.max(least);
        facts
    }

    /// Turns the means on if the clock is too coarse for single gaps.
    pub fn set_up_means(&mut self) {
        let facts = self.facts();
        let is_coarse = facts.certain_rate().is_some() && !facts.times_bits();
        let coding = facts.coding.filter(|coding| is_coarse && coding.is_rs485());
        self.analysis.rules.means.set_clock(coding, facts.clock.kind);
    }

    /// The two stages, which may run on different threads.
    pub fn stages(&mut self) -> ((&mut Framer, &mut Linking), &mut Analysis) {
        ((&mut self.framer, &mut self.linking), &mut self.analysis)
    }

    fn outlet<'a>(
        &'a mut self,
        shared: &'a mut Shared,
        observer: &'a mut dyn Observer,
        takes_reads: bool,
    ) -> (&'a mut Framer, Outlet<'a>) {
        let Self { framer, linking, analysis, .. } = self;
        (framer, Outlet { linking, analysis, shared, observer, takes_reads })
    }

    pub fn counts(&self) -> TrafficCounts {
        let mut counts = self.analysis.bus.coverage.counts;
        counts.cut_octets = self.framer.cut_octets() - self.cut_before;
        counts.snapped += self.framer.snapped_away();
        counts
    }

    /// Whether there is damage that the tap is likelier to blame for than the bus.
    pub fn may_have_caused_damage(&self) -> bool {
        let counts = self.analysis.bus.coverage.counts;
        (self.facts.is_undersampled && counts.damaged > 0)
            || (counts.frames == 0 && counts.is_mostly_damaged())
    }

    /// The findings as they stand, without those that the tap's own flaws can explain.
    pub fn closed_ledger(&self) -> Ledger {
        let counts = self.counts();
        // What another protocol says is no finding about a PROFIBUS.
        if counts.looks_foreign() {
            return Ledger::default();
        }
        let mut ledger = self.analysis.closed_ledger();
        // What the times revealed of their clock only later holds for the earlier findings too.
        let uncertainty = self.framer.settings().least_uncertainty;
        ledger.retract_groups(|worst| {
            let is_within = |measurement: Measurement| {
                measurement.measured.uncertainty < uncertainty
                    && measurement.excess().is_some_and(|excess| excess <= uncertainty)
            };
            // The order of the frames proves a late reply whatever the clock, and a mean has its own error.
            worst.measurement.is_some_and(is_within)
                && !matches!(worst.detail, Detail::Late { .. } | Detail::Mean { .. })
        });
        if self.may_have_caused_damage() {
            let is_doubtful = |rule: Rule| {
                rule == Rule::DamagedFrame || rule.properties().proof == Proof::Absence
            };
            ledger.retract_up_to(counts.damaged, is_doubtful);
        }
        ledger
    }

    pub fn reset(&mut self) {
        self.cut_before = self.framer.cut_octets();
        self.analysis.reset();
    }

    /// Takes the next octets. A timed part of a stream counts as one read of a serial port.
    #[inline]
    pub fn take(&mut self, chunk: &Chunk<'_>, shared: &mut Shared, observer: &mut dyn Observer) {
        let is_read = chunk.packet.is_none() && matches!(chunk.timing, Timing::Stamped { .. });
        let takes_reads = (is_read || self.analysis.rules.means.has_reads)
            && self.analysis.bus.coverage.counts.frames > 0;
        self.push(chunk, shared, observer, takes_reads);
    }

    /// Takes the reads that a recording has kept for the next frame.
    pub fn take_reads(
        &mut self,
        reads: &[PortRead],
        shared: &mut Shared,
        observer: &mut dyn Observer,
    ) {
        self.outlet(shared, observer, true).1.reads(reads);
    }

    #[inline(never)]
    fn push(
        &mut self,
        chunk: &Chunk<'_>,
        shared: &mut Shared,
        observer: &mut dyn Observer,
        takes_reads: bool,
    ) {
        // The first octets tell why there are no frames, should there be none.
        if self.opening.len() < OPENING_OCTETS && !takes_reads {
            self.opening.extend(chunk.octets.iter().take(OPENING_OCTETS));
        }
        let (framer, mut outlet) = self.outlet(shared, observer, takes_reads);
        framer.push(chunk, &mut outlet);
    }

    pub fn feed(&mut self, event: Event<'_>, shared: &mut Shared, observer: &mut dyn Observer) {
        match event {
            Event::Octets(chunk) => self.push(&chunk, shared, observer, false),
            Event::Hole(tap, cause) => {
                let (framer, mut outlet) = self.outlet(shared, observer, false);
                framer.interrupt(&mut outlet);
                self.analysis.bus.coverage.note_hole(cause);
                observer.hole(tap, cause);
            }
            Event::Tap(..) | Event::Listened(_) | Event::Note(_) => {}
        }
    }

    /// Hands on the frames that were held back only to see what follows them.
    pub fn idle(&mut self, shared: &mut Shared, observer: &mut dyn Observer) {
        let (framer, mut outlet) =
            self.outlet(shared, observer, self.analysis.rules.means.has_reads);
        framer.idle(&mut outlet);
    }

    pub fn finish(&mut self, shared: &mut Shared, observer: &mut dyn Observer) {
        let end = shared.listened_until;
        let (framer, mut outlet) = self.outlet(shared, observer, false);
        end.into_iter().for_each(|end| framer.idle_until(end, &mut outlet));
        framer.interrupt(&mut outlet);
        if end.and_then(|end| self.analysis.silence_at(end)).is_some() {
            observer.hole(self.facts.id, HoleCause::Silence);
        }
        self.linking.linker.finish();
        observer.closing_findings(&self.analysis.finish(self.linking.linker.inferences()));
        self.analysis.tell_causes(observer);
    }
}

pub(crate) fn tap_of(event: &Event<'_>) -> Option<TapId> {
    match *event {
        Event::Tap(tap, _) | Event::Hole(tap, _) => Some(tap),
        Event::Octets(ref chunk) => Some(chunk.tap),
        Event::Listened(_) | Event::Note(_) => None,
    }
}

/// Decides on the bit rate, and on how to read the times.
fn settle(
    id: TapId,
    info: &TapInfo,
    planned: Option<&TapView>,
    settings: &Settings,
    sample: &Sample,
) -> Result<(TapFacts, TimeSettings), SessionError> {
    let stated_stamp = settings.stamp.or(info.stamp);
    let (coding, rate_basis) = settle_coding(id, info, planned, stated_stamp, sample)?;
    let (stamp, stamp_basis) =
        match (stated_stamp, coding.map(|coding| survey::detect_stamp(sample, id, coding))) {
            (Some(stamp), _) => (stamp, Basis::Stated),
            (None, Some(Stamp::End)) => (Stamp::End, Basis::Detected),
            (None, _) => (Stamp::Start, Basis::Guessed),
        };
    let widens = matches!(info.clock.kind, ClockKind::Resolution | ClockKind::Host);
    let tick = survey::detect_tick(sample, id).filter(|_| widens);
    let is_host_clock = info.clock.kind == ClockKind::Resolution
        && rate_basis != Basis::Guessed
        && coding.is_some_and(|coding| survey::is_host_clock(sample, id, coding, stamp));
    let jitter = is_host_clock.then_some(Clock::HOST_GAP_UNCERTAINTY);
    // Round times are exact where the bits themselves fall on them.
    let is_coarse =
        |tick: &Nanos| coding.is_none_or(|coding| coding.rate.time_of(1).0 % tick.0 != 0);
    let time_settings = TimeSettings {
        coding,
        stamp,
        least_uncertainty: tick.filter(is_coarse).max(jitter).unwrap_or_default(),
        widens,
        covers_chunk: info.clock.kind == ClockKind::Host && info.stamp == Some(Stamp::End),
    };
    let facts = TapFacts {
        id,
        name: info.name.clone(),
        domain: planned.map(|view| view.domain().name.clone()).or(info.domain.clone()),
        coding,
        rate_basis,
        clock: info.clock,
        is_widened: false,
        stamp,
        stamp_basis,
        is_filtered: info.filtered,
        is_undersampled: info.undersampled,
        is_stamp_in_doubt: stamp_basis == Basis::Guessed
            && coding.is_some_and(|coding| survey::ends_would_excuse(sample, id, coding)),
    };
    Ok((facts, time_settings))
}

fn settle_coding(
    id: TapId,
    info: &TapInfo,
    planned: Option<&TapView>,
    stamp: Option<Stamp>,
    sample: &Sample,
) -> Result<(Option<LineCoding>, Basis), SessionError> {
    let detect = || survey::detect_rate(sample, id, stamp);
    let Some(view) = planned else {
        return Ok(match info.coding {
            Some(coding) => (Some(coding), Basis::Stated),
            None => detect().map_or((None, Basis::Guessed), |found| {
                (
                    Some(LineCoding::rs485(found.rate)),
                    if found.is_certain { Basis::Detected } else { Basis::Guessed },
                )
            }),
        });
    };
    let coding = view.coding();
    let detected = || {
        let is_in_doubt = coding.is_rs485() && !survey::confirms(sample, id, coding, stamp);
        let found = is_in_doubt.then(detect)?.filter(|found| found.is_certain && found.is_ample)?;
        Some(found.rate)
    };
    match info.coding.map(|coding| coding.rate).or_else(detected) {
        Some(heard) if !heard.is_close_to(coding.rate) => Err(SessionError::OtherRate {
            heard,
            planned: coding.rate,
            domain: view.domain().name.clone(),
        }),
        _ if info.coding.is_some() => Ok((Some(coding), Basis::Stated)),
        _ => Ok((Some(coding), Basis::NetworkFile)),
    }
}

fn view_for(facts: &TapFacts, planned: Option<TapView>) -> Result<TapView, SessionError> {
    let plain = || {
        let network = Network::plain(facts.rate().unwrap_or(NOMINAL_RATE));
        TapView::new(Arc::new(Plan::new(network, Options::default())), None)
    };
    Ok(planned.map_or_else(plain, Ok)?)
}
