//! A plan as one tap sees it.
//!
//! Upper bounds are carried to any tap, over all placements. Lower bounds are given only on the
//! sender's own line, where delays can only lengthen a gap. Elsewhere a repeater that catches up
//! shortens gaps, just as a station that sends too soon does.

mod gaps;
mod response;
mod view;

pub use response::{ResponseBound, Signature};
pub use view::TapView;
