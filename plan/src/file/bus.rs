//! The `[bus]` table.

use super::item::{Item, Parsed, Place, Table};
use super::keys::BUS_KEYS;
use crate::network::{Bus, DomainId, Lengths, Network, Relaying, StatedTurnaround};
use crate::standard::HIGHEST_ADDRESS;
use crate::time::Span;

/// The keys that `[bus]` gives all repeaters, and that each may override.
#[derive(Clone, Copy, Default)]
pub(super) struct RelaySettings {
    pub relaying: Relaying,
    pub delay: Option<Span>,
}

impl RelaySettings {
    pub fn overridden_by(self, table: &Table) -> Parsed<Self> {
        let modes = [Relaying::CutThrough, Relaying::StoreAndForward].map(|m| (m.label(), m));
        let relaying = table.optional("relaying", |item| item.choice(&modes))?;
        Ok(Self {
            relaying: relaying.unwrap_or(self.relaying),
            delay: table.optional("relay_delay", Item::span)?.or(self.delay),
        })
    }
}

pub(super) fn read(item: Item) -> Parsed<(Bus, RelaySettings)> {
    let table = item.table(BUS_KEYS)?;
    let bus = Bus {
        turnaround: turnaround(&table)?,
        min_idle: table.optional("min_idle", Item::span)?,
        request_length: table.optional("request_length", |i| lengths(i, Lengths::ANY_REQUEST))?,
        response_length: table
            .optional("response_length", |i| lengths(i, Lengths::ANY_RESPONSE))?,
        slot_time: table.optional("slot_time", Item::positive_span)?,
        target_rotation: table.optional("target_rotation", Item::positive_span)?,
        retries: table.optional("retries", |item| item.number(0..=15))?,
        gap_factor: table.optional("gap_factor", |item| item.number(1..=100))?,
        highest_address: table.optional("highest_address", |i| i.number(0..=HIGHEST_ADDRESS))?,
        setup_time: table.optional("setup_time", Item::span)?,
        quiet_time: table.optional("quiet_time", Item::span)?,
        own_streams: table.optional("own_streams", Item::flag)?.unwrap_or(false),
    };
    Ok((bus, RelaySettings::default().overridden_by(&table)?))
}

fn lengths(item: Item, any: Lengths) -> Parsed<Lengths> {
    let table = item.table(&["min", "max"])?;
    let end = |key| table.optional(key, |item| item.number(any.min..=any.max));
    let (min, max) = (end("min")?.unwrap_or(any.min), end("max")?.unwrap_or(any.max));
    if min > max {
        return Err(item.error(format!("`min` of `{}` is above `max`", item.key), "swap them"));
    }
    Ok(Lengths { min, max })
}

/// The `turnaround` key of `[bus]` or of a station.
pub(super) fn turnaround(owner: &Table) -> Parsed<StatedTurnaround> {
    let Some(table) = owner.optional("turnaround", |item| item.table(&["min", "max"]))? else {
        return Ok(StatedTurnaround::default());
    };
    Ok(StatedTurnaround {
        min: table.optional("min", Item::span)?,
        max: table.optional("max", Item::span)?,
    })
}

/// One end may be in bits and the other a time, so their order depends on the medium.
pub(super) fn check_order(
    stated: StatedTurnaround,
    domain: DomainId,
    network: &Network,
    place: Place,
) -> Parsed<()> {
    let rate = network.medium(domain).rate();
    match (stated.min, stated.max) {
        (Some(min), Some(max)) if min.at(rate) > max.at(rate) => Err(place.error(
            format!("`min` of `turnaround` is above `max` at {rate}"),
            "lower `min` or raise `max`",
        )),
        _ => Ok(()),
    }
}

pub(super) fn check_turnaround(file: &Table, network: &Network) -> Parsed<()> {
    let bus = file.optional("bus", |item| item.table(BUS_KEYS))?;
    let Some(item) = bus.and_then(|bus| bus.get("turnaround")) else {
        return Ok(());
    };
    network
        .domain_ids()
        .try_for_each(|domain| check_order(network.bus.turnaround, domain, network, item.place))
}
