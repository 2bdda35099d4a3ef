//! Hex text in the layouts that terminals, loggers and dump tools produce.

use profilens_capture::{CharacterFault, ClockKind, Options};
use profilens_units::{Hex, Nanos};

use crate::support::*;

const FRAMES: [&[u8]; 6] = [POLL, DIAGNOSIS, ACK, TOKEN, DIAGNOSIS, POLL];

fn log(line: impl Fn(usize, String) -> String) -> String {
    let lines = FRAMES.iter().enumerate();
    lines.map(|(n, frame)| line(n, Hex(frame).to_string()) + "\n").collect()
}

#[track_caller]
fn assert_reads(text: &str, octets: &[u8]) {
    let heard = read(text);
    assert_eq!(Hex(&heard.octets()).to_string(), Hex(octets).to_string(), "\n{text}");
    assert_eq!(heard.errors(), [], "\n{text}");
}

fn holds(octets: &[u8], part: &[u8]) -> bool {
    octets.windows(part.len()).any(|window| window == part)
}

#[test]
fn every_spelling_of_an_octet_is_read() {
    for text in [
        log(|_, hex| hex.to_uppercase().replace(' ', "\t")),
        log(|_, hex| hex.replace(' ', "")),
        log(|_, hex| hex.replace(' ', ":")),
        log(|_, hex| hex.replace(' ', "-")),
        log(|_, hex| hex.replace(' ', ",")),
        log(|_, hex| format!("{{0x{}}},", hex.replace(' ', ", 0x"))),
        log(|_, hex| format!("b'\\x{}'", hex.replace(' ', "\\x"))),
        log(|_, hex| format!("{}h", hex.replace(' ', "h "))),
        log(|_, hex| format!("[{}]", hex.replace(' ', "]["))),
        log(|_, hex| format!("0x{}", hex.replace(' ', ""))),
        log(|_, hex| hex.replace(" 0", " ")),
    ] {
        assert_reads(&text, &FRAMES.concat());
    }
}

#[test]
fn what_stands_around_the_octets_is_not_traffic() {
    for text in [
        log(|n, hex| format!("{} {hex}", ["TX", "RX"][n % 2])),
        log(|n, hex| format!("{} {hex}", ["A", "B"][n % 2])),
        log(|n, hex| format!("{} {hex}", ["DE", "RE"][n % 2])),
        log(|n, hex| format!("{} {hex}", n + 8)),
        log(|n, hex| format!("{:04}: {hex}", n + 1)),
        log(|n, hex| format!("#{n} {hex}")),
        log(|n, hex| format!("{n};0,{n}25;{hex};{}", FRAMES[n].len())),
        log(|n, hex| format!("RX {} bytes: {hex}", FRAMES[n].len())),
        log(|n, hex| format!("[{}] {hex}", FRAMES[n].len())),
        log(|n, hex| format!("RX {:02} {hex}", FRAMES[n].len())),
        log(|n, hex| format!("2024-07-06 12:00:0{n},120 DEBUG phy: {hex}")),
        log(|n, hex| format!("Dec 20 05:41:0{n} pi tap[68]: {hex}")),
        log(|n, hex| format!("P12:30:0{n}.732A {hex}")),
        log(|_, hex| format!("06.07.24 {hex}")),
        log(|_, hex| format!("RX:{hex}")),
        log(|n, hex| format!("\x1b[32m0.{n} {hex}\x1b[0m")),
        log(|_, hex| format!("Büro→{} Façade", hex.replace(' ', "\u{A0}"))),
        log(|n, hex| if n == 1 { format!("{hex} 11 bytes") } else { hex }),
        log(|_, hex| format!("data={}", hex.replace(' ', ""))),
        log(|_, hex| format!("{hex}  # 10 to 16")),
        log(|_, hex| format!("{hex}  request from 02 to 08")),
        log(|_, hex| format!("{hex}\nslave address: 08")),
        format!("Baud 500000\n2024 capture\n{}", log(|_, hex| hex.replace(' ', ""))),
    ] {
        assert_reads(&text, &FRAMES.concat());
    }
}

