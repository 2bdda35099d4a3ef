//! Reads a network file, one table after the other, and refuses what cannot be planned.

mod bridges;
mod bus;
mod domains;
mod item;
mod placements;
mod repeaters;
mod stations;
mod traffic;

use toml::de::DeTable;

use super::{DomainId, MediumKind, Network};
use item::{Item, Parsed, Place, Table};

const LARGEST_FILE: usize = 4 << 20;
const MOST_DOMAINS: usize = 128;

const KEYS: &[&str] = &[
    "bit_rate",
    "bus",
    "media",
    "domains",
    "repeaters",
    "stations",
    "streams",
    "mobility",
    "bridges",
    "handoff",
];

pub(super) fn network(text: &str) -> Parsed<Network> {
    if text.len() > LARGEST_FILE {
        let nowhere = Place { text, offset: None };
        return Err(nowhere.error("the file is larger than 4 MiB", "is it a network file?"));
    }
    let text = &tidied(text);
    let whole = Place { text, offset: None };
    let document = DeTable::parse(text).map_err(|error| syntax_error(text, &error))?;
    let file = Table::new(document.get_ref(), "the file", whole, KEYS)?;

    let (bus, relay_defaults) = file.optional("bus", bus::read)?.unwrap_or_default();
    let domains = domains::read(&file, &bus)?;
    let mut network = Network::without_stations(bus, domains);
    bus::check_turnaround(&file, &network)?;
    if bridges::are_used(&file)? {
        stations::read(&file, &mut network)?;
        bridges::read(&file, &mut network)?;
    } else {
        repeaters::read(&file, relay_defaults, &mut network)?;
        repeaters::check_connected(&file, &network)?;
        stations::read(&file, &mut network)?;
    }
    traffic::read_streams(&file, &mut network)?;
    placements::check(&file, &network)?;
    if network.has_bridges() {
        bridges::check_streams(&file, &network)?;
    }
    network.bridging.handoff =
        file.optional("handoff", |item| bridges::read_handoff(item, &network))?;
    network.mobility = file.optional("mobility", |item| traffic::read_mobility(item, &network))?;
    Ok(network)
}

/// Undoes what editors and pasting from a web page do to a file. Line numbers stay as they are.
fn tidied(text: &str) -> String {
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n");
    let text = text.replace('\r', "\n").replace('\u{A0}', " ");
    let lines = text.lines().map(|line| if line.starts_with("```") { "" } else { line });
    lines.collect::<Vec<_>>().join("\n")
}

fn syntax_error(text: &str, error: &toml::de::Error) -> super::NetworkError {
    let offset = error.span().map(|span| span.start);
    let message = error.message();
    let fix = if message.contains("duplicate") {
        "give each name and key only once"
    } else {
        "a network file is TOML: one `key = value` a line, with names, rates and durations in \
         double quotes, and # before a comment"
    };
    Place { text, offset }.error(message, fix)
}

/// Where a key belongs that people often put elsewhere.
fn home_of(key: &str) -> Option<&'static str> {
    match key.to_lowercase().as_str() {
        "streams" => Some("move it above the first [table], or write [[streams]] tables"),
        "bit_rate" => Some("move it above the first [table], or into an entry of [media]"),
        key if bus::KEYS.contains(&key) => Some("it belongs in the [bus] table"),
        _ => None,
    }
}

/// The entries of a table of names, each with its name made safe to print.
fn named_entries<'a>(file: &Table<'a>, key: &str, limit: usize) -> Parsed<Vec<(String, Item<'a>)>> {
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

fn domain_named(item: Item, network: &Network) -> Parsed<DomainId> {
    let names = network.domains.iter().map(|domain| domain.name.as_str());
    item.reference("domain", names).map(DomainId)
}

fn domain_list(item: Item, network: &Network) -> Parsed<Vec<DomainId>> {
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
fn roaming_cells(item: Item, home: DomainId, network: &Network) -> Parsed<Vec<DomainId>> {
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
