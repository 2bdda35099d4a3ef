//! Finds the lines of a text from which its layout can be learnt.

use profilens_units::Printable;

use super::clock;
use super::layout::{self, Effort};
use super::line::TimeFormat;
use super::trial::Trial;
use crate::error::Refusal;
use crate::options::TimeUnit;
use crate::parser::Head;
use crate::text::{LONGEST_LINE, Line, lines, next_line};

/// Readings are compared on about this much text.
const SAMPLE: usize = 16 * 1024;
/// A time or a direction may stand so many lines above its octets.
const LEAD_LINES: usize = 4;
const LONGEST_QUOTE: usize = 100;

/// Lines that hold traffic, and the best reading of them.
pub(super) struct Sample<'a> {
    pub lines: Vec<&'a [u8]>,
    pub times: TimeFormat,
    pub trial: Trial,
}

impl<'a> Sample<'a> {
    /// `None` if frames confirm no reading of `head`.
    pub fn find(head: Head<'a>, unit: Option<TimeUnit>) -> Option<Self> {
        let whole = match memchr::memrchr2(b'\n', b'\r', head.data) {
            Some(end) if !head.is_whole && head.data.len() - end < LONGEST_LINE => {
                &head.data[..end]
            }
            _ => head.data,
        };
        let all: Vec<_> = lines(whole).map(|line| &line[..line.len().min(SAMPLE)]).collect();
        let read_from = |start: usize, effort| {
            let mut length = 0;
            let fits = |line: &&&[u8]| {
                length += line.len();
                length - line.len() < SAMPLE
            };
            let lines: Vec<_> = all[start..].iter().take_while(fits).copied().collect();
            let times = clock::format(head.data, &lines, unit);
            Self { trial: layout::best(&lines, times, effort), lines, times }
        };
        let first = read_from(0, Effort::Full);
        let (mut start, mut later) = (0, None);
        // The traffic may begin behind a long preamble.
        while start < all.len() {
            let sample = later.as_ref().unwrap_or(&first);
            if let (true, Some(line)) = (sample.trial.is_confirmed(), sample.trial.lines.first()) {
                let is_wrapped = sample.trial.reader.unwrapper.is_some();
                let lead = if is_wrapped { 0 } else { line.index };
                let is_short = lead > LEAD_LINES && start + sample.lines.len() < all.len();
                let from = (start + lead).saturating_sub(LEAD_LINES);
                let better = (start > 0 || is_short).then(|| read_from(from, Effort::Full));
                return better.filter(|it| it.trial.is_confirmed()).or(later).or(Some(first));
            }
            start += sample.lines.len();
            later = Some(read_from(start, Effort::Quick));
        }
        first.without_proof()
    }

    /// Tokens and short acknowledges have no checksum, so they count only with little else around.
    fn without_proof(self) -> Option<Self> {
        if self.trial.is_flawless() && self.trial.lines.len() * 4 >= self.lines.len() * 3 {
            return Some(self);
        }
        Some(Self { trial: layout::of_swapped_wires(&self.lines, self.times)?, ..self })
    }
}

/// The complaint about a text that seems to hold octets, none of whose readings gave a frame.
pub(crate) fn not_understood(head: &[u8]) -> Option<Refusal> {
    let numbers = |line: &[u8]| {
        let words = line.split(|c| !c.is_ascii_alphanumeric());
        let digits = words.map(|word| word.iter().filter(|c| c.is_ascii_digit()).count());
        digits.map(|count| count.div_ceil(4)).sum::<usize>()
    };
    let (mut rest, mut all) = (head, Vec::new());
    while let Some((line, length)) = match next_line(rest, true) {
        Line::Whole(line, length) => Some((line, length)),
        Line::Overlong(line) => Some((line, rest.len())),
        Line::Pending => None,
    } {
        all.push((numbers(line), line));
        rest = &rest[length..];
    }
    let most = all.iter().map(|&(count, _)| count).max().filter(|&most| most > 0)?;
    let index = all.iter().position(|&(count, _)| count * 2 > most)?;
    let text = String::from_utf8_lossy(all[index].1.trim_ascii()).replace('\t', " ");
    let quote: String = text.chars().take(LONGEST_QUOTE).collect();
    let more = if quote.len() < text.len() { "..." } else { "" };
    Some(Refusal::new(format!(
        "the layout of this text was not understood, or it holds no hex octets of PROFIBUS: \
         no reading of it gives a frame with the right length and checksum. \
         Line {} is `{}{more}`; a layout that works is `10 08 02 49 53 16`",
        index + 1,
        Printable(quote),
    )))
}
