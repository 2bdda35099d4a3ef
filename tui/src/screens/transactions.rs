//! Screen 3: each request with its reply, and each token pass, against their bounds.

use profilens_decode::fdl::{ResponseStatus, Telegram};
use profilens_decode::link::{Arrival, Link, PassKind};
use profilens_units::{Address, Nanos};
use profilens_validate::Interval;
use ratatui::layout::Rect;
use ratatui::text::Span;

use super::frames;
use super::screen::{Screen, draw_silence};
use crate::action::Action;
use crate::history::{Entry, Limits, Pause};
use crate::model::{Model, Rows};
use crate::scene::Scene;
use crate::theme;
use crate::widgets::{Canvas, Column, FrameList, Sheet, Table, cut_bottom, frame_details};
use crate::words::{self, Unit};

pub struct Transactions {
    list: FrameList,
}

impl Default for Transactions {
    fn default() -> Self {
        Self { list: FrameList::new(Rows::Transactions) }
    }
}

impl Screen for Transactions {
    fn draw(&mut self, canvas: &mut Canvas<'_>, mut area: Rect, scene: &Scene) {
        let Some(tap) = scene.model.tap() else {
            return draw_silence(canvas, area, scene);
        };
        if self.list.explain_if_empty(canvas, area, scene) {
            return;
        }
        let height = (area.height / 4 + 1).min(9);
        let mut details = cut_bottom(&mut area, height);
        let unit = tap.facts.times_bits().then(|| scene.unit(tap));
        self.list.draw(canvas, area, scene, |heads| table(scene, heads, unit));
        let Some(head) = scene.entry(Rows::Transactions) else {
            return;
        };
        let note = match unit {
            Some(unit) => format!("the list's times are in {}", unit.name()),
            None => format!("turnarounds cannot be measured ({})", tap.facts.clock_phrase()),
        };
        let title = if matches!(head.link, Link::Token(_)) { "Token pass" } else { "Transaction" };
        canvas.heading(&mut details, title, &note);
        describe(details.width, scene, &Exchange::of(&scene.model, &head)).draw(canvas, details);
    }

    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action> {
        match action {
            Action::Move(motion) => self.list.apply(motion, scene),
            Action::Enter => return scene.row(Rows::Transactions).map(Action::OpenFrame),
            _ => {}
        }
        None
    }

    fn subject(&self, scene: &Scene) -> Option<Address> {
        scene.entry(Rows::Transactions)?.subject()
    }
}

/// A request or token, and the frame that answers it.
struct Exchange<'a> {
    head: &'a Entry,
    answer: Option<Entry>,
    /// The capture ends here, so an answer may yet come.
    is_last: bool,
}

impl<'a> Exchange<'a> {
    fn of(model: &Model, head: &'a Entry) -> Self {
        let next = model.after(head.number).next();
        let is_last = next.is_none();
        let answer = match head.link {
            Link::Token(pass) => {
                next.filter(|next| pass.from != pass.to && next.sender() == Some(pass.to))
            }
            _ => model.reply_to(head),
        };
        Self { head, answer, is_last }
    }

    fn delay(&self) -> Option<Interval> {
        let answer = self.answer.as_ref()?;
        if self.is_token() { answer.idle } else { answer.turnaround }
    }

    fn is_token(&self) -> bool {
        matches!(self.head.link, Link::Token(_))
    }

    fn limits(&self) -> Option<Limits> {
        let is_own =
            |limits: &Limits| matches!(limits.pause, Pause::Turnaround | Pause::AfterToken);
        self.answer.as_ref()?.limits.filter(is_own)
    }

    /// The frames whose findings are this exchange's. The frame after a token opens its own.
    fn frames(&self) -> impl Iterator<Item = &Entry> {
        [self.head].into_iter().chain(self.answer.as_ref().filter(|_| !self.is_token()))
    }

