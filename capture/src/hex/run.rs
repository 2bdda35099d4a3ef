//! Runs: tokens that are separated as the octets of a frame are.

use std::ops::Range;

use super::context::{Context, Fingerprint, Form};
use super::octets::is_line_noise;
use super::token::{self, Kind, Notation, Token, Tokens};
use crate::frames::{self, SD2};

/// What stands between two tokens. Blanks count only where there is nothing else.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Separator {
    Nothing,
    Blank,
    /// Three blanks or more, as between the columns of a table.
    Wide,
    Tab,
    Other(Fingerprint),
}

impl Separator {
    #[inline]
    pub fn between(line: &[u8], left: &Token, right: &Token) -> Self {
        match &line[left.span.end..right.span.start] {
            b" " => Self::Blank,
            b"" => Self::Nothing,
            b"  " => {
                // The column of characters in a dump may begin like a token, but goes on.
                let ends = line.get(right.span.end).is_none_or(|c| *c != b'.');
                if ends && right.span.len() <= 2 { Self::Blank } else { Self::Wide }
            }
            gap if gap.trim_ascii().is_empty() => {
                if gap.contains(&b'\t') {
                    Self::Tab
                } else {
                    Self::Wide
                }
            }
            gap => {
                // Some programs tell the direction by the kind of bracket.
                let plain = |mark| if b"<>(){}]".contains(&mark) { b'[' } else { mark };
                let marks = gap.iter().filter(|c| !c.is_ascii_whitespace() && !c.is_ascii_digit());
                Self::Other(marks.fold(Fingerprint::EMPTY, |print, &mark| print.with(plain(mark))))
            }
        }
    }
}

/// Numbers that are separated like octets, but are none: a counter, a length, a channel.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Columns {
    pub leading: usize,
    pub trailing: usize,
    /// An indented line goes on with the frame above it, and has no leading columns.
    pub spares_indented: bool,
}

/// A line with its tokens.
#[derive(Clone, Copy)]
pub(super) struct Line<'a> {
    pub text: &'a [u8],
    pub tokens: &'a Tokens,
    pub notation: Notation,
}

/// Some tokens in a row, as indices into [`Tokens::list`]. Never empty.
pub(super) type Run = Range<usize>;

impl<'a> Line<'a> {
    pub fn runs(self, separators: &'a [Separator]) -> impl Iterator<Item = Run> + 'a {
        let list = &self.tokens.list;
        let is_joined = move |left: &Token, right: &Token| {
            // In a list of decimals, a constant in hex is nothing unusual.
            let is_alike = left.kind == right.kind
                || left.kind == Kind::Garbled
                || right.kind == Kind::Garbled
                || !self.notation.is_hex();
            is_alike && separators.contains(&Separator::between(self.text, left, right))
        };
        let mut end = 0;
        list.chunk_by(is_joined).filter_map(move |tokens| {
            let start = end;
            end += tokens.len();
            // At the ends of a run, `M1` is a label and no garbled octet.
            let is_readable = |token: &Token| token.kind != Kind::Garbled;
            let first = tokens.iter().position(is_readable)?;
            Some(start + first..start + tokens.iter().rposition(is_readable)? + 1)
        })
    }

    #[inline]
    pub fn octets(self, run: &Run) -> &'a [u8] {
        &self.tokens.octets.values[self.tokens.octets_of(run)]
    }

    /// Whether the run is one or more intact frames and nothing else.
    #[inline]
    pub fn is_whole(self, run: &Run) -> bool {
        !run.is_empty()
            && self
                .tokens
                .octets
                .readable(self.tokens.octets_of(run))
                .is_some_and(frames::are_whole)
    }

    /// `from` is where the traffic before the run ends, or 0.
    pub fn context(self, from: usize, run: &Run) -> Context {
        let before = &self.text[from..self.tokens.span_of(run).start];
        let is_marked = self.notation.is_hex() && self.tokens.list[run.start].kind == Kind::Marked;
        let form = match run.len() == 1 && self.is_decimal(run.start) {
            true if self.is_before_word(run) => Form::Quantity,
            true => Form::Number,
            false => Form::Octets,
        };
        Context::of(before, from == 0, form, is_marked)
    }

