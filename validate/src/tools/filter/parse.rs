//! The grammar of a filter. `not` binds tightest, then `and`, then `or`.

use std::ops::Bound::{Excluded, Included, Unbounded};

use super::condition::Condition;
use super::error::{Mistake, suggestion};
use super::field::{self, Domain, Field, Octets};
use super::lex::{self, Token};
use super::literal::{self, Literal, Span, UNITS};

/// In octets.
const LONGEST_FILTER: usize = 10_000;
const DEEPEST_NESTING: usize = 100;
/// Such a slice still fits a positive 64-bit number.
const LONGEST_SLICE: u8 = 7;
const COMPARISONS: [&str; 6] = ["==", "!=", "<", "<=", ">", ">="];
const NO_MASK: u64 = u64::MAX;

type Parsed<T> = Result<T, Mistake>;

/// `None` for a blank text.
pub(super) fn parse(text: &str) -> Parsed<Option<Condition>> {
    if text.len() > LONGEST_FILTER {
        let message =
            format_args!("the filter is longer than the limit of {LONGEST_FILTER} characters");
        let hint = "a set is shorter than many comparisons: addr in {3, 8..12}";
        return Err(Mistake::new(LONGEST_FILTER..LONGEST_FILTER, message, hint));
    }
    let end = text.trim_end().len();
    let mut parser = Parser {
        tokens: lex::tokens(text)?.into_iter().peekable(),
        end: Token { text: String::new(), place: end..end, is_word: false },
        depth: 0,
    };
    if parser.tokens.peek().is_none() {
        return Ok(None);
    }
    let condition = parser.alternatives()?;
    match parser.tokens.next() {
        None => Ok(Some(condition)),
        Some(token) if token.text == ")" => {
            Err(unexpected(&token, "the end", "this `)` closes nothing"))
        }
        Some(token) => {
            Err(unexpected(&token, "`and` or `or`", "join conditions: addr == 8 and retry"))
        }
    }
}

struct Parser {
    tokens: std::iter::Peekable<std::vec::IntoIter<Token>>,
    end: Token,
    depth: usize,
}

impl Parser {
    fn next(&mut self) -> Token {
        self.tokens.next().unwrap_or_else(|| self.end.clone())
    }

    fn take(&mut self, text: &str) -> Option<Token> {
        self.tokens.next_if(|token| token.text == text)
    }

    fn expect(&mut self, text: &str, hint: &str) -> Parsed<()> {
        match self.take(text) {
            Some(_) => Ok(()),
            None => Err(unexpected(&self.next(), &format!("`{text}`"), hint)),
        }
    }

    fn word(&mut self, expected: &str, hint: &str) -> Parsed<Token> {
        let token = self.next();
        let is_keyword = matches!(&*token.text, "and" | "or");
        if token.is_word && !is_keyword {
            Ok(token)
        } else {
            Err(unexpected(&token, expected, hint))
        }
    }

    fn alternatives(&mut self) -> Parsed<Condition> {
        self.joined("or", Condition::Any, |parser| parser.joined("and", Condition::All, Self::term))
    }

    fn joined(
        &mut self,
        keyword: &str,
        join: fn(Vec<Condition>) -> Condition,
        part: impl Fn(&mut Self) -> Parsed<Condition>,
    ) -> Parsed<Condition> {
        let mut parts = vec![part(self)?];
        while self.take(keyword).is_some() {
            parts.push(part(self)?);
        }
        Ok(match <[_; 1]>::try_from(parts) {
            Ok([only]) => only,
            Err(parts) => join(parts),
        })
    }

    fn term(&mut self) -> Parsed<Condition> {
        let Some(opening) = self.take("not").or_else(|| self.take("(")) else {
            return self.test();
        };
        if self.depth == DEEPEST_NESTING {
            let message =
                format_args!("the filter nests deeper than the limit of {DEEPEST_NESTING}");
            return Err(Mistake::new(
                opening.place,
                message,
                "`and` and `or` chain without brackets",
            ));
        }
        self.depth += 1;
        let condition = if opening.text == "not" {
            negated(self.term()?)
        } else {
            let inner = self.alternatives()?;
            self.expect(")", "every `(` needs its `)`")?;
            inner
        };
        self.depth -= 1;
        Ok(condition)
    }

