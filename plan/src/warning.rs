//! What a plan warns about.

/// Something in a valid network file that will not work as written.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Warning {
    /// For programs to tell warnings apart.
    pub kind: WarningKind,
    /// One or two sentences, with the remedy.
    pub message: String,
}

/// What a [`Warning`] is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum WarningKind {
    /// A setting exceeds the 16,383 bit that engineering tools accept.
    ToolLimit,
    /// A setting exceeds the 65,535 bit that a master's register holds.
    RegisterLimit,
    /// The stated slot time is below what the network needs.
    SlotTooShort,
    /// Frames that are no stream can need more than the slot time.
    UnplannedFrames,
    /// A stream can miss its deadline, or that cannot be checked.
    Deadline,
    /// A stream can take longer than its period.
    Period,
    /// The mobility period or the handoff does not fit.
    Mobility,
    /// `min_idle` is below the 33 bit that RS-485 needs.
    MinIdle,
    /// The plan rests on defaults, which the real network need not keep.
    Assumed,
    /// No bound was found for the repeaters' queues.
    Unbounded,
}
