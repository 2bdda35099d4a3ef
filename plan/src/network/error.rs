//! Errors about names and network files, with a suggestion of what was meant.

use std::fmt;

/// Why a network file cannot be used. Its text is safe to print.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct NetworkError {
    /// Counted from 1. `None` where the fault is something that the whole file lacks.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
    /// What to do about it.
    pub fix: String,
}

impl fmt::Display for NetworkError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(line) = self.line {
            write!(f, "line {line}: ")?;
        }
        write!(f, "{}; {}", self.cause, self.fix)
    }
}

/// The known name that `name` is most likely a slip for.
pub(crate) fn nearest<'a>(name: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let name: String = name.chars().take(64).collect::<String>().to_lowercase();
    known
        .into_iter()
        .map(|known| (strsim::jaro_winkler(&name, &known.to_lowercase()), known))
        .filter(|&(likeness, _)| likeness > 0.7)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, known)| known)
}

/// What to try in place of an unknown name: the nearest one, else the first few.
pub(crate) fn suggestion<'a>(name: &str, known: impl Iterator<Item = &'a str> + Clone) -> String {
    const SHOWN: usize = 32;
    if let Some(nearest) = nearest(name, known.clone()) {
        return format!("did you mean `{nearest}`?");
    }
    let shown: Vec<_> = known.clone().take(SHOWN).collect();
    match known.count() {
        0 => "the network file defines none".to_owned(),
        1..=SHOWN => format!("use one of: {}", shown.join(", ")),
        _ => format!("use one of: {}, ...", shown.join(", ")),
    }
}

/// The index of `name`. Letter case only matters between names that differ in nothing else.
pub(crate) fn position_of<'a>(
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    known.clone().position(|known| known == name).or_else(|| {
        let name = name.to_lowercase();
        let mut alike = (0..).zip(known).filter(|(_, known)| known.to_lowercase() == name);
        let (index, _) = alike.next()?;
        alike.next().is_none().then_some(index)
    })
}

/// A domain, stream or fault was asked for by a name that none has.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("there is no {what} `{}`; {fix}", profilens_units::Printable(.name))]
pub struct UnknownName {
    what: &'static str,
    name: String,
    fix: String,
}

pub(crate) fn look_up<'a>(
    what: &'static str,
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Result<usize, UnknownName> {
    position_of(name, known.clone()).ok_or_else(|| UnknownName {
        what,
        name: name.to_owned(),
        fix: suggestion(name, known),
    })
}
