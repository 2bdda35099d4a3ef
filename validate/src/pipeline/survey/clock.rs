//! What a capture's times say about its bit rate, the edge that they mark, and their own tick.
//!
//! Read rightly, frames do not overlap, and a master's idle time is the same after frames of every
//! length. A wrong rate or edge adds an error that grows with the length, and smears that value.

use profilens_capture::{Stamp, TapId, Timing};
use profilens_decode::framing::{FrameKind, FrameTime, TimeSettings};
use profilens_units::{BitRate, LineCoding, Nanos};

use super::read_rate::rate_by_reads;
use super::sample::Sample;

/// A host clock is late by this much at most on all but a few frames.
const USUAL_JITTER: Nanos = Nanos::from_millis(1);
/// Fewer equal gaps than this may be chance.
const CONVINCING_GAPS: usize = 5;
/// With fewer gaps than this, the evidence does not overturn what is likelier from the start.
const AMPLE_GAPS: usize = 40;
/// Before a reply and before any other frame: 11 and 33 bits, less the allowance.
const SHORTEST_BITS: (u32, u32) = (9, 31);
/// Fewer round times than this may be chance.
const CONVINCING_TIMES: usize = 50;

pub(crate) struct DetectedRate {
    pub rate: BitRate,
    /// No other rate explains the times as well.
    pub is_certain: bool,
    /// Enough gaps speak for it to contradict a network file.
    pub is_ample: bool,
}

/// `None` if the frames overlap at every rate, or there are no gaps to go by.
pub(crate) fn detect_rate(
    sample: &Sample,
    tap: TapId,
    stamp: Option<Stamp>,
) -> Option<DetectedRate> {
    if let Some(rate) = rate_by_reads(sample, tap) {
        return Some(DetectedRate { rate, is_certain: true, is_ample: true });
    }
    let fit_at = |rate| {
        let coding = LineCoding::rs485(rate);
        let stamp = stamp.unwrap_or_else(|| detect_stamp(sample, tap, coding));
        (rate, Fit::of(sample, tap, coding, stamp))
    };
    let fits: Vec<_> =
        BitRate::STANDARD.map(fit_at).into_iter().filter(|(_, fit)| fit.is_possible()).collect();
    // A faster rate never makes frames overlap, so it takes many gaps to prefer one.
    let stands_out = |&&(rate, fit): &&(BitRate, Fit)| {
        let beats = |(other, rival): &(BitRate, Fit)| {
            *other == rate || fit.beats(rival) && (*other > rate || fit.is_ample())
        };
        fit.is_convincing() && fits.iter().all(beats)
    };
    let certain = fits.iter().find(stands_out);
    let lawful = || fits.iter().find(|(_, fit)| fit.short_gaps * 50 <= fit.gaps);
    let (rate, fit) = certain.or_else(lawful).or(fits.first())?;
    Some(DetectedRate { rate: *rate, is_certain: certain.is_some(), is_ample: fit.is_ample() })
}

/// Whether the times bear out a rate, so that no other has to be tried.
pub(crate) fn confirms(
    sample: &Sample,
    tap: TapId,
    coding: LineCoding,
    stamp: Option<Stamp>,
) -> bool {
    let fit = Fit::of(sample, tap, coding, stamp.unwrap_or_default());
    fit.is_possible() && fit.is_convincing()
}

/// The start, unless the times clearly mark the end.
pub(crate) fn detect_stamp(sample: &Sample, tap: TapId, coding: LineCoding) -> Stamp {
    let [start, end] = [Stamp::Start, Stamp::End].map(|stamp| Fit::of(sample, tap, coding, stamp));
    let is_end = if start.is_possible() {
        let is_lawful_only_so = start.is_ample() && start.short_gaps > 1 && end.short_gaps == 0;
        let is_sharper = |fit: &Fit, rival| fit.is_convincing() && fit.beats(rival);
        end.is_possible()
            && (is_sharper(&end, &start)
                || is_lawful_only_so
                    && !is_sharper(&start, &end)
                    && start.equal_gaps * 2 < start.gaps)
    } else {
        end.overlaps * 4 < start.overlaps
    };
    if is_end || reads_fit_only_as_ends(sample, tap, coding) { Stamp::End } else { Stamp::Start }
}

/// The reads of a serial port cut frames anywhere, and leave too few gaps for a [`Fit`]. But the
/// octets of each read must have had time on the wire, before its stamp or after it.
fn reads_fit_only_as_ends(sample: &Sample, tap: TapId, coding: LineCoding) -> bool {
    let reads = sample.chunks(tap).filter_map(|chunk| match chunk.timing {
        Timing::Stamped { time, .. } if chunk.packet.is_none() => {
            Some((time, coding.frame_time(chunk.octets.len())))
        }
        _ => None,
    });
    let (mut as_starts, mut as_ends) = (0, 0);
    for pair in Vec::from_iter(reads).windows(2) {
        let room = pair[1].0 - pair[0].0 + USUAL_JITTER + coding.frame_time(1);
        as_starts += usize::from(pair[0].1 > room);
        as_ends += usize::from(pair[1].1 > room);
    }
    as_starts >= CONVINCING_GAPS && as_ends * 4 < as_starts
}

