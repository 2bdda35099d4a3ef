//! What a log can tell: its unknowns, and the reads that bear on them.
//!
//! Gaps can only be told apart where reads end between them. Around a short acknowledge none ever
//! does, and a FIFO may never interrupt inside some frame. So the unknown is a *span*: the gaps from
//! one frame in which reads end to the next such frame. Mostly that is a single gap.

use std::collections::HashMap;
use std::ops::Range;

use super::log::{KindId, Log, LoggedRead};
use super::numbers::{CHARACTER_BITS, quantile};

/// A kind of frame is timed if reads ended in this many of them.
const LEAST_TIMED_FRAMES: usize = 10;
/// Of a rarer kind, one in this many will do.
const RARE_FRAMES: usize = 20;
/// The cost of a fit rises with the cube of this.
const MOST_UNKNOWNS: usize = 400;
/// A longer span holds too many gaps to say anything about one.
const LONGEST_SPAN: usize = 64;
/// A read is late beyond this multiple of the usual idle time from one read to the next.
const LATE_FACTOR: f64 = 3.0;
/// Idle time beyond this multiple of what is common is a standstill, or a step of the clock.
const STANDSTILL_FACTOR: f64 = 8.0;

pub(super) struct Design {
    /// The kinds of gap in each unknown span.
    pub unknowns: Vec<Vec<KindId>>,
    /// All spans in the order of the traffic.
    pub spans: Vec<Span>,
    pub points: Vec<Point>,
}

pub(super) struct Span {
    /// `None` if spans like it are too rare to be fitted.
    pub unknown: Option<usize>,
    /// Indices into [`Log::gaps`].
    pub gaps: Range<usize>,
    /// The place of its first gap in the stream of octets.
    pub octet: f64,
    pub is_broken: bool,
}

/// A read in the frame that opens a span.
pub(super) struct Point {
    /// An index into [`Design::spans`].
    pub span: usize,
    /// That span's. It means nothing unless the point is linked.
    pub unknown: usize,
    /// The place of its last octet in the stream.
    pub octet: f64,
    /// Its time less that of all characters before: the idle time so far, plus its latency.
    pub idle: f64,
    pub remaining: u8,
    pub size: u16,
    /// The variance that it has beyond a read inside a frame.
    pub blur: f64,
    /// All spans up to the next point are unknowns of the fit.
    pub is_linked: bool,
    /// A rare unknown that comes soon after, and whose equation it joins.
    pub foresees: Option<usize>,
}

impl Design {
    /// `reads` are those of the log, perhaps with better times.
    pub fn new<K>(log: &Log<K>, reads: &[LoggedRead]) -> Self {
        let (mut design, mut kinds) = Self::with_all_spans(log, reads);
        design.drop_late_points();
        let mut is_kept = vec![true; kinds.len()];
        // To drop an unknown unlinks the points around it, which can starve another.
        loop {
            design.link(&is_kept);
            let crossings = design.crossings(kinds.len());
            let mut ranked: Vec<_> = (0..kinds.len()).filter(|&at| is_kept[at]).collect();
            ranked.sort_by_key(|&at| std::cmp::Reverse(crossings[at]));
            let ample = ranked.partition_point(|&at| crossings[at] >= LEAST_TIMED_FRAMES);
            let dropped = &ranked[ample.min(MOST_UNKNOWNS)..];
            if dropped.is_empty() {
                break;
            }
            dropped.iter().for_each(|&at| is_kept[at] = false);
        }
        let mut renumber = |at: usize| {
            is_kept[at].then(|| {
                design.unknowns.push(std::mem::take(&mut kinds[at]));
                design.unknowns.len() - 1
            })
        };
        let numbers: Vec<_> = (0..is_kept.len()).map(&mut renumber).collect();
        design
            .spans
            .iter_mut()
            .for_each(|span| span.unknown = span.unknown.and_then(|at| numbers[at]));
        for point in &mut design.points {
            point.unknown = design.spans[point.span].unknown.unwrap_or_default();
        }
        design.unlink_standstills();
        design
    }