    fn test(&mut self) -> Parsed<Condition> {
        let name = self.word("a field", "a condition looks like addr == 8, or just retry")?;
        let field = match Field::named(&name.text) {
            Some(Field::Whole(octets)) if self.take("[").is_some() => self.slice(octets)?,
            Some(Field::Frame) if self.take("[").is_some() => self.slice(Octets::Frame)?,
            Some(field) => field,
            None => return shorthand(&name),
        };
        let domain = field.domain();
        let mask = self.mask(&domain)?;
        if let Some(token) = self.take("=") {
            return Err(Mistake::new(token.place, "`=` does not compare", "write `==`"));
        }
        let is_operator = |token: &Token| {
            COMPARISONS.contains(&&*token.text) || matches!(&*token.text, "in" | "contains")
        };
        let within = |spans| Condition::Within { field, mask: mask.unwrap_or(NO_MASK), spans };
        let Some(operator) = self.tokens.next_if(is_operator) else {
            return Ok(match mask {
                Some(_) => within(vec![(Excluded(Literal::Plain(0)), Unbounded)]),
                None => Condition::Present(field),
            });
        };
        let condition = match (&domain, &*operator.text) {
            (Domain::Octets(octets), "==" | "!=") => Condition::Equals(*octets, self.octets()?),
            (Domain::Octets(octets), "contains") => Condition::Contains(*octets, self.octets()?),
            (Domain::Numbers(_) | Domain::Durations | Domain::Names(_), "in") => {
                within(self.set(&domain)?)
            }
            (Domain::Names(_), "==" | "!=") => within(vec![span("==", self.literal(&domain)?)]),
            (Domain::Numbers(_) | Domain::Durations, sign) if sign != "contains" => {
                within(vec![span(sign, self.literal(&domain)?)])
            }
            _ => return Err(misfit(&name, &operator, &domain)),
        };
        // As in Wireshark, `addr != 8` wants an address, and none that is 8.
        Ok(match &*operator.text {
            "!=" => Condition::All(vec![Condition::Present(field), negated(condition)]),
            _ => condition,
        })
    }

    /// `[2]`, `[2:4]` with a length, or `[2-5]` with the last offset.
    fn slice(&mut self, of: Octets) -> Parsed<Field> {
        let hint = format!(
            "write [2] for one octet, or [2:4] for four from offset 2; at most {LONGEST_SLICE}"
        );
        let token = self.word("an offset", &hint)?;
        let octet = |text| literal::number(text).and_then(|number| u8::try_from(number).ok());
        let read = || match (token.text.split_once(':'), token.text.split_once('-')) {
            (Some((start, length)), _) => octet(start).zip(octet(length)),
            (_, Some((start, last))) => {
                let start = octet(start)?;
                Some((start, octet(last)?.checked_sub(start)?.checked_add(1)?))
            }
            _ => Some((octet(&token.text)?, 1)),
        };
        let (start, length) = read()
            .filter(|(_, length)| (1..=LONGEST_SLICE).contains(length))
            .ok_or_else(|| unexpected(&token, "a slice of a frame", &hint))?;
        self.expect("]", &hint)?;
        Ok(Field::Slice { of, start, length })
    }

    fn mask(&mut self, domain: &Domain) -> Parsed<Option<u64>> {
        let Some(sign) = self.take("&") else {
            return Ok(None);
        };
        let hint = "`&` masks a number, as in data[0] & 0x08; `and` joins conditions";
        let token = self.word("a mask", hint)?;
        match (domain, literal::number(&token.text)) {
            (Domain::Numbers(_), Some(mask)) => Ok(Some(mask.unsigned_abs())),
            (Domain::Numbers(_), None) => Err(unexpected(&token, "a mask", hint)),
            _ => Err(Mistake::new(sign.place, "this field is not a number", hint)),
        }
    }

