//! A project as the text of a network file.

use std::collections::HashSet;

use profilens_plan::EMPTY_LENGTH;
use profilens_units::{AddressMap, Hex, Printable};
use toml_edit::{Key, Value};

use crate::project::{Project, Station};

const LONGEST_NAME: usize = 80;
/// The characters of a frame with data, other than its data.
const FRAMING: usize = 9;
const SHORT_ACKNOWLEDGE_LENGTH: usize = 1;

pub(crate) fn toml(project: &Project, source: &str) -> String {
    let subnet = project
        .subnet
        .as_deref()
        .map_or_else(String::new, |name| format!("the subnet `{}` of ", tidy(name)));
    let mut lines = vec![format!("# Imported from {subnet}{source}.")];
    lines.push(format!("bit_rate = \"{}\"", project.rate.short()));

    let mut stations: Vec<_> = project.stations.iter().collect();
    stations.sort_by_key(|station| station.address);
    let names = unique_names(&stations);
    let streams: Vec<_> = stations.iter().filter_map(|station| stream(station, &names)).collect();
    if !streams.is_empty() {
        lines.push(format!("streams = [\n{}]", streams.concat()));
    }
    for (table, keys) in [("bus", &project.bus), ("line", &project.line)] {
        lines.extend((!keys.is_empty()).then(|| format!("\n[{table}]")));
        lines.extend(keys.iter().map(|(key, value)| format!("{key} = {value}")));
    }
    lines.extend((!stations.is_empty()).then(|| "\n[stations]".to_owned()));
    lines.extend(stations.iter().map(|station| entry(station, &names[station.address])));
    lines.join("\n") + "\n"
}

/// On one line, and short.
fn tidy(name: &str) -> String {
    let words: Vec<_> = name
        .split(|c: char| c.is_whitespace() || c.is_control())
        .filter(|word| !word.is_empty())
        .collect();
    Printable(words.join(" "))
        .to_string()
        .chars()
        .take(LONGEST_NAME)
        .collect::<String>()
        .trim_end()
        .to_owned()
}

/// Projects often leave each slave the name of its type, so equal names get their address.
fn unique_names(stations: &[&Station]) -> AddressMap<String> {
    let tidied: Vec<_> = stations.iter().map(|station| tidy(&station.name)).collect();
    let (mut names, mut taken) = (AddressMap::<String>::default(), HashSet::new());
    for (station, own) in stations.iter().zip(&tidied) {
        let mut name = match tidied.iter().filter(|other| *other == own).count() {
            _ if own.is_empty() => format!("Station {}", station.address),
            1 => own.clone(),
            _ => format!("{own} ({})", station.address),
        };
        while !taken.insert(name.clone()) {
            name.push('+');
        }
        names[station.address] = name;
    }
    names
}

fn stream(slave: &Station, names: &AddressMap<String>) -> Option<String> {
    let (from, to, data) =
        (Value::from(&names[slave.master?]), Value::from(&names[slave.address]), slave.data?);
    let length = |octets, without_data| if octets == 0 { without_data } else { FRAMING + octets };
    let (request, response) =
        (length(data.outputs, EMPTY_LENGTH.into()), length(data.inputs, SHORT_ACKNOWLEDGE_LENGTH));
    Some(format!(
        "  {{ name = {to}, from = {from}, to = {to}, request = {request}, response = {response} }},\n"
    ))
}

fn entry(station: &Station, name: &str) -> String {
    let keys = [
        Some(format!("address = {}", station.address)),
        station.master.is_none().then(|| "role = \"master\"".to_owned()),
        station.ident.map(|ident| format!("ident = 0x{ident:04X}")),
        station
            .configuration
            .as_deref()
            .map(|octets| format!("configuration = \"{}\"", Hex(octets))),
    ];
    format!(
        "{} = {{ {} }}",
        Key::new(name),
        keys.into_iter().flatten().collect::<Vec<_>>().join(", ")
    )
}
