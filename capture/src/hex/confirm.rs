//! Finds the contexts of a sample in which runs join into frames, also over several lines.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use super::context::{Context, Contexts};
use super::line::Reading;
use crate::frames::{self, FrameCount};

/// How many guesses of each kind are made at which runs are the traffic.
const MOST_GUESSES: usize = 8;

pub(super) struct SampledRun {
    pub context: Context,
    pub octets: Vec<u8>,
}

/// The runs of each line of a sample.
pub(super) struct Runs(Vec<Vec<SampledRun>>);

type Guess<'a> = Vec<&'a SampledRun>;

impl Runs {
    pub fn of(reading: &mut Reading, sample: &[&[u8]]) -> Self {
        let Reading { lexer, selector, .. } = reading;
        let runs_of_line = |text: &&[u8]| {
            let (line, _) = lexer.read(text, false);
            let runs = line.runs(&selector.separators);
            runs.filter_map(|run| line.without_columns(&run, selector.columns))
                .map(|run| SampledRun {
                    context: line.context(0, &run),
                    octets: line.octets(&run).to_vec(),
                })
                .collect()
        };
        Self(sample.iter().map(runs_of_line).collect())
    }

    /// The longest run of each line.
    pub fn longest(&self) -> Guess<'_> {
        self.0.iter().filter_map(|line| line.iter().max_by_key(|run| run.octets.len())).collect()
    }

    /// For the keys with the most octets, all runs that have that key.
    fn grouped<K: Ord>(&self, key: impl Fn(Context) -> K) -> impl Iterator<Item = Guess<'_>> {
        let mut groups = BTreeMap::<K, Guess<'_>>::new();
        for run in self.0.iter().flatten() {
            groups.entry(key(run.context)).or_default().push(run);
        }
        let mut groups: Vec<_> = groups.into_values().collect();
        groups.sort_by_cached_key(|runs| {
            Reverse(runs.iter().map(|run| run.octets.len()).sum::<usize>())
        });
        groups.into_iter().take(MOST_GUESSES)
    }

    fn guesses(&self) -> impl Iterator<Item = Guess<'_>> {
        let most_runs = self.0.iter().map(Vec::len).max().unwrap_or(0).min(MOST_GUESSES);
        let by_position = (0..most_runs).flat_map(|index| {
            let from_end = self.0.iter().filter_map(|line| line.iter().rev().nth(index)).collect();
            [from_end, self.0.iter().filter_map(|line| line.get(index)).collect()]
        });
        let by_context = self.grouped(Context::place).chain(self.grouped(Context::shape));
        by_context.chain([self.longest()]).chain(by_position)
    }

    /// The contexts of the runs that lie in frames, under the guess that gives the most frames.
    pub fn confirmed_contexts(&self) -> Contexts {
        let streams = self.guesses().map(|runs| {
            let octets: Vec<u8> = runs.iter().flat_map(|run| &run.octets).copied().collect();
            (runs, octets)
        });
        let best = streams.min_by_key(|(_, octets)| {
            let count = FrameCount::of(octets);
            (Reverse(count.proven), Reverse(count.framed), count.total)
        });
        let (runs, octets) = best.unwrap_or_default();
        let (frames, is_all_frames) = (proven_frames(&octets), frames::are_whole(&octets));
        let (mut contexts, mut at) = (Contexts::default(), 0);
        for run in runs {
            let end = at + run.octets.len();
            let next = frames.partition_point(|frame| frame.end <= at);
            if is_all_frames || frames.get(next).is_some_and(|frame| frame.start < end) {
                contexts.learn(run.context);
            }
            at = end;
        }
        let is_delimited =
            |run: &&SampledRun| frames::delimited_length(&run.octets) == Some(run.octets.len());
        self.0.iter().flatten().filter(is_delimited).for_each(|run| contexts.learn(run.context));
        contexts
    }
}

/// Where the frames with a right checksum lie.
pub(super) fn proven_frames(octets: &[u8]) -> Vec<Range<usize>> {
    let (mut found, mut at) = (Vec::new(), 0);
    while at < octets.len() {
        let length = frames::checked_length(&octets[at..]);
        found.extend(length.map(|length| at..at + length));
        at += length.unwrap_or(1);
    }
    found
}
