//! A PROFIBUS capture analyser and timing validator: all its crates under one name.
//!
//! Data flows from [`capture`] (ports and files to timed octets) through [`decode`] (frames,
//! transactions and DP services) to [`validate`] (findings and the verdict) and [`tui`]. [`plan`]
//! computes the bounds that a bus is held to, and simulates it; [`import`] makes its network file
//! from a master's project; [`units`] has times, rates and addresses.
//!
//! This plans a segment, simulates it with one late reply, and finds that reply:
//!
//! ```
//! use std::sync::Arc;
//!
//! use profilens::SimulatedBus;
//! use profilens::plan::{self, Network, Plan, Simulation};
//! use profilens::validate::{Rule, Session, Settings, Verdict};
//!
//! let network = Network::parse("bit_rate = '1.5M'\nbus.slot_time = '300bit'")?;
//! let plan = Arc::new(Plan::new(network, Default::default()));
//! let run = plan::Settings {
//!     duration: Some("100ms".parse()?),
//!     faults: vec!["slot-time".parse()?],
//!     ..Default::default()
//! };
//! let mut bus = SimulatedBus::new(Simulation::new(Arc::clone(&plan), &run)?);
//!
//! let summary = Session::run(Settings { plan: Some(plan), ..Default::default() }, &mut bus, &mut ())?;
//! assert_eq!(summary.verdict, Verdict::Fail);
//! assert_eq!(summary.rules[Rule::SlotTime].violations, 1);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![warn(missing_docs)]

mod simulated_bus;

pub use profilens_capture as capture;
pub use profilens_decode as decode;
pub use profilens_import as import;
pub use profilens_plan as plan;
pub use profilens_tui as tui;
pub use profilens_units as units;
pub use profilens_validate as validate;

pub use self::simulated_bus::SimulatedBus;
