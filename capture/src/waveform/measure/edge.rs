//! The average of a station's edges, which has far less noise than any one of them.

use profilens_units::Nanos;

use super::window::{Window, last_rise_through, mean, rise_through};
use super::{Burst, Pace};
use crate::signal::{Echo, character_bits};

const MOST_EDGES: u32 = 128;
/// Edges fall anywhere between two samples, so their average is finer than the samples.
const POINTS_PER_SAMPLE: f64 = 2.0;
/// The average reaches from so many bits before the edge to shortly before the next can come.
const BITS_BEFORE: f64 = 0.7;
const BITS_AFTER: f64 = 1.7;
/// A probe's ground lead rings more briefly.
const SHORTEST_OVERSHOOT: Nanos = Nanos(30);
/// The stubs that a segment may have give shorter steps.
const SHORTEST_STEP: Nanos = Nanos(80);

/// Edges between two equal bits and two others, each scaled to rise from 0 to 1.
#[derive(Debug, Default)]
pub(super) struct AverageEdge {
    sum: Vec<f32>,
    count: u32,
}

/// See [`StationSignal`](crate::signal::StationSignal).
#[derive(Debug, Clone, Copy)]
pub(super) struct Shape {
    pub duration: Option<Nanos>,
    pub ringing: f32,
    pub overshoot: f32,
    pub second_step: Option<Echo>,
}

impl AverageEdge {
    pub fn add(&mut self, frame: &Burst<'_>, window: Window<'_>, pace: Pace, levels: (f32, f32)) {
        for (&octet, &start) in frame.octets.iter().zip(frame.starts) {
            if self.count >= MOST_EDGES {
                return;
            }
            for (index, four) in character_bits(octet).windows(4).enumerate() {
                let (from, to) = match four {
                    [false, false, true, true] => (levels.1, levels.0),
                    [true, true, false, false] => levels,
                    _ => continue,
                };
                let expected = window.index_of(start) + (index + 2) as f64 * pace.bit;
                self.add_edge(window, expected, pace, |level| (level - from) / (to - from));
            }
        }
    }

    fn add_edge(
        &mut self,
        window: Window<'_>,
        expected: f64,
        pace: Pace,
        scaled: impl Fn(f32) -> f32,
    ) -> Option<()> {
        let near = window.range(expected - pace.bit / 2.0, expected + pace.bit / 2.0 + 2.0);
        let values: Vec<_> = window.samples[near.clone()].iter().map(|&it| scaled(it)).collect();
        let middle = near.start as f64 + f64::from(rise_through(&values, 0, 0.5)?);
        let first = middle - BITS_BEFORE * pace.bit;
        let points = ((BITS_BEFORE + BITS_AFTER) * pace.bit * POINTS_PER_SAMPLE) as usize;
        let level = |point: usize| window.at(first + point as f64 / POINTS_PER_SAMPLE);
        level(0).and(level(points))?;
        self.sum.resize(points, 0.0);
        for (point, sum) in self.sum.iter_mut().enumerate() {
            *sum += scaled(level(point)?);
        }
        self.count += 1;
        Some(())
    }

    pub fn shape(&self, pace: Pace) -> Option<Shape> {
        let edge: Vec<_> = self.sum.iter().map(|sum| sum / self.count as f32).collect();
        let middle = (BITS_BEFORE * pace.bit * POINTS_PER_SAMPLE) as usize;
        let after = edge.get(middle..).filter(|after| !after.is_empty())?;
        let points_in = |time| (pace.samples_in(time).max(1.0) * POINTS_PER_SAMPLE) as usize;
        let time_of = |points: f32| pace.duration_of(f64::from(points) / POINTS_PER_SAMPLE);
        let begin = last_rise_through(&edge, middle as f32, 0.1);
        let end = rise_through(&edge, middle.saturating_sub(1), 0.9);
        // The edge is over where it stops rising.
        let reached = end.map_or(edge.len(), |end| end as usize + 1);
        let rising = edge[reached..].windows(2).take_while(|it| it[0] < 1.0 && it[1] > it[0]);
        let settled = &edge[reached + rising.count()..];
        let lowest = |values: &[f32]| values.iter().copied().fold(f32::INFINITY, f32::min);
        let overshoot = (after.windows(points_in(SHORTEST_OVERSHOOT) + 1))
            .fold(0.0, |most: f32, values| most.max(lowest(values) - 1.0));
        // Linear edges last twice as long as their part from 10 to 50 %.
        let width = begin.map(|begin| 2.0 * (middle as f32 - begin) + 1.0);
        let step =
            width.and_then(|width| second_step(after, width as usize, points_in(SHORTEST_STEP)));
        Some(Shape {
            duration: begin.zip(end).map(|(begin, end)| time_of(end - begin)),
            ringing: settled.iter().fold(0.0, |most, level| (level - 1.0).abs().max(most)),
            overshoot,
            second_step: step.map(|(ratio, points)| Echo { ratio, delay: time_of(points) }),
        })
    }
}

/// Finds a flat shelf below the settled level that ends in a step as sharp as the edge. A lossy
/// or capacitive cable gives no shelf, but a steady creep. Returns the step as a part of the shelf,
/// and its delay. `after` begins halfway up an edge that is `width` points long.
fn second_step(after: &[f32], width: usize, shortest: usize) -> Option<(f32, f32)> {
    let width = width.max(3);
    let level_from = |from: usize| mean(after.get(from..from + width.div_ceil(2))?);
    let shelf = level_from(width)?;
    let step = rise_through(after, width, shelf + 0.08)?;
    let before = level_from((step as usize).checked_sub(width)?)?;
    let height = level_from(step as usize + width.div_ceil(2))? - before;
    let is_shelf = step as usize >= shortest.max(2 * width) && (before - shelf).abs() < 0.035;
    (is_shelf && (0.6..0.9).contains(&shelf) && height > 0.09).then_some((height / shelf, step))
}
