//! The records of a STEP 7 export: head lines, then `KEY "value"` lines between BEGIN and END.

use crate::error::{ImportError, Malformed};

/// What a record's first line starts with. Bodies have none of these.
const KINDS: [&str; 5] = ["STATION", "SUBNET", "RACK", "DPSUBSYSTEM", "IOSUBSYSTEM"];
/// A quote that is still open after so many lines was no start of a comment.
const MOST_LINES_OF_A_TEXT: usize = 200;

/// A line, split at its first blank.
#[derive(Clone, Copy)]
pub(crate) struct Line<'a> {
    pub number: usize,
    pub key: &'a str,
    pub rest: &'a str,
}

pub(crate) struct Record<'a> {
    pub head: Line<'a>,
    /// The further lines before BEGIN.
    pub more_heads: Vec<Line<'a>>,
    /// With the lines of nested blocks.
    pub body: Vec<Line<'a>>,
}

impl<'a> Line<'a> {
    fn new(number: usize, text: &'a str) -> Self {
        let (key, rest) = text.trim().split_once(char::is_whitespace).unwrap_or((text.trim(), ""));
        Self { number, key, rest: rest.trim_start() }
    }

    pub fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }

    /// The value of a `KEY "value"` line.
    pub fn value(&self) -> &'a str {
        self.rest.trim_matches('"').trim()
    }

    /// What stands between quotes, where a doubled quote is a quote.
    pub fn strings(&self) -> Vec<String> {
        let mut strings: Vec<String> = Vec::new();
        let mut parts = self.rest.split('"').skip(1);
        let mut continues = false;
        while let Some(inside) = parts.next() {
            match strings.last_mut().filter(|_| continues) {
                Some(string) => string.extend(["\"", inside]),
                None => strings.push(inside.to_owned()),
            }
            continues = parts.next() == Some("");
        }
        strings
    }

    /// The word that follows `word` outside quotes, as the 8 in `DPADDRESS 8,`.
    pub fn after(&self, word: &str) -> Option<&'a str> {
        let unquoted = self.rest.split('"').step_by(2);
        let words = unquoted.flat_map(|part| part.split(|c: char| c == ',' || c.is_whitespace()));
        let mut words = std::iter::once(self.key).chain(words).filter(|word| !word.is_empty());
        words.find(|found| found.eq_ignore_ascii_case(word))?;
        Some(words.next().unwrap_or_default())
    }

    fn starts_record(&self) -> bool {
        KINDS.iter().any(|kind| self.is(kind)) && self.rest.contains(',')
    }
}

impl<'a> Record<'a> {
    pub fn get(&self, key: &str) -> Option<Line<'a>> {
        self.body.iter().copied().find(|line| line.is(key))
    }

    /// The name, which is the last string of the head.
    pub fn name(&self) -> String {
        self.head.strings().pop().unwrap_or_default()
    }
}

pub(crate) fn read<'a>(lines: &[&'a str]) -> Result<Vec<Record<'a>>, ImportError> {
    let mut records: Vec<Record> = Vec::new();
    let (mut depth, mut is_in_head, mut next) = (0usize, false, 0);
    let unclosed =
        |records: &[Record]| Malformed::Unclosed.at(records.last().map_or(1, |it| it.head.number));
    while let Some(text) = lines.get(next) {
        let line = Line::new(next + 1, text);
        next += 1;
        if line.key.is_empty() || line.key.starts_with('#') || line.is("FILEVERSION") {
            continue;
        }
        if line.is("END") && line.rest.is_empty() {
            depth = depth.checked_sub(1).ok_or(Malformed::StrayEnd.at(line.number))?;
        } else if line.is("BEGIN") && line.rest.is_empty() {
            (depth, is_in_head) = (depth + 1, false);
        } else if depth > 0 {
            if line.starts_record() && !text.starts_with(char::is_whitespace) {
                return Err(unclosed(&records));
            }
            next += further_lines_of_text(text, &lines[next..]);
            if let Some(record) = records.last_mut() {
                record.body.push(line);
            }
        } else if let Some(record) =
            records.last_mut().filter(|_| is_in_head && !line.starts_record())
        {
            record.more_heads.push(line);
        } else {
            records.push(Record { head: line, more_heads: Vec::new(), body: Vec::new() });
            is_in_head = true;
        }
    }
    let ends_in_head = is_in_head && records.last().is_some_and(|last| last.head.starts_record());
    if depth > 0 || ends_in_head { Err(unclosed(&records)) } else { Ok(records) }
}

/// A comment can hold line breaks, and then a line that only says END.
fn further_lines_of_text(first: &str, following: &[&str]) -> usize {
    let leaves_quote_open = |line: &str| line.matches('"').count() % 2 == 1;
    if !leaves_quote_open(first) {
        return 0;
    }
    let last = following.iter().take(MOST_LINES_OF_A_TEXT).position(|line| leaves_quote_open(line));
    last.map_or(0, |index| index + 1)
}
