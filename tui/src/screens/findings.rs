//! Screen 6: what is wrong, grouped by cause, and what could not be judged.

use profilens_capture::{Note, TapId};
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, Counted};
use profilens_validate::summary::Caveat;
use profilens_validate::{Finding, Group, Rule, Severity, Summary};
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::screen::{Screen, draw_silence};
use crate::action::{Action, Motion, Way};
use crate::model::Rows;
use crate::scene::Scene;
use crate::widgets::{Canvas, Choice, Column, Sheet, Table, cut_left, cut_top, frame_details};
use crate::{theme, words};

const SIDE_BY_SIDE: u16 = 150;

/// What the findings of a group have in common.
type Cause = (Rule, Severity, Option<Address>, TapId);

fn cause(finding: &Finding) -> Cause {
    (finding.rule, finding.severity, finding.station, finding.tap)
}

#[derive(Clone, Copy)]
enum Item<'a> {
    Group(&'a Group),
    Caveat(&'a Caveat, TapId),
    Note(&'a Note),
}

fn items(summary: &Summary) -> Vec<Item<'_>> {
    let caveats = summary
        .taps
        .iter()
        .flat_map(|tap| tap.caveats.iter().map(|caveat| Item::Caveat(caveat, tap.facts.id)));
    let groups = summary.groups.iter().map(Item::Group);
    groups.chain(caveats).chain(summary.notes.iter().map(Item::Note)).collect()
}

#[derive(Default)]
pub struct Findings {
    list: Choice,
    row: usize,
    /// The one on show. Its group stays chosen as a live bus reorders the rows.
    finding: Option<Finding>,
}

impl Screen for Findings {
    fn draw(&mut self, canvas: &mut Canvas<'_>, mut area: Rect, scene: &Scene) {
        let summary = scene.model.summary();
        let items = items(summary);
        let chosen = self.index(&items);
        let Some(&item) = items.get(chosen) else {
            if scene.model.tap().is_none() {
                return draw_silence(canvas, area, scene);
            }
            let mut sheet = Sheet::new(area.width);
            sheet.heading("Findings", "");
            sheet.text("There is none, and nothing was left unjudged.", theme::GOOD);
            sheet.table("Checks", "", checks(summary));
            return sheet.draw(canvas, area);
        };
        let Rect { width, height, .. } = area;
        let mut list = match width >= SIDE_BY_SIDE {
            true => cut_left(&mut area, width - 78),
            false => cut_top(&mut area, (items.len() + 2).min(usize::from(height * 2 / 5))),
        };
        let [errors, warnings] = [Severity::Error, Severity::Warning]
            .map(|severity| Counted(summary.count(severity), severity.name()));
        canvas.heading(&mut list, "Findings", &format!("{errors}, {warnings}"));
        let mut sheet = Sheet::new(list.width);
        sheet.table("Checks", "", checks(summary));
        if usize::from(list.height) > items.len() + 1 + sheet.len() {
            let rows = cut_top(&mut list, items.len() + 2);
            sheet.draw(canvas, std::mem::replace(&mut list, rows));
        }
        let pick = |row| {
            if row == chosen { Action::Enter } else { Action::Pick(row) }
        };
        self.list.draw(
            canvas,
            list,
            (chosen, items.len()),
            |window| table(summary, &items[window]),
            pick,
        );

        let mut sheet = Sheet::new(area.width);
        match item {
            Item::Group(group) => self.explain(&mut sheet, area.height.into(), scene, group),
            Item::Caveat(caveat, _) => {
                sheet.heading(
                    "Not judged",
                    if caveat.prevents_pass() { "this prevents a pass" } else { "" },
                );
                sheet.text(caveat, theme::PLAIN);
                if width < SIDE_BY_SIDE {
                    sheet.table("Checks", "", checks(summary));
                }
            }
            Item::Note(note) => {
                sheet.heading("From the source", "");
                sheet.text(words::note(note).0, theme::PLAIN);
            }
        }
        sheet.draw(canvas, area);
    }

    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action> {
        let summary = scene.model.summary();
        let items = items(summary);
        let (chosen, shown) = (self.index(&items), self.shown(&items).cloned());
        match action {
            Action::Enter => return Some(Action::OpenFrame(shown?.frame)),
            Action::Move(Motion::Left) => {
                self.finding = Some(neighbour(summary, &shown?, Way::Back)?.clone())
            }
            Action::Move(Motion::Right) => {
                self.finding = Some(neighbour(summary, &shown?, Way::Forward)?.clone())
            }
            Action::Move(motion) => {
                self.choose(self.list.moved(chosen, motion, items.len()), &items)
            }
            Action::Pick(row) => self.choose(row, &items),
            Action::StepFinding(_) => {
                let findings = scene.entry(Rows::Frames)?.findings;
                self.finding = findings.into_iter().max_by_key(|finding| finding.severity);
            }
            _ => return None,
        }
        scene.frame = self.finding.as_ref().map(|finding| finding.frame).or(scene.frame);
        None
    }

    fn subject(&self, scene: &Scene) -> Option<Address> {
        self.shown(&items(scene.model.summary()))?.station
    }
}

impl Findings {
    fn index(&self, items: &[Item<'_>]) -> usize {
        let wanted = self.finding.as_ref().map(cause);
        let found = items.iter().position(
            |item| matches!(item, Item::Group(group) if Some(cause(&group.worst)) == wanted),
        );
        found.unwrap_or(self.row.min(items.len().saturating_sub(1)))
    }

    fn choose(&mut self, row: usize, items: &[Item<'_>]) {
        self.row = row;
        self.finding = match items.get(row) {
            Some(Item::Group(group)) => Some(group.worst.clone()),
            _ => None,
        };
    }

    fn shown<'a>(&'a self, items: &[Item<'a>]) -> Option<&'a Finding> {
        match items.get(self.index(items))? {
            Item::Group(group) => Some(self.shown_of(group)),
            _ => None,
        }
    }

    fn shown_of<'a>(&'a self, group: &'a Group) -> &'a Finding {
        let own = self.finding.as_ref().filter(|finding| cause(finding) == cause(&group.worst));
        own.unwrap_or(&group.worst)
    }

    fn explain(&self, sheet: &mut Sheet, height: usize, scene: &Scene, group: &Group) {
        let (finding, summary) = (self.shown_of(group), scene.model.summary());
        let is_worst =
            group.count > 1 && finding.frame == group.worst.frame && finding.measurement.is_some();
        let time =
            words::or_blank(finding.elapsed.map(|elapsed| format!("at {}", scene.time(elapsed))));
        let rank = words::or_blank(
            is_worst.then(|| format!(", the worst of {}", words::grouped(group.count))),
        );
        sheet.heading(&format!("Frame {}", finding.frame), &format!("{time}{rank}"));
        sheet.link(Action::OpenFrame(finding.frame));
        frame_details::write_finding(sheet, finding);
        if height >= 14 {
            sheet.blank();
        }
        let (guidance, tally) = (finding.rule.guidance(), summary.rules[finding.rule]);
        let checks = format!(
            "broken in {} of {}",
            words::grouped(tally.violations),
            Counted(tally.checked, "check")
        );
        sheet.facts([
            ("Meaning", guidance.meaning.to_owned()),
            ("Cause", guidance.cause.to_owned()),
            ("Remedy", guidance.remedy.to_owned()),
            ("Rule", checks),
        ]);
        if let Some(room @ 2..) = height.checked_sub(sheet.len() + 2).filter(|_| group.count > 1) {
            sheet.heading(
                "Same cause",
                &format!(
                    "{} in frames {} to {}",
                    words::grouped(group.count),
                    group.first_frame,
                    group.last_frame
                ),
            );
            list_alike(sheet, summary, finding, room);
        }
    }
}

/// The kept findings that have the cause of this one.
fn alike<'a>(
    summary: &'a Summary,
    finding: &Finding,
) -> impl DoubleEndedIterator<Item = &'a Finding> + use<'a> {
    let wanted = cause(finding);
    summary.findings.iter().filter(move |other| cause(other) == wanted)
}

fn neighbour<'a>(summary: &'a Summary, finding: &Finding, way: Way) -> Option<&'a Finding> {
    match way {
        Way::Forward => alike(summary, finding).find(|other| other.frame > finding.frame),
        Way::Back => alike(summary, finding).rfind(|other| other.frame < finding.frame),
    }
}

fn list_alike(sheet: &mut Sheet, summary: &Summary, shown: &Finding, room: usize) {
    let all: Vec<_> = alike(summary, shown).collect();
    let place = all.partition_point(|other| other.frame < shown.frame);
    let top = place.saturating_sub(room / 2).min(all.len().saturating_sub(room));
    let digits = all.last().map_or(FrameNumber(0), |last| last.frame).to_string().len();
    for other in all.into_iter().skip(top).take(room) {
        let (pointer, style) =
            if other.frame == shown.frame { ("▸", theme::BOLD) } else { (" ", theme::PLAIN) };
        sheet.link(Action::OpenFrame(other.frame));
        sheet.line(Span::styled(format!("{pointer} {:>digits$}  {other}", other.frame), style));
    }
}

fn table(summary: &Summary, items: &[Item<'_>]) -> Table {
    let mut table = Table::new([
        Column::left("").at_least(1),
        Column::left("rule").at_least(15),
        Column::right("tap"),
        Column::right("addr"),
        Column::right("count"),
        Column::left("").at_least(20),
    ]);
    let tap = |tap: TapId| Span::raw(words::or_blank((summary.taps.len() > 1).then_some(tap.0)));
    let aside = |symbol, what, tap, text: String| {
        [
            Span::styled(symbol, theme::DIM),
            Span::styled(what, theme::DIM),
            tap,
            Span::default(),
            Span::default(),
            text.into(),
        ]
    };
    for item in items {
        table.row(match *item {
            Item::Group(Group { count, worst, .. }) => [
                theme::severity_mark(Some(worst.severity)),
                Span::styled(worst.rule.name(), theme::severity(Some(worst.severity))),
                tap(worst.tap),
                words::or_blank(worst.station).into(),
                words::grouped(*count).into(),
                worst.to_string().into(),
            ],
            Item::Caveat(caveat, id) => {
                aside("?", "not judged", tap(id), caveat.brief().to_owned())
            }
            Item::Note(note) => {
                aside("i", "source", Span::default(), words::note(note).0.to_owned())
            }
        });
    }
    table
}

/// How often each rule was applied, and with what result.
fn checks(summary: &Summary) -> Table {
    let mut table = Table::new([
        Column::left("rule"),
        Column::right("passed"),
        Column::right("broken"),
        Column::right("inconclusive"),
        Column::right("hidden from the tap"),
    ]);
    for (rule, tally) in
        summary.rules.iter().filter(|(_, tally)| tally.checked + tally.not_observable > 0)
    {
        let counts = [tally.passed(), tally.violations, tally.inconclusive, tally.not_observable];
        table.row([rule.name().to_owned()].into_iter().chain(counts.map(words::unless_zero)));
    }
    table
}
