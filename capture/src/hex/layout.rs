//! Tries the plausible readings of a text, and keeps the one that its frames confirm.

use std::collections::BTreeMap;
use std::ops::Range;

use super::confirm::{Runs, proven_frames};
use super::dump::DumpReader;
use super::line::{Lexer, LineReader, Reading, TimeFormat};
use super::run::{Columns, Separator};
use super::select::Selector;
use super::token::{Notation, Syntax};
use super::trial::{TrafficLine, Trial};
use super::wrap::Unwrapper;
use crate::frames::{self, END, SHORT_ACK, TOKEN};
use crate::swapped::looks_swapped;

const MOST_LEADING_COLUMNS: usize = 6;
const MOST_TRAILING_COLUMNS: usize = 2;

/// How hard to look.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effort {
    /// Enough to notice where the traffic begins in a long text.
    Quick,
    Full,
}

/// The best reading of `sample`, whether or not frames confirm it.
pub(super) fn best(sample: &[&[u8]], times: TimeFormat, effort: Effort) -> Trial {
    let plain = Candidate::new(Syntax::default(), times, sample);
    let first = plain.try_with(Columns::default(), sample);
    if first.is_perfect() && first.lines.len() == sample.len() {
        return first;
    }
    let mut candidates = vec![plain];
    add_candidates(&mut candidates, false, times, sample);
    let best = best_of(&candidates, sample, effort).unwrap_or(first);
    if best.is_confirmed() {
        return best;
    }
    let mut commented = Vec::new();
    add_candidates(&mut commented, true, times, sample);
    commented.retain(|new| candidates.iter().all(|old| !old.is_like(new)));
    best_of(&commented, sample, effort).filter(Trial::is_confirmed).unwrap_or(best)
}

/// Swapped wires leave no frame to confirm a reading, but leave a pattern of their own.
pub(super) fn of_swapped_wires(sample: &[&[u8]], times: TimeFormat) -> Option<Trial> {
    let candidate = Candidate::new(Syntax::default(), times, sample);
    let mut reading = candidate.reading;
    let runs = Runs::of(&mut reading, sample);
    let picked = runs.longest();
    picked.iter().for_each(|run| reading.selector.contexts.learn(run.context));
    let octets: Vec<u8> = picked.iter().flat_map(|run| &run.octets).copied().collect();
    looks_swapped(&octets).then(|| Trial::run(LineReader::new(vec![reading]), sample))
}

/// Adds each syntax that gives other octets than the simpler ones before it.
fn add_candidates(
    candidates: &mut Vec<Candidate>,
    reads_comments: bool,
    times: TimeFormat,
    sample: &[&[u8]],
) {
    use Notation::{Escaped, HexPairs, Numbers};
    let usual = |notation| Syntax { notation, reads_comments, ..Syntax::default() };
    let notations =
        [HexPairs, Numbers(16), Escaped, Numbers(10), Numbers(2), Numbers(8)].map(usual);
    let timeless = [HexPairs, Numbers(10)].map(|it| Syntax { is_timeless: true, ..usual(it) });
    let keyed =
        [HexPairs, Numbers(16), Numbers(10)].map(|it| Syntax { has_keys: true, ..usual(it) });
    let glued = Syntax { splits_words: true, ..usual(HexPairs) };
    for syntax in notations.into_iter().chain(timeless).chain([glued]).chain(keyed) {
        let new = Candidate::new(syntax, times, sample);
        let may_hold_frames =
            new.octets.iter().any(|octet| [END, TOKEN, SHORT_ACK].contains(octet));
        if may_hold_frames && candidates.iter().all(|old| !old.is_like(&new)) {
            candidates.push(new);
        }
    }
}

