//! Finds the channels that the user names.

use crate::error::Refusal;
use crate::event::TapId;
use crate::hint::Hint;
use crate::notice::logic::LogicNote;
use crate::options::Options;

/// For each tap, the index of its channel among `names`. Empty if the bus has yet to be found.
pub(super) fn select(names: &[String], options: &Options) -> Result<Vec<usize>, Refusal> {
    let domains = &options.domains;
    if !options.channels.is_empty() || domains.len() < 2 {
        named(names, &options.channels)
    } else if domains.iter().all(|domain| names.contains(domain)) && names.len() == domains.len() {
        named(names, domains)
    } else if names.len() == domains.len() && names.len() <= TapId::LIMIT {
        Ok((0..names.len()).collect())
    } else {
        let names = names.join(", ");
        let (channel, tap) = (Hint::Channels, Hint::Domains);
        Err(Refusal::new(format!("give one {channel} for each {tap}; the channels are: {names}")))
    }
}

/// A number stands for the name that ends in it, such as `D3` or `Channel 3`, else for a position.
pub(crate) fn named(names: &[String], wanted: &[String]) -> Result<Vec<usize>, Refusal> {
    if wanted.len() > TapId::LIMIT {
        let reason = format!("at most {} channels can be read at once", TapId::LIMIT);
        return Err(Refusal::new(reason));
    }
    let mut chosen = Vec::new();
    for name in wanted {
        let index = find(names, name).ok_or_else(|| {
            let names = names.join(", ");
            Refusal::new(format!("has no channel `{name}`; it has: {names}"))
        })?;
        if chosen.contains(&index) {
            return Err(Refusal::new(format!("channel `{name}` is named twice")));
        }
        chosen.push(index);
    }
    Ok(chosen)
}

fn find(names: &[String], wanted: &str) -> Option<usize> {
    let by_number = || {
        let number: usize = wanted.trim_start_matches(['D', 'd']).parse().ok()?;
        let ends_in_it = |name: &String| {
            let digits = name.trim_start_matches(|c: char| !c.is_ascii_digit());
            digits.parse() == Ok(number)
        };
        let by_position = (number < names.len()).then_some(number);
        names.iter().position(ends_in_it).or(by_position)
    };
    let by_name = names.iter().position(|name| name.eq_ignore_ascii_case(wanted));
    by_name.or_else(by_number)
}

/// Says which of several channels with traffic is read.
pub(super) fn choice_note(chosen: &str, others: &[&str]) -> LogicNote {
    let others = others.iter().map(|&name| name.to_owned()).collect();
    LogicNote::ChannelChosen { channel: chosen.to_owned(), others }
}
