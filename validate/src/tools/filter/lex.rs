//! A filter as words and signs.

use std::ops::Range;

use super::error::Mistake;

/// Longer signs come first. Each has the spelling that the parser sees.
const SIGNS: [(&str, &str); 19] = [
    ("==", "=="),
    ("!=", "!="),
    ("<=", "<="),
    (">=", ">="),
    ("&&", "and"),
    ("||", "or"),
    ("..", ".."),
    ("!", "not"),
    ("=", "="),
    ("<", "<"),
    (">", ">"),
    ("&", "&"),
    ("(", "("),
    (")", ")"),
    ("[", "["),
    ("]", "]"),
    ("{", "{"),
    ("}", "}"),
    (",", ","),
];

const SPELT_OUT: [(&str, &str); 6] =
    [("eq", "=="), ("ne", "!="), ("lt", "<"), ("le", "<="), ("gt", ">"), ("ge", ">=")];

#[derive(Debug, Clone)]
pub(super) struct Token {
    /// In lower case. Empty at the end of the filter.
    pub text: String,
    pub place: Range<usize>,
    pub is_word: bool,
}

pub(super) fn tokens(text: &str) -> Result<Vec<Token>, Mistake> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while !rest.is_empty() {
        let token = token(rest, text.len() - rest.len())?;
        rest = text[token.place.end..].trim_start();
        tokens.push(token);
    }
    Ok(tokens)
}

fn token(rest: &str, start: usize) -> Result<Token, Mistake> {
    let token = |text: &str, length: usize, is_word| Token {
        text: text.to_lowercase(),
        place: start..start + length,
        is_word,
    };
    if let Some((sign, meaning)) = SIGNS.iter().find(|(sign, _)| rest.starts_with(sign)) {
        return Ok(token(meaning, sign.len(), false));
    }
    if let Some(quote) = rest.chars().next().filter(|c| matches!(c, '"' | '\'')) {
        let unclosed =
            || Mistake::new(start..start + 1, "this quote is never closed", "names need no quotes");
        let (content, _) = rest[1..].split_once(quote).ok_or_else(unclosed)?;
        return Ok(token(content, content.len() + 2, true));
    }
    let in_word = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-' | '.' | ':');
    let word = rest.split(|c| !in_word(c)).next().unwrap_or_default();
    let word = word.split("..").next().unwrap_or_default();
    if word.is_empty() {
        let found = rest.chars().next().unwrap_or_default();
        let hint = "compare with ==, !=, <, <=, > or >=, and join with `and`, `or` and `not`";
        let place = start..start + found.len_utf8();
        return Err(Mistake::new(place, format_args!("`{found}` has no meaning here"), hint));
    }
    let sign = SPELT_OUT.iter().find(|(spelt, _)| word.eq_ignore_ascii_case(spelt));
    Ok(token(sign.map_or(word, |(_, sign)| sign), word.len(), sign.is_none()))
}
