//! Times, bit rates and addresses, and the text layout that the Profilens crates share.
//!
//! Times are whole nanoseconds ([`Nanos`]). Quantities parse as people type them, and print
//! with their unit.
//!
//! # Example
//!
//! A token is three characters of 11 bits:
//!
//! ```
//! use profilens_units::{BitRate, LineCoding, Nanos};
//!
//! let rate: BitRate = "1.5M".parse()?;
//! let token = LineCoding::rs485(rate).frame_time(3);
//! assert_eq!(token, Nanos::from_micros(22));
//! assert_eq!(format!("{token} at {rate}"), "22 µs at 1.5 Mbit/s");
//! # Ok::<(), profilens_units::UnitError>(())
//! ```

#![warn(missing_docs)]

mod address;
mod coding;
mod page;
mod quantity;
mod rate;
mod table;
mod text;
mod time;
mod volts;

pub use address::{Address, AddressMap, AddressSet};
pub use coding::LineCoding;
pub use page::{Page, cell};
pub use quantity::{Decimal, UnitError};
pub use rate::{BitRate, Bits, SampleRate};
pub use table::{Cell, Table};
pub use text::{Counted, Hex, Printable};
pub use time::Nanos;
pub use volts::Volts;
