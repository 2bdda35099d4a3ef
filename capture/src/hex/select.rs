//! Decides which runs of a line are traffic.
//!
//! A frame with a right checksum is traffic wherever it stands. Anything else needs a reason, most
//! often that frames have stood in the same place. Without one, a payload that a program prints or
//! a number in a sentence would be reported as damage on the bus.

use super::context::{Context, Contexts, Direction, Form};
use super::octets::{Octets, is_line_noise};
use super::run::{Columns, Line, Run, Separator};
use super::token::{self, Notation};
use crate::frames::{self, END, FrameCount, SD1, SD2, SD3, SHORT_ACK, TOKEN};

/// Fewer numbers in a row are too common to be worth a note when they are left out.
const NOTABLE_RUN: usize = 3;

/// How the traffic so far has ended.
#[derive(Debug, Clone, Default)]
pub(super) struct History {
    /// The last frame, if it is a request.
    request: Vec<u8>,
    /// The last traffic was no whole frame, so one may be under way.
    pub is_open: bool,
    pub has_replies: bool,
}

impl History {
    /// Takes note of more traffic.
    pub fn push(&mut self, octets: &[u8], is_whole: bool) {
        let last = frames::split(octets).last().filter(|_| is_whole).unwrap_or_default();
        self.request.clear();
        if frames::is_request(last) {
            self.request.extend_from_slice(last);
        }
        self.has_replies = self.has_replies || frames::split(octets).any(frames::is_reply);
        self.is_open = !is_whole;
    }

    fn awaits_reply(&self) -> bool {
        !self.request.is_empty()
    }
}

/// What a line holds.
#[derive(Debug, Clone, Default)]
pub(super) struct Selection {
    pub octets: Octets,
    /// The octets are intact frames and nothing else.
    pub is_whole: bool,
    /// They were so only once other numbers had been taken for remarks.
    pub had_remarks: bool,
    /// The first octet of what was taken for columns.
    pub column: Option<u8>,
    /// Several numbers in a row were not taken for traffic.
    pub has_left_out: bool,
    /// The line has numbers, and none of them was taken for traffic.
    pub is_passed_over: bool,
    /// The program or the person who wrote the line has left out a part of its frame.
    pub is_shortened: bool,
    /// Where the traffic begins in the line.
    pub start: usize,
    kept: Vec<Run>,
    doubtful: Vec<(Run, Context)>,
}

impl Selection {
    pub fn clear(&mut self) {
        self.octets.clear();
        self.kept.clear();
        self.doubtful.clear();
        (self.is_whole, self.had_remarks, self.has_left_out, self.is_shortened) =
            Default::default();
        (self.column, self.is_passed_over) = Default::default();
    }
}

/// Where the octets stand in the lines of a text.
#[derive(Debug, Clone, Default)]
pub(super) struct Selector {
    pub separators: Vec<Separator>,
    pub columns: Columns,
    pub contexts: Contexts,
    pub line_number: Option<u32>,
}

