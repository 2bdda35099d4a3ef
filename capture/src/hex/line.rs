//! Picks the octets out of one line of text.

use super::dump::{DumpLayout, DumpReader};
use super::octets::Octets;
use super::token::{self, Kind, Token};
use crate::frames::{self, END, FrameCount, SD1, SD2, SD3};
use crate::text::{WrittenTime, find_time, whole_time};

const LABEL_LIMIT: usize = 32;
/// So many hex words of one length in a row do not happen in prose.
const CONVINCING_RUN: usize = 4;

/// What the lines of a file have in common.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Layout {
    /// Words between the time and the octets, which may look like hex: a counter, a channel.
    pub leading_columns: usize,
    pub trailing_columns: usize,
    /// `5` means `05`, and is not an octet that lost a digit.
    pub is_unpadded: bool,
    /// Hex at the end of a line is traffic, however short and whatever stands before it.
    pub trusts_any_label: bool,
    pub dump: Option<DumpLayout>,
    /// See [`crate::text::time_unit`].
    pub time_unit: Option<i64>,
    /// Each line begins with its time as a whole number of that unit.
    pub has_whole_times: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct LineReader {
    layout: Layout,
    /// The words that have stood right before frames, such as `RX`, without their digits.
    labels: Vec<Vec<u8>>,
    dump: DumpReader,
    is_inside_line: bool,
    /// Lines that lacked the columns of the layout.
    bare_lines: usize,
    plain: Vec<u8>,
    tokens: Vec<Token>,
    octets: Octets,
}

impl LineReader {
    pub fn new(layout: Layout) -> Self {
        Self { layout, ..Self::default() }
    }

    /// A reader for the start of the file that knows the labels which this one has met.
    pub fn rewound(self) -> Self {
        Self { labels: self.labels, ..Self::new(self.layout) }
    }

    pub fn bare_lines(&self) -> usize {
        self.bare_lines
    }

    /// The octets of the last line.
    pub fn octets(&self) -> &Octets {
        &self.octets
    }

    /// Reads a line, or the next piece of a long one, and returns its time.
    pub fn read(&mut self, line: &[u8], ends_line: bool) -> Option<WrittenTime> {
        if line.is_ascii() && memchr::memchr(0x1B, line).is_none() {
            return self.read_plain(line, ends_line);
        }
        let mut plain = std::mem::take(&mut self.plain);
        token::undecorate(line, &mut plain);
        let time = self.read_plain(&plain, ends_line);
        self.plain = plain;
        time
    }

    fn read_plain(&mut self, line: &[u8], ends_line: bool) -> Option<WrittenTime> {
        let begins_line = !std::mem::replace(&mut self.is_inside_line, !ends_line);
        self.octets.truncate(0);
        let mut tokens = std::mem::take(&mut self.tokens);
        let time = if !begins_line {
            let line = line.strip_prefix(b":").or(line.strip_prefix(b"-")).unwrap_or(line);
            token::split(line, &mut tokens);
            self.read_runs(line, &tokens, None);
            None
        } else if is_comment(line) {
            None
        } else {
            self.read_from_start(line, &mut tokens)
        };
        self.tokens = tokens;
        time
    }

    fn read_from_start(&mut self, line: &[u8], tokens: &mut Vec<Token>) -> Option<WrittenTime> {
        if let Some(layout) = self.layout.dump {
            token::split(line, tokens);
            self.dump.read(layout, line, tokens, &mut self.octets);
            let is_heading = self.octets.values.is_empty();
            return is_heading
                .then(|| find_time(line, self.layout.time_unit))?
                .map(|(time, _)| time);
        }
        let time = match self.layout {
            Layout { has_whole_times: true, time_unit: Some(unit), .. } => whole_time(line, unit),
            Layout { time_unit, .. } => find_time(line, time_unit),
        };
        let Some((time, span)) = time else {
            self.read_columns(line, tokens);
            return None;
        };
        // A channel letter may stick to the time.
        let after = &line[span.end..];
        let stuck = after.iter().take_while(|c| c.is_ascii_alphabetic()).count();
        self.read_columns(after[stuck..].strip_prefix(b":").unwrap_or(&after[stuck..]), tokens);
        if self.octets.values.is_empty() {
            token::split(&line[..span.start], tokens);
            // Before a time stands a date or a counter, unless it is plainly traffic.
            for run in tokens.split(|token| token.kind != Kind::Hex) {
                self.read_run(line, run, |_| false);
            }
        }
        Some(time)
    }