/// Earlier candidates are simpler, and win a draw.
fn best_of(candidates: &[Candidate], sample: &[&[u8]], effort: Effort) -> Option<Trial> {
    let mut trials: Vec<_> =
        candidates.iter().map(|it| it.try_with(Columns::default(), sample)).collect();
    for (candidate, trial) in candidates.iter().zip(&mut trials).filter(|(_, it)| !it.is_perfect())
    {
        candidate.try_unwrapped(trial, sample);
    }
    let is_any_confirmed = trials.iter().any(Trial::is_confirmed);
    for (candidate, trial) in candidates.iter().zip(&mut trials) {
        if trial.is_confirmed() || !is_any_confirmed {
            candidate.improve(trial, sample, effort);
        }
    }
    // One octet without its leading zero, among others that have theirs, has lost a digit.
    let has_lost_digit = trials.first().is_some_and(|pairs| pairs.unreadable == 1)
        && candidates.first().is_some_and(|pairs| pairs.has_leading_zeros);
    if has_lost_digit && trials.first().is_some_and(Trial::is_confirmed) {
        trials.retain(|trial| trial.reader.notation() != Notation::Numbers(16));
    }
    let winner = (0..trials.len())
        .reduce(|best, at| if trials[at].beats(&trials[best]) { at } else { best })?;
    let best = trials.remove(winner);
    // People paste what they sent in one notation, and what came back in another.
    Some(
        trials
            .iter()
            .filter(|other| other.count.proven > 0 || other.reader.notation() == Notation::Escaped)
            .fold(best, |best, other| {
                let is_same = |reading: &Reading| {
                    let (ours, theirs) = (reading.lexer.syntax.notation, other.reader.notation());
                    ours == theirs || (ours.is_hex() && theirs.is_hex())
                };
                // A program may also print each frame in both.
                let is_copy =
                    |line: &TrafficLine| best.lines.iter().any(|ours| ours.octets == line.octets);
                let whole = || other.lines.iter().filter(|line| frames::are_whole(&line.octets));
                if best.reader.readings.iter().any(is_same) || whole().all(is_copy) {
                    return best;
                }
                let readings = [&best, other].map(|trial| trial.reader.rewound().readings).concat();
                let mixed = Trial::run(LineReader::new(readings), sample);
                if mixed.count.framed > best.count.framed && mixed.beats(&best) {
                    mixed
                } else {
                    best
                }
            }),
    )
}

/// A syntax with the separators that it has in the sample.
struct Candidate {
    reading: Reading,
    /// Those of all its tokens.
    octets: Vec<u8>,
    unreadable: usize,
    has_leading_zeros: bool,
}

impl Candidate {
    fn new(syntax: Syntax, times: TimeFormat, sample: &[&[u8]]) -> Self {
        let mut lexer = Lexer::new(syntax, times);
        let (mut octets, mut unreadable, mut has_leading_zeros) = (Vec::new(), 0, false);
        // Each separator with the index of the octet behind it.
        let mut gaps = Vec::new();
        for text in sample {
            let (line, _) = lexer.read(text, false);
            for pair in line.tokens.list.windows(2) {
                let separator = Separator::between(line.text, &pair[0], &pair[1]);
                gaps.push((octets.len() + pair[1].octets.start, separator));
                has_leading_zeros |= matches!(line.text[pair[1].span.clone()], [b'0', _]);
            }
            octets.extend(&line.tokens.octets.values);
            unreadable += line.tokens.octets.errors.len();
        }
        let separators = match syntax.notation {
            Notation::Escaped => vec![Separator::Nothing],
            _ => separators(&gaps, &proven_frames(&octets)),
        };
        let selector = Selector { separators, ..Selector::default() };
        Self {
            reading: Reading { lexer, selector, dump: None },
            octets,
            unreadable,
            has_leading_zeros,
        }
    }

    fn is_like(&self, other: &Self) -> bool {
        (&self.octets, self.unreadable) == (&other.octets, other.unreadable)
    }

    fn try_with(&self, columns: Columns, sample: &[&[u8]]) -> Trial {
        let mut reading = self.reading.clone();
        reading.selector.columns = columns;
        Self::try_reading(reading, sample)
    }

