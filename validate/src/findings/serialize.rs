//! How values of the protocol are written in JSON.

use std::fmt;

use profilens_decode::fdl::ResponseStatus;
use profilens_units::Hex;
use serde::Serializer;

pub(crate) fn as_code<S: Serializer>(
    status: &ResponseStatus,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&status.code())
}

pub(crate) fn as_hex<S: Serializer>(octets: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(&format_args!("{:#}", Hex(octets)))
}

pub(crate) fn as_name<S: Serializer>(
    value: &impl fmt::Display,
    serializer: S,
) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}
