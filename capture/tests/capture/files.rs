//! What holds for every format: wrappers, pipes, foreign files and damage.

use std::io::Write;

use profilens_capture::{Flow, Options, open, open_reader, read_text};

use profilens_units::Hex;

use crate::support::*;
use crate::waveform::Waveform;

const FORMATS: &[(&str, &str)] = &[
    ("bus.bin", "raw octets"),
    ("bus.log", "hex text"),
    ("bus.pcap", "pcap"),
    ("bus.pcapng", "pcapng"),
    ("bus.sr", "sigrok session"),
    ("bus-inverted.sr", "sigrok session"),
    ("bus.vcd", "VCD"),
    ("bus-saleae-digital.csv", "CSV of logic levels"),
    ("bus-saleae-serial.csv", "Saleae serial CSV"),
    ("bus-saleae-table.csv", "Saleae serial CSV"),
];

fn text_formats() -> impl Iterator<Item = &'static str> {
    let names = FORMATS.iter().map(|&(name, _)| name);
    names.filter(|name| [".log", ".csv", ".vcd"].iter().any(|end| name.ends_with(end)))
}

fn essence(heard: &Heard) -> impl PartialEq + std::fmt::Debug + use<> {
    let marks = (heard.errors(), heard.holes.clone(), heard.warnings.clone());
    (heard.octets(), heard.times(), heard.taps.clone(), marks)
}

#[test]
fn every_format_gives_the_same_octets_whatever_the_file_is_called() {
    for &(name, format) in FORMATS {
        let heard = read(fixture_octets(name));
        assert_eq!(heard.format, format);
        assert_eq!(heard.octets(), fixture_octets("bus.bin"), "{name}");
        assert_eq!(heard.warnings, [""; 0], "{name}");
        assert!(heard.errors().is_empty() && heard.holes.is_empty(), "{name}");
    }
}

#[test]
fn gzip_and_pipes_change_nothing() {
    for &(name, _) in FORMATS {
        let content = fixture_octets(name);
        let expected = essence(&read(&content));
        assert_eq!(essence(&read(gzip(&content))), expected, "{name}");
        for (seed, piped) in [(1, content.clone()), (2, gzip(&content))] {
            let heard = try_read_piped(&piped, &Options::default(), seed).unwrap();
            assert_eq!(essence(&heard), expected, "{name}");
        }
    }
}

#[test]
fn encodings_line_ends_and_titles_change_nothing() {
    for name in text_formats() {
        let text = String::from_utf8(fixture_octets(name)).unwrap();
        let marked = format!("\u{FEFF}{text}");
        let variants: [Vec<u8>; _] = [
            marked.clone().into(),
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            text.replace('\n', "\n\n").into(),
            text.to_uppercase().into(),
            text.trim_end().into(),
            [b"K\xFChlhaus, 12 Dec 2024\n\n", text.as_bytes()].concat(),
        ];
        let expected = read(&text);
        for (number, variant) in variants.iter().enumerate() {
            let heard = read(variant);
            assert_eq!(heard.octets(), expected.octets(), "{name} {number}");
            assert_eq!(heard.times(), expected.times(), "{name} {number}");
            assert_eq!(heard.warnings, [""; 0], "{name} {number}");
        }
    }
}

