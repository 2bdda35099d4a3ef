//! Times, bit rates and addresses shared by the Profilens crates.

mod address;
mod coding;
mod page;
mod quantity;
mod rate;
mod table;
mod text;
mod time;

pub use address::{Address, AddressMap, AddressSet};
pub use coding::LineCoding;
pub use page::{Page, cell};
pub use quantity::{Decimal, UnitError};
pub use rate::{BitRate, Bits, SampleRate};
pub use table::{Cell, Table};
pub use text::{Counted, Hex, Printable};
pub use time::Nanos;
