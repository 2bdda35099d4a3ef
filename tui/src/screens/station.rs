//! A station's own page: how it started, what it reports, and what it exchanges.

use profilens_decode::dp::Direction;
use profilens_units::{Address, Counted, Nanos};
use profilens_validate::dp::Slave;
use profilens_validate::summary::{StationSummary, TapSummary};
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::screen::{Screen, draw_silence};
use super::{mean, measure};
use crate::action::{Action, Motion};
use crate::scene::Scene;
use crate::theme::{self, Standing};
use crate::widgets::{Canvas, Column, Scroll, Sheet, Table, frame_details};
use crate::words;

#[derive(Default)]
pub struct Station {
    scroll: Scroll,
}

impl Screen for Station {
    fn draw(&mut self, canvas: &mut Canvas<'_>, area: Rect, scene: &Scene) {
        let Some(tap) = scene.model.tap() else {
            return draw_silence(canvas, area, scene);
        };
        let address = scene.station();
        if Standing::of(tap, address).is_none() {
            let advice = "No station has sent from it, and no master has asked it for data. ← and → lead to the stations that there are.";
            return canvas.empty_state(area, &format!("Address {address} is not in use."), advice);
        }
        let slave = tap.slave(address);
        let life = |sheet: &mut Sheet| {
            write_identity(sheet, scene, tap, address);
            slave.into_iter().for_each(|slave| write_story(sheet, scene, slave));
        };
        let work = |sheet: &mut Sheet| {
            if let Some(slave) = slave {
                write_diagnosis(sheet, slave);
                write_data(sheet, slave, scene.assume_pa.contains(address));
            }
            let means = mean::all(scene, tap);
            let own = means.iter().filter(|mean| mean.gap.station == address);
            mean::write_table(sheet, own, scene.unit(tap));
            sheet.table("Timing", "", timing(scene, tap, address));
            if let Some(station) = tap.station(address) {
                sheet.heading("Counters", "");
                sheet.facts(counters(station, slave));
            }
        };
        self.scroll.draw(canvas, area, life, work);
    }

    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action> {
        let chosen = scene.station();
        match action {
            Action::Move(Motion::Left) => {
                scene.station = Some(known(scene.model.tap()?).rfind(|&other| other < chosen)?)
            }
            Action::Move(Motion::Right) => {
                scene.station = Some(known(scene.model.tap()?).find(|&other| other > chosen)?)
            }
            Action::Move(motion) => self.scroll.apply(motion),
            Action::TogglePa => scene.toggle_pa(chosen),
            Action::Enter => return Some(Action::OpenTraffic(chosen)),
            _ => {}
        }
        None
    }
}

/// The addresses that were heard, or asked in vain.
pub(super) fn known(tap: &TapSummary) -> impl DoubleEndedIterator<Item = Address> + use<> {
    let heard = tap.stations.iter().map(|station| station.address);
    heard.chain(tap.silent.iter().copied()).collect::<profilens_units::AddressSet>().iter()
}

pub(super) fn state_name(tap: &TapSummary, address: Address) -> &'static str {
    match (Standing::of(tap, address), tap.station(address)) {
        (Some(Standing::Refusing), Some(station)) => station.state.name(),
        (Some(standing), _) => standing.look().1,
        (None, _) => "not in use",
    }
}

/// A station in a line or two.
pub(super) fn write_brief(sheet: &mut Sheet, tap: &TapSummary, address: Address) {
    let station = tap.station(address);
    let count = |count: u64, noun| (count > 0).then(|| Counted(count, noun).to_string());
    let facts = station.into_iter().flat_map(|station| {
        let (counts, model) = (station.counts, station.name.as_ref().and(station.model.clone()));
        let ident = station.ident.map(|ident| format!("ident 0x{ident:04X}"));
        [
            model,
            ident,
            count(counts.frames, "frame"),
            count(counts.retries, "retry"),
            count(counts.losses, "loss"),
        ]
    });
    let words = [state_name(tap, address).to_owned()].into_iter().chain(facts.flatten());
    let problem = tap.slave(address).and_then(Slave::problem);
    let lead = Span::styled(
        format!("{}: ", words::clipped(&words::station(tap, address), 24)),
        theme::BOLD,
    );
    match problem {
        Some(problem) => sheet.hanging(lead, problem, theme::WARN),
        None => sheet.hanging(lead, words::joined(words, ", "), theme::PLAIN),
    }
}

