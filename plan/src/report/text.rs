//! The text of `plan`: topology, what to enter, and why.

use std::fmt::{self, Display};

use profilens_units::{Counted, Page, Table, cell};

use super::capacity::Capacity;
use super::links::LinkFigures;
use super::names::lengths;
use super::settings;
use crate::network::Stream;
use crate::plan::{Plan, StreamPlan};
use crate::planner::{SlotCause, SlotPart};
use crate::standard::FIRST_CHARACTER_BITS;
use crate::time::Time;

/// Shows a plan. Headings carry ANSI styles.
pub struct PlanText<'a> {
    /// The plan to show.
    pub plan: &'a Plan,
    /// Sentences are wrapped to this many columns.
    pub width: usize,
}

impl Display for PlanText<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (plan, network) = (self.plan, self.plan.network());
        let warnings = plan.warning_messages();
        let count = |count: usize, noun| Counted(count as u64, noun);
        writeln!(
            f,
            "{}, {}, {}: slot time {}, {}",
            count(network.domains().len(), "domain"),
            count(network.stations().len(), "station"),
            count(network.streams().len(), "stream"),
            plan.slot(),
            count(warnings.len(), "warning"),
        )?;
        Page::new(f, self.width).heading("Topology")?;
        network.tree().iter().try_for_each(|line| writeln!(f, "  {line}"))?;

        let page = &mut Page::new(f, self.width);
        settings::sections(plan, page)?;
        if let Some(bridged) = plan.bridged() {
            super::bridged::sections(plan, bridged, page)?;
        } else {
            base_stations(plan, page)?;
            slot_time(plan, page)?;
            streams(plan, page)?;
        }
        Capacity::of(plan).write(page)?;
        for link in LinkFigures::of(plan) {
            link.write(page)?;
        }
        if !warnings.is_empty() {
            page.heading("Warnings")?;
        }
        warnings.iter().try_for_each(|warning| page.item(warning))
    }
}

fn base_stations(plan: &Plan, page: &mut Page) -> fmt::Result {
    let network = plan.network();
    let Some((mobility, planned)) = network.mobility().zip(plan.mobility()) else {
        return Ok(());
    };
    let mut table = Table::new(["Base station", "Cell", ">Beacons", ">Beacon", ">Gap"]);
    let cells = network.domains().iter().filter(|domain| domain.base_station.is_some());
    for (domain, (name, beacons)) in cells.zip(&planned.beacons) {
        let [beacon, gap] = [mobility.beacon, mobility.beacon_gap]
            .map(|span| span.at(domain.medium.rate()).nanos());
        table.row([name as &dyn Display, &domain.name, beacons, &beacon, &gap]);
    }
    page.table("Enter in each base station", &table)?;
    let share = mobility.interval.map(|interval| {
        let percent = 100.0 * planned.duration.as_secs() / interval.as_secs();
        format!(" That is {percent:.2} % of each interval of {interval}.")
    });
    page.paragraph(format_args!(
        "After a trigger the bus stays silent for {}, which the T_ID2 of {} covers.{}",
        planned.duration,
        plan.name_of(mobility.master),
        cell(share),
    ))
}

fn slot_time(plan: &Plan, page: &mut Page) -> fmt::Result {
    page.heading("What sets the slot time")?;
    let mut parts: Vec<_> = [("a request", plan.slot1), ("the token", plan.slot2)]
        .into_iter()
        .filter_map(|(after, part)| Some((after, part?)))
        .collect();
    parts.sort_by_key(|(_, part)| std::cmp::Reverse(part.time()));
    for (rank, (after, part)) in parts.into_iter().enumerate() {
        let verdict = if rank == 0 { " This sets the slot time." } else { "" };
        page.item(format_args!(
            "{} after {after}: {}.{verdict}",
            part.time().nanos(),
            cause(plan, part)
        ))?;
    }
    let mut masters = plan.masters_or_any();
    masters.sort_by_key(|master| master.rate);
    masters.dedup_by_key(|master| master.rate);
    masters.iter().try_for_each(|master| {
        let (rate, bare) = (master.rate, master.slot_bits);
        let margin = plan.network().bus.slot_margin_at(rate).count_of(master.exact(1));
        let needed = plan.settings(master).slot_time.needed_bits;
        let ring = (needed > bare + margin).then(|| format!(" The redundant ring needs {needed}, to supervise its fibres."));
        page.item(format_args!(
            "At {rate} that is {bare} bit. With {FIRST_CHARACTER_BITS} for the first character and a safety margin of {}, it makes {}.{}",
            margin - FIRST_CHARACTER_BITS,
            bare + margin,
            cell(ring)
        ))
    })
}

fn cause(plan: &Plan, part: SlotPart) -> String {
    let exchange = part.exchange;
    let who = match part.cause {
        SlotCause::Stream(index) => {
            let stream = &plan.network().streams()[index];
            format!(
                "stream {} from {} to {}",
                stream.name,
                plan.name_of(stream.from),
                plan.name_of(stream.to)
            )
        }
        SlotCause::AnyTransaction if plan.network().has_queues() => {
            format!(
                "a request of {} and a reply of {} characters",
                exchange.request, exchange.reply
            )
        }
        SlotCause::AnyTransaction => "the longest turnaround of any station".to_owned(),
        SlotCause::TokenPass { from, to } => {
            format!("from {} to {}", plan.name_of(from), plan.name_of(to))
        }
    };
    let path = plan
        .network()
        .has_repeaters()
        .then(|| format!(", along {}", plan.path(exchange.from, exchange.to).join(" → ")));
    let line = (exchange.line_delay > Time::ZERO)
        .then(|| format!(", with a line delay of {} each way", exchange.line_delay.nanos()));
    format!("{who}{}{}", cell(path), cell(line))
}

fn streams(plan: &Plan, page: &mut Page) -> fmt::Result {
    let mut table = Table::new([
        "Stream",
        "From",
        "To",
        ">Lengths",
        ">Turnaround",
        ">Duration",
        ">Response",
        ">Deadline",
        "Slowest path",
    ]);
    for (stream, planned) in plan.network().streams().iter().zip(plan.streams()) {
        let exchange = planned.exchange.filter(|_| plan.network().has_repeaters());
        table.row([
            stream.name.clone(),
            plan.name_of(stream.from).to_owned(),
            plan.name_of(stream.to).to_owned(),
            lengths(stream.request, stream.response),
            cell(planned.turnaround),
            planned.duration.to_string(),
            cell(planned.response_time),
            deadline(stream, planned),
            cell(exchange.map(|exchange| plan.path(exchange.from, exchange.to).join(" → "))),
        ]);
    }
    page.table("Streams at their worst", &table)?;
    match plan.token_cycle() {
        Some(cycle) => {
            page.heading("Token cycle")?;
            page.paragraph(format_args!("Each master gets the token at least every {cycle}."))
        }
        None if table.is_empty() => Ok(()),
        None => page
            .paragraph("For the token cycle and response times, give `target_rotation` in [bus]."),
    }
}

fn deadline(stream: &Stream, planned: &StreamPlan) -> String {
    match (stream.deadline, planned.response_time) {
        (Some(deadline), Some(time)) if time > deadline => format!("{deadline} MISSED"),
        (Some(deadline), Some(_)) => format!("{deadline} met"),
        (deadline, _) => cell(deadline),
    }
}
