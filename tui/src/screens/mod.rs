//! One module for each screen.

mod findings;
mod frames;
mod help;
mod mean;
mod measure;
mod overview;
mod plan;
mod screen;
mod signal;
mod station;
mod timeline;
mod timing;
mod transactions;

use self::screen::Screen;
use crate::action::Page;

/// Each screen keeps its place while another is open.
#[derive(Default)]
pub struct Screens {
    overview: overview::Overview,
    frames: frames::Frames,
    transactions: transactions::Transactions,
    timing: timing::Timing,
    timeline: timeline::Timeline,
    findings: findings::Findings,
    plan: plan::PlanScreen,
    signal: signal::SignalScreen,
    station: station::Station,
    help: help::Help,
}

impl Screens {
    pub fn get(&mut self, page: Page) -> &mut dyn Screen {
        match page {
            Page::Overview => &mut self.overview,
            Page::Frames => &mut self.frames,
            Page::Transactions => &mut self.transactions,
            Page::Timing => &mut self.timing,
            Page::Timeline => &mut self.timeline,
            Page::Findings => &mut self.findings,
            Page::Plan => &mut self.plan,
            Page::Signal => &mut self.signal,
            Page::Station => &mut self.station,
            Page::Help => &mut self.help,
        }
    }
}