fn write_identity(sheet: &mut Sheet, scene: &Scene, tap: &TapSummary, address: Address) {
    let slave = tap.slave(address);
    sheet.heading(&format!("Station {}", words::station(tap, address)), "");
    let mark = Standing::of(tap, address).map(Standing::mark).unwrap_or_default();
    let state =
        Span::styled(format!(" {}", state_name(tap, address)), mark.style.patch(theme::BOLD));
    let master = slave
        .and_then(Slave::master)
        .map(|master| format!(", master {}", words::station(tap, master)));
    sheet.line(vec![mark, state, words::or_blank(master).into()]);
    if let Some(problem) = slave.and_then(Slave::problem) {
        sheet.text(problem, theme::WARN.patch(theme::BOLD));
    }
    if let Some(slave) = slave {
        let record = slave.identification();
        sheet.facts([
            ("ident", words::or_blank(slave.ident())),
            ("model", words::or_blank(slave.model())),
            ("vendor", words::or_blank(slave.gsd().map(|gsd| &gsd.vendor))),
            ("order number", words::or_blank(record.map(|record| &record.order_id))),
            ("serial number", words::or_blank(record.map(|record| &record.serial_number))),
            ("software", words::or_blank(record.map(|record| &record.software_revision))),
            ("watchdog", words::or_blank(slave.watchdog())),
        ]);
    }
    let groups = scene.model.summary().groups.iter();
    let own = groups
        .filter(|group| (group.worst.station, group.worst.tap) == (Some(address), tap.facts.id));
    for (index, group) in own.enumerate() {
        if index == 0 {
            sheet.heading("Findings", "the worst of each rule");
        }
        sheet.link(Action::OpenFrame(group.worst.frame));
        frame_details::write_finding(sheet, &group.worst);
    }
}

fn write_story(sheet: &mut Sheet, scene: &Scene, slave: &Slave) {
    let story = slave.story();
    sheet.heading("Start-up story", "by frame");
    if story.is_empty() {
        sheet.text("No step of a start-up was heard.", theme::DIM);
    }
    let lead = |episode: &profilens_validate::dp::Episode| {
        let time = episode.elapsed.map(|elapsed| format!(" {}", scene.time(elapsed)));
        format!("{}{} ", episode.frame, words::or_blank(time))
    };
    let width = story.iter().map(|episode| lead(episode).len()).max().unwrap_or(0);
    for episode in &story {
        let repeats = (episode.count > 1).then(|| {
            format!(
                " ({} times, last in frame {})",
                words::grouped(episode.count),
                episode.last_frame
            )
        });
        sheet.link(Action::OpenFrame(episode.frame));
        let lead = Span::styled(format!("{:>width$}", lead(episode)), theme::DIM);
        sheet.hanging(
            lead,
            format_args!("{}{}", episode.text, words::or_blank(repeats)),
            theme::PLAIN,
        );
    }
}

fn write_diagnosis(sheet: &mut Sheet, slave: &Slave) {
    match slave.diagnosis() {
        Some(diagnosis) => {
            let style = if diagnosis.is_fault { theme::WARN } else { theme::PLAIN };
            sheet.heading("Diagnosis", &format!("frame {}", diagnosis.frame));
            sheet.link(Action::OpenFrame(diagnosis.frame));
            sheet.text(diagnosis.status.join(", "), style);
            diagnosis.remarks.iter().for_each(|remark| sheet.hanging("- ".into(), remark, style));
        }
        None => {
            sheet.heading("Diagnosis", "");
            sheet.text("None was heard.", theme::DIM);
        }
    }
    if !slave.connections().is_empty() {
        sheet.heading("Acyclic connections", "");
        slave.connections().iter().for_each(|connection| sheet.text(connection, theme::PLAIN));
    }
}