    fn read_columns(&mut self, line: &[u8], tokens: &mut Vec<Token>) {
        token::split(line, tokens);
        let (leading, trailing) = (self.layout.leading_columns, self.layout.trailing_columns);
        if leading + trailing > 0 {
            // A line of nothing but frames has no columns.
            self.decode(line, tokens);
            if self.octets.errors.is_empty() && frames::are_whole(&self.octets.values) {
                self.bare_lines += 1;
                return;
            }
            self.octets.truncate(0);
        }
        if let Some(inner) = tokens.get(leading..tokens.len().saturating_sub(trailing)) {
            let label = leading.checked_sub(1).map(|last| &tokens[last]);
            self.read_runs(line, inner, label.filter(|label| label.kind != Kind::Hex));
        }
    }

    /// Goes through the runs of hex between the words, and keeps those that are traffic.
    fn read_runs<'t>(
        &mut self,
        line: &[u8],
        mut tokens: &'t [Token],
        mut label: Option<&'t Token>,
    ) {
        while let Some(first) = tokens.first() {
            if first.kind != Kind::Hex {
                (label, tokens) = (Some(first), &tokens[1..]);
                continue;
            }
            let (run, rest) = tokens.split_at(run_length(tokens));
            let run = if rest.is_empty() { run } else { self.without_quantity(line, run) };
            let word = label.map(|label| &line[label.span.clone()]);
            let is_first = self.octets.values.is_empty();
            let is_expected = is_first && rest.is_empty() && self.is_known(word);
            let follows_traffic = !is_first || word.is_none();
            let is_convincing = self.read_run(line, run, |octets| {
                let is_part_of_a_frame = matches!(octets, [.., END] | [SD1 | SD2 | SD3, _, ..]);
                is_expected || (follows_traffic && is_part_of_a_frame)
            });
            if is_convincing && is_first && !self.is_known(word) && self.labels.len() < LABEL_LIMIT
            {
                self.labels.extend(word.map(|word| letters(word).collect()));
            }
            tokens = rest;
        }
    }

    /// A number between whole frames and a word belongs to the word, as in `e5 12 bytes`.
    fn without_quantity<'t>(&mut self, line: &[u8], run: &'t [Token]) -> &'t [Token] {
        let Some((last, before)) = run.split_last() else {
            return run;
        };
        let start = self.octets.values.len();
        self.decode(line, before);
        let is_quantity = frames::are_whole(&self.octets.values[start..])
            && line[last.span.clone()].iter().all(u8::is_ascii_digit);
        self.octets.truncate(start);
        if is_quantity { before } else { run }
    }

    /// Keeps the run if it is plainly traffic, which is returned, or if it `is_wanted` anyway.
    fn read_run(&mut self, line: &[u8], run: &[Token], is_wanted: impl Fn(&[u8]) -> bool) -> bool {
        let start = self.octets.values.len();
        self.decode(line, run);
        let octets = &self.octets.values[start..];
        let is_alike = |pair: &&[Token]| pair[0].span.len() == pair[1].span.len();
        let is_convincing = run.windows(2).filter(is_alike).count() + 1 >= CONVINCING_RUN
            || frames::are_whole(octets)
            || FrameCount::of(octets).proven > 0;
        if !is_convincing && !is_wanted(octets) {
            self.octets.truncate(start);
        }
        is_convincing
    }

    fn decode(&mut self, line: &[u8], tokens: &[Token]) {
        for token in tokens {
            let word = &line[token.span.clone()];
            token::decode(word, token.kind, self.layout.is_unpadded, &mut self.octets);
        }
    }

    fn is_known(&self, label: Option<&[u8]>) -> bool {
        label.is_none_or(|word| {
            let is_same = |known: &Vec<u8>| letters(word).eq(known.iter().copied());
            self.layout.trusts_any_label || self.labels.iter().any(is_same)
        })
    }
}

fn is_comment(line: &[u8]) -> bool {
    match line.trim_ascii_start() {
        [b'#', next, ..] => !next.is_ascii_digit(),
        _ => false,
    }
}

/// The number of hex words that `tokens` begin with, counting garbled ones between them.
fn run_length(tokens: &[Token]) -> usize {
    let candidates = tokens.iter().take_while(|token| token.kind != Kind::Word);
    let candidates = &tokens[..candidates.count()];
    let last = candidates.iter().rposition(|token| token.kind == Kind::Hex);
    last.map_or(0, |last| last + 1)
}

fn letters(word: &[u8]) -> impl Iterator<Item = u8> {
    let letters = word.iter().filter(|c| !c.is_ascii_digit());
    letters.map(u8::to_ascii_lowercase).take(32)
}
