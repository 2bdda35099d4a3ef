//! `[bridges]` and `[handoff]`.

use profilens_units::{Address, Nanos};

use super::item::{Item, Parsed, Table};
use super::names::{MOST_DOMAINS, named_entries};
use super::repeaters::Groups;
use super::stations::master_named;
use crate::network::{Bridge, Bridging, DomainId, Handoff, Message, Network, Station};
use crate::standard::EMPTY_LENGTH;

const HANDOFF_KEYS: &[&str] = &[
    "manager",
    "domain_managers",
    "interval",
    "beacon",
    "beacons",
    "message_length",
    "dsap",
    "messages",
];
/// A frame with a DSAP and the one octet that names the message.
const SHORTEST_MESSAGE: u8 = 11;

/// Keeps planning within seconds.
const MOST_PLACEMENTS: usize = 200_000;

/// Whether the file joins its domains with bridges, which rules out repeaters.
pub(super) fn are_used(file: &Table) -> Parsed<bool> {
    let Some((name, item)) = named_entries(file, "bridges", MOST_DOMAINS)?.into_iter().next()
    else {
        return Ok(false);
    };
    if !named_entries(file, "repeaters", usize::MAX)?.is_empty() {
        return Err(item.error(
            format!("`{name}` is a bridge in a network with repeaters, and the two cannot be mixed: response times across bridges assume rings without repeater queues"),
            "count ordinary repeaters in their domain, as in `repeaters = 2`, or plan the part with repeaters in a file of its own",
        ));
    }
    if let Some(item) = file.get("mobility") {
        let cause = "[mobility] is for networks with repeaters";
        return Err(item.error(cause, "describe roaming between bridged cells in [handoff]"));
    }
    Ok(true)
}

pub(super) fn read(file: &Table, network: &mut Network) -> Parsed<()> {
    let mut groups = Groups::new(network);
    let mut bridges: Vec<(Bridge, [DomainId; 2])> = Vec::new();
    for (name, item) in named_entries(file, "bridges", MOST_DOMAINS)? {
        let table = item.table(&["masters", "delay"])?;
        let masters = two_masters(&table, network)?;
        for master in masters {
            let mut others = bridges.iter().map(|(other, _)| other);
            if let Some(other) = others.find(|other| other.masters.contains(&master.address)) {
                let cause = format!("`{}` already belongs to `{}`", master.name, other.name);
                return Err(item.error(cause, "give each bridge two masters of its own"));
            }
        }
        let [a, b] = masters.map(|master| master.domain);
        if !groups.join(a, b) {
            let (a, b) = (&network.domain(a).name, &network.domain(b).name);
            let cause = format!("`{name}` closes a loop: `{a}` and `{b}` are already linked");
            return Err(item.error(cause, "remove one bridge of the loop"));
        }
        let slower = network.medium(a).rate().min(network.medium(b).rate());
        let delay = table.optional("delay", Item::span)?;
        let bridge = Bridge {
            name,
            masters: masters.map(|master| master.address),
            delay: delay.map_or(Nanos::ZERO, |span| span.at(slower).nanos()),
        };
        bridges.push((bridge, [a, b]));
    }
    groups.check_whole(file, network, |main, apart| {
        format!("add to [bridges] one with a master in `{main}` and a master in `{apart}`")
    })?;
    network.bridging = Bridging::new(bridges, network.domains.len());
    check_bus(file, network)
}

fn two_masters<'n>(table: &Table, network: &'n Network) -> Parsed<[&'n Station; 2]> {
    let item = table.required("masters", "[\"M2\", \"M3\"]")?;
    let [a, b] = item.list(MOST_DOMAINS)?[..] else {
        let fix = "name the bridge's master in each of its two domains";
        return Err(item.error("`masters` does not name two stations", fix));
    };
    let (a, b) = (fixed_master(a, network)?, fixed_master(b, network)?);
    if a.domain == b.domain {
        let cause = format!("both masters sit in `{}`", network.domain(a.domain).name);
        return Err(item.error(cause, "a bridge has one master in each of two domains"));
    }
    Ok([a, b])
}

fn fixed_master<'n>(item: Item, network: &'n Network) -> Parsed<&'n Station> {
    let master = master_named(item, network)?;
    if !master.roams.is_empty() {
        let cause = format!("`{}` roams, so it cannot be in `{}`", master.name, item.key);
        return Err(item.error(cause, "choose a master that stays in one place"));
    }
    Ok(master)
}

fn check_bus(file: &Table, network: &Network) -> Parsed<()> {
    let item = file.get("bus").or(file.get("bridges"));
    let place = item.map_or(file.place, |item| item.place);
    if network.bus.target_rotation.is_none() {
        return Err(place.error(
            "a bridged network needs `target_rotation`, from which all its bounds follow",
            "add for example `target_rotation = \"2ms\"` to [bus]",
        ));
    }
    if network.bus.limits().response.max < EMPTY_LENGTH {
        return Err(place.error(
            format!("`response_length` leaves no room for the {EMPTY_LENGTH} characters with which a bridge answers"),
            "raise its `max`",
        ));
    }
    Ok(())
}

