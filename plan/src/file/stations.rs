//! `[stations]`.

use profilens_units::Address;

use super::bus;
use super::item::{Item, Parsed, Table};
use super::names::{domain_list, domain_named, named_entries, roaming_cells};
use crate::network::{DomainId, Network, Role, Station};
use crate::standard::HIGHEST_ADDRESS;

const KEYS: &[&str] = &[
    "address",
    "domain",
    "role",
    "roams",
    "ident",
    "configuration",
    "turnaround",
    "idle_overhead",
];
const MASTER_KEYS: &[&str] = &["profile", "slot_time", "idle_time_1", "idle_time_2"];
const ROLES: &[(&str, Role)] = &[("master", Role::Master), ("slave", Role::Slave)];

pub(super) fn read(file: &Table, network: &mut Network) -> Parsed<()> {
    for (name, item) in named_entries(file, "stations", Address::stations().count())? {
        let table = item.table(&[KEYS, MASTER_KEYS].concat())?;
        let station = station(name, &table, network)?;
        let place = table.get("address").map_or(item.place, |item| item.place);
        let (address, highest) = (station.address, network.bus.highest_address());
        if station.is_master() && address > highest {
            let cause = format!("master {address} lies above `highest_address` = {highest}");
            return Err(place.error(cause, "it would never get the token: raise `highest_address`"));
        }
        match network.stations.binary_search_by_key(&address, |s| s.address) {
            Err(index) => network.stations.insert(index, station),
            Ok(index) => {
                let other = &network.stations[index].name;
                let cause = format!("duplicate address {address}: `{other}` has it too");
                return Err(place.error(cause, format!("give `{}` another", station.name)));
            }
        }
    }
    Ok(())
}

fn station(name: String, table: &Table, network: &Network) -> Parsed<Station> {
    let address = table.required("address", "8")?.number(0..=HIGHEST_ADDRESS)?;
    let domain = home(table, network)?;
    let roams = table.optional("roams", |item| match item.list(usize::MAX)?.len() {
        0 => Ok(Vec::new()),
        _ => roaming_cells(item, domain, network),
    })?;
    let turnaround = bus::turnaround(table)?;
    bus::check_order(turnaround, domain, network, table.place)?;
    let role = table.optional("role", |item| item.choice(ROLES))?.unwrap_or_default();
    if let Some(item) =
        MASTER_KEYS.iter().find_map(|key| table.get(key)).filter(|_| role == Role::Slave)
    {
        let cause = format!("`{name}` is a slave, and only a master has `{}`", item.key);
        return Err(item.error(cause, "remove it, or add `role = \"master\"`"));
    }
    let rate = network.medium(domain).rate();
    let profile = table.optional("profile", |item| bus::profile(item, rate))?;
    Ok(Station {
        timers: bus::timers(table)?
            .or(profile.map(|bus| bus.derived_timers_at(rate)).unwrap_or_default()),
        name,
        address: Address::from_octet(address),
        role,
        ident: table.optional("ident", |item| item.number(0..=u16::MAX))?,
        configuration: table.optional("configuration", configuration)?,
        domain,
        roams: roams.filter(|cells| cells.len() > 1).unwrap_or_default(),
        turnaround,
        idle_overhead: table.optional("idle_overhead", Item::span)?,
    })
}

fn configuration(item: Item) -> Parsed<Vec<u8>> {
    let octets = item.octets()?;
    if octets.is_empty() {
        return Err(
            item.error("`configuration` is empty", "give the octets of Chk_Cfg, or remove it")
        );
    }
    Ok(octets)
}

fn home(table: &Table, network: &Network) -> Parsed<DomainId> {
    let named = table.optional("domain", |item| domain_named(item, network))?;
    let roams = table.optional("roams", |item| domain_list(item, network))?;
    named
        .or(roams.and_then(|cells| cells.first().copied()))
        .or((network.domains.len() == 1).then_some(DomainId(0)))
        .ok_or_else(|| table.lacks("domain", &format!("\"{}\"", network.domain(DomainId(0)).name)))
}

/// The station that a value gives by name or by address.
pub(super) fn station_named<'n>(item: Item, network: &'n Network) -> Parsed<&'n Station> {
    if item.as_text().is_none() {
        let address = Address::from_octet(item.number(0..=HIGHEST_ADDRESS)?);
        return network.station(address).ok_or_else(|| {
            item.error(format!("no station has address {address}"), "add it to [stations]")
        });
    }
    let names = network.stations.iter().map(|station| station.name.as_str());
    Ok(&network.stations[item.reference("station", names)?])
}

pub(super) fn master_named<'n>(item: Item, network: &'n Network) -> Parsed<&'n Station> {
    let station = station_named(item, network)?;
    if !station.is_master() {
        let cause = format!("`{}` is not a master, so it cannot send requests", station.name);
        return Err(item.error(cause, "name a master, or give it `role = \"master\"`"));
    }
    Ok(station)
}
