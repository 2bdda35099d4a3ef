//! Statistics that take the same memory for a second of traffic as for a year.

mod histogram;
mod series;
mod trend;

pub use histogram::{Bucket, Histogram};
pub use series::{Margin, Series};
pub use trend::{Activity, Extremes, Merge, Trend};
