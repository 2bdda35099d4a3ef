//! The parts that screens are made of.

pub mod amplitudes;
mod canvas;
mod chart;
mod choice;
pub mod frame_details;
mod frame_list;
pub mod hex;
pub mod hints;
pub mod histogram;
pub mod lanes;
pub mod live_list;
pub mod load;
mod sheet;
pub mod status;
mod table;
pub mod tabs;
pub mod trend;
pub mod waveform;

pub use canvas::{Canvas, cut_bottom, cut_left, cut_top};
pub use chart::Guide;
pub use choice::Choice;
pub use frame_list::FrameList;
pub use sheet::{Scroll, Sheet};
pub use table::{Column, Table};
