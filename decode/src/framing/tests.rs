use profilens_capture::{CharacterFault, Stamp};
use profilens_units::{BitRate, Hex, LineCoding, Nanos};

use super::*;
use crate::testing::octets;

const STATUS: &str = "10 05 02 49 50 16";
const REQUEST: &str = "68 05 05 68 85 82 6d 3c 3e ee 16";
const REPLY: &str = "68 05 05 68 02 05 08 e5 dc d0 16";

#[derive(Debug, PartialEq)]
struct Heard {
    hex: String,
    intact: bool,
    time: Option<FrameTime>,
    follows: Option<Break>,
}

fn listen(
    settings: TimeSettings,
    feed: impl FnOnce(&mut dyn FnMut(Chunk<'_>)),
) -> (Vec<Heard>, u64) {
    let mut heard = Vec::new();
    let mut framer = Framer::new(TapId(0), settings);
    let mut count = FrameNumber(0);
    let mut sink = Numbering(&mut count, |frame: &Frame<'_>| {
        let (hex, intact) = (Hex(frame.octets).to_string(), frame.content.is_ok());
        heard.push(Heard { hex, intact, time: frame.time, follows: frame.follows });
    });
    feed(&mut |chunk| framer.push(&chunk, &mut sink));
    framer.interrupt(&mut sink);
    (heard, framer.cut_octets())
}

fn stream<'a>(octets: &'a [u8], timing: Timing<'a>) -> Chunk<'a> {
    Chunk { tap: TapId(0), octets, errors: &[], timing, packet: None }
}

fn in_chunks(input: &[u8], size: usize) -> (Vec<Heard>, u64) {
    listen(TimeSettings::default(), |push| {
        input.chunks(size).for_each(|part| push(stream(part, Timing::Unknown)));
    })
}

/// `pieces` are joined and must come apart again; a leading `!` marks rejected octets.
#[track_caller]
fn assert_found(pieces: &[&str]) {
    let input = octets(&pieces.join(" ").replace('!', ""));
    for size in [1, 2, 5, input.len()] {
        let found: Vec<_> = (in_chunks(&input, size).0.iter())
            .map(|heard| format!("{}{}", if heard.intact { "" } else { "!" }, heard.hex))
            .collect();
        assert_eq!(found, pieces, "in chunks of {size}");
    }
}

#[test]
fn frames_are_found_across_chunks() {
    assert_found(&["dc 02 02", REQUEST, "e5", REQUEST, REPLY, "dc 10 02", "dc 02 10", STATUS]);
}

#[test]
fn a_token_is_damaged_if_the_stations_act_on_another() {
    let ring = ["dc 03 02", "dc 02 03", STATUS, "dc 03 02"];
    // Master 3 passes to 2, which goes on. Or 2 has not heard it either, and 3 tries again.
    for token in ["!dc 12 03", "!dc 03 03", "!dc 02 13", "!dc 02 02", "!dc 02 4a"] {
        for next in [STATUS, "dc 03 02", "dc 02 03"] {
            assert_found(&[&ring[..], &[token, next, STATUS]].concat());
        }
    }
    assert_found(&["dc 02 02", STATUS, "!dc 0a 02", STATUS, "!dc 02 00", STATUS]);
}

#[test]
fn a_ring_that_really_changes_has_no_damaged_token() {
    let ring = ["dc 03 02", "dc 02 03", STATUS];
    let joins = ["dc 07 02", "dc 07 02", "dc 02 07", STATUS];
    let leaves = ["dc 03 02", "dc 03 02", "dc 03 02", "dc 02 02", STATUS];
    let claims = ["dc 03 02", "dc 02 02", "dc 02 02", STATUS];
    // Master 3 has moved behind a bridge, and 2 sends in its name.
    let roams = ["dc 03 02", "dc 07 03", "dc 02 07", "10 05 03 49 51 16", "dc 07 02", "dc 02 07"];
    for change in [&joins[..], &roams, &leaves, &claims, &["dc 07 02"]] {
        assert_found(&[&ring[..], change].concat());
    }
}

#[test]
fn any_stray_octet_costs_no_frame() {
    for stray in (0..=255u8).filter(|&octet| octet != 0xE5) {
        let stray = format!("!{stray:02x}");
        let frames = [REQUEST, "e5", "dc 03 02", "dc 02 03", STATUS, REQUEST, REPLY, STATUS];
        for at in 1..frames.len() {
            let mut pieces = frames.to_vec();
            pieces.insert(at, &stray);
            assert_found(&pieces);
        }
    }
}

#[test]
fn the_frame_after_a_cut_frame_is_found() {
    for kept in 1..11 {
        let cut = format!("!{}", &REQUEST[..kept * 3 - 1]);
        assert_found(&[STATUS, &cut, STATUS, STATUS]);
        assert_found(&[STATUS, &cut, "dc 02 02", STATUS, STATUS]);
        assert_found(&[STATUS, "e5", &cut, "e5", STATUS, STATUS]);
    }
}

#[test]
fn delimiters_inside_damaged_data_are_not_frames() {
    assert_found(&[REQUEST, "!68 08 08 68 02 05 08 e5 dc 02 02 e5 00 16", STATUS]);
    assert_found(&[REQUEST, "!68 08 08 68 02 05 08 e5 e5 e5", STATUS, STATUS]);
    assert_found(&[REQUEST, "!68 04 04 68 02 05 08 dc 03 16", STATUS]);
    assert_found(&[REQUEST, "!69 05 05 68 02 05 08 e5 dc 50 16", STATUS]);
    assert_found(&[REQUEST, "!68 06 06 68 02 05 08 00 e5 16", "dc 02 02", STATUS]);
}

#[test]
fn the_acknowledge_after_a_request_that_lost_its_fc_is_found() {
    assert_found(&[STATUS, "e5", "!68 05 05 68 09 02 00 00 88 16", "e5", STATUS, STATUS]);
}

#[test]
fn two_damaged_frames_in_a_row_stay_two() {
    let bad = "!68 05 05 68 85 82 6d 3c 3e 00 16";
    assert_found(&["!10 05 02 49 51 16", bad, bad, "e5", STATUS]);
}

#[test]
fn a_frame_cut_by_the_start_or_end_is_not_damage() {
    let input = octets(&[REPLY, REQUEST, "e5", STATUS, REPLY].join(" "));
    for (head, tail) in (1..11).zip((1..11).rev()) {
        let (heard, cut) = in_chunks(&input[head..input.len() - tail], 3);
        let found: Vec<_> = heard.iter().map(|heard| heard.hex.as_str()).collect();
        assert_eq!((found, cut), (vec![REQUEST, "e5", STATUS], (22 - head - tail) as u64));
    }
}

#[test]
fn delimiters_in_the_data_of_a_cut_last_frame_are_not_frames() {
    let whole = octets(&["dc 02 02", REQUEST].join(" "));
    let last = octets("68 0c 0c 68 02 08 08 16 e5 00 00 dc 08 02 e5 00");
    for kept in 1..=last.len() {
        let (heard, cut) = in_chunks(&[&whole, &last[..kept]].concat(), 3);
        assert_eq!((heard.len(), cut), (2, kept as u64));
    }
    assert_found(&["dc 02 02", REQUEST, "!68 0c 0c 68 02 08", "dc 02 02"]);
}

#[test]
fn a_parity_error_damages_a_frame_whose_fcs_fits() {
    let input = octets(&[STATUS, REQUEST, STATUS].join(" "));
    let errors = [CharacterError { offset: 13, fault: CharacterFault::Parity }];
    let (heard, _) = listen(TimeSettings::default(), |push| {
        push(Chunk { errors: &errors, ..stream(&input, Timing::Unknown) })
    });
    assert_eq!(heard.iter().map(|heard| heard.intact).collect::<Vec<_>>(), [true, false, true]);
}

#[test]
fn every_octet_of_noise_is_accounted_for_however_it_is_chunked() {
    let mut random = fastrand::Rng::with_seed(7);
    let parts =
        [STATUS, REQUEST, REPLY, "e5", "dc 02 02", "dc", "68", "10", "16", "a2", "68 09 09 68"];
    for _ in 0..300 {
        let mut input: Vec<u8> =
            (0..40).flat_map(|_| octets(parts[random.usize(..parts.len())])).collect();
        for _ in 0..random.usize(..8) {
            let at = random.usize(..input.len());
            input[at] = random.u8(..);
        }
        let whole = in_chunks(&input, input.len());
        let framed: usize = whole.0.iter().map(|heard| heard.hex.len().div_ceil(3)).sum();
        assert_eq!(framed as u64 + whole.1, input.len() as u64);
        assert_eq!(in_chunks(&input, random.usize(1..9)), whole, "{}", Hex(&input));
    }
}

/// One bit is 2 µs, and a character 22 µs.
fn at_500k(stamp: Stamp) -> TimeSettings {
    let coding = Some(LineCoding::rs485(BitRate::of(500_000)));
    TimeSettings { coding, stamp, widens: true, ..TimeSettings::default() }
}

fn stamped(settings: TimeSettings, lines: &[(i64, &str)]) -> Vec<Heard> {
    let feed = |push: &mut dyn FnMut(Chunk<'_>)| {
        for &(micros, hex) in lines {
            let timing =
                Timing::Stamped { time: Nanos::from_micros(micros), uncertainty: Nanos(1) };
            push(stream(&octets(hex), timing));
        }
    };
    listen(settings, feed).0
}

#[test]
fn a_time_marks_the_start_or_the_end() {
    let span =
        |stamp| stamped(at_500k(stamp), &[(1000, STATUS)])[0].time.map(|t| (t.start.0, t.end.0));
    assert_eq!(span(Stamp::Start), Some((1_000_000, 1_132_000)));
    assert_eq!(span(Stamp::End), Some((868_000, 1_000_000)));
}

#[test]
fn gaps_around_a_frame_that_shares_its_line_are_unknown() {
    let lines = [(0, &*format!("{REQUEST} e5")), (1000, STATUS), (2000, STATUS)];
    let heard = stamped(at_500k(Stamp::Start), &lines);
    let unknown: Vec<_> = heard.iter().map(|heard| heard.time.unwrap().gap_unknown).collect();
    assert_eq!(unknown, [false, true, true, false]);
}

#[test]
fn overlapping_frames_widen_the_uncertainty() {
    let heard = stamped(at_500k(Stamp::Start), &[(0, REQUEST), (142, REPLY), (1000, STATUS)]);
    assert!(heard[2].time.unwrap().uncertainty >= Nanos::from_micros(100));
}

#[test]
fn a_clock_that_steps_back_is_a_break_and_times_keep_rising() {
    let heard = stamped(at_500k(Stamp::Start), &[(9000, STATUS), (100, STATUS), (600, STATUS)]);
    assert_eq!(heard[1].follows, Some(Break::ClockStep));
    assert_eq!(heard[2].time.unwrap().start, Nanos::from_micros(9632));
}

#[test]
fn a_pause_between_characters_is_measured_and_moves_the_end() {
    let starts = [0, 22, 44, 76, 98, 120].map(Nanos::from_micros);
    let timing = Timing::PerOctet { starts: &starts, uncertainty: Nanos(100) };
    let (heard, _) = listen(at_500k(Stamp::Start), |push| push(stream(&octets(STATUS), timing)));
    let time = heard[0].time.unwrap();
    assert_eq!((time.pause, time.end), (Nanos::from_micros(10), Nanos::from_micros(142)));
}

/// The damaged frames when a serial port marks the octets in `packet` of `input`.
fn damaged_with_marks(input: &[u8], packet: std::ops::Range<usize>, size: usize) -> usize {
    let (heard, _) = listen(TimeSettings::default(), |push| {
        for (index, part) in input.chunks(size).enumerate() {
            let marked = (0..part.len()).filter(|at| packet.contains(&(index * size + at)));
            let fault = CharacterFault::ParityOrFraming;
            let errors: Vec<_> = marked.map(|offset| CharacterError { offset, fault }).collect();
            push(Chunk { errors: &errors, ..stream(part, Timing::Unknown) });
        }
    });
    heard.iter().filter(|heard| !heard.intact).count()
}

#[test]
fn one_misheard_bit_in_a_usb_packet_of_marks_damages_one_frame() {
    let cycle = octets(&["dc 02 02", REQUEST, REPLY, REQUEST, "e5", STATUS].join(" "));
    let traffic = cycle.repeat(6);
    for (start, size) in (cycle.len()..2 * cycle.len()).zip([1, 7, 62, 500].into_iter().cycle()) {
        let packet = start..start + 62;
        assert_eq!(damaged_with_marks(&traffic, packet.clone(), size), 1, "a parity bit");
        for at in packet.clone() {
            let mut input = traffic.clone();
            input[at] ^= 1 << ((at + start) % 8);
            let count = damaged_with_marks(&input, packet.clone(), size);
            assert_eq!(count, 1, "octet {at} in {packet:?}, {:02x}", input[at]);
        }
    }
}

fn read_from_a_port(reads: &[(i64, &str)]) -> Vec<FrameTime> {
    let settings = TimeSettings { covers_chunk: true, ..at_500k(Stamp::End) };
    stamped(settings, reads).iter().map(|heard| heard.time.unwrap()).collect()
}

#[test]
fn a_backlog_gives_no_negative_gap_and_is_as_uncertain_as_it_is_long() {
    let backlog = [REQUEST, REPLY].repeat(10).join(" ");
    let times = read_from_a_port(&[(1000, STATUS), (1010, &backlog), (1020, &backlog)]);
    assert!(times.windows(2).all(|pair| pair[1].start >= pair[0].end && pair[1].gap_unknown));
    // The last read's 220 characters last 4.84 ms.
    assert!(times[40].uncertainty >= Nanos::from_micros(4840));
}

#[test]
fn a_stall_inside_a_frame_is_the_clocks_and_moves_no_start() {
    let times = read_from_a_port(&[(1000, "10 05"), (90_000, "02 49 50 16"), (90_500, STATUS)]);
    assert_eq!(times[0].start, Nanos::from_micros(1000 - 2 * 22));
    assert!(times[1].uncertainty >= times[1].start - times[0].end);
}
