//! The bounds of one token ring: idle times, the repeaters' queues, slot time and mobility period.
//!
//! The method is Alves's and Tovar's.

mod backlog;
mod buffers;
mod growth;
mod idle;
mod master;
mod mobility;
mod options;
mod passage;
mod queues;
mod relative;
mod sender;
mod settings;
mod slot;

pub use buffers::Buffer;
pub(crate) use buffers::worst_buffers;
pub(crate) use growth::Growth;
pub use master::MasterPlan;
pub(crate) use master::states_relaying;
pub use mobility::MobilityPlan;
pub(crate) use mobility::mobility_period;
pub use options::Options;
pub(crate) use passage::Passage;
pub(crate) use queues::{Exchange, Queues, ring};
pub use settings::{MasterSettings, Reason, Setting, Timer};
pub(crate) use slot::{SlotCause, SlotPart, any_transaction, token_passes};
