//! The grammar of one statement and of the values in it.

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_till, take_while, take_while1};
use nom::character::complete::{char, hex_digit1, u32 as decimal};
use nom::combinator::{all_consuming, opt};
use nom::multi::separated_list1;
use nom::sequence::{delimited, preceded, separated_pair, terminated};
use nom::{IResult, Parser};
use profilens_units::Printable;

/// The standard allows 32 characters for a name and 256 for a help text.
const LONGEST_TEXT: usize = 256;

type Parsed<'a, T> = IResult<&'a str, T, ()>;

/// `Keyword`, `Keyword = value` or `Keyword(index) = value`.
pub(super) struct Statement<'a> {
    pub keyword: &'a str,
    index: Option<&'a str>,
    value: &'a str,
}

impl<'a> Statement<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        let keyword = take_while1(|c: char| !matches!(c, '=' | '(' | '"') && !c.is_whitespace());
        let index = delimited(char('('), take_till(|c| c == ')'), char(')'));
        let (value, (keyword, index, _)) =
            (padded(keyword), opt(padded(index)), opt(padded(char('=')))).parse(line).ok()?;
        Some(Self { keyword, index, value })
    }

    pub fn index(&self) -> Option<u32> {
        whole(number, self.index?)
    }

    pub fn number(&self) -> Option<u32> {
        whole(number, self.value.trim_matches('"'))
    }

    pub fn flag(&self) -> Option<bool> {
        self.number().map(|number| number != 0)
    }

    /// `24-25`.
    pub fn range(&self) -> Option<(u32, u32)> {
        whole(separated_pair(number, padded(char('-')), number), self.value)
    }

    /// A string, whose quotes may be missing.
    pub fn text(&self) -> String {
        clean(quoted(self.value).map_or(self.value, |(_, text)| text))
    }

    /// `"name" 0x10, 0x20`.
    pub fn module(&self) -> Option<(String, Vec<u8>)> {
        let separator = || take_while(|c: char| c == ',' || c.is_whitespace());
        let octet = number.map_res(u8::try_from);
        let list = separated_list1(take_while1(|c: char| c == ',' || c.is_whitespace()), octet);
        let (name, octets) =
            whole((quoted, delimited(separator(), list, separator())), self.value)?;
        Some((clean(name), octets))
    }
}

fn padded<'a, T>(
    inner: impl Parser<&'a str, Output = T, Error = ()>,
) -> impl Parser<&'a str, Output = T, Error = ()> {
    let blanks = || take_while(char::is_whitespace);
    delimited(blanks(), inner, blanks())
}

fn whole<'a, T>(inner: impl Parser<&'a str, Output = T, Error = ()>, text: &'a str) -> Option<T> {
    let (_, value) = all_consuming(padded(inner)).parse(text).ok()?;
    Some(value)
}

/// Leading zeros do not make a number octal.
fn number(input: &str) -> Parsed<'_, u32> {
    let hex = hex_digit1.map_res(|digits| u32::from_str_radix(digits, 16));
    alt((preceded(tag_no_case("0x"), hex), decimal)).parse(input)
}

fn quoted(input: &str) -> Parsed<'_, &str> {
    let content = terminated(take_till(|c| c == '"'), opt(char('"')));
    preceded(char('"'), content).parse(input)
}

fn clean(text: &str) -> String {
    let text = text.trim();
    if text.len() <= LONGEST_TEXT && text.bytes().all(|octet| matches!(octet, b' '..=b'~')) {
        return text.to_owned();
    }
    let kept: String = text.chars().take(LONGEST_TEXT).collect();
    Printable(kept.replace('\t', " ")).to_string()
}