    pub fn before(self, run: &Run) -> &'a [u8] {
        &self.text[..self.tokens.span_of(run).start]
    }

    pub fn after(self, run: &Run) -> &'a [u8] {
        &self.text[self.tokens.span_of(run).end..]
    }

    /// Whether the next thing behind the run is a word, as in `12 bytes`.
    pub fn is_before_word(self, run: &Run) -> bool {
        self.after(run)
            .trim_ascii_start()
            .first()
            .is_some_and(|c| c.is_ascii_alphabetic() || !c.is_ascii())
    }

    pub fn word(self, token: usize) -> &'a [u8] {
        &self.text[self.tokens.list[token].span.clone()]
    }

    fn is_decimal(self, token: usize) -> bool {
        self.notation != Notation::Escaped && self.word(token).iter().all(u8::is_ascii_digit)
    }

    /// Whether a token counts the octets of `run`, in decimal or in hex.
    fn is_length(self, token: usize, run: &Run) -> bool {
        let length = u32::try_from(self.octets(run).len()).ok();
        [10, 16].iter().any(|&radix| token::number(self.word(token), radix) == length)
    }

    /// The run without its columns. A run of nothing but frames has none.
    pub fn without_columns(self, run: &Run, columns: Columns) -> Option<Run> {
        let is_spared =
            columns.spares_indented && self.text.first().is_some_and(u8::is_ascii_whitespace);
        let leading = if is_spared { 0 } else { columns.leading };
        let inner = run.start + leading..run.end.saturating_sub(columns.trailing);
        if inner != *run && !self.is_whole(&inner) && self.is_whole(run) {
            return Some(run.clone());
        }
        Some(inner).filter(|inner| !inner.is_empty())
    }

    /// The frames in a run whose other tokens are plainly not octets.
    ///
    /// While a frame `is_open`, anything that is written like an octet may belong to it.
    pub fn without_remarks(self, run: &Run, is_open: bool) -> Option<Run> {
        const MOST_REMARKS: usize = 3;
        let has_plain_ends = [run.start, run.end - 1].iter().all(|&end| self.word(end).len() == 2);
        if is_open && has_plain_ends && !self.is_before_word(run) {
            return None;
        }
        let is_remark = |token: usize, frames: &Run| {
            let word = self.word(token);
            let value = self.tokens.octets.values[self.tokens.list[token].octets.start];
            let has_width =
                self.notation == Notation::HexPairs && self.tokens.list[token].kind == Kind::Bare;
            let is_like_octet = word.len() == 2 || !has_width;
            let is_odd = has_width && word.len() != self.word(frames.start).len();
            let is_length = self.is_length(token, frames);
            let is_quantity =
                token + 1 == run.end && self.is_decimal(token) && self.is_before_word(run);
            match is_like_octet {
                true => {
                    !is_line_noise(value) && ((!is_open && (is_odd || is_length)) || is_quantity)
                }
                false => is_odd && word.len() < 12,
            }
        };
        let most = MOST_REMARKS.min(run.len() - 1);
        let cuts = (0..=most).flat_map(|leading| (0..=most - leading).map(move |t| (leading, t)));
        cuts.skip(1).map(|(leading, trailing)| run.start + leading..run.end - trailing).find(
            |inner| {
                let is_damaged_frame = || {
                    let is_header =
                        matches!(*self.octets(inner), [SD2, le, repeat, SD2, ..] if le == repeat);
                    let is_only_cut = inner.end == run.end && !is_open;
                    let has_length = inner.start == run.start + 1
                        && inner.len() >= 6
                        && self.is_length(run.start, inner)
                        && !frames::is_unfinished(&self.octets(run)[..1]);
                    is_only_cut && (is_header || has_length)
                };
                (self.is_whole(inner) || is_damaged_frame())
                    && (run.start..inner.start)
                        .chain(inner.end..run.end)
                        .all(|t| is_remark(t, inner))
            },
        )
    }
}
