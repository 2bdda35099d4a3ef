//! Screen 1: is the bus healthy, and who is on it?

use profilens_units::{Address, Counted};
use profilens_validate::stats::Series;
use profilens_validate::summary::{StationSummary, TapSummary};
use profilens_validate::{Severity, Summary};
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::screen::{Screen, draw_silence};
use super::station;
use crate::action::{Action, Motion, Page};
use crate::engine::Stage;
use crate::scene::Scene;
use crate::theme::{self, Standing};
use crate::widgets::live_list::{self, Cell, LiveList};
use crate::widgets::{
    Canvas, Choice, Column, Sheet, Table, cut_bottom, cut_left, cut_top, frame_details, load,
};
use crate::words::{self, Unit};

const NARROWEST_GRID: u16 =
    live_list::LABEL_WIDTH + live_list::NARROWEST_CELL * live_list::COLUMNS as u16;
const NARROWEST_FACTS: u16 = 22;
/// The grid with its heading, its legend and two lines about the chosen station.
const GRID_HEIGHT: usize = live_list::HEIGHT + 4;

#[derive(Default)]
pub struct Overview {
    grid: LiveList,
    stations: Choice,
}

impl Screen for Overview {
    fn draw(&mut self, canvas: &mut Canvas<'_>, mut area: Rect, scene: &Scene) {
        let Some(tap) = scene.model.tap() else {
            return draw_silence(canvas, area, scene);
        };
        let is_roomy = usize::from(area.height) >= GRID_HEIGHT + 10;
        cut_top(&mut area, u16::from(is_roomy));
        let (verdict, needed) = verdict(area.width, scene);
        // The verdict gets the rows that the grid can spare, and the grid scrolls for a remedy.
        let height = usize::from(area.height);
        let spare = height.saturating_sub(GRID_HEIGHT).clamp(3, 8).max(needed.min(height / 2));
        let top = cut_top(&mut area, (verdict.len() + 1).clamp(3, spare));
        verdict.draw(canvas, top);
        canvas.on_click(top, Action::Show(Page::Findings));

        let facts_width = (area.width * 3 / 10).clamp(NARROWEST_FACTS, 64);
        let grid_width = area.width.saturating_sub(facts_width + 2).max(NARROWEST_GRID);
        // Three characters say nothing of a model, so there the grid takes the whole width.
        let is_alone = area.width < NARROWEST_GRID + 2 + NARROWEST_FACTS
            || (self.grid.cell == Cell::Model && grid_width < 74);
        let below = (area.width < 120).then(|| cut_bottom(&mut area, 3));
        let mut left = cut_left(&mut area, if is_alone { u16::MAX } else { grid_width });
        if !area.is_empty() {
            side_column(area.width, scene, tap).draw(canvas, area);
        }

        let mut grid =
            cut_top(&mut left, GRID_HEIGHT - below.map_or(0, |below| below.height.into()));
        let mut notes = below.unwrap_or_else(|| cut_bottom(&mut grid, 3));
        canvas.heading(&mut grid, "Live list", self.grid.cell.name(tap));
        self.grid.draw(canvas, grid, (scene.model.summary(), tap), scene.station());
        canvas.line(cut_top(&mut notes, 1), live_list::legend());
        let mut sheet = Sheet::new(notes.width);
        station::write_brief(&mut sheet, tap, scene.station());
        sheet.draw(canvas, notes);

        let spare = usize::from(left.height).saturating_sub(tap.stations.len() + 3);
        if (spare >= 6 || left.height >= 18) && tap.load().is_some() {
            let mut chart = cut_bottom(&mut left, spare.clamp(6, 20));
            canvas.heading(&mut chart, "Bus load", "with the findings below");
            load::draw(canvas, chart, tap);
            cut_bottom(&mut left, 1);
        }
        if left.height >= 4 && !tap.stations.is_empty() {
            self.draw_stations(canvas, left, tap, scene.station());
        }
    }

    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action> {
        match action {
            Action::NextCell => self.grid.cell = self.grid.cell.next(),
            Action::Enter => return Some(Action::OpenStation),
            Action::Move(motion) => scene.station = moved(scene, motion).or(scene.station),
            _ => {}
        }
        None
    }
}

