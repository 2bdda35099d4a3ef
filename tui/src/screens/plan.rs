//! Screen 7: the network as planned, beside what was measured.

use profilens_plan::{DomainId, Plan};
use profilens_units::{Address, Nanos};
use profilens_validate::Summary;
use profilens_validate::stats::Series;
use profilens_validate::summary::TapSummary;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::screen::Screen;
use super::station;
use crate::action::Action;
use crate::scene::Scene;
use crate::theme::{self, Standing};
use crate::widgets::{Canvas, Column, Scroll, Sheet, Table};
use crate::words;

#[derive(Default)]
pub struct PlanScreen {
    scroll: Scroll,
}

impl Screen for PlanScreen {
    fn draw(&mut self, canvas: &mut Canvas<'_>, area: Rect, scene: &Scene) {
        let Some(plan) = &scene.model.summary().plan else {
            let advice = "Without one, the bus is taken for one segment, and bounds come from the standard's defaults and from the capture itself.\n\n\
                          To start one from what was heard, and to use it:\n\n\
                          \u{a0} profilens learn SOURCE > network.toml\n\
                          \u{a0} profilens SOURCE --network network.toml";
            return canvas.empty_state(area, "There is no network file.", advice);
        };
        let tap = scene.model.tap();
        // What a coarse clock has measured is not fit to stand beside a plan.
        let exact = tap.filter(|tap| tap.facts.times_bits());
        let design = |sheet: &mut Sheet| {
            write_topology(sheet, plan, tap);
            let warnings = plan.warning_messages();
            if !warnings.is_empty() {
                sheet.heading("Warnings of the planner", "");
            }
            for warning in &warnings {
                sheet.hanging(Span::styled("▲ ", theme::WARN), warning, theme::PLAIN);
            }
        };
        let figures = |sheet: &mut Sheet| {
            sheet.table("Streams", "planned and worst measured", streams(plan, exact));
            sheet.table("Response times", "planned and worst measured", response_times(plan, tap));
            let averaged = tap.filter(|tap| tap.means.is_some());
            let note = if averaged.is_some() { "in bits; measured as means" } else { "in bits" };
            sheet.table("Masters", note, masters(plan, exact.or(averaged)));
            sheet.table("Between the taps", "planned and measured", hops(scene.model.summary()));
            sheet.table("Network", "", network(plan, exact));
            sheet.table("Handoff", "planned, and worst as this tap hears it", handoff(plan, tap));
            if let Some(tap) = tap.filter(|_| exact.is_none()) {
                sheet.blank();
                sheet.text(
                    format_args!(
                        "No single gap is measured, since that needs a bit-exact clock ({}).",
                        tap.facts.clock_phrase()
                    ),
                    theme::WARN,
                );
            }
        };
        self.scroll.draw(canvas, area, design, figures);
    }

    fn act(&mut self, action: Action, _: &mut Scene) -> Option<Action> {
        if let Action::Move(motion) = action {
            self.scroll.apply(motion);
        }
        None
    }
}

fn write_topology(sheet: &mut Sheet, plan: &Plan, tap: Option<&TapSummary>) {
    let network = plan.network();
    let place = tap
        .and_then(|tap| tap.facts.domain.as_ref())
        .map(|domain| format!("the tap is in {domain}"));
    sheet.heading("Topology", &words::or_blank(place));
    for line in network.tree() {
        let label = line.trim_start_matches(['│', '├', '└', '─', ' ']);
        let branches = Span::styled(line[..line.len() - label.len()].to_owned(), theme::DIM);
        let opens = |station: &&profilens_plan::Station| {
            label
                .strip_prefix(&station.name)
                .is_some_and(|rest| rest.starts_with(&format!(" ({}", station.address)))
        };
        let state = tap
            .zip(network.stations().iter().find(opens))
            .map(|(tap, station)| state(tap, station.address));
        sheet.line(vec![branches, label.to_owned().into(), state.unwrap_or_default()]);
    }
}

