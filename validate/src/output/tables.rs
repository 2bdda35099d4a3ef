//! The tables that the text and the HTML report share.

use profilens_units::{BitRate, Nanos, Table, cell};

use crate::stats::series::{Margin, Series};
use crate::summary::result::Summary;
use crate::summary::tap::TapSummary;

pub(crate) fn stations(summary: &Summary) -> Table {
    let mut table = Table::new([
        "tap", ">addr", "name", "role", "state", "ident", "model", ">sent", ">asked", ">retries",
        ">silent", ">late", ">damaged", ">lost",
    ]);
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
    table
}

/// Each station's signal, if the source was a waveform.
pub(crate) fn signal(summary: &Summary) -> Table {
    let mut table = Table::new([
        ">addr",
        ">amplitude",
        ">high",
        ">low",
        ">edge",
        ">ringing",
        ">echo",
        ">after",
    ]);
    let percent = |ratio: f32| format!("{:.0} %", (ratio * 100.0).round() + 0.0);
    for station in summary.signal().iter().flat_map(|signal| &signal.stations) {
        let echo = station.echo.filter(|echo| echo.ratio != 0.0);
        table.row([
            station.address.to_string(),
            cell(station.levels.map(|levels| levels.amplitude())),
            cell(station.levels.map(|levels| levels.high)),
            cell(station.levels.map(|levels| levels.low)),
            cell(station.edge),
            cell(station.ringing.map(percent)),
            cell(echo.map(|echo| percent(echo.ratio))),
            cell(echo.map(|echo| echo.delay)),
        ]);
    }
    table
}

/// What the list of stations leaves to say.
pub(crate) fn station_remarks(tap: &TapSummary) -> impl Iterator<Item = String> {
    let list = |addresses: &[_], separator| {
        addresses.iter().map(ToString::to_string).collect::<Vec<_>>().join(separator)
    };
    let ring = (tap.ring.len() > 1).then(|| format!("Token ring: {}", list(&tap.ring, " > ")));
    let silent = (!tap.silent.is_empty())
        .then(|| format!("Asked, but never heard: {}", list(&tap.silent, ", ")));
    ring.into_iter().chain(silent)
}

/// How often each DP slave is polled, against its watchdog.
pub(crate) fn polls(tap: &TapSummary) -> Table {
    let mut table = Table::new([
        ">addr",
        ">restarts",
        ">diagnoses",
        ">poll min",
        if tap.facts.times_bits() { ">mean" } else { ">poll mean" },
        ">max",
        ">jitter",
        ">watchdog",
        ">margin",
    ]);
    for slave in tap.slaves.iter().filter(|slave| slave.has_answered()) {
        let (counts, polls) = (slave.counts(), slave.poll_interval());
        let extremes = tap.certain_extremes(polls);
        let row = [
            slave.address().to_string(),
            some(counts.restarts),
            some(counts.diagnoses),
            cell(extremes.map(|(min, _)| min)),
            cell(polls.mean()),
            cell(extremes.map(|(_, max)| max)),
            cell(extremes.and(slave.jitter())),
            cell(slave.watchdog()),
            cell(polls.most.map(|margin| margin.room)),
        ];
        if row[1..].iter().any(|cell| !cell.is_empty()) {
            table.row(row);
        }
    }
    table
}

