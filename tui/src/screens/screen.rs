//! What every screen has to do.

use crate::action::Action;
use crate::engine::Stage;
use crate::scene::Scene;
use crate::widgets::Canvas;
use profilens_units::Address;
use ratatui::layout::Rect;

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

/// What a screen shows while no tap has carried an octet.
pub(super) fn draw_silence(canvas: &mut Canvas<'_>, area: Rect, scene: &Scene) {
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
