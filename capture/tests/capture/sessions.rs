//! The analysers' own files: Saleae's sessions and binary exports, and DSView's sessions.

use profilens_capture::{HoleCause, Options, TapId};
use profilens_units::Nanos;

use crate::support::*;
use crate::waveform::{Waveform, zip};

const RATE: u64 = 10_000_000;
const META: &[u8] = br#"{"version": 15, "data": {"rowsSettings": [
    {"name": "Volts", "channel": {"type": "Analog", "deviceChannel": 3}},
    {"name": "RS485", "channel": {"type": "Digital", "deviceChannel": 3}}]}}"#;

fn wave() -> Waveform {
    Waveform::new(RATE, 500_000.0).traffic(12).clone()
}

/// Another signal, for the channel beside the bus.
fn square(length: usize) -> Vec<bool> {
    (0..length).map(|at| at / 700 % 2 == 0).collect()
}

fn words(numbers: &[u64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

fn saleae_channel(levels: &[bool], version: u8) -> Vec<u8> {
    const CHUNK: usize = 9_973;
    let mut out = [&b"<SALEAE>"[..], &[version, 0, 0, 0, 100, 0, 0, 0, 1]].concat();
    out.extend(words(&[(RATE as f64).to_bits(), 1_700_000_000_000, 0]));
    out.extend(if version == 1 { &[0, 0][..] } else { &[1, 9, 9, 9, 9, 9, 9, 9, 9, 0] });
    out.extend(words(&[levels.chunks(CHUNK).len() as u64]));
    for (chunk, first) in levels.chunks(CHUNK).zip((0..).step_by(CHUNK)) {
        let run = |run: &[bool]| match run.len() - 1 {
            short @ ..0x40 => vec![short as u8],
            long @ ..0x2000 => vec![0x40 | (long >> 7) as u8, long as u8 & 0x7F],
            long => vec![0x40 | (long >> 14) as u8, 0x80 | (long >> 7) as u8, long as u8 & 0x7F],
        };
        let runs: Vec<u8> = chunk.chunk_by(|a, b| a == b).flat_map(run).collect();
        let (length, count, level) = (chunk.len() as u64, runs.len() as u64, u8::from(chunk[0]));
        out.extend(words(&[first, first + length]));
        out.extend(match version {
            1 => [words(&[length, RATE, 1, count]), runs, words(&[1, 0, 0]), vec![level, 0, 0, 0]]
                .concat(),
            _ => [vec![level, 0], words(&[count]), runs].concat(),
        });
    }
    out
}

fn saleae_session(version: u8) -> Vec<u8> {
    let levels = wave().levels;
    let [other, bus] = [&square(levels.len()), &levels].map(|it| saleae_channel(it, version));
    zip(&[("digital-0.bin", &other), ("digital-3.bin", &bus), ("meta.json", META)])
}

/// Twelve blocks a channel, so that their names do not sort as their numbers do.
fn dsview_members() -> Vec<(String, Vec<u8>)> {
    let levels = wave().levels;
    let header = format!(
        "[version]\nversion = 3\n[header]\ndevice mode = 0\ntotal samples = {}\n\
         samplerate = 10 MHz\nprobe0 = 0\nprobe3 = RS485\n",
        levels.len()
    );
    let mut members = vec![("header".to_owned(), header.into_bytes())];
    for (channel, levels) in [(0, &square(levels.len())), (3, &levels)] {
        let pack =
            |eight: &[bool]| eight.iter().rev().fold(0, |octet, &bit| octet << 1 | u8::from(bit));
        let octets: Vec<u8> = levels.chunks(8).map(pack).collect();
        let blocks = octets.chunks(octets.len().div_ceil(12)).enumerate();
        members.extend(blocks.map(|(n, block)| (format!("L-{channel}/{n}"), block.to_vec())));
    }
    members
}

fn zipped(members: &[(String, Vec<u8>)]) -> Vec<u8> {
    zip(&members.iter().map(|(name, content)| (name, &content[..])).collect::<Vec<_>>())
}

/// Version 1, with a chunk for each wave and the second at which it begins.
fn saleae_binary(chunks: &[(f64, &Waveform)]) -> Vec<u8> {
    let mut out = [&b"<SALEAE>"[..], &words(&[1, chunks.len() as u64])].concat();
    for &(begin, Waveform { levels, .. }) in chunks {
        let time = |at: usize| (begin + at as f64 / RATE as f64).to_bits();
        let edges: Vec<_> =
            (1..levels.len()).filter(|&at| levels[at] != levels[at - 1]).map(time).collect();
        out.extend([1, 0, 0, 0]);
        out.extend(words(&[
            (RATE as f64).to_bits(),
            time(0),
            time(levels.len()),
            edges.len() as u64,
        ]));
        out.extend(words(&edges));
    }
    out
}

/// Files for the test that damages every kind of input.
pub fn fuzz_inputs() -> [(&'static str, Vec<u8>); 4] {
    [
        ("Saleae session", saleae_session(1)),
        ("Saleae session", saleae_session(2)),
        ("DSView session", zipped(&dsview_members())),
        ("Saleae binary", saleae_binary(&[(-0.5, &wave())])),
    ]
}

#[test]
fn every_session_gives_each_character_to_one_sample() {
    let wave = wave();
    for (format, file) in fuzz_inputs() {
        for heard in [read(&file), read(gzip(&file))] {
            assert_eq!((&*heard.format, heard.octets()), (format, wave.octets.clone()));
            assert_eq!((heard.tap().clock.uncertainty, heard.holes.len()), (Nanos(100), 0));
            assert_eq!(heard.warnings, [""; 0], "{format}");
            let is_near = |(time, start): (&Nanos, &Nanos)| (*time - *start).abs() <= Nanos(100);
            assert!(heard.times().iter().zip(&wave.starts).all(is_near), "{format}");
            assert!(format == "Saleae binary" || heard.tap().name.as_deref() == Some("RS485"));
        }
    }
}

#[test]
fn two_channels_of_a_session_are_two_taps() {
    let (fast, mut slow) = (wave(), Waveform::new(RATE, 187_500.0));
    slow.traffic(4).levels.resize(fast.levels.len(), true);
    let [first, second] = [&fast, &slow].map(|wave| saleae_channel(&wave.levels, 2));
    let file = zip(&[("digital-1.bin", &first), ("digital-2.bin", &second)]);
    let mut heard = try_read(&file, &channels(&["1", "Channel 2"])).unwrap();
    assert!(heard.chunks.is_sorted_by_key(|chunk| chunk.times[0]));
    heard.chunks.retain(|chunk| chunk.tap == TapId(1));
    assert_eq!(heard.octets(), slow.octets);
}

#[test]
fn a_session_that_is_cut_or_damaged_anywhere_never_shows_damage_on_the_bus() {
    let whole = wave().octets;
    let mut longest = 0;
    for (format, file) in &fuzz_inputs()[..3] {
        for at in (40..file.len()).step_by(file.len() / 40) {
            let mut flipped = file.clone();
            flipped[at] ^= 0x10;
            for (how, content) in [("cut", &file[..at]), ("flipped", &flipped)] {
                let Ok(heard) = try_read(content, &Options::default()) else { continue };
                let octets = heard.octets();
                assert!(octets == whole || !heard.warnings.is_empty(), "{format} {how} at {at}");
                // Behind a hole, the receiver may be out of step until the line is idle.
                let before =
                    heard.holes.first().map_or(octets.len(), |hole| hole.0).saturating_sub(1);
                let is_part =
                    before == 0 || whole.windows(before).any(|part| *part == octets[..before]);
                assert!(is_part, "{format} {how} at {at}");
                longest = longest.max(if octets == whole { 0 } else { before });
            }
        }
    }
    assert!(longest > whole.len() * 3 / 4);
}

#[test]
fn a_missing_block_is_a_hole_and_the_rest_keeps_its_times() {
    let mut members = dsview_members();
    members.retain(|(name, _)| name != "L-3/5");
    let heard = read(zipped(&members));
    assert_eq!(heard.holes.iter().map(|hole| hole.1).collect::<Vec<_>>(), [HoleCause::Unreadable]);
    assert!(heard.warnings[0].contains("before L-3/6"));
    assert!((*heard.times().last().unwrap() - *wave().starts.last().unwrap()).abs() <= Nanos(100));
}

#[test]
fn the_time_between_two_chunks_of_a_binary_export_is_a_hole() {
    let wave = wave();
    let heard = read(saleae_binary(&[(0.0, &wave), (1.0, &wave)]));
    assert_eq!(heard.octets(), wave.octets.repeat(2));
    assert_eq!(heard.holes, [(wave.octets.len(), HoleCause::Paused)]);
    let end = wave.levels.len() as f64 / RATE as f64;
    assert_eq!(read(saleae_binary(&[(0.0, &wave), (end, &wave)])).holes, []);
}

#[test]
fn what_cannot_be_read_is_named_with_what_to_export() {
    let dsview = |from: &str, to: &str| {
        let mut members = dsview_members();
        members[0].1 = String::from_utf8_lossy(&members[0].1).replace(from, to).into();
        zipped(&members)
    };
    for (file, named) in [
        (saleae_session(3), "version 3"),
        (zip(&[("meta.json", META), ("analog-0.bin", b"<SALEAE>")]), "no digital channel"),
        ([&b"<SALEAE>"[..], &words(&[2, 0, 0, 0, 0, 0])].concat(), "version 2"),
        (b"\x7F\x01\x0A\x01\x0AData save2\x01\x01".to_vec(), ".logicdata"),
        (dsview("version = 3", "version = 4"), "version 4"),
        (dsview("mode = 0", "mode = 1"), "oscilloscope"),
    ] {
        let message = refusal(file, &Options::default());
        assert!(message.contains(named) && message.contains("export"), "{message}");
    }
}
