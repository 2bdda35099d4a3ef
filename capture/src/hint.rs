//! What would help when a source cannot be read as it is.

use std::fmt;

/// An option or function that an error or a note recommends.
///
/// Messages call it by its name in this library. A program that offers it under another name, such
/// as a command-line flag, passes that name to [`open_with_names`](crate::open_with_names).
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Hint {
    /// Set, change or leave out [`Options::bit_rate`](crate::Options::bit_rate).
    BitRate,
    /// Set [`Options::sample_rate`](crate::Options::sample_rate).
    SampleRate,
    /// Choose with [`Options::channels`](crate::Options::channels).
    Channels,
    /// Name the taps in [`Options::domains`](crate::Options::domains).
    Domains,
    /// Set [`Options::time_unit`](crate::Options::time_unit).
    TimeUnit,
    /// Set [`Options::accuracy`](crate::Options::accuracy).
    Accuracy,
    /// Look for the port with [`list_ports`](crate::list_ports).
    ListPorts,
    /// Read the file as a GSD file. Its name completes "a device file, which ...".
    DeviceFile,
    /// Read the file as a network file. Its name completes "a network file, which ...".
    NetworkFile,
    /// Use Profilens's own filter language, which needs no libpcap.
    Filter,
}

/// A program's own names for hints. `None` keeps the library's name.
pub type HintNames = fn(Hint) -> Option<&'static str>;

impl Hint {
    /// No name is a part of another, or of ordinary words.
    const NAMES: [(Self, &str); 10] = [
        (Self::BitRate, "`Options::bit_rate`"),
        (Self::SampleRate, "`Options::sample_rate`"),
        (Self::Channels, "`Options::channels`"),
        (Self::Domains, "`Options::domains`"),
        (Self::TimeUnit, "`Options::time_unit`"),
        (Self::Accuracy, "`Options::accuracy`"),
        (Self::ListPorts, "`list_ports`"),
        (Self::DeviceFile, "is for `profilens_decode::gsd`"),
        (Self::NetworkFile, "is for `profilens_plan::Network`"),
        (Self::Filter, "`profilens_validate::filter`"),
    ];

    /// Puts `names` in place of the library's names in a message of this crate.
    pub fn rename(message: &str, names: HintNames) -> String {
        Self::NAMES.iter().fold(message.to_owned(), |message, &(hint, ours)| {
            message.replace(ours, names(hint).unwrap_or(ours))
        })
    }

    /// `CaptureError` was released without a field for its hint, so the name in its message
    /// has to stand for it.
    pub(crate) fn named_in(message: &str) -> Option<Self> {
        Self::NAMES.iter().find(|(_, name)| message.contains(name)).map(|&(hint, _)| hint)
    }
}

impl fmt::Display for Hint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let entry = Self::NAMES.iter().find(|(hint, _)| hint == self);
        f.write_str(entry.map_or("", |(_, name)| name))
    }
}