#[test]
fn a_foreign_file_is_refused_by_name() {
    let mut random = fastrand::Rng::with_seed(3);
    let noise: Vec<u8> = (0..300_000).map(|_| random.u8(..)).collect();
    let prose = b"On 12 Dec 2024 we added a dead bee to face 10 of the cafe.\n".repeat(20);
    for (content, cause) in [
        (&b""[..], "is empty"),
        (b"\n \r\n", "is empty"),
        (&gzip(b""), "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "PNG"),
        (b"%PDF-1.7\n", "PDF"),
        (b"\x7FELF\x02\x01\x01", "a program"),
        (b"bit_rate = \"1.5M\"\n[bus]\nretries = 1\n", "network file"),
        (b"#Profibus_DP\nIdent_Number = 0x80E0\n", "device file"),
        (&prose, "no hex octets"),
        (&noise, "does not look like PROFIBUS"),
        (&gzip(&vec![0; 1 << 20]), "does not look like PROFIBUS"),
        (&gzip(&gzip(POLL)), "gzipped twice"),
    ] {
        let message = refusal(content, &Options::default());
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_missing_file_and_a_folder_are_named() {
    let folder = tempfile::tempdir().unwrap();
    let error = |path| open(path, &Options::default()).err().unwrap().to_string();
    assert!(error(folder.path()).contains("is a folder"));
    let absent = folder.path().join("absent\x1b.pcap");
    assert!(error(&absent).contains(r"absent\u{1b}.pcap"));
}

#[test]
fn raw_octets_may_begin_like_a_byte_order_mark() {
    let content = [&[0xFF, 0xFE], POLL, DIAGNOSIS].concat();
    assert_eq!(read(&content).octets(), content);
}

#[test]
fn swapped_wires_are_read_so_that_the_verdict_can_name_them() {
    let swapped = [0xE7, 0xA7, 0xDA, 0x96, 0xD3, 0x0D].repeat(20);
    assert_eq!(read(&swapped).octets(), swapped);
    assert_eq!(read("e7 a7 da 96 d3\n0d\n".repeat(20)).octets(), swapped);
}

#[test]
fn a_gzip_file_cut_short_gives_what_came_before_and_a_warning() {
    let whole = gzip(&fixture_octets("bus.pcap"));
    let heard = read(&whole[..whole.len() * 3 / 4]);
    assert!(heard.chunks.len() > 25);
    assert!(fixture_octets("bus.bin").starts_with(&heard.octets()));
    assert!(heard.warnings.iter().any(|text| text.contains("cut short")));
}

#[test]
fn a_pipe_that_stays_open_gives_its_first_frame_and_then_idles() {
    let pcap = fixture_octets("bus.pcap");
    for content in
        [POLL, b"10 08 02 49 53 16\n", b"10 08 02 49 53 16 ", b"10 08 02 49 53 16\r", &pcap[..61]]
    {
        let (reader, mut writer) = std::io::pipe().unwrap();
        let mut source = open_reader("pipe", reader, &Options::default()).unwrap();
        let mut heard = Heard::default();
        assert_eq!(source.read(&mut |event| heard.take(event)).unwrap(), Flow::Idle);
        writer.write_all(content).unwrap();
        for _ in 0..200 {
            if heard.chunks.is_empty() {
                assert_ne!(source.read(&mut |event| heard.take(event)).unwrap(), Flow::End);
            }
        }
        assert_eq!(heard.octets().last(), Some(&0x16));
    }
}

#[test]
fn damaged_files_never_panic_and_read_alike_in_any_pieces() {
    let rounds = std::env::var("PROFILENS_FUZZ_ROUNDS").map_or(12, |n| n.parse().unwrap());
    for (name, original, options) in fuzz_inputs() {
        for seed in 0..rounds {
            let content = damage(original.clone(), seed);
            let whole = try_read(&content, &options);
            let piped = try_read_piped(&content, &options, seed);
            let [whole, piped] = [whole, piped].map(|heard| heard.as_ref().map(essence).ok());
            assert_eq!(whole, piped, "{name}, seed {seed}");
        }
    }
}

/// An input for every parser.
fn fuzz_inputs() -> Vec<(&'static str, Vec<u8>, Options)> {
    let wave = Waveform::new(6_000_000, 1.5e6).traffic(8).clone();
    let rows = wave.octets.chunks(16).zip(0..);
    let dump: String = rows.map(|(row, n)| format!("{:04x}  {}\n", n * 16, Hex(row))).collect();
    let characters = wave.octets.iter().zip((4..).step_by(44));
    let uart: String =
        characters.map(|(octet, at)| format!("{at}-{} uart-1: {octet:02X}\n", at + 32)).collect();
    let made = [
        ("hex dump", dump.into(), Options::default()),
        ("unspaced hex", format!("{:#}", Hex(&wave.octets)).into(), Options::default()),
        ("recording", crate::writer::random_file(0).0, Options::default()),
        ("Saleae binary", wave.saleae_binary(), Options::default()),
        ("sigrok text", uart.into(), wave.options()),
        ("samples", wave.samples(0), wave.options()),
    ];
    let fixtures =
        FORMATS.iter().map(|&(name, _)| (name, fixture_octets(name), Options::default()));
    let others = crate::sessions::fuzz_inputs().into_iter().chain(crate::pastes::fuzz_inputs());
    fixtures
        .chain(made)
        .chain(others.map(|(name, content)| (name, content, Options::default())))
        .collect()
}

fn damage(mut content: Vec<u8>, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    for _ in 0..random.usize(1..12) {
        // Headers matter most, so half of the damage goes there.
        let reach = if random.bool() { 200 } else { usize::MAX };
        let at = random.usize(..content.len().min(reach));
        let end = content.len().min(at + random.usize(1..24));
        match random.u8(..7) {
            0 if end < content.len() => drop(content.drain(at..end)),
            1 => content[at..end].fill(random.choice([0, 0xFF, b'9', b'-']).unwrap()),
            2 => drop(content.splice(at..at, content[at..end].to_vec())),
            3 => drop(content.splice(at..at, *b"99999999999999999999")),
            4 if at > 200 => content.truncate(at),
            _ => content[at] ^= 1 << random.u8(..8),
        }
    }
    content
}

#[test]
fn small_text_files_are_read_in_any_encoding() {
    let text = "name = \"Kühler\"\r\n";
    let marked = format!("\u{FEFF}{text}");
    let encodings: [Vec<u8>; _] = [
        text.into(),
        marked.clone().into(),
        text.chars().map(|c| c as u8).collect(),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        marked.encode_utf16().flat_map(u16::to_be_bytes).collect(),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for octets in encodings {
        std::fs::write(file.path(), octets).unwrap();
        assert_eq!(read_text(file.path()).unwrap(), text);
    }
    file.as_file().set_len(17 << 20).unwrap();
    assert!(read_text(file.path()).unwrap_err().to_string().contains("16 MiB"));
}
