//! The fieldbus data link layer: the five frame formats and their fields.

mod control;
mod damage;
pub mod layout;
mod parse;
mod telegram;

pub use control::{RequestControl, RequestFunction, ResponseControl, ResponseStatus, StationType};
pub use damage::{Damage, Defect};
pub use layout::Format;
pub use parse::{Rejection, parse, parse_partial};
pub use telegram::{Pdu, Sap, Telegram, Token};