fn state(tap: &TapSummary, address: Address) -> Span<'static> {
    match Standing::of(tap, address).map(Standing::look) {
        Some((symbol, _, style)) => {
            Span::styled(format!("  {symbol} {}", station::state_name(tap, address)), style)
        }
        None => Span::styled("  not heard", theme::DIM),
    }
}

fn streams(plan: &Plan, tap: Option<&TapSummary>) -> Table {
    let mut table = Table::new([
        Column::left("stream"),
        Column::left("path").spare(2),
        Column::right("count").spare(3),
        Column::right("turnaround"),
        Column::right("measured"),
        Column::right("duration"),
        Column::right("measured"),
        Column::right("pessimism"),
        Column::right("response").spare(4),
    ]);
    for (index, (stream, planned)) in
        plan.network().streams().iter().zip(plan.streams()).enumerate()
    {
        // Elsewhere than at the master, the tap sees other times than the plan speaks of.
        let heard = tap
            .and_then(|tap| tap.streams.get(index))
            .filter(|heard| heard.measured.is_at_initiator);
        let pessimism = heard.and_then(|heard| heard.pessimism());
        let style =
            if pessimism.is_some_and(|share| share < -0.005) { theme::WARN } else { theme::BOLD };
        table.row([
            stream.name.clone().into(),
            Span::styled(format!("{}→{}", stream.from, stream.to), theme::DIM),
            words::or_blank(heard.map(|heard| words::grouped(heard.measured.turnaround.count())))
                .into(),
            words::or_blank(planned.turnaround).into(),
            Span::styled(
                words::or_blank(heard.and_then(|heard| heard.measured.turnaround.max())),
                theme::ACCENT,
            ),
            planned.duration.to_string().into(),
            Span::styled(
                words::or_blank(heard.and_then(|heard| heard.worst_duration)),
                theme::ACCENT,
            ),
            Span::styled(words::or_blank(pessimism.map(words::percent)), style),
            words::or_blank(planned.response_time).into(),
        ]);
    }
    table
}

fn masters(plan: &Plan, tap: Option<&TapSummary>) -> Table {
    let mut table = Table::new([
        Column::left("master"),
        Column::left("setting"),
        Column::right("planned"),
        Column::right("measured"),
        Column::right("overhead"),
        Column::right("enter"),
    ]);
    for (station, planned) in plan.network().masters().zip(plan.masters()) {
        let real = tap.and_then(|tap| tap.station(station.address)?.calibration);
        let settings = [
            (
                "T_ID1",
                planned.idle1_bits,
                real.map(|real| {
                    (
                        Some(real.measured_idle1_bits),
                        Some(real.idle_overhead_bits),
                        real.idle1_to_enter_bits,
                    )
                }),
            ),
            (
                "T_ID2",
                planned.idle2_bits,
                real.map(|real| (real.measured_idle2_bits, None, real.idle2_to_enter_bits)),
            ),
            (
                "slot time",
                plan.settings(planned).slot_time.needed_bits,
                real.map(|real| (real.measured_slot_bits, None, real.slot_to_enter_bits)),
            ),
        ];
        let mut name = format!("{} {}", station.address, station.name);
        for (setting, bits, real) in settings {
            table.row([
                std::mem::take(&mut name).into(),
                setting.into(),
                bits.to_string().into(),
                Span::styled(
                    words::or_blank(real.and_then(|(measured, ..)| Some(measured?.0.round()))),
                    theme::ACCENT,
                ),
                words::or_blank(real.and_then(|(_, overhead, _)| overhead)).into(),
                Span::styled(words::or_blank(real.map(|(.., enter)| enter)), theme::BOLD),
            ]);
        }
    }
    table
}

fn hops(summary: &Summary) -> Table {
    let mut table = Table::new([
        Column::left("through"),
        Column::left("way").spare(1),
        Column::right("frames").spare(2),
        Column::right("delay"),
        Column::right("measured"),
        Column::right("queuing"),
        Column::right("measured"),
    ]);
    for hop in &summary.hops {
        table.row([
            hop.through.clone().into(),
            format!("{}→{}", hop.from, hop.to).into(),
            words::grouped(hop.frames()).into(),
            hop.planned_delay.to_string().into(),
            Span::styled(words::or_blank(hop.delay()), theme::ACCENT),
            words::or_blank(hop.planned_wait).into(),
            Span::styled(words::or_blank(hop.longest_wait(&hop.requests)), theme::ACCENT),
        ]);
    }
    table
}