impl Overview {
    fn draw_stations(
        &mut self,
        canvas: &mut Canvas<'_>,
        mut area: Rect,
        tap: &TapSummary,
        chosen: Address,
    ) {
        let all = &tap.stations;
        canvas.heading(&mut area, "Stations", &all.len().to_string());
        let nearest = all.partition_point(|station| station.address < chosen).min(all.len() - 1);
        let pick = |index: usize| match all[index].address {
            address if address == chosen => Action::Enter,
            address => Action::PickStation(address),
        };
        self.stations.draw(
            canvas,
            area,
            (nearest, all.len()),
            |window| station_table(tap, &all[window]),
            pick,
        );
    }
}

/// The arrows move over the grid, and the other motions from station to station.
fn moved(scene: &Scene, motion: Motion) -> Option<Address> {
    let (chosen, row) = (scene.station(), live_list::COLUMNS.cast_signed());
    let by = |step| Address::stations().nth(chosen.number().checked_add_signed(step)?.into());
    let mut known = station::known(scene.model.tap()?);
    match motion {
        Motion::Left => by(-1),
        Motion::Right => by(1),
        Motion::Up => by(-row),
        Motion::Down => by(row),
        Motion::PageUp => known.rfind(|&address| address < chosen),
        Motion::PageDown => known.find(|&address| address > chosen),
        Motion::First => known.next(),
        Motion::Last => known.next_back(),
    }
}

/// With the number of its lines that must not be cut: the first cause and its remedy.
fn verdict(width: u16, scene: &Scene) -> (Sheet, usize) {
    let summary = scene.model.summary();
    let lead = match scene.model.snapshot.stage {
        Stage::Live | Stage::Ended => {
            Span::styled(format!("{}: ", summary.verdict), theme::verdict(summary.verdict))
        }
        _ => Span::styled("So far: ", theme::BOLD),
    };
    let mut sheet = Sheet::new(width);
    // A small window has room for only the first.
    let causes = (summary.diagnosis.len() > 1)
        .then(|| format!("; {}", Counted(summary.diagnosis.len() as u64, "cause")));
    sheet.hanging(lead, summary.headline() + &words::or_blank(causes), theme::BOLD);
    let worst = summary.groups.first().map(|group| group.worst.severity);
    if let [first, others @ ..] = &summary.diagnosis[..]
        && Some(first.severity) >= worst
    {
        frame_details::write_cause(&mut sheet, first);
        sheet.hanging("  Remedy: ".into(), &first.remedy, theme::PLAIN);
        let needed = sheet.len();
        others.iter().for_each(|cause| frame_details::write_cause(&mut sheet, cause));
        return (sheet, needed);
    }
    let obstacle = summary.caveats().find(|caveat| caveat.prevents_pass());
    let problem = summary.problems().into_iter().next().map(|(_, problem)| problem);
    match (summary.groups.first(), problem, obstacle) {
        (Some(group), ..) if group.worst.severity == Severity::Error => {
            frame_details::write_finding(&mut sheet, &group.worst)
        }
        (_, Some(problem), _) => sheet.text(problem, theme::WARN),
        (.., Some(caveat)) => sheet.text(caveat, theme::PLAIN),
        (Some(group), ..) => frame_details::write_finding(&mut sheet, &group.worst),
        _ => summary.caveats().take(1).for_each(|caveat| sheet.text(caveat, theme::DIM)),
    }
    (sheet, 0)
}

fn side_column(width: u16, scene: &Scene, tap: &TapSummary) -> Sheet {
    let mut sheet = Sheet::new(width);
    sheet.heading("Bus", tap.facts.domain.as_deref().unwrap_or_default());
    sheet.facts(bus_facts(scene, tap, width >= 40));
    if width < 30 {
        return sheet;
    }
    let summary = scene.model.summary();
    sheet.table("Findings", "", rule_table(summary));
    if !tap.caveats.is_empty() {
        sheet.heading("Not judged", "");
    }
    for caveat in &tap.caveats {
        sheet.hanging("- ".into(), caveat, theme::PLAIN);
    }
    sheet
}

