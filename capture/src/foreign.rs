//! Names the kinds of file that people pass by mistake.

use crate::error::Refusal;
use crate::hex;
use crate::hint::Hint;

const SIGNATURES: &[(&[u8], &str)] = &[
    (b"\x89PNG", "a PNG image"),
    (b"\xFF\xD8\xFF", "a JPEG image"),
    (b"GIF8", "a GIF image"),
    (b"%PDF", "a PDF document"),
    (b"\x7FELF", "a program"),
    (b"MZ\x90\x00", "a program"),
    (b"\xD0\xCF\x11\xE0", "an Office document"),
    (b"SQLite format", "an SQLite database"),
    (b"PAR1", "a Parquet table"),
    (b"7z\xBC\xAF", "a 7-Zip archive (unpack it first)"),
    (b"Rar!", "a RAR archive (unpack it first)"),
    (b"\xFD7zXZ", "compressed with xz (unpack it first)"),
    (b"\x28\xB5\x2F\xFD", "compressed with zstd (unpack it first)"),
    (b"BZh9", "compressed with bzip2 (unpack it first)"),
    (b"\x1F\x8B\x08", "gzipped twice (unpack it first)"),
];

/// Refuses a file whose signature shows that it is no capture.
pub(crate) fn check_signature(head: &[u8]) -> Result<(), Refusal> {
    if head.starts_with(b"\x7F\x01\x0A\x01\x0AData save") {
        return Err(Refusal::new(
            "a .logicdata session of Saleae Logic 1 cannot be read: open it in Logic 1 and export \
             its data as CSV or VCD",
        ));
    }
    let is_tar = head.get(257..262) == Some(b"ustar");
    let known = SIGNATURES.iter().find(|(magic, _)| head.starts_with(magic));
    match known.map(|(_, kind)| *kind) {
        Some(kind) => Err(Refusal::new(format!("not a capture: this is {kind}"))),
        None if is_tar => {
            Err(Refusal::new("not a capture: this is a tar archive (unpack it first)"))
        }
        None => Ok(()),
    }
}

/// Says what is wrong with text in which no capture was found.
pub(crate) fn text(head: &[u8]) -> Refusal {
    let text = String::from_utf8_lossy(head).to_lowercase();
    let has_line = |starts: &[&str]| {
        text.lines().any(|line| starts.iter().any(|start| line.trim().starts_with(start)))
    };
    Refusal::new(if text.trim().is_empty() {
        "is empty but for blank lines".into()
    } else if has_line(&["#profibus_dp"]) {
        format!("not a capture: this is a device file, which {}", Hint::DeviceFile)
    } else if has_line(&["[bus]", "[stations", "[domains", "[media", "bit_rate"]) {
        format!("not a capture: this is a network file, which {}", Hint::NetworkFile)
    } else if has_line(&["fileversion", "[phy]"]) {
        format!("not a capture: this is a master's project, which {}", Hint::NetworkFile)
    } else if let Some(refusal) = hex::not_understood(head) {
        return refusal;
    } else {
        "not a capture: this text holds no hex octets, and is no export of a logic analyser".into()
    })
}

pub(crate) fn binary() -> Refusal {
    Refusal::new(format!(
        "not a capture: the format is unknown, and the data does not look like PROFIBUS \
         (for raw logic samples, give {})",
        Hint::SampleRate
    ))
}