fn write_data(sheet: &mut Sheet, slave: &Slave, assume_pa: bool) {
    let note = match (assume_pa, slave.may_be_pa()) {
        (true, _) => "read as PA values; p undoes that",
        (false, true) => "the latest; it looks like PA values",
        (false, false) => "the latest",
    };
    sheet.heading("Process data", note);
    let length = sheet.len();
    for (direction, name) in [(Direction::Input, "in "), (Direction::Output, "out")] {
        for data in slave.process_data(direction, assume_pa) {
            let slot = words::or_blank(data.slot.map(|slot| format!(" slot {slot}")));
            let module = words::or_blank(data.module.map(|module| format!("  ({module})")));
            sheet.hanging(
                Span::styled(format!("{name}{slot} "), theme::DIM),
                format_args!("{}{module}", data.text),
                theme::PLAIN,
            );
        }
    }
    if slave.may_be_pa() && !assume_pa {
        for guess in slave.process_data(Direction::Input, true) {
            sheet.hanging(Span::styled("in, if PA ", theme::DIM), guess.text, theme::PLAIN);
        }
    }
    if sheet.len() == length {
        sheet.text("None was heard.", theme::DIM);
    }
    let mut modules = Table::new([
        Column::right("slot"),
        Column::left("identifier"),
        Column::left("size"),
        Column::left("module"),
    ]);
    for slot in slave.slots() {
        modules.row([
            slot.slot.to_string(),
            words::clipped(&slot.identifier, 16),
            slot.size,
            words::or_blank(slot.module),
        ]);
    }
    sheet.table("Modules", "", modules);
}

fn timing(scene: &Scene, tap: &TapSummary, address: Address) -> Table {
    let mut table = Table::new([
        Column::left(""),
        Column::right("count").spare(2),
        Column::right("min"),
        Column::right("mean"),
        Column::right("p99").spare(1),
        Column::right("max"),
        Column::right("margin"),
    ]);
    for measure in
        measure::all(scene, tap).iter().filter(|measure| measure.station == Some(address))
    {
        let (series, limits) = (measure.series, measure.limits(scene.model.summary(), tap));
        let text = |time: Option<Nanos>| {
            Span::raw(words::or_blank(time.map(|time| measure.unit.text(time))))
        };
        let closest = limits.iter().min_by_key(|limit| limit.room);
        let name = if measure.kind == "stream" {
            format!("stream {}", measure.owner)
        } else {
            measure.kind.to_owned()
        };
        let margin = text(closest.map(|limit| limit.room))
            .style(theme::severity(closest.and_then(|limit| limit.severity)));
        table.row([
            name.into(),
            words::grouped(series.count()).into(),
            text(series.min()),
            text(series.mean()),
            text(series.p99()),
            text(series.max()),
            margin,
        ]);
    }
    table
}

fn counters(
    station: &StationSummary,
    slave: Option<&Slave>,
) -> impl Iterator<Item = (&'static str, String)> {
    let (counts, dp) = (station.counts, slave.map(Slave::counts).unwrap_or_default());
    let all = [
        ("frames sent", counts.frames),
        ("requests sent", counts.requests_sent),
        ("tokens received", counts.tokens),
        ("requests received", counts.requests),
        ("replies", counts.replies),
        ("retries", counts.retries),
        ("most retries in a row", counts.worst_retry_run),
        ("unanswered requests", counts.unanswered),
        ("late replies", counts.late_replies),
        ("damaged replies", counts.damaged_replies),
        ("negative replies", counts.negative_replies),
        ("losses", counts.losses),
        ("restarts", dp.restarts),
        ("refused start-ups", dp.refusals),
        ("diagnoses", dp.diagnoses),
        ("diagnoses with a fault", dp.fault_diagnoses),
    ];
    all.into_iter().map(|(name, count)| (name, words::unless_zero(count)))
}