impl Selector {
    /// With `continues`, the text is a later piece of a long line.
    pub fn select(
        &mut self,
        line: Line<'_>,
        continues: bool,
        history: &History,
        out: &mut Selection,
    ) {
        let (mut from, mut has_proof, mut are_whole) = (0, false, true);
        let mut is_open = history.is_open;
        for whole_run in line.runs(&self.separators) {
            let is_continued =
                continues && whole_run.start == 0 && !has_word(line.before(&whole_run));
            let columns = if continues { Columns::default() } else { self.columns };
            let Some(inner) = line.without_columns(&whole_run, columns) else {
                continue;
            };
            let is_plain = line.is_whole(&inner);
            let trimmed =
                (!is_plain && !continues).then(|| line.without_remarks(&inner, is_open)).flatten();
            let run = trimmed.clone().unwrap_or(inner.clone());
            let is_whole = is_plain || (trimmed.is_some() && line.is_whole(&run));
            let (octets, context) = (line.octets(&run), line.context(from, &run));
            let is_proven = match is_whole {
                true => frames::split(octets).any(|frame| frame.len() > 1),
                false => FrameCount::of(octets).proven > 0,
            };
            let follows_request = || match out.kept.last() {
                Some(earlier) => is_request_before_ack(line.octets(earlier)),
                None => history.awaits_reply() || history.is_open,
            };
            if is_proven || (is_whole && follows_request() && stands_apart(line, &run)) {
                self.contexts.learn(context);
            } else if !(self.is_in_known_place(line, &run, context)
                || is_continued
                || is_like_frame(line, &run))
            {
                out.doubtful.push((run, context));
                continue;
            }
            if inner != whole_run {
                let first = if inner.start > whole_run.start { whole_run.start } else { inner.end };
                out.column = Some(line.octets(&(first..first + 1))[0]);
            }
            out.had_remarks |= trimmed.is_some();
            (has_proof, are_whole, is_open) =
                (has_proof | is_proven, are_whole & is_whole, !is_whole);
            from = line.tokens.span_of(&run).end;
            out.kept.push(run);
        }
        let is_in_frame = history.is_open && !out.kept.is_empty();
        if !has_proof
            && !is_in_frame
            && let Some(frames) = frames_across_runs(line).or_else(|| lone_token(line))
        {
            out.kept.retain(|run| run.end <= frames.start || run.start >= frames.end);
            out.kept.retain(|run| line.is_whole(run));
            out.kept.insert(out.kept.partition_point(|run| run.start < frames.start), frames);
            out.doubtful.clear();
            (are_whole, out.had_remarks) = (true, true);
        } else if out.kept.is_empty() && !self.is_line_number(line) {
            let is_traffic =
                |(run, context): &(Run, Context)| self.is_likely(line, run, *context, history);
            if let Some(at) = out.doubtful.iter().rposition(is_traffic) {
                let (run, context) = out.doubtful.remove(at);
                if context.form == Form::Octets && Direction::named_in(line.before(&run)).is_none()
                {
                    self.contexts.learn(context);
                }
                are_whole = line.is_whole(&run);
                out.kept.push(run);
            }
        }
        out.is_passed_over = out.kept.is_empty() && !line.tokens.list.is_empty();
        out.has_left_out = out.doubtful.iter().any(|(run, _)| run.len() >= NOTABLE_RUN);
        if let Some(first) = out.kept.first() {
            out.start = line.tokens.span_of(first).start;
            out.is_whole = are_whole;
            out.is_shortened = !are_whole && is_shortened(line, first);
        }
        for run in out.kept.iter().filter(|_| !out.is_shortened) {
            out.octets.append(&line.tokens.octets, line.tokens.octets_of(run));
        }
    }

    fn is_in_known_place(&self, line: Line<'_>, run: &Run, context: Context) -> bool {
        let is_plain = context.form == Form::Octets || line.is_whole(run);
        (self.contexts.has(context) || (is_plain && self.contexts.has_place(context)))
            && self.is_regular(line, run)
    }

    /// A single digit, or a year among pairs, is not written as the octets of this text are.
    fn is_regular(&self, line: Line<'_>, run: &Run) -> bool {
        let word = line.word(run.start);
        let is_number = (3..=8).contains(&word.len()) && word.iter().all(u8::is_ascii_digit);
        let is_odd =
            word.len() == 1 || (is_number && (word.len() % 2 == 1 || !self.separators.is_empty()));
        run.len() > 1 || line.notation != Notation::HexPairs || !is_odd
    }

    /// Whether a line of one number only counts on from the last such line.
    fn is_line_number(&mut self, line: Line<'_>) -> bool {
        let [token] = &line.tokens.list[..] else {
            return false;
        };
        let number = token::number(&line.text[token.span.clone()], 10);
        let before = std::mem::replace(&mut self.line_number, number);
        number.is_some_and(|number| before == number.checked_sub(1))
    }

    /// The weaker reasons, for a line with no other traffic.
    fn is_likely(&self, line: Line<'_>, run: &Run, context: Context, history: &History) -> bool {
        let octets = line.octets(run);
        let is_expected = history.awaits_reply() || history.is_open;
        let direction = Direction::named_in(line.before(run));
        if line.is_whole(run) {
            let is_labelled = direction.is_some() || self.contexts.has_shape(context);
            return is_labelled && stands_apart(line, run);
        }
        let is_sentence = line.notation == Notation::Escaped
            && !matches!(line.before(run), [.., b'b', _])
            && !line.text[line.tokens.span_of(run)].contains(&b'\\');
        if line.is_before_word(run) || (is_sentence && !self.contexts.has_place(context)) {
            return false;
        }
        if self.contexts.has_place(context) {
            let may_begin = matches!(*octets, [SD1 | SD2 | SD3 | TOKEN, ..] | [0])
                && self.is_regular(line, run);
            let has_lost_digit = matches!(line.word(run.start), b"5" | b"e" | b"E");
            let is_octet = octets.len() == 1 && (self.is_regular(line, run) || has_lost_digit);
            return history.is_open
                || ((is_expected || direction.is_some()) && is_octet)
                || may_begin;
        }
        let is_alone = !has_word(line.before(run)) && !has_word(line.after(run));
        let is_more_than_a_number =
            octets.len() > 1 || matches!(*octets, [octet] if is_line_noise(octet));
        let is_payload =
            history.request.windows(octets.len()).any(|part| part == octets) && run.len() > 1;
        let is_in_place = self.contexts.has_shape(context);
        // What comes in the place of a reply is the only evidence of a bus that gives none.
        let is_reply = match direction {
            Some(Direction::Received) => {
                (history.awaits_reply() && line.tokens.span_of(run).len() > 1)
                    || (is_in_place && (is_expected || !history.has_replies))
            }
            Some(Direction::Sent) => false,
            None => is_in_place && history.awaits_reply() && !history.has_replies && !is_payload,
        };
        self.is_regular(line, run)
            && ((is_alone && history.is_open) || (is_reply && is_more_than_a_number))
    }
}