fn domain(plan: &Plan, tap: Option<&TapSummary>) -> Option<DomainId> {
    plan.network().tap_domain(tap?.facts.domain.as_deref()).ok()
}

fn response_times(plan: &Plan, tap: Option<&TapSummary>) -> Table {
    let mut table = Table::new([
        Column::left("stream"),
        Column::right("planned"),
        Column::right("with handoff"),
        Column::right("deadline"),
        Column::right("measured"),
    ]);
    for (index, stream) in plan.network().streams().iter().enumerate() {
        let worst = plan.bridged().map(|it| it.response_times()[index]);
        let measured = tap.and_then(|tap| tap.streams.get(index)?.measured.response_time.max());
        if worst.is_some() || measured.is_some() {
            table.row([
                stream.name.clone().into(),
                words::or_blank(plan.streams()[index].response_time).into(),
                words::or_blank(worst.and_then(|it| it.with_handoff)).into(),
                words::or_blank(stream.deadline).into(),
                Span::styled(words::or_blank(measured), theme::ACCENT),
            ]);
        }
    }
    table
}

fn handoff(plan: &Plan, tap: Option<&TapSummary>) -> Table {
    let mut table =
        Table::new([Column::left(""), Column::right("planned"), Column::right("measured")]);
    let Some(planned) = plan.bridged().and_then(|it| it.handoff()) else {
        return table;
    };
    let heard = tap.and_then(|tap| tap.handoff.as_ref());
    let mut row = |name: String, time: Nanos, series: Option<&Series>| {
        let measured = words::or_blank(series.and_then(Series::max));
        table.row([name.into(), time.to_string().into(), Span::styled(measured, theme::ACCENT)]);
    };
    for (index, &time) in planned.phases.iter().enumerate() {
        row(format!("phase {}", index + 1), time, heard.map(|it| &it.phases[index]));
    }
    row("in all".to_owned(), planned.duration, heard.map(|it| &it.duration));
    let entries = domain(plan, tap).into_iter().flat_map(|it| &planned.domain(it).ring_entries);
    for (index, (master, time)) in entries.enumerate() {
        let series = heard.and_then(|it| Some(&it.ring_entries.get(index)?.1));
        row(format!("ring entry of {master}"), *time, series);
    }
    table
}

fn network(plan: &Plan, tap: Option<&TapSummary>) -> Table {
    let mut table =
        Table::new([Column::left(""), Column::right("planned"), Column::right("measured")]);
    let stations = || tap.into_iter().flat_map(|tap| &tap.stations);
    let mobility = tap.and_then(|tap| tap.mobility.as_ref());
    let interval = plan.network().mobility().and_then(|mobility| mobility.interval);
    let own_cycle =
        plan.bridged().zip(domain(plan, tap)).map(|(it, domain)| it.token_cycle(domain));
    let rows = [
        (
            "longest turnaround",
            Some(plan.slot1()),
            stations().filter_map(|it| it.timing.turnaround.max()).max(),
        ),
        (
            "longest token rotation",
            own_cycle.or(plan.token_cycle()),
            stations().filter_map(|it| it.timing.rotation.max()).max(),
        ),
        (
            "shortest mobility period",
            plan.mobility().map(|it| it.duration),
            mobility.and_then(|it| it.period.min()),
        ),
        ("mean trigger interval", interval, mobility.and_then(|it| it.interval.mean())),
    ];
    for (name, planned, measured) in
        rows.into_iter().filter(|row| row.1.is_some() || row.2.is_some())
    {
        table.row([
            name.into(),
            words::or_blank(planned).into(),
            Span::styled(words::or_blank(measured), theme::ACCENT),
        ]);
    }
    table
}