pub(super) fn check_streams(file: &Table, network: &Network) -> Parsed<()> {
    let items = file.optional("streams", |item| item.list(usize::MAX))?;
    let mut placements = 0;
    for (item, stream) in items.unwrap_or_default().iter().zip(&network.streams) {
        placements += network.placements(stream).len();
        if placements > MOST_PLACEMENTS {
            let cause = format!(
                "with every cell of their stations, the streams have over {MOST_PLACEMENTS} ways"
            );
            return Err(item.error(cause, "list fewer cells in `roams`"));
        }
        // A bridge master would have to send such a stream's frames to itself.
        let ends = [stream.from, stream.to].into_iter();
        for own in ends.filter_map(|end| network.bridging.of(end)) {
            let crosses = |&(from, to): &(DomainId, DomainId)| {
                let mut path = network.bridging.path(from, to);
                path.any(|crossing| crossing == own || crossing == own.reversed())
            };
            if network.placements(stream).iter().any(crosses) {
                return Err(item.error(
                    format!("`{}` crosses the bridge that one of its ends belongs to", stream.name),
                    "use the bridge's master on the other side, or another station",
                ));
            }
        }
    }
    Ok(())
}

pub(super) fn read_handoff(item: Item, network: &Network) -> Parsed<Handoff> {
    let table = item.table(HANDOFF_KEYS)?;
    if !network.has_bridges() {
        let fix = "add [bridges], or describe roaming behind repeaters in [mobility]";
        return Err(item.error("[handoff] is for bridged networks", fix));
    }
    if !network.domain_ids().any(|domain| network.is_cell(domain)) {
        return Err(item.error("there is no radio cell to send beacons", "remove [handoff]"));
    }
    let manager = fixed_master(table.required("manager", "\"PLC\"")?, network)?;
    let interval = table.optional("interval", Item::positive_span)?;
    let rate = network.medium(manager.domain).rate();
    Ok(Handoff {
        manager: manager.address,
        interval: interval.map(|span| span.at(rate).nanos()),
        dsap: table.required("dsap", "31")?.number(0..=63)?,
        domain_managers: domain_managers(&table, manager, network)?,
        beacon: table.required("beacon", "\"90us\"")?.positive_span()?,
        beacons: table.required("beacons", "7")?.number(1..=u16::MAX)?,
        message_length: message_length(&table, network)?,
        codes: table.optional("messages", codes)?.unwrap_or(USUAL_CODES),
    })
}

/// A domain for which none is named is managed by the master through which the handoff enters it.
fn domain_managers(table: &Table, manager: &Station, network: &Network) -> Parsed<Vec<Address>> {
    let mut named: Vec<Option<&Station>> = vec![None; network.domains.len()];
    let items = table.optional("domain_managers", |item| item.list(MOST_DOMAINS))?;
    for item in items.unwrap_or_default() {
        let master = fixed_master(item, network)?;
        if let Some(other) = named[master.domain.0].replace(master) {
            let domain = &network.domain(master.domain).name;
            let cause = format!("`{}` and `{}` both manage `{domain}`", other.name, master.name);
            return Err(item.error(cause, "name one master for each domain"));
        }
    }
    let of = |domain: DomainId| match named[domain.0] {
        Some(master) => master.address,
        None => network.gateway(domain, manager.domain).unwrap_or(manager.address),
    };
    Ok(network.domain_ids().map(of).collect())
}

fn message_length(table: &Table, network: &Network) -> Parsed<u8> {
    let stated = table.optional("message_length", |i| i.number(SHORTEST_MESSAGE..=u8::MAX))?;
    let (length, limits) = (stated.unwrap_or(SHORTEST_MESSAGE), network.bus.limits());
    if length > limits.request.max.min(limits.response.max) {
        let place = table.get("message_length").map_or(table.place, |i| i.place);
        return Err(place.error(
            format!("handoff messages of {length} characters exceed the length limits"),
            "raise `max` of `request_length` and `response_length` in [bus]",
        ));
    }
    Ok(length)
}

const USUAL_CODES: [u8; 8] = [1, 2, 3, 4, 5, 6, 7, 8];

fn codes(item: Item) -> Parsed<[u8; 8]> {
    let keys = Message::ALL.map(|(_, key)| key);
    let table = item.table(&keys)?;
    let mut codes = USUAL_CODES;
    for (index, key) in keys.into_iter().enumerate() {
        let item = table.required(key, &USUAL_CODES[index].to_string())?;
        let code = item.number(0..=u8::MAX)?;
        if let Some(other) = codes[..index].iter().position(|&other| other == code) {
            let cause = format!("`{}` and `{key}` both have the code {code}", keys[other]);
            return Err(item.error(cause, "give each message its own"));
        }
        codes[index] = code;
    }
    Ok(codes)
}
