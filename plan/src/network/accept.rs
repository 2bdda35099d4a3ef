//! The limits between a healthy plant and a faulty one.

use profilens_units::{AddressSet, Nanos};

use crate::share::Share;

/// The `[accept]` table: how much trouble a bus may show and still pass.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Accept {
    /// The share of requests that may be repeated, at one station or on the whole bus.
    pub retries: Share,
    /// Fewer retries than this never fail, whatever their share.
    pub min_retries: u32,
    /// The share of its polls in which a slave may signal diagnosis.
    pub diagnosis: Share,
    /// Fewer diagnoses than this never fail, whatever their share.
    pub min_diagnoses: u32,
    /// How often a slave may leave data exchange without its master having released it.
    pub dropouts: u32,
    /// For how many cycles a master may stop polling, where its watchdog is not known.
    pub stall_cycles: u32,
    /// How long a slave may take from its master's first request to data exchange.
    pub start_up: Nanos,
    /// How far a station's bit clock may be off.
    pub bit_clock: Share,
    /// How much an isochronous cycle may vary.
    pub cycle_jitter: Nanos,
    /// The stations that may be asked for and missing.
    pub absent: AddressSet,
}

impl Default for Accept {
    fn default() -> Self {
        Self {
            retries: Share::from_ppm(10_000),
            min_retries: 5,
            diagnosis: Share::from_ppm(100_000),
            min_diagnoses: 20,
            dropouts: 0,
            stall_cycles: 10,
            start_up: Nanos::from_secs(60),
            bit_clock: Share::from_ppm(3_000),
            cycle_jitter: Nanos(1_000),
            absent: AddressSet::default(),
        }
    }
}
