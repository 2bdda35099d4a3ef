//! `[repeaters]`, and whether they make a tree wherever the roaming ones are.

use super::bus::RelaySettings;
use super::item::{Item, Parsed, Table};
use super::names::{MOST_DOMAINS, domain_list, domain_named, named_entries, roaming_cells};
use crate::network::{DomainId, Links, MediumKind, Network, Relaying, Repeater, RepeaterId};
use crate::topology::{MOST_SITES, Sites, UnfoldError};

const KEYS: &[&str] = &["links", "base_station_of", "roams", "relaying", "relay_delay"];

pub(super) fn read(file: &Table, defaults: RelaySettings, network: &mut Network) -> Parsed<()> {
    let entries = named_entries(file, "repeaters", 2 * MOST_DOMAINS)?;
    let mut groups = Groups::new(network);
    for (name, item) in &entries {
        let table = item.table(KEYS)?;
        let (links, base_station_of) = links(&table, network)?;
        if let Some((a, b)) = links.at_start()
            && !groups.join(a, b)
        {
            let (a, b) = (&network.domain(a).name, &network.domain(b).name);
            let cause = format!("`{name}` closes a loop: `{a}` and `{b}` are already linked");
            let fix = "remove one repeater of the loop, or describe a redundant optical ring as one domain with `fibre`, `link_modules` and `ring = true`";
            return Err(item.error(cause, fix));
        }
        if let Some(cell) = base_station_of {
            network.domains[cell.0].base_station = Some(RepeaterId(network.repeaters.len()));
        }
        let settings = defaults.overridden_by(&table)?;
        if settings.relaying == Some(Relaying::Bit) {
            check_like_wires(*item, &links, network)?;
        }
        network.repeaters.push(Repeater {
            name: name.clone(),
            links,
            relaying: settings.relaying.unwrap_or_default(),
            states_relaying: settings.relaying.is_some(),
            delay: settings.delay,
        });
    }
    check_roaming(&entries, network)
}

fn check_like_wires(repeater: Item, links: &Links, network: &Network) -> Parsed<()> {
    match *links {
        Links::Fixed(a, b) if network.medium(a) == network.medium(b) && !network.is_cell(a) => Ok(()),
        _ => Err(repeater.error(
            format!("`{}` cannot relay bit by bit, which needs two cables of the same medium and bit rate", repeater.key),
            "give it `relaying = \"cut-through\"`",
        )),
    }
}

/// What a repeater links, and the cell that it is the base station of.
fn links(table: &Table, network: &Network) -> Parsed<(Links, Option<DomainId>)> {
    let cell = table.optional("base_station_of", |item| base_station_cell(item, network))?;
    let ends = match (table.get("links"), cell) {
        (Some(item), _) => domain_list(item, network)?,
        (None, Some(cell)) => vec![cell],
        (None, None) => return Err(table.lacks("links", "[\"Line\", \"Cell\"]")),
    };
    let links = match (ends.as_slice(), table.get("roams")) {
        (&[_] | &[_, _], Some(roams)) => roaming_links(&ends, roams, network)?,
        (&[a, b], None) => Links::Fixed(a, b),
        (&[_], None) if cell.is_some() => Links::Nothing,
        _ => {
            let fix = "name two, or one together with `base_station_of`";
            return Err(table.place.error("`links` does not name two domains", fix));
        }
    };
    match (cell, &links) {
        (Some(cell), Links::Roaming { cells, .. }) if cells.contains(&cell) => {
            let cause = "a base station cannot roam out of its cell";
            Err(table.place.error(cause, "remove `roams` or `base_station_of`"))
        }
        (Some(cell), _) if !ends.contains(&cell) => {
            let name = &network.domain(cell).name;
            let cause = format!("the base station of `{name}` is not linked to it");
            Err(table.place.error(cause, format!("name `{name}` in `links`")))
        }
        _ => Ok((links, cell)),
    }
}

