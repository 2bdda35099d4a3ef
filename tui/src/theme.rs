//! Colours and symbols. No background is ever assumed, and no meaning rests on colour alone.

use profilens_plan::Role;
use profilens_units::Address;
use profilens_validate::dp::State;
use profilens_validate::summary::TapSummary;
use profilens_validate::{Severity, Verdict};
use ratatui::style::{Color, Modifier, Style};
use ratatui::text::Span;

// Mid-tones of the 256 colours, since the basic yellow and blue fail on white and on black.
pub const GOOD: Style = Style::new().fg(Color::Indexed(35));
pub const WARN: Style = Style::new().fg(Color::Indexed(172));
pub const BAD: Style = Style::new().fg(Color::Indexed(167));
pub const ACCENT: Style = Style::new().fg(Color::Indexed(32));
pub const RADIO: Style = Style::new().fg(Color::Indexed(134));
pub const PLAIN: Style = Style::new();
pub const DIM: Style = Style::new().add_modifier(Modifier::DIM);
pub const BOLD: Style = Style::new().add_modifier(Modifier::BOLD);
pub const HEADING: Style = ACCENT.add_modifier(Modifier::BOLD);
pub const INVERSE: Style = Style::new().add_modifier(Modifier::REVERSED);
/// Replaces what a row had, so that the bar is of one colour.
pub const CHOSEN: Style = INVERSE.fg(Color::Reset).remove_modifier(Modifier::DIM);

pub fn severity(severity: Option<Severity>) -> Style {
    match severity {
        Some(Severity::Error) => BAD,
        Some(Severity::Warning) => WARN,
        None => PLAIN,
    }
}

pub fn severity_symbol(severity: Option<Severity>) -> &'static str {
    match severity {
        Some(Severity::Error) => "✗",
        Some(Severity::Warning) => "▲",
        None => "",
    }
}

pub fn severity_mark(level: Option<Severity>) -> Span<'static> {
    Span::styled(severity_symbol(level), severity(level))
}

pub fn verdict(verdict: Verdict) -> Style {
    BOLD.patch(match verdict {
        Verdict::Pass => GOOD,
        Verdict::Fail => BAD,
        Verdict::Inconclusive => WARN,
    })
}

/// How an address stands in the live list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    Master,
    Running,
    Starting,
    Present,
    Refusing,
    Lost,
    Silent,
}

impl Standing {
    pub const ALL: [Self; 7] = [
        Self::Master,
        Self::Running,
        Self::Starting,
        Self::Present,
        Self::Refusing,
        Self::Lost,
        Self::Silent,
    ];

    /// `None` for an address that nobody has used.
    pub fn of(tap: &TapSummary, address: Address) -> Option<Self> {
        let Some(station) = tap.station(address) else {
            return tap.silent.contains(&address).then_some(Self::Silent);
        };
        Some(match station.state {
            State::DataExchange => Self::Running,
            State::Starting => Self::Starting,
            State::ParameterFault | State::ConfigurationFault => Self::Refusing,
            State::Lost => Self::Lost,
            State::Present if station.role == Role::Master => Self::Master,
            State::Present => Self::Present,
        })
    }

    /// Its symbol, its name and its colour.
    pub fn look(self) -> (&'static str, &'static str, Style) {
        match self {
            Self::Master => ("◆", "master", ACCENT),
            Self::Running => ("●", "data exchange", GOOD),
            Self::Starting => ("◐", "starting", WARN),
            Self::Present => ("○", "present", PLAIN),
            Self::Refusing => ("!", "refuses", BAD),
            Self::Lost => ("✗", "lost", BAD),
            Self::Silent => ("?", "no answer", WARN),
        }
    }

    pub fn mark(self) -> Span<'static> {
        let (symbol, _, style) = self.look();
        Span::styled(symbol, style)
    }
}
