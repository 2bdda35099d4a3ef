//! What a key or a click asks for.

use profilens_decode::framing::FrameNumber;
use profilens_units::Address;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Action {
    Show(Page),
    Cycle(Way),
    Move(Motion),
    Enter,
    Back,
    Help,
    Quit,
    StepFinding(Way),
    EditFilter,
    GoTo,
    Save,
    Freeze,
    Reset,
    NextTap,
    NextCell,
    ToggleClock,
    ToggleUnit,
    TogglePa,
    Zoom(Zoom),
    /// The mouse wheel.
    Roll(Way),
    /// A click on a row of the screen's own list.
    Pick(usize),
    PickFrame(FrameNumber),
    PickStation(Address),
    /// Leads to a frame's details.
    OpenFrame(FrameNumber),
    /// Leads to the page of the station at hand.
    OpenStation,
    /// Leads to all frames of one station.
    OpenTraffic(Address),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Forward,
    Back,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Zoom {
    In,
    Out,
    Whole,
    Closest,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Motion {
    Up,
    Down,
    Left,
    Right,
    PageUp,
    PageDown,
    First,
    Last,
}

impl Motion {
    /// How many rows it moves down in a list that shows `height` of them.
    pub fn rows(self, height: usize) -> isize {
        let page = height.saturating_sub(1).max(1).cast_signed();
        match self {
            Self::Up => -1,
            Self::Down => 1,
            Self::PageUp => -page,
            Self::PageDown => page,
            Self::First => isize::MIN,
            Self::Last => isize::MAX,
            Self::Left | Self::Right => 0,
        }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Page {
    #[default]
    Overview,
    Frames,
    Transactions,
    Timing,
    Timeline,
    Findings,
    Plan,
    Signal,
    Station,
    Help,
}

impl Page {
    /// In the order of their keys.
    pub const TABS: [Self; 8] = [
        Self::Overview,
        Self::Frames,
        Self::Transactions,
        Self::Timing,
        Self::Timeline,
        Self::Findings,
        Self::Plan,
        Self::Signal,
    ];

    /// The last tab is offered only where it has something to show.
    pub fn tabs(has_signal: bool) -> &'static [Self] {
        &Self::TABS[..Self::TABS.len() - usize::from(!has_signal)]
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Overview => "Overview",
            Self::Frames => "Frames",
            Self::Transactions => "Transactions",
            Self::Timing => "Timing",
            Self::Timeline => "Timeline",
            Self::Findings => "Findings",
            Self::Plan => "Plan",
            Self::Signal => "Signal",
            Self::Station => "Station",
            Self::Help => "Help",
        }
    }

    /// The tab that it belongs under.
    pub fn tab(self) -> Self {
        if self == Self::Station { Self::Transactions } else { self }
    }

    pub fn neighbour(self, way: Way, tabs: &[Self]) -> Self {
        let count = tabs.len();
        let place = tabs.iter().position(|&page| page == self.tab());
        let step = if way == Way::Forward { 1 } else { count - 1 };
        tabs[place.map_or(0, |place| (place + step) % count)]
    }

    /// Whether it shows single frames, and so obeys the filter.
    pub fn lists_frames(self) -> bool {
        matches!(self, Self::Frames | Self::Transactions | Self::Timeline | Self::Signal)
    }
}
