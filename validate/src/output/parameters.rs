//! The tables of what the stations show of their own settings.

use profilens_units::{Table, cell};

use crate::rules::dp::master::Mode;
use crate::summary::result::Summary;

/// Each table with its title.
pub(crate) fn tables(summary: &Summary) -> [(&'static str, Table); 2] {
    [
        ("Bus parameters that the masters show; times in bits", masters(summary)),
        ("Bit clocks, against the capture's", bit_clocks(summary)),
    ]
}

fn masters(summary: &Summary) -> Table {
    let mut table =
        Table::new(["tap", ">addr", "CPU", ">slot time", ">T_ID1", ">T_ID2", ">retries", ">HSA"]);
    for (tap, master) in summary.stations() {
        if master.inferred.is_none() && master.mode.is_none() {
            continue;
        }
        let shown = master.inferred.unwrap_or_default();
        table.row([
            cell((summary.taps.len() > 1).then(|| tap.facts.label())),
            master.address.to_string(),
            cell(master.mode.map(|mode| if mode == Mode::Clear { "STOP" } else { "RUN" })),
            cell(shown.slot_bits.map(|bits| bits.0)),
            cell(shown.idle1_bits.map(|bits| bits.0)),
            cell(shown.idle2_bits.map(|bits| bits.0)),
            cell(shown.retry_limit),
            cell(shown.highest_address),
        ]);
    }
    table
}

fn bit_clocks(summary: &Summary) -> Table {
    let mut table = Table::new([">addr", ">offset", ">within"]);
    for (_, station) in summary.stations() {
        if let Some(clock) = station.bit_clock {
            table.row([
                station.address.to_string(),
                format!("{:+.2} %", (clock.percent * 100.0).round() / 100.0 + 0.0),
                format!("{:.2} %", clock.error_percent),
            ]);
        }
    }
    table
}
