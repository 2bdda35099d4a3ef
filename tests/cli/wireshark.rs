//! The Lua dissector, run by tshark and compared with `dump`.

use std::process::Command;

use profilens_capture::{Packet, PcapngWriter, Record, TapId, TapInfo};
use profilens_units::Nanos;
use serde_json::Value;

use crate::{Scratch, fixture, run};

const SCRIPT: &str = concat!("lua_script:", env!("CARGO_MANIFEST_DIR"), "/wireshark/profibus.lua");

/// One row for each packet, with the values of `fields`.
fn tshark(capture: &str, options: &[&str], fields: &[&str]) -> Vec<Vec<String>> {
    let output = Command::new("tshark")
        .args(["-X", SCRIPT, "-r", capture, "-T", "fields", "-e", "_ws.lua.error"])
        .args(options)
        .args(fields.iter().flat_map(|field| ["-e".to_owned(), format!("profibus.{field}")]))
        .output()
        .unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let row = |line: &str| {
        let cells = line.strip_prefix('\t').expect("a Lua error");
        cells.split('\t').map(str::to_owned).collect()
    };
    String::from_utf8(output.stdout).unwrap().lines().map(row).collect()
}

fn octets(hex: &str) -> Vec<u8> {
    let digits = hex.replace(' ', "");
    let octet = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(octet).collect()
}

/// Through our own writer. The flag marks a packet as damaged.
fn pcapng(packets: impl IntoIterator<Item = (Vec<u8>, bool)>) -> Vec<u8> {
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    writer.tap(TapId(0), &TapInfo::default()).unwrap();
    for (index, (octets, damaged)) in (0..).zip(packets) {
        let record = Record {
            tap: TapId(0),
            octets: &octets,
            errors: &[],
            time: Some(Nanos::from_millis(index)),
            uncertainty: Nanos(1),
            packet: Packet { damaged, ..Packet::default() },
        };
        writer.packet(&record).unwrap();
    }
    writer.finish().unwrap()
}

fn serial_chunks<'a>(chunks: impl Iterator<Item = &'a [u8]>) -> Vec<u8> {
    let words =
        |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let mut file = words(&[0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, 147]);
    for (second, chunk) in (0..).zip(chunks) {
        file.extend(words(&[second, 0, chunk.len() as u32, chunk.len() as u32]));
        file.extend(chunk);
    }
    file
}

fn dumped(capture: &str) -> Vec<Value> {
    let dump = run(&["dump", "--json", capture]);
    dump.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn cell(frame: &Value, key: &str) -> String {
    match &frame[key] {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_our_pcapng_as_dump_does_in_one_pass_and_in_two() {
    let frames = dumped("captures/segment-clean.pcapng");
    let scratch = Scratch::new();
    let capture = scratch.write(
        "ours.pcapng",
        pcapng(frames.iter().map(|frame| (octets(&cell(frame, "bytes")), false))),
    );
    let row = |frame| {
        ["da", "sa", "dsap", "ssap", "data", "request"].map(|key| cell(frame, key)).to_vec()
    };
    let expected: Vec<_> = frames.iter().map(row).collect();
    for passes in [&[][..], &["-2"]] {
        assert_eq!(
            tshark(&capture, passes, &["da", "sa", "dsap", "ssap", "data", "request_in"]),
            expected
        );
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_shows_dp_fields_and_damage() {
    let packets = [
        ("68 05 05 68 85 82 6d 3c 3e ee 16", false),
        ("a2 82 85 08 3e 3c 42 05 00 ff 80 e0 2f 16", false),
        ("68 0c 0c 68 85 82 5d 3d 3e b8 01 63 0b 05 aa 22 d7 16", false),
        ("e5", false),
        ("10 05 02 49 51 16", true),
        ("10 05 02 49 50 16", true),
    ];
    let scratch = Scratch::new();
    let capture =
        scratch.write("dp.pcapng", pcapng(packets.map(|(hex, damaged)| (octets(hex), damaged))));
    assert_eq!(
        tshark(&capture, &[], &["service", "ident", "rejected"]),
        [
            ["Slave_Diag", "", ""],
            ["Slave_Diag", "0x80e0", ""],
            ["Set_Prm", "0x05aa", ""],
            ["Set_Prm", "", ""],
            ["", "", "100502495116"],
            ["", "", "100502495016"],
        ]
    );
    let count = |filter| tshark(&capture, &["-Y", filter], &["service"]).len();
    assert_eq!(
        ["profibus.diag.prm_fault == 1", "profibus.addr == 5", "profibus.damaged"].map(count),
        [1, 4, 2]
    );
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_the_frames_in_serial_chunks_of_any_size() {
    let stream = std::fs::read(fixture("captures/formats/bus.bin")).unwrap();
    let sources = dumped("captures/formats/bus.bin").into_iter().map(|frame| cell(&frame, "sa"));
    let expected: Vec<_> = sources.filter(|source| !source.is_empty()).collect();
    let scratch = Scratch::new();
    for size in [1, 7, 200] {
        let capture = scratch.write("chunks.pcap", serial_chunks(stream.chunks(size)));
        let cells = tshark(&capture, &["-2"], &["sa"]).concat();
        let found: Vec<_> = cells.iter().flat_map(|cell| cell.split_terminator(',')).collect();
        assert_eq!(found, expected, "chunks of {size}");
    }
}

#[test]
#[ignore = "needs tshark"]
fn damaged_traffic_raises_no_lua_error() {
    let mut random = fastrand::Rng::with_seed(6);
    let packets: Vec<_> = (0..2000)
        .map(|_| {
            let mut covered = vec![
                random.u8(..),
                random.u8(..),
                random.u8(..),
                random.u8(48..64),
                [50, 51, 62][random.usize(..3)],
            ];
            covered.extend(std::iter::repeat_with(|| random.u8(..)).take(9));
            covered.truncate(random.usize(3..15));
            let (length, sum) =
                (covered.len() as u8, profilens_decode::fdl::layout::checksum(&covered));
            let mut frame = [&[0x68, length, length, 0x68], &covered[..], &[sum, 0x16]].concat();
            frame.truncate(random.usize(1..60));
            frame
        })
        .collect();
    let scratch = Scratch::new();
    let chunks = scratch.write("chunks.pcap", serial_chunks(packets.iter().map(Vec::as_slice)));
    let frames =
        scratch.write("frames.pcapng", pcapng(packets.into_iter().map(|frame| (frame, false))));
    for capture in [chunks, frames] {
        assert_eq!(tshark(&capture, &["-V"], &["service"]).len(), 2000);
    }
}
