//! One module for each screen.

mod findings;
mod frames;
mod help;
mod measure;
mod overview;
mod plan;
mod station;
mod timeline;
mod timing;
mod transactions;

use profilens_units::Address;
use ratatui::layout::Rect;

use crate::action::{Action, Page};
use crate::engine::Stage;
use crate::scene::Scene;
use crate::widgets::Canvas;

pub trait Screen {
    fn draw(&mut self, canvas: &mut Canvas<'_>, area: Rect, scene: &Scene);

    /// May answer with an action that leads elsewhere.
    fn act(&mut self, action: Action, scene: &mut Scene) -> Option<Action>;

    /// The station that the chosen row is about.
    fn subject(&self, scene: &Scene) -> Option<Address> {
        Some(scene.station())
    }

    /// Whether the wheel means something other than up and down here.
    fn takes_wheel(&self) -> bool {
        false
    }
}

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
            Page::Station => &mut self.station,
            Page::Help => &mut self.help,
        }
    }
}

/// What a screen shows while no tap has carried an octet.
fn draw_silence(canvas: &mut Canvas<'_>, area: Rect, scene: &Scene) {
    let snapshot = &scene.model.snapshot;
    let name = snapshot.source.as_ref().map_or("the source", |source| &source.name);
    let (headline, advice) = match snapshot.stage {
        Stage::Opening | Stage::Loading(_) => (format!("Reading {name}…"), ""),
        Stage::Live => (format!("Listening on {name}…"), "No frame has been heard yet."),
        Stage::Ended | Stage::Failed => (format!("No frame was heard on {name}."), ""),
    };
    let news = snapshot.news.as_ref().map_or(advice, |(_, note)| crate::words::note(note).0);
    canvas.empty_state(area, &headline, news);
}
