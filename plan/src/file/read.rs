//! Reads the tables of a network file, one after the other.

use toml::de::DeTable;

use super::item::{Parsed, Place, Table};
use super::{accept, bridges, bus, domains, links, placements, repeaters, stations, traffic};
use crate::network::{Bus, Network, NetworkError};

const LARGEST_FILE: usize = 4 << 20;

const KEYS: &[&str] = &[
    "bit_rate",
    "bus",
    "line",
    "media",
    "domains",
    "repeaters",
    "stations",
    "streams",
    "mobility",
    "bridges",
    "handoff",
    "links",
    "accept",
];

impl Network {
    /// Reads the text of a network file.
    pub fn parse(text: &str) -> Result<Self, NetworkError> {
        network(text)
    }
}

fn network(text: &str) -> Parsed<Network> {
    if text.len() > LARGEST_FILE {
        let nowhere = Place { text, offset: None };
        return Err(nowhere.error("the file is larger than 4 MiB", "is it a network file?"));
    }
    let text = &tidied(text);
    let whole = Place { text, offset: None };
    let document = DeTable::parse(text).map_err(|error| syntax_error(text, &error))?;
    let file = Table::new(document.get_ref(), "the file", whole, KEYS)?;

    let (mut bus, relay_defaults) =
        file.optional("bus", |item| bus::read(item, &Bus::default()))?.unwrap_or_default();
    let mut domains = domains::read(&file, &bus)?;
    if let Some(filled) =
        file.optional("bus", |item| bus::read_over_profile(item, &domains))?.flatten()
    {
        // A medium's idle time follows from the bus parameters.
        (domains, bus) = (domains::read(&file, &filled)?, filled);
    }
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
    network.links = links::read(&file, &network)?;
    network.accept =
        file.optional("accept", |item| accept::read(item, &network))?.unwrap_or_default();
    Ok(network)
}

/// Undoes what editors and pasting from a web page do to a file. Line numbers stay as they are.
fn tidied(text: &str) -> String {
    let text = text.trim_start_matches('\u{FEFF}').replace("\r\n", "\n");
    let text = text.replace('\r', "\n").replace('\u{A0}', " ");
    let lines = text.lines().map(|line| if line.starts_with("```") { "" } else { line });
    lines.collect::<Vec<_>>().join("\n")
}

fn syntax_error(text: &str, error: &toml::de::Error) -> NetworkError {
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
