//! The gap rules, applied to means where a serial port's reads are too coarse for single gaps.
//!
//! A mean beyond a bound proves that gaps were. A mean within it proves nothing, and passes no check.

mod classify;
mod judge;
mod listening;

use std::collections::{BTreeMap, HashSet};

use profilens_capture::{ClockKind, PortRead};
use profilens_decode::framing::{Frame, FrameTime};
use profilens_decode::link::Inference;
use profilens_plan::Gap;
use profilens_units::{BitRate, LineCoding, Nanos};

use self::judge::{Judge, Judged};
use super::family::{BusState, Conclusions, End, Family};
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::{Ledger, Place};
use crate::findings::measurement::Measurement;
use crate::means::estimate::{GapKind, Means, MeansObstacle};
use crate::means::estimator::Estimator;
use crate::means::kind::Quantity;
use crate::means::pace::Pace;

/// Gaps that differ in the lengths of their frames can have different bounds.
const MOST_DISTINCT_GAPS: usize = 4096;
/// Above this rate no adapter's reads measure a character well enough, and the try is costly.
const FASTEST: BitRate = BitRate::of(6_000_000);

#[derive(Default)]
pub(crate) struct MeanRules {
    /// Present while the tap is on RS-485 at a known rate, and its clock cannot time single bits.
    coding: Option<LineCoding>,
    is_host_clock: bool,
    pub has_reads: bool,
    /// Absent until reads come, so that other sources pay one test for each frame.
    listener: Option<Box<Listener>>,
}

struct Listener {
    coding: LineCoding,
    /// Those that began in the next frame.
    reads: Vec<PortRead>,
    pace: Pace,
    heard: Heard,
}

/// What a reset forgets.
struct Heard {
    estimator: Estimator,
    gaps: HashSet<(Quantity, Gap)>,
    /// The frame that ended the first gap of each mean.
    beginnings: BTreeMap<Quantity, Place>,
    /// From the first frame to the last, as times since the capture began.
    span: Option<(Nanos, Nanos)>,
    reads_inside_frames: u64,
}

impl Heard {
    fn new(coding: LineCoding) -> Self {
        Self {
            estimator: Estimator::new(coding.rate),
            gaps: HashSet::new(),
            beginnings: BTreeMap::new(),
            span: None,
            reads_inside_frames: 0,
        }
    }
}

impl MeanRules {
    /// `coding` is `None` where the means are not wanted.
    pub fn set_clock(&mut self, coding: Option<LineCoding>, clock: ClockKind) {
        let coding = coding.filter(|coding| coding.rate <= FASTEST);
        (self.coding, self.is_host_clock) = (coding, clock == ClockKind::Host);
        self.listener.take_if(|listener| Some(listener.coding) != coding);
    }

    /// Takes the reads that began in the next frame.
    pub fn hear(&mut self, reads: &[PortRead]) {
        self.has_reads = true;
        if let Some(coding) = self.coding {
            let start = || {
                let (pace, heard) = (Pace::new(coding), Heard::new(coding));
                Box::new(Listener { coding, reads: Vec::new(), pace, heard })
            };
            reads.clone_into(&mut self.listener.get_or_insert_with(start).reads);
        }
    }

    /// A better time for the next frame than the source could give it.
    #[inline(always)]
    pub fn place(&mut self, frame: &Frame<'_>) -> Option<FrameTime> {
        let listener = self.listener.as_mut().filter(|_| self.is_host_clock)?;
        listener.pace.place(frame, &listener.reads)
    }

    /// How far the times of [`Self::place`] may be off, by all that has been heard.
    fn read_uncertainty(&self) -> Option<Nanos> {
        self.listener.as_ref()?.pace.uncertainty()
    }

