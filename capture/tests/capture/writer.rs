//! What is written is what is read back.

use profilens_capture::{
    CharacterError, CharacterFault, Clock, ClockKind, Event, EventSink, Flow, HoleCause, Packet,
    PcapngWriter, PortRead, Record, Stamp, TapId, TapInfo,
};
use profilens_units::{BitRate, LineCoding, Nanos};

use crate::support::*;

fn random_tap(random: &mut fastrand::Rng) -> TapInfo {
    let kinds = [
        ClockKind::Untimed,
        ClockKind::Host,
        ClockKind::Resolution,
        ClockKind::Stated,
        ClockKind::Samples,
    ];
    let mbp = LineCoding {
        rate: BitRate::of(31_250),
        head_bits: 16,
        tail_bits: 24,
        character_bits: 8,
        drops_trailer: true,
    };
    let codings = [None, Some(mbp), Some(LineCoding::rs485(BitRate::of(45_450)))];
    TapInfo {
        name: random.bool().then(|| "/dev/ttyUSB0".into()),
        domain: random.bool().then(|| "Kühlhaus 2 clock=none domain=x".into()),
        coding: random.choice(codings).unwrap(),
        clock: Clock {
            kind: random.choice(kinds).unwrap(),
            uncertainty: Nanos(random.i64(0..3)),
            is_wall_clock: random.bool(),
        },
        stamp: random.choice([None, Some(Stamp::Start), Some(Stamp::End)]).unwrap(),
        filtered: random.bool(),
        undersampled: random.bool(),
    }
}

fn random_chunk(random: &mut fastrand::Rng, tap: TapId) -> HeardChunk {
    let faults = [
        CharacterFault::Parity,
        CharacterFault::Framing,
        CharacterFault::ParityOrFraming,
        CharacterFault::Unreadable,
    ];
    let octets: Vec<u8> = (0..random.usize(1..20)).map(|_| random.u8(..)).collect();
    let error = |offset| {
        let fault = random.choice(faults).unwrap();
        (random.u8(..20) == 0).then_some(CharacterError { offset, fault })
    };
    let errors = (0..octets.len()).filter_map(error).collect();
    let time = random.choice([None, Some(-5), Some(7), Some(i64::MAX)]).unwrap();
    HeardChunk {
        tap,
        octets,
        errors,
        times: time.map(Nanos).into_iter().collect(),
        uncertainty: Nanos(time.map_or(0, |_| random.i64(0..3))),
        packet: Some(Packet {
            missing: random.u32(..2),
            damaged: random.bool(),
            gap_unknown: random.bool(),
            stretch: Nanos(random.i64(-1..2)),
            pause: Nanos(random.i64(0..2)),
        }),
    }
}

/// A file with every kind of block and option that the writer has, and what went into it.
pub fn random_file(seed: u64) -> (Vec<u8>, Heard) {
    let causes = [
        HoleCause::Unplugged,
        HoleCause::Overrun,
        HoleCause::Dropped,
        HoleCause::Unreadable,
        HoleCause::Paused,
        HoleCause::Skipped,
        HoleCause::Silence,
    ];
    let mut random = fastrand::Rng::with_seed(seed);
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    let mut written = Heard::default();
    for step in 0..30 {
        let tap = TapId(step % 3);
        let info = random_tap(&mut random);
        let known = written.taps.iter().rfind(|(id, _)| *id == tap);
        if known.is_none_or(|(_, known)| *known != info && random.u8(..4) == 0) {
            writer.tap(tap, &info).unwrap();
            written.taps.push((tap, info));
        }
        if random.u8(..4) == 0 {
            let cause = random.choice(causes).unwrap();
            writer.hole(tap, cause).unwrap();
            written.holes.push((written.octets().len(), cause));
        }
        let chunk = random_chunk(&mut random, tap);
        let record = Record {
            tap,
            octets: &chunk.octets,
            errors: &chunk.errors,
            time: chunk.times.first().copied(),
            uncertainty: chunk.uncertainty,
            packet: chunk.packet.unwrap(),
        };
        writer.packet(&record).unwrap();
        written.chunks.push(chunk);
    }
    writer.hole(TapId(1), HoleCause::Unplugged).unwrap();
    written.holes.push((written.octets().len(), HoleCause::Unplugged));
    written.format = "pcapng".into();
    (writer.finish().unwrap(), written)
}

#[test]
fn taps_packets_and_holes_come_back_as_they_were_written() {
    for seed in 0..50 {
        let (file, written) = random_file(seed);
        assert_eq!(read(file), written, "seed {seed}");
    }
}

#[test]
fn a_packet_needs_a_tap() {
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    assert!(writer.packet(&Record::default()).is_err());
}

#[test]
#[ignore = "needs tshark"]
fn tshark_reads_what_is_written() {
    let (content, written) = random_file(1);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(file.path(), content).unwrap();
    let output = std::process::Command::new("tshark")
        .args(["-T", "fields", "-e", "frame.cap_len", "-r"])
        .arg(file.path())
        .output()
        .unwrap();
    let lengths = written.chunks.iter().map(|c| format!("{}\n", c.octets.len()));
    assert_eq!(String::from_utf8_lossy(&output.stdout), lengths.collect::<String>());
    assert!(output.status.success());
}

#[test]
fn a_tap_keeps_its_number_when_a_later_one_speaks_first() {
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    for (tap, name, octets) in [(TapId(1), "yard", ACK), (TapId(0), "hall", POLL)] {
        let name = Some(name.into());
        writer.tap(tap, &TapInfo { name, ..TapInfo::default() }).unwrap();
        writer.packet(&Record { tap, octets, ..Record::default() }).unwrap();
    }
    let file = writer.finish().unwrap();
    assert!(read(&file).chunks.iter().map(|chunk| chunk.tap.0).eq([1, 0]));
    assert_eq!(try_read(&file, &channels(&["hall"])).unwrap().octets(), POLL);
}

#[test]
fn the_reads_of_a_serial_port_come_back_with_their_own_times() {
    struct Reads(Vec<PortRead>);
    impl EventSink for Reads {
        fn event(&mut self, _: Event<'_>) {}
        fn reads(&mut self, _: TapId, reads: &[PortRead]) {
            self.0.extend(reads);
        }
    }
    let read = |time, offset, length| PortRead { time: Nanos(time), offset, length };
    let reads = [read(4_000, 0, 2), read(1_005_000, 2, 62), read(2_000_000, 6, 1)];
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    let clock = Clock { kind: ClockKind::Host, ..Clock::default() };
    writer.tap(TapId(0), &TapInfo { clock, ..TapInfo::default() }).unwrap();
    let record = Record { octets: POLL, time: Some(Nanos(5_000)), ..Record::default() };
    writer.packet_with_reads(&record, &reads).unwrap();
    let file = std::io::Cursor::new(writer.finish().unwrap());
    let mut source = profilens_capture::open_reader("file", file, &Default::default()).unwrap();
    let mut heard = Reads(Vec::new());
    while source.read_into(&mut heard).unwrap() != Flow::End {}
    // The last one would begin after the packet's six octets.
    assert_eq!(heard.0, reads[..2]);
}