    /// Every kind of span is still an unknown here, and comes back with its kinds of gap.
    fn with_all_spans<K>(log: &Log<K>, reads: &[LoggedRead]) -> (Self, Vec<Vec<KindId>>) {
        let mut timed_frames = vec![0; log.kinds.len()];
        for reads in reads.chunk_by(|a, b| a.gap == b.gap) {
            if let Some(kind) = log.gaps.get(reads[0].gap as usize).and_then(|gap| gap.kind) {
                timed_frames[usize::from(kind)] +=
                    usize::from(reads[0].remaining > 0 || reads[0].blur.is_some());
            }
        }
        let frames = log.gap_counts();
        // A rare frame is no unknown, but its reads still close the spans before it.
        let opens = |kind: Option<KindId>| {
            kind.map(usize::from).is_none_or(|kind| {
                timed_frames[kind] >= LEAST_TIMED_FRAMES.min(frames[kind] / RARE_FRAMES + 1)
            })
        };
        let mut design = Self { unknowns: Vec::new(), spans: Vec::new(), points: Vec::new() };
        let (mut numbers, mut all_kinds) = (HashMap::<Vec<KindId>, usize>::new(), Vec::new());
        // A read that ends with its frame may have waited in the gap, unless it was full.
        let full = full_size(reads);
        let largest = largest_without_stall(reads);
        let is_prompt = |read: &&LoggedRead| {
            (read.remaining > 0 || read.blur.is_some() || Some(read.size) == full)
                && read.size.max(read.next_size) <= largest
        };
        let (mut reads, mut kinds) = (reads.iter().filter(is_prompt).peekable(), Vec::new());
        let (mut first, mut octets) = (0, 0.0);
        for gaps in log.gaps.chunk_by(|_, next| !opens(next.kind)) {
            kinds.clear();
            kinds.extend(gaps.iter().filter_map(|gap| gap.kind));
            let is_broken = kinds.len() < gaps.len();
            let unknown = (!is_broken && gaps.len() <= LONGEST_SPAN).then(|| {
                numbers.get(&kinds).copied().unwrap_or_else(|| {
                    numbers.insert(kinds.clone(), all_kinds.len());
                    all_kinds.push(kinds.clone());
                    all_kinds.len() - 1
                })
            });
            let (span, octet) = (design.spans.len(), octets + f64::from(gaps[0].frame));
            let end = first + gaps.len();
            while let Some(read) = reads.next_if(|read| (read.gap as usize) < end) {
                if let Some(unknown) = unknown.filter(|_| read.gap as usize == first) {
                    let octet = octet - f64::from(read.remaining);
                    design.points.push(Point {
                        span,
                        unknown,
                        octet,
                        idle: read.time - octet * CHARACTER_BITS,
                        remaining: read.remaining,
                        size: read.size,
                        blur: read.blur.unwrap_or_default(),
                        is_linked: false,
                        foresees: None,
                    });
                }
            }
            design.spans.push(Span { unknown, gaps: first..end, octet, is_broken });
            first = end;
            octets += gaps.iter().map(|gap| f64::from(gap.frame)).sum::<f64>();
        }
        (design, all_kinds)
    }

    /// Idle time cannot be negative, so a read that later ones undercut by far was held up.
    fn drop_late_points(&mut self) {
        const LATER_POINTS: usize = 8;
        let steps = self.points.windows(2).map(|pair| (pair[1].idle - pair[0].idle).abs());
        let limit = (LATE_FACTOR * quantile(steps, 0.5)).max(2.0 * CHARACTER_BITS);
        let idle = self.idle();
        let mut later = (1..).map(|at| idle.iter().skip(at).take(LATER_POINTS));
        self.points.retain(|point| {
            later.next().is_some_and(|mut it| it.all(|idle| point.idle - idle <= limit))
        });
    }

    fn link(&mut self, is_kept: &[bool]) {
        for at in 0..self.points.len() {
            let is_fitted = |span: &Span| span.unknown.is_some_and(|unknown| is_kept[unknown]);
            self.points[at].is_linked = at + 1 < self.points.len()
                && is_kept[self.points[at].unknown]
                && self.spans_after(at).iter().all(is_fitted);
        }
    }

    /// For each unknown, how often a linked point comes right before it.
    fn crossings(&self, unknowns: usize) -> Vec<usize> {
        let mut crossings = vec![0; unknowns];
        for pair in self.points.windows(2).filter(|pair| pair[0].is_linked) {
            crossings[pair[0].unknown] += usize::from(pair[0].span < pair[1].span);
        }
        crossings
    }

    /// One standstill would drown the gaps around it in noise. It is accounted for as unmeasured.
    fn unlink_standstills(&mut self) {
        let idle_after = |pair: &[Point]| (pair[1].idle - pair[0].idle).abs();
        let crossing = self.points.windows(2).filter(|pair| pair[0].span < pair[1].span);
        let limit = STANDSTILL_FACTOR * quantile(crossing.map(idle_after), 0.995);
        for at in 1..self.points.len() {
            self.points[at - 1].is_linked &= idle_after(&self.points[at - 1..=at]) <= limit;
        }
    }