#[test]
fn frames_may_be_split_over_lines_or_share_one() {
    let octets = FRAMES.concat();
    for width in [1, 2, 5, 16, 100] {
        for prefix in ["", "RX ", "0.5 "] {
            let rows = octets.chunks(width);
            let text: String = rows.map(|row| format!("{prefix}{}\n", Hex(row))).collect();
            assert_reads(&text, &octets);
        }
    }
}

#[test]
fn hex_dumps_lose_their_offsets_and_characters() {
    // The data looks like hex in the column of characters, and repeats for a `*`.
    let data = [&b"ab cd ef 12 34 5"[..], &[0; 64]].concat();
    let fcs = data.iter().fold(0x12u8, |sum, &octet| sum.wrapping_add(octet));
    let frame = [&[0x68, 83, 83, 0x68, 2, 8, 8], &data[..], &[fcs, 0x16]].concat();
    let octets = [POLL, TOKEN, &frame, &FRAMES.concat()].concat();
    let characters = |row: &[u8]| -> String {
        let shown = |&c: &u8| {
            if (32..127).contains(&c) { c as char } else { '.' }
        };
        row.iter().map(shown).collect()
    };
    let words = |row: &[u8], swap: bool| -> String {
        let word = |pair: &[u8]| match *pair {
            [low, high] if swap => format!("{high:02x}{low:02x} "),
            _ => format!("{:#} ", Hex(pair)),
        };
        row.chunks(2).map(word).collect()
    };
    type Style<'a> = &'a dyn Fn(usize, &[u8]) -> String;
    let styles: [Style<'_>; _] = [
        &|at, row| format!("{at:08x}: {:40} {}", words(row, false), characters(row)),
        &|at, row| format!("{at:08x}  {:48}  |{}|", Hex(row).to_string(), characters(row)),
        &|at, row| format!("{at:04x}   {:48}  {}", Hex(row).to_string(), characters(row)),
        &|at, row| format!("{at:07o} {}", Hex(row)),
        &|at, row| format!("{at:07x} {}", words(row, true)),
    ];
    for style in styles {
        let mut lines: Vec<_> =
            octets.chunks(16).zip(0..).map(|(row, n)| style(n * 16, row)).collect();
        assert_reads(&lines.join("\n"), &octets);
        lines.splice(3..6, ["*".to_owned()]);
        assert_reads(&lines.join("\n"), &octets);
    }
}

#[test]
fn a_lost_digit_is_damage_and_spares_every_other_frame() {
    let spaced = log(|_, hex| hex);
    let one_line = spaced.replace([' ', '\n'], "") + "\n";
    for text in [spaced.replace(' ', ""), one_line, spaced] {
        let digits = text.match_indices(|c: char| c.is_ascii_hexdigit());
        for (number, (at, _)) in digits.enumerate() {
            // Of two equal digits, nobody can tell which was lost.
            if text.as_bytes()[at] == text.as_bytes()[at + 1] {
                continue;
            }
            let mut damaged = text.clone();
            damaged.remove(at);
            let heard = read(&damaged);
            let (octets, errors) = (heard.octets(), heard.errors());
            assert_eq!(errors.len(), 1, "\n{damaged}");
            assert_eq!(errors[0].fault, CharacterFault::Unreadable);
            let mut start = 0;
            for frame in FRAMES {
                let place = start..start + frame.len();
                if !place.contains(&(number / 2)) && frame.len() > 3 {
                    assert_eq!(&octets[place.clone()], frame, "\n{damaged}");
                    assert!(!place.contains(&errors[0].offset), "\n{damaged}");
                }
                start = place.end;
            }
        }
    }
}

#[test]
fn a_stray_octet_is_kept_and_a_garbled_one_is_marked() {
    let stray = log(|n, hex| if n == 1 { format!("ff {hex}") } else { hex });
    assert_reads(&stray, &[POLL, &[0xFF], &FRAMES[1..].concat()].concat());
    assert_reads("ff 10 08 02 49 53 16\n", &[&[0xFF], POLL].concat());

    let heard = read(log(|_, hex| hex).replacen("6d", "6?", 1));
    assert_eq!(heard.errors()[0].offset, POLL.len() + 6);
    assert!(heard.octets().ends_with(&FRAMES[2..].concat()));
    assert!(heard.warnings[0].contains("line 2"));
}

