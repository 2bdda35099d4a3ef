//! The keys of `[bus]` and `[line]`, and where misplaced keys belong.

pub(super) const BUS_KEYS: &[&str] = &[
    "turnaround",
    "min_idle",
    "request_length",
    "response_length",
    "relay_delay",
    "relaying",
    "profile",
    "slot_time",
    "idle_time_1",
    "idle_time_2",
    "target_rotation",
    "retries",
    "gap_factor",
    "highest_address",
    "setup_time",
    "quiet_time",
    "own_streams",
];

pub(super) const LINE_KEYS: &[&str] =
    &["copper", "length", "fibre", "repeaters", "link_modules", "ring"];

/// Where a key belongs that people often put elsewhere.
pub(super) fn home_of(key: &str) -> Option<&'static str> {
    match key.to_lowercase().as_str() {
        "streams" => Some("move it above the first [table], or write [[streams]] tables"),
        "bit_rate" => Some("move it above the first [table], or into an entry of [media]"),
        key if BUS_KEYS.contains(&key) => Some("it belongs in the [bus] table"),
        "copper" | "fibre" | "link_modules" | "ring" => {
            Some("it belongs in [line], or in an entry of [domains]")
        }
        _ => None,
    }
}
