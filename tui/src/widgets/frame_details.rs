//! What the analysis says of one frame: its findings, and the gap before it against its bounds.

use std::fmt::Display;

use profilens_capture::HoleCause;
use profilens_decode::framing::Break;
use profilens_decode::link::{Arrival, Link};
use profilens_units::Nanos;
use profilens_validate::Severity;
use profilens_validate::diagnosis::Cause;
use profilens_validate::{Finding, Relayed};
use ratatui::text::Span;

use super::sheet::Sheet;
use crate::action::Action;
use crate::history::{Entry, Limits, Pause};
use crate::theme;
use crate::words::{self, Unit};

pub fn write(sheet: &mut Sheet, entry: &Entry) {
    for finding in &entry.findings {
        write_finding(sheet, finding);
    }
    if let Some(cause) = interruption(entry) {
        sheet.text(format_args!("Before this frame {cause}."), theme::WARN);
    }
    if let Some(timing) = timing(entry) {
        sheet.text(timing, theme::PLAIN);
    }
    if let Some(first) = entry.repeat_of {
        sheet.link(Action::OpenFrame(first));
        sheet.text(
            format_args!("Repeats frame {first}, whose reply was not there yet"),
            theme::PLAIN,
        );
    }
    if let Some(Relayed { frame, tap, after }) = entry.relayed {
        sheet.link(Action::OpenFrame(frame));
        sheet.text(
            format_args!("Relayed: tap {} heard it {after} earlier, as frame {frame}", tap.0),
            theme::PLAIN,
        );
    }
}

pub fn write_finding(sheet: &mut Sheet, finding: &Finding) {
    write_marked(sheet, finding.severity, format_args!("{}: {finding}", finding.rule));
}

pub fn write_cause(sheet: &mut Sheet, cause: &Cause) {
    write_marked(sheet, cause.severity, format_args!("{}: {}", cause.kind, cause.message));
}

fn write_marked(sheet: &mut Sheet, severity: Severity, text: impl Display) {
    let style = theme::severity(Some(severity));
    let lead = Span::styled(format!("{} ", theme::severity_symbol(Some(severity))), style);
    sheet.hanging(lead, text, style);
}

fn interruption(entry: &Entry) -> Option<&'static str> {
    Some(match (entry.follows?, entry.hole) {
        (Break::ClockStep, _) => "the capture's clock stepped back",
        (_, Some(HoleCause::Unplugged)) => "the adapter was unplugged",
        (_, Some(HoleCause::Overrun)) => "an overrun lost traffic",
        (_, Some(HoleCause::Dropped | HoleCause::DroppedEarlier)) => {
            "the capturing program dropped packets"
        }
        (_, Some(HoleCause::Unreadable)) => "a part of the file could not be read",
        (_, Some(HoleCause::Skipped)) => "the recording left frames out",
        (_, Some(HoleCause::Paused | HoleCause::Silence) | None) => "the capture was interrupted",
    })
}

pub fn timing(entry: &Entry) -> Option<String> {
    let span = |time| words::both_units(time, entry.rate);
    let idle = entry.idle?;
    let name = entry.limits.map_or("Idle for", |limits| match limits.pause {
        Pause::Turnaround => "Turnaround",
        Pause::AfterReply => "Idle after a reply",
        Pause::AfterToken => "Idle after the token",
        Pause::AfterUnacknowledged => "Idle after an unacknowledged request",
        Pause::Mobility => "Mobility period",
        Pause::Silence => "Waited in vain for",
    });
    let is_vague = entry.rate.is_some_and(|rate| idle.uncertainty > rate.time_of(1));
    let doubt = words::or_blank(is_vague.then(|| format!(" ±{}", idle.uncertainty)));
    let late = match (entry.link, entry.turnaround) {
        (Link::Reply(call, Arrival::Late), Some(delay)) => {
            Some(format!("{} since its request in frame {}", span(delay.time), call.frame))
        }
        _ => None,
    };
    let parts = [
        Some(format!("{name} {}{doubt}", span(idle.time))),
        entry.limits.and_then(|limits| bounds(&limits, Unit(entry.rate))),
        late,
        entry.rotation.map(|time| format!("rotation {time}")),
    ];
    Some(words::joined(parts.into_iter().flatten(), "; "))
}

fn bounds(limits: &Limits, unit: Unit) -> Option<String> {
    let named = |name, time: Option<Nanos>| Some(format!("{name} {}", unit.number(time?)));
    let parts = [named("min", limits.least), named("max", limits.most), named("slot", limits.slot)];
    let text = words::joined(parts.into_iter().flatten(), ", ");
    (!text.is_empty()).then(|| format!("{text} {}", unit.name()))
}
