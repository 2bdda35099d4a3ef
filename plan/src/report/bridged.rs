//! What `plan` shows of a bridged network: its rings, response times and handoff.

use std::fmt;

use profilens_units::{Counted, Nanos, Page, Table, cell};
use serde::Serialize;

use super::micros::Micros;
use super::names::Named;
use crate::bridged::{BridgedPlan, HopKind, Journey, Load, Rings, Worst, hops, with_handoff};
use crate::network::{DomainId, Stream};
use crate::plan::Plan;
use crate::terms::Terms;
use crate::time::Time;

pub(super) const PHASES: [&str; 4] = [
    "Phase 1: the bridges finish their transactions",
    "Phase 2: the rings stop",
    "Phase 3: beacons",
    "Phase 4: discovery, ring entry and route updates",
];

/// The keys that a bridged network adds to `plan --json`.
#[derive(Serialize)]
pub(super) struct Document<'a> {
    rings: Named<'a, Ring<'a>>,
    /// By bridge, then by the master that sends a frame on.
    bridges: Named<'a, Named<'a, Wait>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    handoff: Option<Handoff<'a>>,
}

#[derive(Serialize)]
struct Ring<'a> {
    token_cycle_us: Micros,
    longest_transaction_us: Micros,
    slot_us: Micros,
    masters: Vec<&'a str>,
}

#[derive(Serialize)]
struct Wait {
    wait_us: Micros,
    wait_with_handoff_us: Option<Micros>,
}

#[derive(Serialize)]
struct Handoff<'a> {
    phase1_us: Micros,
    phase2_us: Micros,
    phase3_us: Micros,
    phase4_us: Micros,
    duration_us: Micros,
    /// By cell, then by roaming master.
    ring_entry_us: Named<'a, Named<'a, Micros>>,
}

impl<'a> Document<'a> {
    pub fn of(plan: &'a Plan) -> Option<Self> {
        let (network, bridged) = (plan.network(), plan.bridged()?);
        let named = |domain: DomainId| network.domain(domain).name.as_str();
        let ring = |domain: DomainId| Ring {
            token_cycle_us: Micros(bridged.token_cycle(domain)),
            longest_transaction_us: Micros(bridged.rings[domain.0].longest_transaction.nanos()),
            slot_us: Micros(bridged.slots[domain.0].nanos()),
            masters: masters(plan, domain),
        };
        let wait = |master| {
            let worst = bridged.longest_wait(master).unwrap_or_default();
            let wait = Wait {
                wait_us: Micros(worst.plain),
                wait_with_handoff_us: worst.with_handoff.map(Micros),
            };
            (plan.name_of(master), wait)
        };
        let handoff = bridged.handoff().map(|handoff| {
            let [phase1_us, phase2_us, phase3_us, phase4_us] = handoff.phases.map(Micros);
            let cells = network.domain_ids().filter(|&domain| network.is_cell(domain));
            let entries = |cell| {
                let entries = handoff.domain(cell).ring_entries.iter();
                Named(entries.map(|&(m, time)| (plan.name_of(m), Micros(time))).collect())
            };
            Handoff {
                phase1_us,
                phase2_us,
                phase3_us,
                phase4_us,
                duration_us: Micros(handoff.duration),
                ring_entry_us: Named(cells.map(|cell| (named(cell), entries(cell))).collect()),
            }
        });
        let bridges = network.bridges().iter();
        Some(Self {
            rings: Named(network.domain_ids().map(|d| (named(d), ring(d))).collect()),
            bridges: Named(
                bridges.map(|b| (&*b.name, Named(b.masters.map(wait).into()))).collect(),
            ),
            handoff,
        })
    }
}

fn masters(plan: &Plan, domain: DomainId) -> Vec<&str> {
    let masters = plan.network().members(domain).filter(|s| s.is_master());
    masters.map(|master| master.name.as_str()).collect()
}

/// The domains of a stream's slowest placement. `None` unless the network is bridged.
pub(super) fn path<'a>(plan: &'a Plan, stream: &Stream) -> Option<Vec<&'a str>> {
    let network = plan.network();
    let (from, to) = plan.rings()?.slowest(stream, Load::Streams)?.placement;
    let domains = std::iter::once(from).chain(network.bridging.path(from, to).map(|c| c.to));
    Some(domains.map(|domain| network.domain(domain).name.as_str()).collect())
}

/// The sections that take the place of a single ring's.
pub(super) fn sections(plan: &Plan, bridged: &BridgedPlan, page: &mut Page) -> fmt::Result {
    rings(plan, bridged, page)?;
    streams(plan, bridged, page)?;
    handoff(plan, bridged, page)
}

fn rings(plan: &Plan, bridged: &BridgedPlan, page: &mut Page) -> fmt::Result {
    let mut table =
        Table::new(["Ring", ">Token cycle", ">Longest transaction", ">Slowest answer", "Masters"]);
    for (domain, ring) in plan.network().domain_ids().zip(&bridged.rings) {
        table.row([
            plan.network().domain(domain).name.clone(),
            ring.token_cycle.nanos().to_string(),
            ring.longest_transaction.nanos().to_string(),
            bridged.slots[domain.0].nanos().to_string(),
            masters(plan, domain).join(", "),
        ]);
    }
    page.table("Rings at their worst", &table)
}

