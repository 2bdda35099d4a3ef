//! What is known of the devices before any frame is heard.

use std::sync::Arc;

use profilens_decode::gsd::Library;
use profilens_units::AddressSet;

/// What the user says about the devices on the bus.
#[derive(Debug, Clone, Default)]
pub struct Devices {
    /// The GSD files, by ident number.
    pub library: Arc<Library>,
    /// The slaves whose process data is read as PA values even if no configuration says so.
    pub assume_pa: AddressSet,
}
