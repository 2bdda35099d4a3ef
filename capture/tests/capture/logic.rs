//! The file formats of logic analysers.

use profilens_capture::{CharacterFault, ClockKind, HoleCause, Options};
use profilens_units::{BitRate, Nanos, SampleRate};

use crate::support::*;
use crate::waveform::{Waveform, zip};

fn wave() -> Waveform {
    Waveform::new(10_000_000, 500_000.0).traffic(6).clone()
}

fn text(name: &str) -> String {
    String::from_utf8(fixture_octets(name)).unwrap()
}

#[test]
fn every_logic_format_times_each_frame_as_the_reference_log_does() {
    let log = read(fixture_octets("bus.log"));
    for (name, uncertainty) in [
        ("bus.sr", 42),
        ("bus-inverted.sr", 84),
        ("bus.vcd", 1),
        ("bus-saleae-digital.csv", 1),
        ("bus-saleae-serial.csv", 1),
        ("bus-saleae-table.csv", 1),
    ] {
        let heard = read(fixture_octets(name));
        assert_eq!(heard.tap().clock.uncertainty, Nanos(uncertainty), "{name}");
        assert_eq!(heard.tap().coding.unwrap().rate, BitRate::of(1_500_000));
        let (times, mut at) = (heard.times(), 0);
        for frame in &log.chunks {
            assert!((times[at] - frame.times[0]).abs() <= Nanos(uncertainty), "{name}");
            at += frame.octets.len();
        }
    }
}

const WIDE_METADATA: &[u8] = b"[device 1]\ncapturefile=logic-1\nsamplerate=10 MHz\n\
                               probe1=clock\nprobe11=RS485\nunitsize=2\n";

/// Sixteen channels in twelve pieces, whose boundaries fall inside samples.
fn wide_session(order: impl Iterator<Item = usize>) -> Vec<u8> {
    let samples: Vec<u8> = wave().samples(2).iter().flat_map(|&high| [0, high]).collect();
    let pieces: Vec<_> = samples.chunks((samples.len() / 12 + 1) | 1).collect();
    let mut members = vec![("metadata".to_owned(), WIDE_METADATA)];
    members.extend(order.map(|n| (format!("logic-1-{n}"), pieces[n - 1])));
    zip(&members)
}

#[test]
fn the_pieces_of_a_session_join_in_numeric_order() {
    let heard = read(wide_session((1..=12).rev()));
    assert_eq!(heard.octets(), wave().octets);
    assert_eq!(heard.tap().name.as_deref(), Some("RS485"));
    let message = refusal(wide_session(1..=12), &channels(&["bus"]));
    assert!(message.contains("it has: clock, RS485"));
}

#[test]
fn a_session_cut_short_gives_what_came_before() {
    let file = fixture_octets("bus.sr");
    let heard = read(&file[..file.len() * 2 / 3]);
    assert!(heard.octets().len() > 300 && heard.errors().is_empty());
    assert!(fixture_octets("bus.bin").starts_with(&heard.octets()));
    assert!(heard.warnings[0].contains("cut short"));
}

#[test]
fn other_archives_are_refused_with_advice() {
    let no_rate = b"[device 1]\nunitsize=1\n";
    for (members, advice) in [
        (&[("meta.json", &b"{}"[..])][..], "export its digital data"),
        (&[("notes.txt", b"hello")], "no sigrok session"),
        (&[("metadata", no_rate), ("logic-1", b"1")], "Options::sample_rate"),
        (&[("metadata", WIDE_METADATA)], "no logic samples"),
    ] {
        assert!(refusal(zip(members), &Options::default()).contains(advice));
    }
}

#[test]
fn an_archive_that_claims_an_impossible_size_is_refused() {
    let mut file = fixture_octets("bus.sr");
    let entry = file.windows(4).rposition(|four| four == b"PK\x01\x02").unwrap();
    file[entry + 27] = 0x7F;
    assert!(refusal(file, &Options::default()).contains("times its size"));
}

