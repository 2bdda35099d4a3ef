//! What one way of reading makes of a sample of lines.

use super::context::Direction;
use super::line::LineReader;
use super::octets::is_line_noise;
use crate::frames::{self, FrameCount};
use crate::text::WrittenTime;

/// A line with traffic.
pub(super) struct TrafficLine {
    /// Counted from 0 in the sample.
    pub index: usize,
    pub octets: Vec<u8>,
    pub time: Option<WrittenTime>,
    pub direction: Option<Direction>,
}

pub(super) struct Trial {
    /// As it is after the sample.
    pub reader: LineReader,
    pub lines: Vec<TrafficLine>,
    pub count: FrameCount,
    pub unreadable: usize,
    /// Lines that were intact frames without any remark having to be taken off.
    whole_lines: usize,
    /// Lines with a frame whose length and delimiters are right, whatever its checksum.
    delimited_lines: usize,
    /// Lines with numbers in a row that were not read.
    left_out: usize,
    /// Lines with numbers, all or some of which were passed over by a guess.
    passed_over: usize,
    /// For each line that had columns, the first octet of them.
    columns: Vec<u8>,
}

impl Trial {
    pub fn run(mut reader: LineReader, sample: &[&[u8]]) -> Self {
        let (mut lines, mut columns, mut pending) = (Vec::new(), Vec::new(), None);
        let (mut unreadable, mut whole_lines, mut delimited_lines, mut left_out) = (0, 0, 0, 0);
        let mut passed_over = 0;
        for (index, text) in sample.iter().chain([&&b""[..]]).enumerate() {
            let (selection, time) = reader.read(text, true);
            // Some logs give the time a line of its own.
            pending = time.or(pending);
            left_out += usize::from(selection.has_left_out);
            passed_over += usize::from(selection.is_passed_over || selection.had_remarks);
            let octets = selection.octets.values.clone();
            if !octets.is_empty() {
                unreadable += selection.octets.errors.len();
                whole_lines += usize::from(selection.is_whole && !selection.had_remarks);
                delimited_lines +=
                    usize::from(frames::delimited_length(&octets) == Some(octets.len()));
                columns.extend(selection.column);
                let direction = Direction::named_in(&text[..selection.start.min(text.len())]);
                lines.push(TrafficLine { index, octets, time: pending.take(), direction });
            }
        }
        let count = FrameCount::of(&octets_of(&lines));
        Self {
            reader,
            lines,
            count,
            unreadable,
            whole_lines,
            delimited_lines,
            left_out,
            passed_over,
            columns,
        }
    }

    /// Whether frames show that this is how the text is meant.
    pub fn is_confirmed(&self) -> bool {
        let others = self.lines.len() + self.left_out;
        (self.count.proven > 0 && (self.count.shows_profibus() || self.delimited_lines > 0))
            || (self.delimited_lines > 0 && self.delimited_lines * 4 >= others)
    }

    /// Whether no other reading could do better.
    pub fn is_perfect(&self) -> bool {
        self.is_flawless() && self.passed_over == 0 && self.count.proven > 0
    }

    /// Whether all that was read is frames, and no row of numbers was left out.
    pub fn is_flawless(&self) -> bool {
        self.count.framed == self.count.total
            && self.unreadable + self.left_out == 0
            && self.count.total > 0
    }

    /// Becomes `rival` if that is better.
    pub fn offer(&mut self, rival: Self) {
        if rival.beats(self) {
            *self = rival;
        }
    }

    /// Whether this reading explains more. To have dropped damage is no merit.
    pub fn beats(&self, other: &Self) -> bool {
        if self.is_confirmed() != other.is_confirmed() {
            return self.is_confirmed();
        }
        let (ours, theirs) = (self.count, other.count);
        let is_dump = self.reader.readings.iter().any(|reading| reading.dump.is_some());
        let joins_lines = is_dump || self.reader.unwrapper.is_some();
        if self.lines.len() < other.lines.len() && !joins_lines && !self.proves_more(other) {
            return false;
        }
        // Amid damage, a column that is read as an octet may complete a token by chance.
        let is_about_level = ours.framed * 16 >= theirs.framed * 15;
        let mends = self.unreadable < other.unreadable && ours.total >= theirs.total;
        let explains_more = ours.framed > theirs.framed || is_dump || mends || self.is_perfect();
        (is_about_level && self.whole_lines > other.whole_lines)
            || (ours.framed >= theirs.framed && explains_more && self.score() > other.score())
    }

    /// Whether it has more frames with a checksum than chance gives a reading amid damage.
    pub fn proves_more(&self, other: &Self) -> bool {
        self.count.proven * 4 > other.count.proven * 5
    }

    fn score(&self) -> i64 {
        let stray = self.count.total - self.count.framed + self.unreadable;
        2 * self.count.framed as i64 - stray as i64
    }

    /// Whether enough lines are something other than plain frames for columns to be the reason.
    pub fn may_have_columns(&self) -> bool {
        self.left_out > 0 || self.whole_lines * 3 <= self.lines.len() * 2
    }

    /// Whether what was taken for columns is regular enough not to be stray octets on the bus.
    pub fn has_credible_columns(&self) -> bool {
        let (count, lines) = (self.columns.len(), self.lines.len());
        let noise = self.columns.iter().filter(|&&octet| is_line_noise(octet)).count();
        let is_constant = self.columns.iter().all(|octet| Some(octet) == self.columns.first());
        let is_rising = self.columns.is_sorted_by(|a, b| a < b) && count >= 4;
        count >= 2
            && noise * 4 < count * 3
            && (count * 4 >= lines * 3
                || (self.is_flawless() && count >= self.count.proven)
                || ((is_constant || is_rising) && count * 3 >= lines))
    }
}

pub(super) fn octets_of(lines: &[TrafficLine]) -> Vec<u8> {
    lines.iter().flat_map(|line| &line.octets).copied().collect()
}
