//! The terminal UI of Profilens. It draws state and maps keys, and judges nothing itself.
//!
//! [`run`] takes over the terminal until the user quits. An [`App`] is the same UI without a
//! terminal, to draw into any ratatui buffer:
//!
//! ```
//! use profilens_tui::{App, Job};
//! use ratatui::buffer::Buffer;
//! use ratatui::layout::Rect;
//!
//! let text = "10 08 02 49 53 16\n10 02 08 00 0a 16\n";
//! let source = profilens_capture::open_reader("paste", text.as_bytes(), &Default::default())?;
//! let job = Job { source, settings: Default::default(), duration: None, recorder: None };
//! let mut app = App::load(job, false)?;
//!
//! let mut screen = Buffer::empty(Rect::new(0, 0, 80, 24));
//! app.draw(&mut screen);
//! let text: String = screen.content().iter().map(|cell| cell.symbol()).collect();
//! assert!(text.contains("INCONCLUSIVE"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The `engine` runs the analysis on its own thread, files each frame in the `history`, and hands
//! the screen snapshots that never change. The `screens` look at the latest one through a `model`.

#![warn(missing_docs)]

mod action;
mod app;
mod engine;
mod history;
mod job;
mod keys;
mod model;
mod ruler;
mod run;
mod scene;
mod screens;
mod selection;
mod symbols;
mod terminal;
mod theme;
mod widgets;
mod words;

pub use self::app::App;
pub use self::job::{Job, ViewError};
pub use self::run::run;