#[test]
fn vcd_is_read_as_sigrok_and_simulators_write_it() {
    let sigrok = "$comment Acquisition with 2/2 channels at 10 MHz $end $timescale 100 ps $end\n\
                  $scope module libsigrok $end $var wire 1 ! D0 $end $var wire 1 # D1 $end\n\
                  $upscope $end $enddefinitions $end\n";
    let simulator = "$timescale\n 1fs\n$end $scope module top $end $var reg 8 1 data [7:0] $end\n\
                     $var real 64 % volts $end $var logic 1 $ rx $end $var wire 1 $ alias $end\n\
                     $upscope $end $enddefinitions $end $dumpvars x$ bxxxx 1 $end\n";
    let wave = wave();
    for (text, uncertainty) in [
        (wave.edge_list(sigrok, |ns, level| format!("#{ns}0 0! {level}#")), 100),
        (
            wave.edge_list(simulator, |ns, level| {
                format!("#{ns}000000\nb1010 1\nr1.5 %\n$comment 0$ $end\nb{level} $")
            }),
            100,
        ),
    ] {
        let heard = read(text);
        assert_eq!((heard.octets(), heard.warnings.len()), (wave.octets.clone(), 0));
        assert_eq!(heard.tap().clock.uncertainty, Nanos(uncertainty));
        assert!((heard.times()[100] - wave.starts[100]).abs() <= Nanos(100));
    }
}

#[test]
fn tables_of_levels_are_read_as_analysers_and_spreadsheets_write_them() {
    let wave = wave();
    let seconds = |ns: u64| ns as f64 / 1e9;
    let per_sample: String = wave.samples(0).iter().map(|level| format!("0,{level}\n")).collect();
    for text in [
        wave.edge_list("Time[s], Channel 0, Bus A\n", |ns, l| {
            format!("{:.15}, 0, {l}", seconds(ns) - 0.002)
        }),
        wave.edge_list("Export\n\nTime [s];RX\n", |ns, l| {
            format!("{:.9};{l}", seconds(ns)).replace('.', ",")
        }),
        wave.edge_list("\"RX\"\t\"Time [s]\"\n", |ns, l| format!("{l}\t{:E}", seconds(ns))),
        wave.edge_list("Time [s],RX\n", |ns, l| format!("2024-07-06T21:54:02.{ns:09}+00:00,{l}")),
        wave.edge_list("Time [us],RX,Volts\n", |ns, l| format!("{},{l},3.3", ns as f64 / 1e3)),
        wave.edge_list("Time [s],RX,Remarks\n", |ns, l| {
            format!("{},{l}.0,已检查的信号已检查的信号", seconds(ns))
        }),
        format!("; Samplerate: 10 MHz\nlogic,logic\n{per_sample}"),
    ] {
        let heard = read(&text);
        assert_eq!((heard.octets(), heard.warnings.len()), (wave.octets.clone(), 0), "{text:.80}");
        let span = |times: &[Nanos]| times[100] - times[0];
        assert!((span(&heard.times()) - span(&wave.starts)).abs() <= Nanos(100));
    }
}

#[test]
fn an_unreadable_row_makes_a_hole_and_a_warning_with_its_line() {
    for name in ["bus-saleae-digital.csv", "bus-saleae-serial.csv"] {
        let whole = text(name);
        let mut lines: Vec<_> = whole.lines().collect();
        lines[499] = "?";
        let heard = read(lines.join("\n"));
        assert_eq!(
            heard.holes.iter().map(|hole| hole.1).collect::<Vec<_>>(),
            [HoleCause::Unreadable]
        );
        assert!(heard.warnings[0].contains("line 500"));
        assert!(heard.octets().ends_with(&fixture_octets("bus.bin")[500..]));
    }
}

#[test]
fn an_export_cut_anywhere_in_its_last_rows_shows_no_damage() {
    for name in
        ["bus-saleae-digital.csv", "bus-saleae-serial.csv", "bus-saleae-table.csv", "bus.vcd"]
    {
        let file = fixture_octets(name);
        for length in 5000..5050 {
            let heard = read(&file[..length]);
            assert!(heard.errors().is_empty() && heard.holes.is_empty(), "{name} {length}");
            let octets = heard.octets();
            assert!(fixture_octets("bus.bin").starts_with(&octets[..octets.len() - 1]));
        }
    }
}

