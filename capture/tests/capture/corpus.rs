//! Captures made by other people, which are not part of the repository.

use std::path::Path;

use profilens_capture::{ClockKind, Options};

use crate::support::Heard;

fn read(name: &str) -> Heard {
    let corpus = std::env::var("PROFILENS_CORPUS").unwrap();
    let path = Path::new(&corpus).join("captures/others").join(name);
    Heard::all_of(profilens_capture::open(&path, &Options::default()).unwrap()).unwrap()
}

#[test]
#[ignore = "needs PROFILENS_CORPUS"]
fn other_peoples_captures_are_read_without_complaint() {
    for (name, format, clock, chunks) in [
        ("et200s-startup.txt", "hex text", ClockKind::Untimed, None),
        ("valve-terminal-startup.log", "hex text", ClockKind::Untimed, Some(19)),
        ("profirust-two-masters.log", "hex text", ClockKind::Host, Some(447)),
        ("pyprofibus-no-token.log", "hex text", ClockKind::Host, Some(226)),
        ("plant-17-slaves.bin", "raw octets", ClockKind::Untimed, None),
        ("not-profibus.pcap", "pcap", ClockKind::Host, None),
    ] {
        let heard = read(name);
        assert_eq!((&*heard.format, heard.tap().clock.kind), (format, clock), "{name}");
        assert!(chunks.is_none_or(|count| count == heard.chunks.len()), "{name}");
        assert!(heard.warnings.is_empty() && heard.errors().is_empty(), "{name}");
    }
}
