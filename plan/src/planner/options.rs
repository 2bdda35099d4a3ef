//! Choices that change how a network is planned.

/// How to plan. The default is safe for any frames within the file's length limits.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Options {
    /// Size each master's idle times for its own streams, and not for the network's length limits.
    pub own_streams: bool,
}