fn bus_facts(scene: &Scene, tap: &TapSummary, is_wide: bool) -> Vec<(&'static str, String)> {
    let (facts, counts) = (&tap.facts, tap.counts);
    let slowest = |choose: fn(&StationSummary) -> &Series| {
        let series = tap.stations.iter().map(choose).max_by_key(|series| series.mean())?;
        let mean = series.mean()?;
        Some(match tap.certain_extremes(series).filter(|_| is_wide) {
            Some((min, max)) => format!("{mean} ({min} to {max})"),
            None => mean.to_string(),
        })
    };
    let known = |value: Option<String>| value.unwrap_or_else(|| "unknown".to_owned());
    let ring = match &tap.ring[..] {
        [] => "no token heard".to_owned(),
        [only] => format!("{only} alone"),
        ring => words::joined(ring, " → "),
    };
    let slot = tap.stations.iter().find_map(|station| station.inferred?.slot_bits);
    let start = scene.wall_origin().filter(|_| is_wide);
    vec![
        ("rate", known(facts.rate_phrase())),
        ("load", known(tap.load().map(words::percent))),
        ("cycle", known(slowest(|station| &station.bus_cycle))),
        (
            if is_wide { "rotation" } else { "token" },
            words::or_blank(slowest(|station| &station.timing.rotation)),
        ),
        ("ring", ring),
        (
            "slot time",
            words::or_blank(
                slot.filter(|_| is_wide).map(|bits| format!("{} bit, inferred", bits.0)),
            ),
        ),
        ("clock", if is_wide { tap.clock_phrase() } else { facts.clock_phrase().to_string() }),
        (
            "start",
            words::or_blank(start.map(|start| words::wall_clock(start, "%Y-%m-%d %H:%M:%S"))),
        ),
        ("length", words::or_blank(tap.duration)),
        ("heard", Counted(tap.stations.len() as u64, "station").to_string()),
        ("", words::or_blank(is_wide.then_some(Counted(counts.transactions, "transaction")))),
        ("", words::or_blank(is_wide.then_some(Counted(counts.token_passes, "token pass")))),
        ("", Counted(counts.retries, "retry").to_string()),
        ("", format!("{} damaged", words::grouped(counts.damaged))),
    ]
}

fn rule_table(summary: &Summary) -> Table {
    let mut table = Table::new([
        Column::left(""),
        Column::left("rule"),
        Column::right("count"),
        Column::left("stations"),
    ]);
    for cause in summary.by_rule() {
        let mut stations: Vec<_> = Vec::new();
        for station in cause.groups.iter().filter_map(|group| group.worst.station) {
            // Several taps can each have a group for it.
            if !stations.contains(&station) {
                stations.push(station);
            }
        }
        table.row([
            theme::severity_mark(Some(cause.severity)),
            cause.rule.name().into(),
            words::grouped(cause.count()).into(),
            words::joined(stations, ", ").into(),
        ]);
    }
    table
}

fn station_table(tap: &TapSummary, stations: &[StationSummary]) -> Table {
    let mut table = Table::new([
        Column::left(""),
        Column::right("addr"),
        Column::left("name"),
        Column::left("state"),
        Column::left("ident").spare(3),
        Column::right("sent").spare(1),
        Column::right("retries"),
        Column::right("damaged").spare(2),
        Column::right("lost"),
        Column::right("turnaround").spare(5),
        Column::right("slot margin").spare(4),
        Column::right("polled every").spare(7),
        Column::left("model").spare(6),
    ]);
    let unit = Unit(tap.facts.rate());
    for station in stations {
        let (counts, standing) = (station.counts, Standing::of(tap, station.address));
        let turnaround = &station.timing.turnaround;
        let range = turnaround.min().zip(turnaround.max()).filter(|_| tap.facts.times_bits());
        let margin = live_list::slot_margin(tap, station);
        let margin = match margin.map(|margin| unit.text(margin)) {
            _ if counts.late_replies > 0 => Span::styled("late reply", theme::BAD),
            Some(missed) if missed.starts_with('-') => Span::styled(missed, theme::BAD),
            kept => words::or_blank(kept).into(),
        };
        let trouble = |count| Span::styled(words::unless_zero(count), theme::WARN);
        table.row([
            standing.map(Standing::mark).unwrap_or_default(),
            station.address.to_string().into(),
            words::or_blank(station.name.as_ref()).into(),
            station::state_name(tap, station.address).into(),
            words::or_blank(station.ident.map(|ident| format!("0x{ident:04X}"))).into(),
            words::grouped(counts.frames).into(),
            trouble(counts.retries),
            trouble(counts.damaged_replies),
            trouble(counts.losses),
            words::or_blank(
                range.map(|(min, max)| format!("{}–{}", unit.number(min), unit.text(max))),
            )
            .into(),
            margin,
            words::or_blank(
                tap.slave(station.address).and_then(|slave| slave.poll_interval().mean()),
            )
            .into(),
            words::or_blank(station.model.as_ref()).into(),
        ]);
    }
    table
}
