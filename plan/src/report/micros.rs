//! Times as reports show them.

use profilens_units::Nanos;

/// A time that JSON shows in microseconds, to a hundredth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Micros(pub Nanos);

impl Micros {
    fn rounded(self) -> f64 {
        // Adding zero turns -0 into 0.
        (self.0.as_micros() * 100.0).round() / 100.0 + 0.0
    }
}

impl serde::Serialize for Micros {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_f64(self.rounded())
    }
}

impl std::fmt::Display for Micros {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:.2}", self.rounded())
    }
}
