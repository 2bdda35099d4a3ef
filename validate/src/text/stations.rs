//! The list of stations.

use std::fmt;

use profilens_units::{Page, Table, cell};

use crate::Summary;

pub(super) fn write(page: &mut Page<'_, '_>, summary: &Summary) -> fmt::Result {
    let mut table = Table::new([
        "tap", ">addr", "name", "role", "state", "ident", "model", ">sent", ">asked", ">retries",
        ">silent", ">late", ">damaged", ">lost",
    ]);
    let some = |count: u64| cell((count > 0).then_some(count));
    for (tap, station) in summary.stations() {
        let counts = station.counts;
        table.row([
            cell((summary.taps.len() > 1).then(|| tap.facts.label())),
            station.address.to_string(),
            cell(station.name.as_ref()),
            station.role.name().to_owned(),
            station.state.name().to_owned(),
            cell(station.ident.map(|ident| format!("0x{ident:04X}"))),
            cell(station.model.as_ref()),
            counts.frames.to_string(),
            some(counts.requests),
            some(counts.retries),
            some(counts.unanswered),
            some(counts.late_replies),
            some(counts.damaged_replies),
            some(counts.losses),
        ]);
    }
    page.table("Stations", &table)?;
    for tap in &summary.taps {
        let list = |addresses: &[_], separator| {
            addresses
                .iter()
                .map(ToString::to_string)
                .collect::<Vec<_>>()
                .join(separator)
        };
        if tap.ring.len() > 1 {
            page.paragraph(format_args!("Token ring: {}", list(&tap.ring, " > ")))?;
        }
        if !tap.silent.is_empty() {
            page.paragraph(format_args!(
                "Asked, but never heard: {}",
                list(&tap.silent, ", ")
            ))?;
        }
    }
    Ok(())
}