    /// Lets the reads before the frame that opens a rare span stand in for the few inside it.
    pub fn foresee(&mut self, is_wanted: impl Fn(&[KindId]) -> bool) {
        const READS: f64 = 4.0;
        let crossings = self.crossings(self.unknowns.len());
        let common = quantile(crossings.iter().map(|&count| count as f64), 0.75);
        let is_rare = |at: usize| (crossings[at] as f64) < common / RARE_FRAMES as f64;
        let is_foreseen: Vec<_> =
            (0..crossings.len()).map(|at| is_rare(at) && is_wanted(&self.unknowns[at])).collect();
        let reach = READS * quantile(self.points.iter().map(|point| point.size.into()), 0.5);
        let foreseen = self.spans.iter().enumerate().filter_map(|(at, span)| {
            Some((at, span.octet, span.unknown.filter(|&unknown| is_foreseen[unknown])?))
        });
        let mut foreseen = foreseen.peekable();
        for point in &mut self.points {
            while foreseen.next_if(|&(at, ..)| at <= point.span).is_some() {}
            let next = foreseen.peek().filter(|(_, octet, _)| octet - point.octet <= reach);
            point.foresees = next.map(|&(.., unknown)| unknown);
        }
    }

    /// The spans between a point and the next.
    pub fn spans_after(&self, point: usize) -> &[Span] {
        let from = self.points[point].span;
        &self.spans[from..self.points.get(point + 1).map_or(from, |next| next.span)]
    }

    /// The unknowns among [`Self::spans_after`].
    pub fn unknowns_after(&self, point: usize) -> impl Iterator<Item = usize> {
        self.spans_after(point).iter().filter_map(|span| span.unknown)
    }

    /// The variance that [`Point::blur`] gives the idle time from a linked point to the next.
    pub fn blur_after(&self, point: usize) -> f64 {
        self.points[point].blur + self.points[point + 1].blur
    }

    /// The indices of the points that are linked to the next.
    pub fn linked(&self) -> impl Iterator<Item = usize> {
        (0..self.points.len()).filter(|&at| self.points[at].is_linked)
    }

    /// By unknown: how many spans it has.
    pub fn counts(&self) -> Vec<f64> {
        let mut counts = vec![0.0; self.unknowns.len()];
        self.spans.iter().filter_map(|span| span.unknown).for_each(|at| counts[at] += 1.0);
        counts
    }

    /// By point: the idle time so far, plus its latency.
    pub fn idle(&self) -> Vec<f64> {
        self.points.iter().map(|point| point.idle).collect()
    }

    /// What `signal` gains from each point to the next, beyond the `means` of the spans between.
    pub fn unexplained(&self, signal: &[f64], means: &[f64], point: usize) -> f64 {
        let explained: f64 = self.unknowns_after(point).map(|unknown| means[unknown]).sum();
        signal.get(point + 1).map_or(0.0, |next| next - signal[point] - explained)
    }

    /// [`Self::unexplained`] for all points; zero for those that are not linked.
    pub fn residuals(&self, signal: &[f64], means: &[f64]) -> Vec<f64> {
        let residual = |(at, point): (usize, &Point)| match point.is_linked {
            true => self.unexplained(signal, means, at),
            false => 0.0,
        };
        self.points.iter().enumerate().map(residual).collect()
    }

    /// The mean of `value` over the points of each unknown.
    pub fn mean_by_unknown(&self, value: impl Fn(usize) -> f64) -> Vec<f64> {
        let mut sums = vec![(0.0, 0.0); self.unknowns.len()];
        for (at, point) in self.points.iter().enumerate().filter(|(_, point)| point.is_linked) {
            let (sum, count) = &mut sums[point.unknown];
            (*sum, *count) = (*sum + value(at), *count + 1.0);
        }
        sums.into_iter().map(|(sum, count)| sum / f64::max(count, 1.0)).collect()
    }
}

/// The size of nearly all reads, if the adapter fills its packets before their time is up.
fn full_size(reads: &[LoggedRead]) -> Option<u16> {
    const LEAST_SIZE: u16 = 16;
    let size = quantile(reads.iter().map(|read| read.size.into()), 0.5) as u16;
    let shorter = reads.iter().filter(|read| !read.size.is_multiple_of(size)).count();
    (size >= LEAST_SIZE && shorter * 20 < reads.len()).then_some(size)
}

/// More octets than this only pile up while the computer stalls, before or after it reads the clock.
fn largest_without_stall(reads: &[LoggedRead]) -> u16 {
    let spacing = quantile(reads.windows(2).map(|pair| pair[1].time - pair[0].time), 0.25);
    (2.0 * spacing / CHARACTER_BITS + 3.0) as u16
}