/// Measured times with their margins, and planned beside measured. Each table has its title.
pub(crate) fn timing(summary: &Summary) -> Vec<(String, Table)> {
    let mut tables = Vec::new();
    for tap in summary.taps.iter().filter(|tap| tap.facts.is_timed()) {
        let mut add =
            |title: &str, table| tables.push((format!("{}{title}", summary.prefix(tap)), table));
        add("Response times and handoffs, as far as the tap sees them", long_times(tap));
        let Some(rate) = tap.facts.rate().filter(|_| tap.facts.times_bits()) else {
            add("Token rotation", rotations(tap));
            if let Some(means) = &tap.means {
                if summary.plan.is_some() {
                    add(
                        "Masters: planned, measured as means, and what to enter, in bits",
                        settings(tap),
                    );
                }
                add(super::means::TITLE, super::means::table(summary, tap, means));
            }
            continue;
        };
        let bit = rate.time_of(1);
        add(
            &format!(
                "Timing in bits (1 bit = {bit}); each margin is the closest call, to the bound in brackets"
            ),
            figures(tap, rate),
        );
        if summary.plan.is_some() {
            add("Streams: planned against measured", streams(tap));
            add("Masters: planned, measured, and what to enter, in bits", settings(tap));
        }
    }
    tables.push(("Between the taps: planned against measured".to_owned(), hops(summary)));
    tables
}

/// What is to be said of the mean gaps, after the tables of [`timing`].
pub(crate) fn timing_remarks(summary: &Summary) -> impl Iterator<Item = String> {
    let remark =
        |tap: &TapSummary| Some(format!("{}{}", summary.prefix(tap), tap.means.as_ref()?.remark()));
    summary.taps.iter().filter_map(remark)
}

/// A count that is left out where it is zero.
fn some(count: u64) -> String {
    cell((count > 0).then_some(count))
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
    let margin = |margin: Option<Margin>| cell(margin.map(|margin| margin.in_bits(rate)));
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

fn long_times(tap: &TapSummary) -> Table {
    let mut table =
        Table::new(["", "of", ">count", ">min", ">mean", ">p99", ">max", ">margin", ">bound"]);
    for (what, owner, series) in tap.long_series() {
        let head = [what.to_owned(), owner.to_owned(), series.count().to_string()];
        let margin = [series.most.map(|it| it.room), series.most.map(|it| it.bound.time)];
        table.row(head.into_iter().chain(statistics(series).into_iter().chain(margin).map(cell)));
    }
    table
}

fn rotations(tap: &TapSummary) -> Table {
    let mut table = Table::new([">master", ">count", ">min", ">mean", ">p99", ">max"]);
    for station in tap.stations.iter().filter(|station| !station.timing.rotation.is_empty()) {
        let series = &station.timing.rotation;
        let head = [station.address.to_string(), series.count().to_string()];
        let figures = match tap.certain_extremes(series) {
            Some(_) => statistics(series),
            None => [None, series.mean(), None, None],
        };
        table.row(head.into_iter().chain(figures.map(cell)));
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
    for stream in tap.streams.iter().filter(|stream| stream.measured.is_at_initiator) {
        table.row([
            stream.stream.name.clone(),
            stream.measured.turnaround.count().to_string(),
            cell(stream.planned.turnaround),
            cell(stream.measured.turnaround.max()),
            stream.planned.duration.to_string(),
            cell(stream.worst_duration),
            cell(stream.pessimism().map(|share| format!("{} %", (share * 100.0).round() + 0.0))),
        ]);
    }
    table
}

fn settings(tap: &TapSummary) -> Table {
    let mut table =
        Table::new([">addr", "setting", ">planned", ">measured", ">overhead", ">enter"]);
    for (address, master) in
        tap.stations.iter().filter_map(|station| Some((station.address, station.calibration?)))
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
            master.measured_idle2_bits.map(|bits| bits.0),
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

fn hops(summary: &Summary) -> Table {
    let mut table = Table::new([
        "through",
        "way",
        ">frames",
        ">delay",
        ">measured",
        ">queuing",
        ">measured",
        ">replies held",
        "remark",
    ]);
    for hop in &summary.hops {
        table.row([
            hop.through.clone(),
            format!("{} > {}", hop.from, hop.to),
            hop.frames().to_string(),
            hop.planned_delay.to_string(),
            cell(hop.delay()),
            cell(hop.planned_wait),
            cell(hop.longest_wait(&hop.requests)),
            cell(hop.longest_wait(&hop.replies)),
            hop.remark().unwrap_or_default().to_owned(),
        ]);
    }
    table
}