    /// `None` if the source has no reads to go by.
    pub fn means(&self, bus: &BusState) -> Option<Means> {
        let Listener { coding, heard, .. } = self.listener.as_deref()?;
        let fitted = heard.estimator.means();
        let duration = heard.span.map_or(Nanos::ZERO, |(first, last)| last - first);
        let is_unmeasured = |quantity: &Quantity| {
            quantity.0 != GapKind::UsualIdle1
                && fitted.as_ref().is_ok_and(|means| !means.contains_key(quantity))
        };
        (!bus.coverage.lacks_frames()).then(|| Means {
            rate: coding.rate,
            gaps: self.judged(bus).into_iter().map(|judged| judged.mean).collect(),
            unmeasured: heard.beginnings.keys().copied().filter(is_unmeasured).collect(),
            obstacle: fitted.as_ref().err().copied(),
            listen_for: match fitted {
                Ok(means) => listening::for_useful_errors(means, duration),
                Err(MeansObstacle::CharacterTime | MeansObstacle::SamePlaces) => None,
                Err(MeansObstacle::TooFewReads) => {
                    listening::for_first_means(heard.reads_inside_frames, duration)
                }
            },
            read_uncertainty: self.read_uncertainty(),
        })
    }

    fn judged(&self, bus: &BusState) -> Vec<Judged> {
        let Some(listener) = self.listener.as_ref().filter(|_| !bus.coverage.lacks_frames()) else {
            return Vec::new();
        };
        let Heard { estimator, gaps, beginnings, .. } = &listener.heard;
        let knows_bounds =
            gaps.len() < MOST_DISTINCT_GAPS || !bus.expectations.network().has_repeaters();
        let gaps = gaps.iter().copied().filter(|_| knows_bounds);
        let judge =
            |means| Judge::new(means, beginnings, listener.coding.rate, bus).judge_all(gaps);
        estimator.means().as_ref().map(judge).unwrap_or_default()
    }
}

impl Family for MeanRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        if let Some(listener) = &mut self.listener {
            listener.push(&step.copied(), known.gap.filter(|_| !known.is_claim), bus.ledger.place);
        }
    }

    fn finish(&mut self, _: &End<'_>, _: &mut BusState) {
        self.listener.iter_mut().for_each(|listener| listener.heard.estimator.refresh());
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        open.extend(self.judged(bus).into_iter().filter_map(|judged| judged.finding));
    }

    /// A delay that the reads showed only later may explain an earlier single gap too. And single
    /// gaps are too rough to infer the bounds from, so one that misses an unstated bound proves nothing.
    fn review(&self, _: &BusState, ledger: &mut Ledger) {
        let Some(uncertainty) = self.read_uncertainty() else {
            return;
        };
        let is_doubtful = |measurement: Measurement| {
            let is_assumed = measurement.bound.is_some_and(|bound| !bound.origin.is_binding());
            is_assumed
                || measurement.measured.uncertainty < uncertainty
                    && measurement.excess().is_some_and(|excess| excess <= uncertainty)
        };
        ledger.retract_groups(|worst| {
            worst.measurement.is_some_and(is_doubtful)
                && !matches!(worst.detail, Detail::Late { .. } | Detail::Mean { .. })
        });
    }

    fn reset(&mut self) {
        self.listener.iter_mut().for_each(|listener| listener.heard = Heard::new(listener.coding));
    }
}

impl Listener {
    #[inline(never)]
    fn push(&mut self, step: &Step<'_>, gap: Option<Gap>, place: Place) {
        let heard = &mut self.heard;
        let kind = gap.zip(step.previous).and_then(|(gap, previous)| {
            let kind = classify::kind_of(gap, previous, step)?;
            for quantity in kind.quantities() {
                if heard.gaps.len() >= MOST_DISTINCT_GAPS || heard.gaps.insert((quantity, gap)) {
                    heard.beginnings.entry(quantity).or_insert(place);
                }
            }
            // A frame that went unheard would count as idle time.
            Some(kind).filter(|_| !step.insights.contains(&Inference::FrameMissing))
        });
        heard.estimator.push(kind, step.length(), &self.reads);
        heard.span.get_or_insert((step.elapsed, step.elapsed)).1 = step.elapsed;
        heard.reads_inside_frames +=
            self.reads.drain(..).filter(|read| read.offset > 0).count() as u64;
    }
}