#[test]
fn saleae_characters_come_in_any_radix() {
    let wave = wave();
    let export = |value: &dyn Fn(u8) -> String| {
        let rows = wave.octets.iter().zip(&wave.starts);
        let rows = rows.map(|(&octet, at)| format!("{:.9},{},,\n", at.as_secs(), value(octet)));
        format!("Time [s],Value,Parity Error,Framing Error\n{}", rows.collect::<String>())
    };
    let radixes: [&dyn Fn(u8) -> String; _] = [
        &|octet| format!("{octet}"),
        &|octet| format!("{octet:02x}"),
        &|octet| format!("0b{:04b} {:04b}", octet >> 4, octet & 15),
        &|octet| format!("'{octet}' (0x{octet:02X})"),
    ];
    for radix in radixes {
        assert_eq!(read(export(radix)).octets(), wave.octets);
    }
    let words = export(&|_| "NAK".into());
    assert!(refusal(words, &Options::default()).contains("radix hex"));
}

#[test]
fn saleaes_ascii_loses_no_octet_in_any_of_its_exports() {
    let mut wave = wave();
    wave.frame(&(0..=255).collect::<Vec<_>>());
    let first = |octet: u8| match octet {
        b',' => "COMMA".to_owned(),
        b' ' => "' '".into(),
        b'\t' | b'\n' | b'\r' => octet.escape_ascii().to_string(),
        b'!'..=b'~' => char::from(octet).into(),
        _ => format!("'{octet}'"),
    };
    let second = |octet: u8| match octet {
        0 => "\\0".to_owned(),
        b'"' => "\"\"".into(),
        b'\n' | b'\r' | b' '..=b'~' => char::from(octet).into(),
        _ => format!("\\x{octet:02X}"),
    };
    let results = "Time [s], Analyzer Name, Decoded Protocol Result";
    type Row<'a> = &'a dyn Fn(f64, u8, &dyn Fn(&'static str) -> &'static str) -> String;
    let exports: [(&str, Row<'_>); _] = [
        (results, &|at, o, bad| {
            format!("{at:.15},Async Serial,{}{}", first(o), bad(" (framing error)"))
        }),
        (results, &|at, o, bad| {
            format!("{at:.15},Bus,{} (0x{o:02X}){}", first(o), bad(" (framing error)"))
        }),
        ("Time [s],Value,Parity Error,Framing Error", &|at, o, bad| {
            format!("{at},{},,{}", first(o), bad("Error"))
        }),
        ("name,type,start_time,duration,\"data\",\"error\"", &|at, o, bad| {
            format!("\"Async Serial\",\"data\",{at},2e-05,\"{}\",{}", second(o), bad("\"framing\""))
        }),
    ];
    for (header, row) in exports {
        let rows = wave.octets.iter().zip(&wave.starts).map(|(&octet, at)| {
            row(at.as_secs(), octet, &|mark| if octet == b'"' { mark } else { "" }) + "\n"
        });
        let heard = read(format!("{header}\n{}", rows.collect::<String>()));
        assert_eq!((heard.octets(), heard.warnings.len()), (wave.octets.clone(), 0), "{header}");
        let errors: Vec<_> =
            heard.errors().iter().map(|e| (wave.octets[e.offset], e.fault)).collect();
        assert_eq!(errors, [(b'"', CharacterFault::Framing)], "{header}");
    }
}

#[test]
fn saleae_errors_are_kept_and_other_analysers_rows_left_out() {
    let serial = text("bus-saleae-serial.csv").replacen("0x0F,,", "0x0F,Error,", 1);
    let table = text("bus-saleae-table.csv")
        .replacen(
            "\"data\"\n",
            "\"data\",error\nI2C,start,0.0001,1e-6,\nGPS,data,0.0002,1e-6,0x24\n",
            1,
        )
        .replacen("0x0F", "0x0F,framing", 1);
    for (text, fault) in [(serial, CharacterFault::Parity), (table, CharacterFault::Framing)] {
        let heard = read(text);
        assert_eq!(heard.octets(), fixture_octets("bus.bin"));
        assert_eq!(
            heard.errors().iter().map(|e| (e.offset, e.fault)).collect::<Vec<_>>(),
            [(1, fault)]
        );
    }
}

#[test]
fn a_terminals_csv_is_not_taken_for_an_analysers() {
    let rows = (0..9).map(|n| format!("0.00{n},{},10 08 02 49 53 16\n", n % 2));
    let heard = read(format!("time,direction,data\n{}", rows.collect::<String>()));
    assert_eq!((heard.tap().clock.kind, heard.octets()), (ClockKind::Host, POLL.repeat(9)));
}

#[test]
fn saleae_binary_is_a_list_of_edges() {
    let wave = wave();
    let heard = read(wave.saleae_binary());
    assert_eq!(heard.octets(), wave.octets);
    assert!((heard.times()[50] - wave.starts[50]).abs() <= Nanos(100));
}

#[test]
fn sigrok_text_is_timed_only_with_a_sample_rate() {
    let text = "210-220 uart-1: Start bit\n220-230 uart-1: 1\n220-300 uart-1: E5\n\
                300-310 uart-1: Parity error\n310-320 uart-1: Stop bit\n\
                620-700 uart-1: E5\n900-910 uart-1: Frame error\n";
    let heard = read(text);
    assert_eq!((heard.octets(), heard.times(), heard.errors().len()), (vec![0xE5; 2], vec![], 1));
    let options = Options { sample_rate: SampleRate::new(15_000_000), ..Options::default() };
    assert_eq!(try_read(text.as_bytes(), &options).unwrap().times()[0], Nanos(14_000));
}

#[test]
fn times_with_a_fixed_number_of_digits_are_as_uncertain_as_the_largest() {
    let wave = wave();
    let row = |(start, octet): (&Nanos, &u8)| format!("{:.3e},0x{octet:02X},,\n", start.as_secs());
    let rows: String = wave.starts.iter().zip(&wave.octets).map(row).collect();
    let heard = read(format!("Time [s],Value,Parity Error,Framing Error\n{rows}"));
    // The times run from 2.400e-5 to a few milliseconds.
    assert_eq!(heard.tap().clock.uncertainty, Nanos::from_micros(1));
    assert_eq!(heard.chunks.last().unwrap().uncertainty, Nanos::from_micros(1));
}

#[test]
fn a_bit_rate_that_the_characters_contradict_is_refused() {
    let options = Options { bit_rate: Some(BitRate::of(500_000)), ..Options::default() };
    let message = refusal(fixture_octets("bus-saleae-serial.csv"), &options);
    assert!(message.contains("come at 1.5 Mbit/s"), "{message}");
}

#[test]
fn several_domains_take_as_many_channels_or_ask_for_them() {
    let both =
        wave().edge_list("Time [s],left,right\n", |at, level| format!("0.{at:09},{level},{level}"));
    let domains = |names: &str| Options {
        domains: names.split(' ').map(String::from).collect(),
        ..Options::default()
    };
    for (names, last) in [("A B", "right"), ("right left", "left")] {
        let heard = try_read(both.as_bytes(), &domains(names)).unwrap();
        let second = heard.taps.iter().find(|(id, _)| id.0 == 1).unwrap();
        assert_eq!(second.1.name.as_deref(), Some(last));
        assert_eq!(heard.octets().len(), 2 * wave().octets.len());
    }
    assert!(refusal(&both, &domains("A B C")).contains("the channels are: left, right"));
}

#[test]
fn the_time_column_of_sigrok_counts_samples_of_whole_nanoseconds() {
    let mut wave = Waveform::new(24_000_000, 1.5e6);
    let header = "; CSV generated by libsigrok 0.5.2\n; Samplerate: 24 MHz\nnanoseconds,logic\n";
    let row = |nanos: u64, level| format!("{},{level}", (nanos * 24).div_ceil(1000) * 41);
    let heard = read(wave.traffic(4).edge_list(header, row));
    assert_eq!((heard.octets(), heard.tap().name.as_deref()), (wave.octets, Some("D0")));
    assert!((*heard.times().last().unwrap() - *wave.starts.last().unwrap()).abs() <= Nanos(43));
}

#[test]
fn small_times_that_a_spreadsheet_rounded_are_too_coarse_for_a_fast_bus() {
    let mut wave = Waveform::new(100_000_000, 12e6);
    let row = |nanos: u64, level| match nanos as f64 / 1e9 {
        seconds if seconds < 1e-4 => format!("{seconds:.2E},{level}"),
        seconds => format!("{seconds},{level}"),
    };
    let heard = read(wave.traffic(20).edge_list("Time [s],Channel 0\n", row));
    assert_eq!((heard.tap().clock.uncertainty, heard.tap().undersampled), (Nanos(100), true));
}

#[test]
fn edges_rounded_to_more_than_a_bit_are_said_to_be() {
    let row = |nanos: u64, level| format!("0.{:06},{level}", nanos / 1000);
    let heard = read(Waveform::new(24_000_000, 1.5e6).traffic(9).edge_list("Time [s],D0\n", row));
    assert!(heard.warnings[0].contains("rounded to 1 µs"), "{:?}", heard.warnings);
}