    fn try_reading(mut reading: Reading, sample: &[&[u8]]) -> Trial {
        reading.selector.contexts = Runs::of(&mut reading, sample).confirmed_contexts();
        Trial::run(LineReader::new(vec![reading]), sample)
    }

    /// Tries whether a terminal has broken the longest lines, in the middle of an octet too.
    fn try_unwrapped(&self, best: &mut Trial, sample: &[&[u8]]) {
        let Some(mut unwrapper) = Unwrapper::for_sample(sample) else {
            return;
        };
        let mut joined: Vec<Vec<u8>> =
            sample.iter().filter_map(|line| unwrapper.push(line)).collect();
        joined.extend(unwrapper.finish());
        let joined: Vec<_> = joined.iter().map(Vec::as_slice).collect();
        let Lexer { syntax, times, .. } = self.reading.lexer;
        let mut reader = Self::new(syntax, times, &joined)
            .try_with(Columns::default(), &joined)
            .reader
            .rewound();
        reader.unwrapper = Some(unwrapper);
        let trial = Trial::run(reader, sample);
        if trial.count.proven > best.count.proven || trial.unreadable < best.unreadable {
            best.offer(trial);
        }
    }

    /// Tries dumps, columns and other separators, unless `best` leaves nothing to explain.
    fn improve(&self, best: &mut Trial, sample: &[&[u8]], effort: Effort) {
        if self.reading.lexer.syntax.notation == Notation::Escaped || best.is_perfect() {
            return;
        }
        for dump in DumpReader::candidates(sample) {
            let reading = Reading { dump: Some(dump), ..self.reading.clone() };
            best.offer(Trial::run(LineReader::new(vec![reading]), sample));
        }
        let (leading, trailing) = match effort {
            Effort::Quick => (1, 0),
            Effort::Full => (MOST_LEADING_COLUMNS, MOST_TRAILING_COLUMNS),
        };
        let counts = (0..=trailing).flat_map(|t| (0..=leading).map(move |l| (l, t, false)));
        let counts = counts.skip(1).chain([(1, 0, true), (2, 0, true)]);
        let runs = Runs::of(&mut self.reading.clone(), sample);
        let longest = runs.longest().iter().map(|run| run.octets.len()).max().unwrap_or(0);
        for (leading, trailing, spares_indented) in counts.filter(|(l, t, _)| l + t < longest) {
            if best.is_perfect() || !best.may_have_columns() {
                break;
            }
            let trial = self.try_with(Columns { leading, trailing, spares_indented }, sample);
            if trial.has_credible_columns() || trial.proves_more(best) {
                best.offer(trial);
            }
        }
        // With few octets a line, the most common separator may be that of the columns.
        for separators in [vec![], vec![Separator::Blank]] {
            if best.is_perfect() {
                break;
            }
            let selector = Selector { separators, ..Selector::default() };
            let trial = Self::try_reading(Reading { selector, ..self.reading.clone() }, sample);
            if trial.proves_more(best) {
                best.offer(trial);
            }
        }
    }
}

/// The separators that are usual inside `frames`; without any frames, the most common one.
fn separators(gaps: &[(usize, Separator)], frames: &[Range<usize>]) -> Vec<Separator> {
    let is_inside = |at: usize| {
        let next = frames.partition_point(|frame| frame.end <= at);
        frames.get(next).is_some_and(|frame| frame.start < at)
    };
    let mut counts = BTreeMap::<Separator, usize>::new();
    for &(_, separator) in gaps.iter().filter(|&&(at, _)| frames.is_empty() || is_inside(at)) {
        *counts.entry(separator).or_default() += 1;
    }
    let most = counts.values().copied().max().unwrap_or(0);
    let is_usual =
        |count: usize| count == most || (!frames.is_empty() && count * 4 >= frames.len());
    counts.into_iter().filter(|&(_, count)| is_usual(count)).map(|(it, _)| it).collect()
}
