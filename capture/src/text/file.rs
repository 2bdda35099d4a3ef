//! Small text files in whatever encoding an editor chose.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{UTF_8, WINDOWS_1252};
use profilens_units::Printable;

use crate::error::{CaptureError, Refusal};
use crate::input::utf16_encoding_of;

const LIMIT_MIB: u64 = 16;

/// Reads a network or device file: UTF-8 or UTF-16 with or without a mark, else Latin-1.
pub fn read_text(path: &Path) -> Result<String, CaptureError> {
    let name = Printable(path.display()).to_string();
    let limit = LIMIT_MIB << 20;
    let mut octets = Vec::new();
    File::open(path)
        .and_then(|file| file.take(limit + 1).read_to_end(&mut octets))
        .map_err(|cause| CaptureError::io(&name, cause))?;
    if octets.len() as u64 > limit {
        let reason = format!("is larger than {LIMIT_MIB} MiB, the limit for such a file");
        return Err(Refusal::new(reason).of(&name));
    }
    let encoding = match utf16_encoding_of(&octets) {
        Some(encoding) => encoding,
        None if str::from_utf8(&octets).is_ok() => UTF_8,
        None => WINDOWS_1252,
    };
    // A byte-order mark overrides the guess, and is dropped.
    Ok(encoding.decode(&octets).0.into_owned())
}
