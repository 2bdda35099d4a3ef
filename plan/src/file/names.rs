//! Tables of named things, and references to domains by name.

use super::item::{Item, Parsed, Table};
use crate::network::{DomainId, MediumKind, Network};

pub(super) const MOST_DOMAINS: usize = 128;

/// The entries of a table of names, each with its name made safe to print.
pub(super) fn named_entries<'a>(
    file: &Table<'a>,
    key: &str,
    limit: usize,
) -> Parsed<Vec<(String, Item<'a>)>> {
    let mut named: Vec<(String, Item)> = Vec::new();
    for item in file.optional(key, |table| table.entries(limit))?.unwrap_or_default() {
        let name = item.checked_name(item.key)?;
        if named.iter().any(|(other, _)| *other == name) {
            return Err(item.error(format!("`{name}` is given twice"), "rename one"));
        }
        named.push((name, item));
    }
    Ok(named)
}

pub(super) fn domain_named(item: Item, network: &Network) -> Parsed<DomainId> {
    let names = network.domains.iter().map(|domain| domain.name.as_str());
    item.reference("domain", names).map(DomainId)
}

pub(super) fn domain_list(item: Item, network: &Network) -> Parsed<Vec<DomainId>> {
    let mut domains = Vec::new();
    for element in item.list(MOST_DOMAINS)? {
        let domain = domain_named(element, network)?;
        if domains.contains(&domain) {
            let cause = format!("`{}` names `{}` twice", item.key, network.domain(domain).name);
            return Err(element.error(cause, "name each domain once"));
        }
        domains.push(domain);
    }
    Ok(domains)
}

/// The cells of a `roams` list, starting with `home`.
pub(super) fn roaming_cells(
    item: Item,
    home: DomainId,
    network: &Network,
) -> Parsed<Vec<DomainId>> {
    let mut cells = domain_list(item, network)?;
    cells.retain(|&cell| cell != home);
    cells.insert(0, home);
    for domain in cells.iter().map(|&cell| network.domain(cell)) {
        if domain.medium.kind != MediumKind::Radio {
            let cause = format!("`{}` is not a radio cell", domain.name);
            return Err(item.error(cause, "roaming is only possible between radio cells"));
        }
        if domain.medium != *network.medium(home) {
            let home = &network.domain(home).name;
            let cause = format!("`{home}` and `{}` have different media", domain.name);
            return Err(item.error(cause, "give all cells in `roams` the same medium"));
        }
    }
    Ok(cells)
}