fn has_word(text: &[u8]) -> bool {
    text.iter().any(|c| c.is_ascii_alphanumeric() || !c.is_ascii())
}

/// Whether a short acknowledge behind `octets` is their reply, and not a column with their FCS.
fn is_request_before_ack(octets: &[u8]) -> bool {
    frames::split(octets).last().is_some_and(frames::is_request)
        && !octets.ends_with(&[SHORT_ACK, END])
}

/// Whether the run stands by itself, and not inside a sentence.
fn stands_apart(line: Line<'_>, run: &Run) -> bool {
    let before = line.before(run).trim_ascii_end();
    let words = before
        .split(u8::is_ascii_whitespace)
        .filter(|word| word.iter().any(u8::is_ascii_alphabetic));
    let is_set_off = before.last().is_none_or(|c| !c.is_ascii_alphabetic());
    let is_first_column =
        run.end < line.tokens.list.len() && line.notation == Notation::Numbers(10);
    !is_first_column && (is_set_off || (words.count() <= 2 && !line.is_before_word(run)))
}

/// Whether the run is too much like a frame to be anything but a damaged one.
fn is_like_frame(line: Line<'_>, run: &Run) -> bool {
    match *line.octets(run) {
        [SD1 | SD2 | SD3, _, _, .., END] | [_, _, _, SD2, _, _, .., END] => true,
        [SD2, length, repeat, SD2, _, _, ..] => length == repeat && !line.is_before_word(run),
        [ref covered @ .., fcs, END] if covered.len() >= 3 => (0..4)
            .filter_map(|header| covered.get(header..))
            .any(|body| body.len() >= 3 && frames::checksum(body) == fcs),
        _ => false,
    }
}

/// The frames, if any, that the tokens of a line form whatever stands between them.
fn frames_across_runs(line: Line<'_>) -> Option<Run> {
    let (list, octets) = (&line.tokens.list, &line.tokens.octets);
    list.iter().enumerate().find_map(|(first, token)| {
        let start = token.octets.start;
        frames::checked_length(&octets.values[start..])?;
        let end = start + frames::split(&octets.values[start..]).map(<[u8]>::len).sum::<usize>();
        let run = first..list.partition_point(|token| token.octets.end <= end);
        line.is_whole(&run).then_some(run)
    })
}

/// A token has no checksum, so with other separators than the frames' it needs a line of its own.
fn lone_token(line: Line<'_>) -> Option<Run> {
    let run = 0..line.tokens.list.len();
    let is_token = !run.is_empty() && matches!(line.octets(&run), [TOKEN, ..=126, ..=126]);
    (is_token && !has_word(line.before(&run)) && !has_word(line.after(&run))).then_some(run)
}

/// Whether a frame breaks off at `...`, or before the length that its line states.
fn is_shortened(line: Line<'_>, run: &Run) -> bool {
    let octets = line.octets(run);
    let length = match *octets {
        [SD2, length, repeat, ..] if length == repeat => usize::from(length) + 6,
        [SD3, _, ..] => 14,
        _ => return false,
    };
    let after = line.after(run);
    let marks = after.iter().take(3).take_while(|c| b" ,'\"[(".contains(c)).count();
    let has_dots = after[marks..].starts_with(b"...") && !after.starts_with(b"  ");
    let stated = run.start.checked_sub(1).and_then(|token| token::number(line.word(token), 10));
    let mut words = line.before(run).rsplit(|c| !c.is_ascii_alphabetic()).filter(|w| !w.is_empty());
    let is_length = words.next().is_some_and(|word| word.eq_ignore_ascii_case(b"length"));
    octets.len() < length
        && (has_dots || (is_length && stated.is_some_and(|n| n as usize > octets.len())))
}
