//! `[links]`: DP/PA links, each with the tables of its own bus.

use profilens_units::{Address, BitRate, Nanos};

use super::item::{Item, Parsed, Table};
use super::names::named_entries;
use super::{accept, bus, line, stations, traffic};
use crate::network::{Bus, Domain, Link, Medium, MediumKind, Network, Role, Station};

const KEYS: &[&str] =
    &["delay", "master_address", "length", "bus", "stations", "streams", "accept"];
const PA_RATE: BitRate = BitRate::of(31_250);
const USUAL_MASTER_ADDRESS: u8 = 2;

pub(super) fn read(file: &Table, network: &Network) -> Parsed<Vec<Link>> {
    let link = |(name, item): (String, Item)| {
        let table = item.table(KEYS)?;
        let station =
            network.stations.iter().find(|station| station.name == name && !station.is_master());
        let station = station.ok_or_else(|| {
            item.error(
                format!("the link `{name}` is not among the slaves"),
                "add it to [stations] under that name, with its DP address",
            )
        })?;
        Ok(Link {
            address: station.address,
            delay: table
                .optional("delay", Item::span)?
                .map_or(Nanos::ZERO, |span| span.at(PA_RATE).nanos()),
            network: pa_side(&name, &table)?,
            name,
        })
    };
    named_entries(file, "links", Address::stations().count())?.into_iter().map(link).collect()
}

fn pa_side(name: &str, table: &Table) -> Parsed<Network> {
    let (bus, _) =
        table.optional("bus", |item| bus::read(item, &Bus::default()))?.unwrap_or_default();
    let (coding, length_known_bits) = MediumKind::Mbp.preset(PA_RATE);
    let medium = Medium::new(MediumKind::Mbp, coding, length_known_bits, &bus);
    let domains =
        vec![Domain { line: line::read(table, &medium)?, ..Domain::new(name.to_owned(), medium) }];
    // No profile is known for MBP, so this refuses one.
    table.optional("bus", |item| bus::read_over_profile(item, &domains))?;
    let mut network = Network::without_stations(bus, domains);
    bus::check_turnaround(table, &network)?;

    let highest = network.bus.highest_address().number();
    let address = table.optional("master_address", |item| item.number(0..=highest))?;
    let address = Address::from_octet(address.unwrap_or(USUAL_MASTER_ADDRESS.min(highest)));
    network
        .stations
        .push(Station { name: name.to_owned(), ..Station::made_up(address, Role::Master) });
    stations::read(table, &mut network)?;
    traffic::read_streams(table, &mut network)?;
    network.accept =
        table.optional("accept", |item| accept::read(item, &network))?.unwrap_or_default();
    Ok(network)
}
