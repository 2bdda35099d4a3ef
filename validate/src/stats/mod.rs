//! Statistics that take the same memory for a second of traffic as for a year.

pub(crate) mod bit_clock;
pub(crate) mod coverage;
pub(crate) mod damage;
pub(crate) mod gap_sweep;
pub(crate) mod histogram;
pub(crate) mod hops;
pub(crate) mod outages;
pub(crate) mod series;
pub(crate) mod station;
pub(crate) mod timeline;
pub(crate) mod timing;
pub(crate) mod traffic;
pub(crate) mod trend;

pub use histogram::{Bucket, Histogram};
pub use series::{Margin, Series};
pub use trend::{Activity, Extremes, Merge, Trend};