    /// `{1, 5..9}`; the commas are optional.
    fn set(&mut self, domain: &Domain) -> Parsed<Vec<Span>> {
        let hint = "a set looks like {3, 8..12}";
        self.expect("{", hint)?;
        let mut spans = Vec::new();
        loop {
            let low = self.literal(domain)?;
            let is_range = !matches!(domain, Domain::Names(_)) && self.take("..").is_some();
            let high = if is_range { self.literal(domain)? } else { low };
            spans.push((Included(low), Included(high)));
            self.take(",");
            if !self.tokens.peek().is_some_and(|token| token.is_word) {
                return self.expect("}", hint).map(|()| spans);
            }
        }
    }

    fn literal(&mut self, domain: &Domain) -> Parsed<Literal> {
        let mut token =
            self.word("a value", "compare with a value: addr == 8, turnaround > 200bit")?;
        if matches!(domain, Domain::Durations)
            && let Some(unit) = self.tokens.next_if(|unit| UNITS.contains(&&*unit.text))
        {
            token.text += &unit.text;
            token.place.end = unit.place.end;
        }
        Literal::parse(&token, domain)
    }

    fn octets(&mut self) -> Parsed<Vec<u8>> {
        let hint = "write two hex digits for each, as in 42:24";
        let token = self.word("octets", hint)?;
        literal::octets(&token.text).ok_or_else(|| unexpected(&token, "octets", hint))
    }
}

fn negated(condition: Condition) -> Condition {
    Condition::Not(Box::new(condition))
}

fn span(comparison: &str, limit: Literal) -> Span {
    match comparison {
        "<" => (Unbounded, Excluded(limit)),
        "<=" => (Unbounded, Included(limit)),
        ">" => (Excluded(limit), Unbounded),
        ">=" => (Included(limit), Unbounded),
        _ => (Included(limit), Included(limit)),
    }
}

/// The name of a kind, service, rule or severity is a condition by itself.
fn shorthand(name: &Token) -> Parsed<Condition> {
    let mut known: Vec<_> = field::help().map(|field| field.name).collect();
    let field_count = known.len();
    for field in [Field::Kind, Field::Service, Field::Finding, Field::Severity] {
        let Domain::Names(names) = field.domain() else {
            continue;
        };
        if let Some(number) = literal::named(&name.text, &names) {
            let spans = vec![span("==", Literal::Plain(number))];
            return Ok(Condition::Within { field, mask: NO_MASK, spans });
        }
        known.extend(names.iter().map(|(name, _)| name));
    }
    let hint = match literal::number(&name.text) {
        Some(number) => format!("name the field first, as in addr == {number}"),
        None => suggestion(&name.text, known.iter().copied(), field_count),
    };
    Err(Mistake::new(name.place.clone(), format_args!("there is no field `{}`", name.text), hint))
}

fn unexpected(token: &Token, expected: &str, hint: &str) -> Mistake {
    let message = if token.place.is_empty() {
        format!("expected {expected}, but the filter ends")
    } else {
        format!("expected {expected}, not `{}`", token.text)
    };
    Mistake::new(token.place.clone(), message, hint)
}

fn misfit(name: &Token, operator: &Token, domain: &Domain) -> Mistake {
    let hint = match domain {
        Domain::Octets(_) => "use ==, != or `contains`, or pick an octet as in data[0]",
        Domain::Names(_) => "use ==, != or `in`",
        Domain::Numbers(_) | Domain::Durations => "use ==, !=, <, <=, >, >= or `in`",
        Domain::Nothing => "write it alone, or after `not`",
    };
    let message = format_args!("`{}` does not go with `{}`", name.text, operator.text);
    Mistake::new(operator.place.clone(), message, hint)
}
