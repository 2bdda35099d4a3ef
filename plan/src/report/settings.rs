//! What to enter in the masters, beside what they need and hold.

use std::fmt;

use profilens_units::{Counted, Page, Table, cell};

use super::names::lengths;
use crate::network::StatedTurnaround;
use crate::plan::Plan;
use crate::planner::{MasterPlan, MasterSettings, Reason, Setting};

pub(super) fn sections(plan: &Plan, page: &mut Page) -> fmt::Result {
    let masters = plan.masters_or_any();
    to_enter(plan, &masters, page)?;
    side_by_side(plan, &masters, page)?;
    growths(plan, page)
}

fn to_enter(plan: &Plan, masters: &[MasterPlan], page: &mut Page) -> fmt::Result {
    let (network, bus) = (plan.network(), &plan.network().bus);
    let mut table = Table::new([
        "Master",
        ">Address",
        ">Bit rate",
        ">Slot time",
        ">T_ID1",
        ">T_ID2",
        ">min T_SDR",
        ">max T_SDR",
        ">T_TR",
        ">Overhead",
    ]);
    for master in masters {
        let bit = master.exact(1);
        let turnaround = bus.turnaround_at(master.rate, StatedTurnaround::default());
        let station = network.station(master.address);
        let [slot, idle1, idle2] = plan.settings(master).all().map(|s| s.advised_bits.to_string());
        table.row([
            station.map_or("any", |station| &station.name).to_owned(),
            cell(station.map(|station| station.address)),
            master.rate.short(),
            slot,
            idle1,
            idle2,
            turnaround.min.count_of(bit).to_string(),
            network.max_turnaround(master.rate).count_of(bit).to_string(),
            cell(bus.target_rotation.map(|span| span.at(master.rate).count_of(bit))),
            cell(Some(master.idle_overhead_bits).filter(|&bits| bits > 0)),
        ]);
    }
    page.table("Enter in each master, in bits at its own rate", &table)?;
    if plan.options.own_streams && !bus.own_streams {
        page.paragraph(
            "These idle times only cover each master's own streams. If you enter them, add \
             `own_streams = true` to [bus], so that captures are checked against them.",
        )?;
    }
    Ok(())
}

/// Masters with the same values share their rows.
fn side_by_side(plan: &Plan, masters: &[MasterPlan], page: &mut Page) -> fmt::Result {
    let mut groups: Vec<(MasterSettings, &MasterPlan, usize)> = Vec::new();
    for master in masters {
        let settings = plan.settings(master);
        match groups
            .iter_mut()
            .find(|(known, first, _)| *known == settings && first.rate == master.rate)
        {
            Some((.., others)) => *others += 1,
            None => groups.push((settings, master, 0)),
        }
    }
    let mut table =
        Table::new(["Master", "Timer", ">Needed", ">Default", ">Set", ">Advised", "Why"]);
    for &(settings, first, others) in &groups {
        let mut who = match (plan.name_of(first.address), others) {
            _ if groups.len() == 1 => String::new(),
            (name, 0) => name.to_owned(),
            (name, others) => format!("{name} and {others} like it"),
        };
        for setting in settings.all() {
            table.row([
                std::mem::take(&mut who),
                setting.timer.to_string(),
                setting.needed_bits.to_string(),
                setting.default_bits.map_or("-".to_owned(), |bits| bits.to_string()),
                setting.set_bits.map_or("-".to_owned(), |bits| bits.to_string()),
                setting.advised_bits.to_string(),
                why(setting).to_owned(),
            ]);
        }
    }
    page.table("Why these values", &table)?;
    let exceeds_plan = |(settings, master, _): &(MasterSettings, &MasterPlan, usize)| {
        let pairs =
            [(settings.idle_time_1, master.idle1_bits), (settings.idle_time_2, master.idle2_bits)];
        pairs
            .iter()
            .any(|(setting, planned)| setting.set_bits.is_none() && setting.advised_bits > *planned)
    };
    if groups.iter().any(exceeds_plan) {
        page.paragraph(
            "`min_idle` gives a shorter idle time than the standard needs, and the figures below rest on \
             it. State what you enter as `idle_time_1` and `idle_time_2`.",
        )?;
    }
    Ok(())
}

fn why(setting: Setting) -> &'static str {
    match setting.reason {
        _ if setting.falls_short => "the set value is TOO SHORT",
        Reason::AsSet => "the set value is enough",
        Reason::Default => "the default is enough",
        Reason::Needed => "the network needs it",
        Reason::Standard => "covers stations without a stream",
        Reason::StatedParameters => "the stated bus parameters need no more",
        Reason::Overhead => "the master's overhead adds the rest",
    }
}

fn growths(plan: &Plan, page: &mut Page) -> fmt::Result {
    let network = plan.network();
    let mut table = Table::new([
        "Master",
        "Repeater",
        "Into",
        ">Lengths",
        ">Each cycle adds",
        ">A slot time after",
    ]);
    for growth in &plan.queues.growths {
        table.row([
            plan.name_of(growth.master).to_owned(),
            network.repeater(growth.repeater).name.clone(),
            network.domain(growth.into).name.clone(),
            lengths(growth.request, growth.reply),
            growth.per_cycle.nanos().to_string(),
            cell(plan.cycles_to_fill_slot(growth).map(|cycles| Counted(cycles, "cycle"))),
        ]);
    }
    page.table("Queues that grow with the idle times as set", &table)?;
    if table.is_empty() {
        return Ok(());
    }
    page.paragraph(
        "While the master repeats these lengths with a station beside it, each frame waits that much \
         longer in the repeater. A station behind the repeater then answers too late.",
    )
}
