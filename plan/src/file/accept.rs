//! `[accept]`.

use profilens_units::{Address, AddressSet};

use super::item::{Item, Parsed};
use super::stations::station_named;
use crate::network::{Accept, Network};
use crate::standard::HIGHEST_ADDRESS;

const KEYS: &[&str] = &[
    "retries",
    "min_retries",
    "diagnosis",
    "min_diagnoses",
    "dropouts",
    "stall_cycles",
    "start_up",
    "bit_clock",
    "cycle_jitter",
    "absent",
];

pub(super) fn read(item: Item, network: &Network) -> Parsed<Accept> {
    let (table, usual) = (item.table(KEYS)?, Accept::default());
    let share = |key| table.optional(key, Item::share);
    let count = |key, least| table.optional(key, |item| item.number(least..=u32::MAX));
    let rate = network.medium(network.default_tap()).rate();
    let time = |key| table.optional(key, |item| Ok(item.span()?.at(rate).nanos()));
    Ok(Accept {
        retries: share("retries")?.unwrap_or(usual.retries),
        min_retries: count("min_retries", 0)?.unwrap_or(usual.min_retries),
        diagnosis: share("diagnosis")?.unwrap_or(usual.diagnosis),
        min_diagnoses: count("min_diagnoses", 0)?.unwrap_or(usual.min_diagnoses),
        dropouts: count("dropouts", 0)?.unwrap_or(usual.dropouts),
        stall_cycles: count("stall_cycles", 1)?.unwrap_or(usual.stall_cycles),
        start_up: time("start_up")?.unwrap_or(usual.start_up),
        bit_clock: share("bit_clock")?.unwrap_or(usual.bit_clock),
        cycle_jitter: time("cycle_jitter")?.unwrap_or(usual.cycle_jitter),
        absent: table.optional("absent", |item| absent(item, network))?.unwrap_or_default(),
    })
}

/// An address need not be listed in `[stations]`, but a name must.
fn absent(item: Item, network: &Network) -> Parsed<AddressSet> {
    let address = |element: Item| {
        let number = element.number(0..=HIGHEST_ADDRESS).map(Address::from_octet);
        match element.as_text() {
            Some(_) => station_named(element, network)
                .map(|s| s.address)
                .or_else(|unknown| number.map_err(|_| unknown)),
            None => number,
        }
    };
    item.list(Address::stations().count())?.into_iter().map(address).collect()
}