fn base_station_cell(item: Item, network: &Network) -> Parsed<DomainId> {
    let cell = domain_named(item, network)?;
    let domain = network.domain(cell);
    if domain.medium.kind != MediumKind::Radio {
        let cause = format!("`{}` is not a radio cell", domain.name);
        return Err(item.error(cause, "only a radio cell has a base station"));
    }
    if let Some(other) = domain.base_station {
        let other = &network.repeater(other).name;
        let cause = format!("`{}` already has the base station `{other}`", domain.name);
        return Err(item.error(cause, "a cell has one: remove `base_station_of` here or there"));
    }
    Ok(cell)
}

fn roaming_links(ends: &[DomainId], roams: Item, network: &Network) -> Parsed<Links> {
    let listed = domain_list(roams, network)?;
    let is_radio = |domain| network.medium(domain).kind == MediumKind::Radio;
    let (segment, home) = match (ends, listed.first()) {
        (&[segment], Some(&home)) => (segment, home),
        (&[a, b], _) if listed.contains(&a) || (!listed.contains(&b) && !is_radio(b)) => (b, a),
        (&[a, b], _) => (a, b),
        _ => return Err(roams.error("`roams` names no cell", "list the cells that it may join")),
    };
    if listed.contains(&segment) {
        let cause = format!("`{}` would roam into itself", network.domain(segment).name);
        return Err(roams.error(cause, "list only the cells that the mobile segment may join"));
    }
    let cells = roaming_cells(roams, home, network)?;
    Ok(Links::Roaming { segment, cells })
}

fn check_roaming(entries: &[(String, Item)], network: &Network) -> Parsed<()> {
    match Sites::unfold(network) {
        Ok(_) => Ok(()),
        Err(UnfoldError::Loop(repeater)) => {
            let (name, item) = &entries[repeater.0];
            Err(item.error(
                format!("`{name}` can close a loop when it roams"),
                "give a mobile segment one roaming repeater, and no cell in `roams` that moves with it",
            ))
        }
        Err(UnfoldError::TooLarge(repeater)) => Err(entries[repeater.0].1.error(
            format!(
                "with every cell of the roaming segments, domains have over {MOST_SITES} places"
            ),
            "list fewer cells in `roams`",
        )),
    }
}

pub(super) fn check_connected(file: &Table, network: &Network) -> Parsed<()> {
    let mut groups = Groups::new(network);
    for (a, b) in network.repeaters.iter().filter_map(|r| r.links.at_start()) {
        groups.join(a, b);
    }
    groups.check_whole(file, network, |main, apart| {
        format!("add to [repeaters] one with `links = [\"{main}\", \"{apart}\"]`, or remove it")
    })
}

/// For each domain, a domain that stands for all that are linked to it.
pub(super) struct Groups(Vec<DomainId>);

impl Groups {
    pub fn new(network: &Network) -> Self {
        Self(network.domain_ids().collect())
    }

    fn are_joined(&self, a: DomainId, b: DomainId) -> bool {
        self.0[a.0] == self.0[b.0]
    }

    /// Returns whether the two were apart.
    pub fn join(&mut self, a: DomainId, b: DomainId) -> bool {
        let (kept, merged) = (self.0[a.0], self.0[b.0]);
        for group in self.0.iter_mut().filter(|group| **group == merged) {
            *group = kept;
        }
        kept != merged
    }

    /// Refuses a domain that is not linked to the rest. `fix` gets the name of one that is, and its own.
    pub fn check_whole(
        &self,
        file: &Table,
        network: &Network,
        fix: impl Fn(&str, &str) -> String,
    ) -> Parsed<()> {
        let entries = named_entries(file, "domains", MOST_DOMAINS)?;
        let main = self.largest();
        let Some(apart) = network.domain_ids().find(|&d| !self.are_joined(d, main)) else {
            return Ok(());
        };
        let ((name, item), main) = (&entries[apart.0], &network.domain(main).name);
        Err(item.error(format!("`{name}` is unreachable from `{main}`"), fix(main, name)))
    }

    fn largest(&self) -> DomainId {
        let size = |group: &DomainId| self.0.iter().filter(|other| *other == group).count();
        self.0.iter().copied().rev().max_by_key(size).unwrap_or(DomainId(0))
    }
}
