//! Screen 6: what is wrong, grouped by cause, and what could not be judged.

use profilens_capture::{Note, TapId};
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, Counted};
use profilens_validate::diagnosis::{Cause, CauseKind};
use profilens_validate::summary::Caveat;
use profilens_validate::{Finding, Group, Severity, Summary};
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::screen::{Screen, draw_silence};
use crate::action::{Action, Motion, Way};
use crate::model::Rows;
use crate::scene::Scene;
use crate::widgets::{Canvas, Choice, Column, Sheet, Table, cut_left, cut_top, frame_details};
use crate::{theme, words};

const SIDE_BY_SIDE: u16 = 150;

#[derive(Clone, Copy)]
enum Item<'a> {
    Cause {
        cause: &'a Cause,
        is_unfolded: bool,
    },
    /// Findings under their cause.
    Symptom(&'a Group),
    /// Findings that no cause explains.
    Group(&'a Group),
    Caveat(&'a Caveat, TapId),
    Note(&'a Note),
}

#[derive(Default)]
pub struct Findings {
    list: Choice,
    row: usize,
    /// The one on show. Its group stays chosen as a live bus reorders the rows.
    finding: Option<Finding>,
    /// The kind of cause whose symptoms are listed.
    unfolded: Option<CauseKind>,
}

impl Screen for Findings {
    fn draw(&mut self, canvas: &mut Canvas<'_>, mut area: Rect, scene: &Scene) {
        let summary = scene.model.summary();
        let items = self.items(summary);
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
            Item::Cause { cause, .. } => explain_cause(&mut sheet, summary, cause),
            Item::Group(group) | Item::Symptom(group) => {
                self.explain(&mut sheet, area.height.into(), scene, group)
            }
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
        let items = self.items(summary);
        let (chosen, shown) = (self.index(&items), self.shown(&items).cloned());
        let cause = match items.get(chosen) {
            Some(Item::Cause { cause, .. }) => Some(cause),
            _ => None,
        };
        match action {
            Action::Enter if cause.is_some() => return Some(Action::OpenFrame(cause?.first_frame)),
            Action::Move(Motion::Left) if cause.is_some() => self.unfolded = None,
            Action::Move(Motion::Right) if cause.is_some() => {
                self.unfolded = cause.map(|cause| cause.kind);
            }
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
                self.unfolded = None;
            }
            _ => return None,
        }
        scene.frame = self.finding.as_ref().map(|finding| finding.frame).or(scene.frame);
        None
    }

    fn subject(&self, scene: &Scene) -> Option<Address> {
        let items = self.items(scene.model.summary());
        match items.get(self.index(&items))? {
            Item::Cause { cause, .. } => cause.stations.first().copied(),
            _ => self.shown(&items)?.station,
        }
    }
}

impl Findings {
    fn items<'a>(&self, summary: &'a Summary) -> Vec<Item<'a>> {
        let shown = self.finding.as_ref().map(Finding::group_key);
        let is_shown = |group: &Group| Some(group.worst.group_key()) == shown;
        let mut items = Vec::new();
        for severity in [Severity::Error, Severity::Warning] {
            for cause in summary.diagnosis.iter().filter(|cause| cause.severity == severity) {
                let is_unfolded =
                    self.unfolded == Some(cause.kind) || cause.symptoms.iter().any(is_shown);
                items.push(Item::Cause { cause, is_unfolded });
                items.extend(cause.symptoms.iter().filter(|_| is_unfolded).map(Item::Symptom));
            }
            let others = summary.unexplained().filter(|group| group.worst.severity == severity);
            items.extend(others.map(Item::Group));
        }
        for tap in &summary.taps {
            items.extend(tap.caveats.iter().map(|caveat| Item::Caveat(caveat, tap.facts.id)));
        }
        items.extend(summary.notes.iter().map(Item::Note));
        items
    }
    fn index(&self, items: &[Item<'_>]) -> usize {
        let wanted = self.finding.as_ref().map(Finding::group_key);
        let found = items.iter().position(
            |item| matches!(item, Item::Group(group) | Item::Symptom(group) if Some(group.worst.group_key()) == wanted),
        );
        found.unwrap_or(self.row.min(items.len().saturating_sub(1)))
    }

    fn choose(&mut self, row: usize, items: &[Item<'_>]) {
        // A cause that was unfolded to show a finding stays so, or the rows would move.
        let is_open = |item: &Item<'_>| match *item {
            Item::Cause { cause, is_unfolded: true } => Some(cause.kind),
            _ => None,
        };
        self.unfolded = self.unfolded.or(items.iter().find_map(is_open));
        self.row = row;
        self.finding = match items.get(row) {
            Some(Item::Group(group) | Item::Symptom(group)) => Some(group.worst.clone()),
            _ => None,
        };
    }

    fn shown<'a>(&'a self, items: &[Item<'a>]) -> Option<&'a Finding> {
        match items.get(self.index(items))? {
            Item::Group(group) | Item::Symptom(group) => Some(self.shown_of(group)),
            _ => None,
        }
    }

    fn shown_of<'a>(&'a self, group: &'a Group) -> &'a Finding {
        let own =
            self.finding.as_ref().filter(|finding| finding.group_key() == group.worst.group_key());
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
        let explains = |cause: &&Cause| {
            cause.symptoms.iter().any(|it| it.worst.group_key() == finding.group_key())
        };
        let cause = summary.diagnosis.iter().find(explains);
        let checks = format!(
            "broken in {} of {}",
            words::grouped(tally.violations),
            Counted(tally.checked, "check")
        );
        sheet.facts([
            ("Meaning", guidance.meaning.to_owned()),
            ("Cause", cause.map_or(guidance.cause, |cause| &cause.message).to_owned()),
            ("Remedy", cause.map_or(guidance.remedy, |cause| &cause.remedy).to_owned()),
            ("Rule", checks),
        ]);
        if let Some(room @ 2..) = height.checked_sub(sheet.len() + 2).filter(|_| group.count > 1) {
            sheet.heading(
                "Like this one",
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

fn explain_cause(sheet: &mut Sheet, summary: &Summary, cause: &Cause) {
    sheet.heading("Cause", &summary.locate(cause));
    sheet.link(Action::OpenFrame(cause.first_frame));
    frame_details::write_cause(sheet, cause);
    sheet.facts([("Remedy", cause.remedy.clone()), ("Evidence", cause.evidence.join(" "))]);
    if !cause.symptoms.is_empty() {
        sheet.heading("Symptoms", "→ lists them above, ← folds them");
    }
    for line in summary.describe_symptoms(cause) {
        sheet.hanging("- ".into(), line, theme::PLAIN);
    }
}

/// The kept findings of this one's group.
fn alike<'a>(
    summary: &'a Summary,
    finding: &Finding,
) -> impl DoubleEndedIterator<Item = &'a Finding> + use<'a> {
    let wanted = finding.group_key();
    summary.findings.iter().filter(move |other| other.group_key() == wanted)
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
        Column::left("cause or rule").at_least(15),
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
            Item::Cause { cause, is_unfolded } => [
                theme::severity_mark(Some(cause.severity)),
                Span::styled(
                    format!("{} {}", if is_unfolded { "▾" } else { "▸" }, cause.kind),
                    theme::severity(Some(cause.severity)),
                ),
                tap(cause.tap),
                words::or_blank(cause.stations.first().filter(|_| cause.stations.len() == 1))
                    .into(),
                words::unless_zero(cause.finding_count()).into(),
                cause.message.clone().into(),
            ],
            Item::Symptom(Group { count, worst, .. }) | Item::Group(Group { count, worst, .. }) => {
                [
                    theme::severity_mark(Some(worst.severity)),
                    Span::styled(
                        format!(
                            "{}{}",
                            if matches!(item, Item::Symptom(_)) { "   " } else { "" },
                            worst.rule
                        ),
                        theme::severity(Some(worst.severity)),
                    ),
                    tap(worst.tap),
                    words::or_blank(worst.station).into(),
                    words::grouped(*count).into(),
                    worst.to_string().into(),
                ]
            }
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