/// Whether gaps that are too short would all be lawful if the times marked ends.
pub(crate) fn ends_would_excuse(sample: &Sample, tap: TapId, coding: LineCoding) -> bool {
    let [start, end] = [Stamp::Start, Stamp::End].map(|stamp| Fit::of(sample, tap, coding, stamp));
    start.short_gaps > 0 && end.short_gaps == 0
}

/// The power of ten that all times are multiples of, as when a coarse clock filled a fine format.
pub(crate) fn detect_tick(sample: &Sample, tap: TapId) -> Option<Nanos> {
    let stamps = sample.chunks(tap).filter_map(|chunk| match chunk.timing {
        Timing::Stamped { time, .. } => Some(time),
        _ => None,
    });
    let times: Vec<_> = stamps.collect();
    let divides = |tick: &i64| times.windows(2).all(|pair| (pair[1] - pair[0]).0 % tick == 0);
    let ticks = (1..=9).map(|power| 10i64.pow(power)).take_while(divides);
    ticks.last().filter(|_| times.len() >= CONVINCING_TIMES).map(Nanos)
}

/// How well one bit rate and edge explain the times.
#[derive(Debug, Clone, Copy, Default)]
struct Fit {
    gaps: usize,
    overlaps: usize,
    /// Gaps that are shorter than the protocol allows, overlaps included.
    short_gaps: usize,
    /// The most idle times, plus the most turnarounds, that are equal.
    equal_gaps: usize,
    /// Equal gaps occur beside frames of different lengths.
    spans_lengths: bool,
}

/// A gap, and the length of the frame whose duration went into it.
type Gap = (Nanos, usize);

impl Fit {
    fn of(sample: &Sample, tap: TapId, coding: LineCoding, stamp: Stamp) -> Self {
        let mut fit = Self::default();
        let (mut idle_times, mut turnarounds) = (Vec::new(), Vec::new());
        let mut jitter = Nanos::ZERO;
        let mut previous: Option<(FrameTime, usize)> = None;
        let time_settings = TimeSettings { coding: Some(coding), stamp, ..TimeSettings::default() };
        sample.frames(tap, time_settings, |frame| {
            let current =
                frame.time.filter(|_| frame.content.is_ok()).map(|time| (time, frame.length()));
            let pair = std::mem::replace(&mut previous, current).zip(current);
            let Some(((before, length_before), (time, length))) = pair else {
                return;
            };
            if frame.follows.is_some() || time.gap_unknown {
                return;
            }
            let gap = time.start - before.end;
            jitter = time.uncertainty.min(USUAL_JITTER);
            fit.gaps += 1;
            fit.overlaps += usize::from(gap < -(jitter + coding.rate.time_of(1)));
            let is_reply = matches!(frame.kind(), FrameKind::Response | FrameKind::Ack);
            let least =
                coding.rate.time_of(if is_reply { SHORTEST_BITS.0 } else { SHORTEST_BITS.1 });
            fit.short_gaps += usize::from(gap + jitter < least);
            let gaps = if is_reply { &mut turnarounds } else { &mut idle_times };
            gaps.push((gap, if stamp == Stamp::Start { length_before } else { length }));
        });
        for gaps in [&mut idle_times, &mut turnarounds] {
            let equal = largest_cluster(gaps, jitter * 2 + coding.rate.time_of(2));
            fit.equal_gaps += equal.len();
            let unlike = |length| equal.iter().filter(|gap| gap.1 != length).count();
            fit.spans_lengths |= !equal.is_empty()
                && equal.iter().take(8).all(|gap| unlike(gap.1) * 10 >= equal.len());
        }
        fit
    }

    /// A late reply may run into one frame or another.
    fn is_possible(&self) -> bool {
        self.gaps > 0 && self.overlaps <= self.gaps / 50 + usize::from(self.gaps >= 4)
    }

    fn is_convincing(&self) -> bool {
        self.spans_lengths && self.equal_gaps >= CONVINCING_GAPS.max(self.gaps / 5)
    }

    fn is_ample(&self) -> bool {
        self.gaps >= AMPLE_GAPS
    }

    fn beats(&self, rival: &Self) -> bool {
        self.equal_gaps > rival.equal_gaps + rival.equal_gaps / 10
    }
}

/// The most gaps that lie within `width` of each other.
fn largest_cluster(gaps: &mut [Gap], width: Nanos) -> &[Gap] {
    gaps.sort_unstable();
    let from = |first: usize| {
        let rest = &gaps[first..];
        &rest[..rest.partition_point(|gap| gap.0 <= rest[0].0 + width)]
    };
    (0..gaps.len()).map(from).max_by_key(|cluster| cluster.len()).unwrap_or_default()
}