    fn result(&self) -> String {
        let reply = self.answer.as_ref().map(|answer| (answer.link, answer.frame().content));
        let words = match (self.head.link, reply) {
            (Link::Token(pass), _) => match pass.kind {
                PassKind::Claim => "claim",
                PassKind::Retry => "repeated",
                PassKind::RingChange => "ring change",
                PassKind::Regular if pass.from == pass.to => "kept",
                PassKind::Regular if self.answer.is_some() => "taken",
                PassKind::Regular => "offered",
            },
            (Link::Unacknowledged(_), _) => "sent",
            (Link::Unmatched, _) => "no request",
            (Link::Damaged(_), _) | (_, Some((_, Err(_)))) => "damaged",
            (_, Some((Link::Reply(_, Arrival::Late), _))) => "late",
            (_, Some((_, Ok(Telegram::Response(control, _)))))
                if control.status().is_negative() =>
            {
                return format!("refused {}", control.status().code());
            }
            (_, Some((_, Ok(Telegram::Response(control, _)))))
                if control.status() == ResponseStatus::NoData =>
            {
                "no data"
            }
            (_, Some((_, Ok(Telegram::ShortAck)))) => "ack",
            (_, Some(_)) => "reply",
            _ if self.is_last => "…",
            (Link::Request(call), _) if call.is_gap_poll() => "nobody",
            _ => "no reply",
        };
        match self.head.link {
            Link::Request(call) if call.retries > 0 => format!("↻{} {words}", call.retries),
            _ => words.to_owned(),
        }
    }
}

/// Without a unit, the clock is too coarse for turnarounds.
fn table(scene: &Scene, heads: &[Entry], unit: Option<Unit>) -> Table {
    let timed = |title| Column::right(title).at_least(if unit.is_some() { 4 } else { 0 });
    let mut table = Table::new([
        Column::right("frame"),
        Column::right("time").spare(1),
        Column::left("").at_least(1),
        Column::left("from to").at_least(7),
        Column::left("service").at_least(14),
        Column::left("result").at_least(11),
        timed("turn"),
        timed("bound"),
        timed("margin"),
        timed("slot").spare(3),
        timed("to slot").spare(2),
        Column::right("rotation").spare(4),
        Column::left("request").at_least(30).spare(6),
        Column::left("reply").at_least(30).spare(5),
    ]);
    for head in heads {
        let exchange = Exchange::of(&scene.model, head);
        let severity = exchange.frames().filter_map(Entry::severity).max();
        let style = if exchange.is_token() && severity.is_none() {
            theme::DIM
        } else {
            theme::severity(severity)
        };
        let (delay, limits) = (exchange.delay().map(|delay| delay.time), exchange.limits());
        let window = limits.and_then(|limits| limits.slot_window());
        let bound = limits.and_then(|limits| limits.most).or(window);
        let number = |time: Option<Nanos>| {
            words::or_blank(unit.zip(time).map(|(unit, time)| unit.number(time)))
        };
        let room =
            |bound: Option<Nanos>| number(bound.zip(delay).map(|(bound, delay)| bound - delay));
        let said = |entry: Option<&Entry>| {
            words::or_blank(
                entry
                    .filter(|_| !exchange.is_token())
                    .map(|entry| scene.dissect(entry, |frame| frame.details().to_string())),
            )
        };
        table.row([
            Span::styled(head.number.to_string(), theme::DIM),
            words::or_blank(head.elapsed.map(|elapsed| scene.time(elapsed))).into(),
            theme::severity_mark(severity),
            frames::route(head),
            Span::styled(head.reading.service.name(), style),
            Span::styled(exchange.result(), style),
            Span::styled(number(delay), theme::severity(severity)),
            Span::styled(number(bound), theme::DIM),
            Span::styled(room(bound), theme::severity(severity)),
            Span::styled(number(limits.and_then(|limits| limits.slot)), theme::DIM),
            Span::styled(room(window), theme::severity(severity)),
            words::or_blank(head.rotation).into(),
            words::clipped(&said(Some(head)), 30).into(),
            said(exchange.answer.as_ref()).into(),
        ]);
    }
    table
}

fn describe(width: u16, scene: &Scene, exchange: &Exchange<'_>) -> Sheet {
    let mut sheet = Sheet::new(width);
    for entry in exchange.frames() {
        let said = scene.dissect(entry, |dissection| dissection.summary().to_string());
        sheet.link(Action::OpenFrame(entry.number));
        sheet.line(vec![
            Span::styled(format!("{} ", entry.number), theme::DIM),
            frames::route(entry),
            format!(" {said}").into(),
        ]);
    }
    for finding in exchange.frames().flat_map(|entry| &entry.findings) {
        frame_details::write_finding(&mut sheet, finding);
    }
    let timing = exchange.answer.as_ref().and_then(frame_details::timing);
    let rotation = exchange.head.rotation.map(|time| format!("The token came back after {time}"));
    timing.into_iter().chain(rotation).for_each(|text| sheet.text(text, theme::PLAIN));
    sheet
}