fn streams(plan: &Plan, bridged: &BridgedPlan, page: &mut Page) -> fmt::Result {
    let mut table = Table::new([
        "Stream",
        "From",
        "To",
        ">Duration",
        ">Response",
        ">With handoff",
        ">Deadline",
        "Slowest path",
    ]);
    let streams = plan.network().streams().iter().zip(plan.streams());
    for ((stream, planned), &worst) in streams.zip(bridged.response_times()) {
        let unbounded = bridged.handoff().map(|_| "no bound");
        table.row([
            stream.name.clone(),
            plan.name_of(stream.from).to_owned(),
            plan.name_of(stream.to).to_owned(),
            planned.duration.to_string(),
            worst.plain.to_string(),
            worst.with_handoff.map_or_else(|| cell(unbounded), |time| time.to_string()),
            cell(stream.deadline.map(|deadline| verdict(bridged, worst, deadline))),
            path(plan, stream).unwrap_or_default().join(" → "),
        ]);
    }
    page.table("Streams at their worst", &table)
}

pub(super) fn meets(bridged: &BridgedPlan, worst: Worst, deadline: Nanos) -> bool {
    let longest = bridged.handoff().map_or(Some(worst.plain), |_| worst.with_handoff);
    longest.is_some_and(|time| time <= deadline)
}

fn verdict(bridged: &BridgedPlan, worst: Worst, deadline: Nanos) -> String {
    match (meets(bridged, worst, deadline), worst.plain <= deadline) {
        (true, _) => format!("{deadline} met"),
        (false, true) => format!("{deadline} MISSED in a handoff"),
        (false, false) => format!("{deadline} MISSED"),
    }
}

fn handoff(plan: &Plan, bridged: &BridgedPlan, page: &mut Page) -> fmt::Result {
    let network = plan.network();
    let Some((handoff, planned)) = network.handoff().zip(bridged.handoff()) else {
        return Ok(());
    };
    let mut table = Table::new(["Step", ">Time"]);
    let phases = PHASES.into_iter().zip(planned.phases);
    for (name, time) in phases.chain([("In all", planned.duration)]) {
        table.row([name, &time.to_string()]);
    }
    for cell in network.domain_ids() {
        for &(master, time) in &planned.domain(cell).ring_entries {
            let (master, cell) = (plan.name_of(master), &network.domain(cell).name);
            table.row([format!("Ring entry of {master} in {cell}"), time.to_string()]);
        }
    }
    page.table("Handoff at its worst", &table)?;
    let share = handoff.interval.map(|interval| {
        let percent = 100.0 * planned.duration.as_secs() / interval.as_secs();
        format!(" every {interval}, of which it takes up to {percent:.1} %")
    });
    let manager = plan.name_of(handoff.manager);
    page.paragraph(format_args!(
        "{manager} starts it{}. `--explain handoff` shows the sums.",
        cell(share)
    ))
}

/// The sums behind a stream's response time in its slowest placement. `None` unless the network
/// is bridged.
pub(super) fn sums(plan: &Plan, stream: &Stream) -> Option<Vec<(&'static str, Terms)>> {
    let rings = plan.rings()?;
    let journey = rings.slowest(stream, Load::Streams)?;
    let mut senders = sender_terms(plan, rings, stream, journey).into_iter();
    let local = Terms(senders.next()?.into());
    let across = Terms(senders.flatten().collect())
        .plus("Delays of the bridges", rings.delays(stream, journey.placement));
    let mut sums = if across.0.is_empty() {
        vec![("Response time", local)]
    } else {
        let response = response_terms(stream, journey);
        vec![
            ("In its own ring", local),
            ("Across the bridges", across),
            ("Response time", response),
        ]
    };
    let handoff = plan.bridged().and_then(BridgedPlan::handoff);
    let disturbed = handoff.and_then(|handoff| with_handoff(rings, handoff, stream));
    sums.extend(disturbed.map(|terms| ("Response time with a handoff", terms)));
    Some(sums)
}

/// For each master on the way, its wait for the token and what it sends then.
fn sender_terms(
    plan: &Plan,
    rings: Rings,
    stream: &Stream,
    journey: Journey,
) -> Vec<[(String, Time); 2]> {
    let senders = hops(plan.network(), stream, journey.placement).map(|hop| {
        let (master, domain) = (plan.name_of(hop.master), &plan.network().domain(hop.domain).name);
        let (visits, cycle) = (rings.visits(hop.master, Load::Streams), rings.cycle(hop.domain));
        let cycles = Counted(visits, "token cycle");
        let what = match hop.kind {
            HopKind::Attempt => "asks, and the bridge answers".to_owned(),
            HopKind::Request => "sends the request".to_owned(),
            HopKind::Transaction => format!("asks {}", plan.name_of(stream.to)),
            HopKind::Reply => "sends the reply back".to_owned(),
        };
        [
            (format!("{master} waits in {domain}: {cycles} of {}", cycle.nanos()), cycle * visits),
            (format!("{master} {what}"), rings.durations.hop(stream, hop)),
        ]
    });
    senders.collect()
}

fn response_terms(stream: &Stream, journey: Journey) -> Terms {
    let own = Terms::default().plus("In its own ring", journey.local);
    match (journey.repeats.zip(stream.period), stream.response) {
        (Some((repeats, period)), _) => own.plus(
            format!("{} of {period}, until a repeat finds the reply", Counted(repeats, "period")),
            Time::from(period) * repeats,
        ),
        (None, Some(_)) => own
            .plus("Across the bridges", journey.across)
            .plus("The repeat that finds the reply, in its own ring", journey.local),
        (None, None) => own.plus("Across the bridges", journey.across),
    }
}
