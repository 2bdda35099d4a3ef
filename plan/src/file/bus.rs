//! The `[bus]` table.

use profilens_units::BitRate;

use super::item::{Item, Parsed, Place, Table};
use super::keys::BUS_KEYS;
use crate::network::{
    Bus, Domain, DomainId, Lengths, MediumKind, Network, Profile, Relaying, StatedTimers,
    StatedTurnaround,
};
use crate::standard::HIGHEST_ADDRESS;
use crate::time::Span;

/// The keys that `[bus]` gives all repeaters, and that each may override.
#[derive(Clone, Copy, Default)]
pub(super) struct RelaySettings {
    pub relaying: Option<Relaying>,
    pub delay: Option<Span>,
}

impl RelaySettings {
    pub fn overridden_by(self, table: &Table) -> Parsed<Self> {
        let modes = [Relaying::CutThrough, Relaying::StoreAndForward, Relaying::Bit]
            .map(|m| (m.label(), m));
        let relaying = table.optional("relaying", |item| item.choice(&modes))?;
        Ok(Self {
            relaying: relaying.or(self.relaying),
            delay: table.optional("relay_delay", Item::span)?.or(self.delay),
        })
    }
}

/// What the table does not state is taken from `base`, which a profile has filled or nothing has.
pub(super) fn read(item: Item, base: &Bus) -> Parsed<(Bus, RelaySettings)> {
    let table = item.table(BUS_KEYS)?;
    let stated = turnaround(&table)?;
    let number = |key, range| table.optional(key, |item| item.number(range));
    let bus = Bus {
        turnaround: StatedTurnaround {
            min: stated.min.or(base.turnaround.min),
            max: stated.max.or(base.turnaround.max),
        },
        min_idle: table.optional("min_idle", Item::span)?,
        request_length: table.optional("request_length", |i| lengths(i, Lengths::ANY_REQUEST))?,
        response_length: table
            .optional("response_length", |i| lengths(i, Lengths::ANY_RESPONSE))?,
        timers: timers(&table)?.or(base.timers),
        target_rotation: table
            .optional("target_rotation", Item::positive_span)?
            .or(base.target_rotation),
        retries: number("retries", 0..=15)?.or(base.retries),
        gap_factor: number("gap_factor", 1..=100)?.or(base.gap_factor),
        highest_address: number("highest_address", 0..=HIGHEST_ADDRESS)?.or(base.highest_address),
        setup_time: table.optional("setup_time", Item::span)?.or(base.setup_time),
        quiet_time: table.optional("quiet_time", Item::span)?.or(base.quiet_time),
        largest_slot_margin: base.largest_slot_margin,
        own_streams: table.optional("own_streams", Item::flag)?.unwrap_or(false),
    };
    Ok((bus, RelaySettings::default().overridden_by(&table)?))
}

/// `[bus]` read again over its profile, whose values depend on the bit rate of the wires. `None`
/// if it names no profile.
pub(super) fn read_over_profile(item: Item, domains: &[Domain]) -> Parsed<Option<Bus>> {
    let Some(named) = item.table(BUS_KEYS)?.get("profile") else {
        return Ok(None);
    };
    let wires = domains.iter().filter(|domain| domain.medium.kind == MediumKind::Rs485);
    let mut rates = wires.map(|domain| domain.medium.rate());
    let rate = rates.next().filter(|&first| rates.all(|rate| rate == first)).ok_or_else(|| {
        named.error(
            "a `profile` in [bus] needs RS-485 at one bit rate",
            "give each master its own, or state the values",
        )
    })?;
    let (bus, _) = read(item, &profile(named, rate)?)?;
    Ok(Some(Bus { timers: bus.derived_timers_at(rate), ..bus }))
}

pub(super) fn profile(item: Item, rate: BitRate) -> Parsed<Bus> {
    let profile = item.choice(&Profile::ALL)?;
    profile.at(rate).ok_or_else(|| {
        let cause = format!("this profile is known for {}, not for {rate}", profile.rates());
        item.error(cause, "state the values in its place")
    })
}

/// The timers of `[bus]` or of a master.
pub(super) fn timers(owner: &Table) -> Parsed<StatedTimers> {
    let timer = |key| owner.optional(key, Item::positive_span);
    Ok(StatedTimers {
        slot_time: timer("slot_time")?,
        idle1: timer("idle_time_1")?,
        idle2: timer("idle_time_2")?,
    })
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