#[test]
fn a_word_inside_a_frame_takes_no_octet_away() {
    for cut in ["68 05 05", "68 05 05 68 88", "68 05 05 68 88 82 6d 3c 3e"] {
        let text = log(|_, hex| hex).replacen(cut, &format!("{cut} oops"), 1);
        assert_reads(&text, &FRAMES.concat());
    }
}

#[test]
fn one_endless_line_is_read_in_pieces() {
    let octets = FRAMES.concat().repeat(2500);
    assert_eq!(read(Hex(&octets).to_string()).octets(), octets);
    let mut unspaced = format!("{:#}", Hex(&octets));
    assert_eq!(read(&unspaced).octets(), octets);
    unspaced.remove(20);
    let heard = read(&unspaced);
    assert_eq!(heard.errors().len(), 1);
    assert!(holds(&heard.octets(), &octets[17..]));
}

#[test]
fn a_file_that_ends_inside_an_octet_is_cut_short_and_not_damaged() {
    let heard = read("10 08 02 49 53 16\n68 05 0");
    assert_eq!(heard.octets(), [POLL, &[0x68, 0x05]].concat());
    assert!(heard.errors().is_empty() && heard.warnings[0].contains("cut short"));
}

#[test]
fn times_in_a_log_are_a_hosts_unless_the_user_vouches_for_them() {
    let text = log(|n, hex| format!("0.00{n}000001 {hex}"));
    let heard = read(&text);
    assert_eq!(heard.times()[2], Nanos(2_000_001));
    assert_eq!(heard.tap().clock.kind, ClockKind::Host);
    assert!(heard.chunks[0].uncertainty >= Nanos::from_millis(16));

    let options = Options { accuracy: Some(Nanos(1)), ..Options::default() };
    let heard = try_read(text.as_bytes(), &options).unwrap();
    assert_eq!(heard.tap().clock.kind, ClockKind::Stated);
    assert_eq!(heard.chunks[0].uncertainty, Nanos(1));
}

#[test]
fn whole_seconds_are_uncertain_by_a_second() {
    let heard = read(log(|n, hex| format!("12:00:0{n} {hex}")));
    assert_eq!(heard.chunks[0].uncertainty, Nanos::from_secs(1));
}

#[test]
fn a_time_may_have_a_line_of_its_own_but_a_title_times_nothing() {
    let heard = read(log(|n, hex| format!("> 2024/07/06 12:00:0{n}.5 length=6\n {hex}")));
    assert_eq!(heard.times()[5] - heard.times()[0], Nanos::from_secs(5));
    assert_eq!(heard.octets(), FRAMES.concat());
    let heard = read(format!("Started 12:00:00\n{}", log(|_, hex| hex)));
    assert_eq!(heard.tap().clock.kind, ClockKind::Untimed);
}

#[test]
fn bare_times_that_cannot_be_seconds_are_left_out_until_their_unit_is_named() {
    let exchange = |round| format!("{round}0.000 10 08 02 49 53 16\n{round}4.125 e5\n");
    let text: String = (1..9).map(exchange).collect();
    let heard = read(&text);
    assert_eq!((heard.times(), heard.octets().len()), (vec![], 56));
    assert!(heard.warnings[0].contains("Options::time_unit"));

    let time_unit = Some(profilens_capture::TimeUnit::Milliseconds);
    let heard = try_read(text.as_bytes(), &Options { time_unit, ..Options::default() }).unwrap();
    assert_eq!(heard.times()[..2], [10_000, 14_125].map(Nanos::from_micros));
    assert_eq!(heard.warnings, [""; 0]);
}

#[test]
fn whole_numbers_are_times_once_their_unit_is_known_but_a_counter_is_not() {
    let log = |heading: &str, times: [u32; 4]| {
        let lines = times.map(|time| format!("{time} 10 08 02 49 53 16\n"));
        read(format!("{heading}\n{}", lines.concat()))
    };
    let heard = log("Time [us] Data", [7, 68, 2_500, 52_083]);
    assert_eq!(heard.times(), [7, 68, 2_500, 52_083].map(Nanos::from_micros));
    assert_eq!(heard.octets(), POLL.repeat(4));
    assert_eq!(log("Time [us] Data", [101, 102, 103, 104]).times(), []);
}
