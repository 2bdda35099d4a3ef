//! Physical lines as statements: comments dropped and continuations joined.

use std::borrow::Cow;

/// The end-of-file mark of DOS editors.
const END_OF_TEXT: char = '\x1A';

/// Yields each statement with the number of its first line.
pub(super) struct Statements<'a> {
    rest: &'a str,
    line: usize,
}

/// A line without its comment.
struct Code<'a> {
    text: &'a str,
    ends_in_string: bool,
    is_continued: bool,
}

impl<'a> Statements<'a> {
    pub fn new(text: &'a str) -> Self {
        let text = text.trim_start_matches('\u{FEFF}');
        Self { rest: text.trim_end().trim_end_matches([END_OF_TEXT, '\0']), line: 0 }
    }

    /// The next line and what follows it. A line ends with LF, CR LF or CR.
    fn peek(&self) -> Option<(&'a str, &'a str)> {
        let Some(end) = memchr::memchr2(b'\n', b'\r', self.rest.as_bytes()) else {
            return (!self.rest.is_empty()).then_some((self.rest, ""));
        };
        let (line, rest) = self.rest.split_at(end);
        let after_returns = rest.strip_prefix("\r\r\n").or(rest.strip_prefix("\r\n"));
        Some((line, after_returns.unwrap_or(&rest[1..])))
    }

    fn next_line(&mut self) -> Option<&'a str> {
        let (line, rest) = self.peek()?;
        self.rest = rest;
        self.line += 1;
        Some(line)
    }

    /// Whether the statement goes on. Some vendors break a string without a backslash.
    fn goes_on(&self, code: &Code<'_>) -> bool {
        let closes_string = |(line, _): (&str, &str)| {
            line.split_once('"').is_some_and(|(before, _)| !before.contains(['=', ';']))
        };
        code.is_continued || code.ends_in_string && self.peek().is_some_and(closes_string)
    }

    fn join(&mut self, mut code: Code<'a>) -> String {
        let mut joined = code.text.to_owned();
        while self.goes_on(&code)
            && let Some(line) = self.next_line()
        {
            let is_commented_out = !code.ends_in_string && line.trim_start().starts_with(';');
            if !is_commented_out {
                if !code.is_continued {
                    joined.push(' ');
                }
                code = Code::of(line, code.ends_in_string);
                joined.push_str(code.text);
            }
        }
        joined
    }
}

impl<'a> Iterator for Statements<'a> {
    type Item = (usize, Cow<'a, str>);

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let code = Code::of(self.next_line()?, false);
            let line = self.line;
            if self.goes_on(&code) {
                return Some((line, self.join(code).into()));
            }
            if !code.text.is_empty() {
                return Some((line, code.text.into()));
            }
        }
    }
}

impl<'a> Code<'a> {
    fn of(line: &'a str, mut in_string: bool) -> Self {
        let comment = memchr::memchr2_iter(b'"', b';', line.as_bytes()).find(|&at| {
            let is_quote = line.as_bytes()[at] == b'"';
            in_string ^= is_quote;
            !is_quote && !in_string
        });
        let text = line[..comment.unwrap_or(line.len())].trim_end();
        let continued = text.strip_suffix('\\');
        Self {
            text: continued.unwrap_or(text),
            ends_in_string: in_string,
            is_continued: continued.is_some(),
        }
    }
}
