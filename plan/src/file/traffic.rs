//! `streams` and `[mobility]`.

use std::collections::HashSet;

use profilens_units::{Address, Nanos};

use super::item::{Item, Parsed, Table};
use super::stations::{master_named, station_named};
use crate::network::{Lengths, Mobility, Network, Station, Stream, Trigger};
use crate::standard::FRAMING_LENGTH;
use crate::topology::Sites;

const MOST_STREAMS: usize = 10_000;
const STREAM_KEYS: &[&str] = &["name", "from", "to", "request", "response", "period", "deadline"];
const MOBILITY_KEYS: &[&str] = &[
    "master",
    "trigger",
    "trigger_length",
    "interval",
    "channels",
    "beacon",
    "beacon_gap",
    "channel_switch",
];

pub(super) fn read_streams(file: &Table, network: &mut Network) -> Parsed<()> {
    let mut names = HashSet::new();
    let items = file.optional("streams", |item| item.list(MOST_STREAMS))?;
    for (number, item) in (1..).zip(items.unwrap_or_default()) {
        let stream = stream(&item.table(STREAM_KEYS)?, number, network)?;
        if !names.insert(stream.name.clone()) {
            let cause = format!("two streams are named `{}`", stream.name);
            return Err(item.error(cause, "rename one"));
        }
        network.streams.push(stream);
    }
    Ok(())
}

fn stream(table: &Table, number: usize, network: &Network) -> Parsed<Stream> {
    let limits = network.bus.limits();
    let name = table.optional("name", |item| item.checked_name(item.text()?))?;
    let master = master_named(table.required("from", "\"PLC\"")?, network)?;
    let response = table.optional("response", |item| {
        length(item, Lengths::ANY_RESPONSE, limits.response, "response_length")
    })?;
    let request = table.required("request", "13")?;
    Ok(Stream {
        name: name.unwrap_or_else(|| format!("S{number}")),
        from: master.address,
        to: receiver(table, master, response.is_some(), network)?,
        request: length(request, Lengths::ANY_REQUEST, limits.request, "request_length")?,
        response,
        period: table.optional("period", |item| time(item, master, network))?,
        deadline: table.optional("deadline", |item| time(item, master, network))?,
    })
}

fn receiver(table: &Table, master: &Station, answers: bool, network: &Network) -> Parsed<Address> {
    let Some(item) = table.get("to") else {
        return if answers { Err(table.lacks("to", "\"IO1\"")) } else { Ok(Address::BROADCAST) };
    };
    let is_all = |name: &str| ["broadcast", "all"].iter().any(|all| all.eq_ignore_ascii_case(name));
    let means_all = match item.as_text() {
        Some(name) => is_all(name) && !network.stations.iter().any(|s| s.name == name),
        None => item.number(0..=Address::BROADCAST.number())? == Address::BROADCAST.number(),
    };
    if means_all && answers {
        return Err(item.error("nobody answers a broadcast", "remove `response`"));
    }
    if means_all {
        return Ok(Address::BROADCAST);
    }
    let station = station_named(item, network)?;
    if station.address == master.address {
        let cause = format!("the stream goes from `{}` to itself", master.name);
        return Err(item.error(cause, "name another station in `to`"));
    }
    Ok(station.address)
}

fn length(item: Item, any: Lengths, limit: Lengths, limit_key: &str) -> Parsed<u8> {
    let length = item.number(any.min..=any.max)?;
    if !limit.contains(length) {
        let Lengths { min, max } = limit;
        return Err(item.error(
            format!("`{}` = {length} is outside `{limit_key}`, {min} to {max}", item.key),
            format!("widen `{limit_key}` in [bus]"),
        ));
    }
    Ok(length)
}

fn time(item: Item, master: &Station, network: &Network) -> Parsed<Nanos> {
    let rate = network.medium(master.domain).rate();
    Ok(item.positive_span()?.at(rate).nanos().max(Nanos(1)))
}

pub(super) fn read_mobility(item: Item, network: &Network) -> Parsed<Mobility> {
    let table = item.table(MOBILITY_KEYS)?;
    let named = table.required("master", "\"PLC\"")?;
    let master = master_named(named, network)?;
    let on_the_move = Sites::unfold(network).is_ok_and(|sites| sites.moves(master.domain));
    if on_the_move || !master.roams.is_empty() {
        let how = if on_the_move { "sits on a roaming segment" } else { "roams" };
        let cause = format!("the mobility master `{}` {how}", master.name);
        return Err(named.error(cause, "choose a master that stays in one place"));
    }
    if network.domains.iter().all(|domain| domain.base_station.is_none()) {
        let fix = "give the repeater of each radio cell `base_station_of`";
        return Err(item.error("there is no base station to send beacons", fix));
    }
    Ok(Mobility {
        master: master.address,
        trigger: trigger(&table)?,
        interval: table.optional("interval", |item| time(item, master, network))?,
        channels: table.required("channels", "3")?.number(1..=u8::MAX)?,
        beacon: table.required("beacon", "\"100us\"")?.positive_span()?,
        beacon_gap: table.required("beacon_gap", "\"25us\"")?.span()?,
        channel_switch: table.required("channel_switch", "\"100us\"")?.span()?,
    })
}

fn trigger(mobility: &Table) -> Parsed<Trigger> {
    let item = mobility.required("trigger", "{ dsap = 30 }")?;
    let table = item.table(&["dsap", "prefix"])?;
    let dsap = table.optional("dsap", |item| item.number(0..=63))?;
    let prefix = table.optional("prefix", Item::octets)?.unwrap_or_default();
    if dsap.is_none() && prefix.is_empty() {
        return Err(table.lacks("dsap", "30"));
    }
    let shortest = (usize::from(FRAMING_LENGTH) + usize::from(dsap.is_some()) + prefix.len()) as u8;
    let length = mobility.optional("trigger_length", |item| item.number(shortest..=u8::MAX))?;
    Ok(Trigger { dsap, prefix, length: length.unwrap_or(shortest) })
}
