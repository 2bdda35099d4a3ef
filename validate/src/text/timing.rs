//! Measured times with their margins, and planned beside measured.

use std::fmt;

use profilens_units::{BitRate, Nanos, Page, Table, cell};

use crate::stats::{Margin, Series};
use crate::summary::TapSummary;

pub(super) fn write(
    page: &mut Page<'_, '_>,
    tap: &TapSummary,
    prefix: &str,
    has_plan: bool,
) -> fmt::Result {
    let Some(rate) = tap.facts.rate().filter(|_| tap.facts.times_bits()) else {
        return page.table(format_args!("{prefix}Token rotation"), &rotations(tap));
    };
    let title = format!(
        "{prefix}Timing in bits (1 bit = {}); margins are to the bound in brackets",
        rate.time_of(1)
    );
    page.table(title, &figures(tap, rate))?;
    if has_plan {
        page.table(
            format_args!("{prefix}Streams: planned against measured"),
            &streams(tap),
        )?;
        page.table(
            format_args!("{prefix}Masters: planned, measured, and what to enter, in bits"),
            &settings(tap),
        )?;
    }
    Ok(())
}

fn statistics(series: &Series) -> [Option<Nanos>; 4] {
    [series.min(), series.mean(), series.p99(), series.max()]
}

fn figures(tap: &TapSummary, rate: BitRate) -> Table {
    let mut table = Table::new([
        "",
        ">addr",
        ">count",
        ">min",
        ">mean",
        ">p99",
        ">max",
        ">to lower",
        ">to upper",
        ">to slot",
    ]);
    let bits = |time| format!("{:.0}", rate.bits_in(time).0.round() + 0.0);
    let margin = |margin: Option<Margin>| {
        cell(margin.map(|Margin { bound, room }| format!("{} ({})", bits(room), bits(bound.time))))
    };
    for (what, address, series) in tap.series() {
        let head = [what.to_owned(), cell(address), series.count().to_string()];
        let middle = statistics(series).map(|time| cell(time.map(bits)));
        table.row(
            head.into_iter()
                .chain(middle)
                .chain([series.least, series.most, series.slot].map(margin)),
        );
    }
    table
}

fn rotations(tap: &TapSummary) -> Table {
    let mut table = Table::new([">master", ">count", ">min", ">mean", ">p99", ">max"]);
    for station in tap
        .stations
        .iter()
        .filter(|station| !station.timing.rotation.is_empty())
    {
        let series = &station.timing.rotation;
        let head = [station.address.to_string(), series.count().to_string()];
        table.row(head.into_iter().chain(statistics(series).map(cell)));
    }
    table
}

fn streams(tap: &TapSummary) -> Table {
    let mut table = Table::new([
        "stream",
        ">count",
        ">turnaround",
        ">measured",
        ">duration",
        ">measured",
        ">pessimism",
    ]);
    for stream in tap
        .streams
        .iter()
        .filter(|stream| stream.measured.is_at_initiator)
    {
        table.row([
            stream.stream.name.clone(),
            stream.measured.turnaround.count().to_string(),
            cell(stream.planned.turnaround),
            cell(stream.measured.turnaround.max()),
            stream.planned.duration.to_string(),
            cell(stream.worst_duration),
            cell(
                stream
                    .pessimism()
                    .map(|share| format!("{} %", (share * 100.0).round() + 0.0)),
            ),
        ]);
    }
    table
}

fn settings(tap: &TapSummary) -> Table {
    let mut table = Table::new([
        ">addr",
        "setting",
        ">planned",
        ">measured",
        ">overhead",
        ">enter",
    ]);
    for (address, master) in tap
        .stations
        .iter()
        .filter_map(|station| Some((station.address, station.calibration?)))
    {
        let mut row =
            |name: &str, planned: u64, measured: Option<f64>, overhead: Option<i64>, enter: u64| {
                let measured = cell(measured.map(f64::round));
                table.row([
                    address.to_string(),
                    name.to_owned(),
                    planned.to_string(),
                    measured,
                    cell(overhead),
                    enter.to_string(),
                ]);
            };
        row(
            "T_ID1",
            master.planned_idle1_bits,
            Some(master.measured_idle1_bits.0),
            Some(master.idle_overhead_bits),
            master.idle1_to_enter_bits,
        );
        row(
            "T_ID2",
            master.planned_idle2_bits,
            None,
            None,
            master.idle2_to_enter_bits,
        );
        row(
            "slot time",
            master.planned_slot_bits,
            master.measured_slot_bits.map(|bits| bits.0),
            None,
            master.slot_to_enter_bits,
        );
    }
    table
}
