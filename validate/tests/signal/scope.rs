//! An oscilloscope that saves what it sees, and the analysis of its file.

use std::io::Cursor;

use profilens_capture::signal::Limitation;
use profilens_capture::{Note, Options};
use profilens_units::Address;
use profilens_validate::signal::{Reflection, SignalFault};
use profilens_validate::{Detail, Rule, Session, Settings, Summary};

use crate::line::Line;

pub const INTERVAL: f64 = 20e-9;

/// A short healthy line at 1.5 Mbit/s, for tests that are not about the line.
pub fn short_line() -> Line {
    Line { polled: 2, cycles: 1, ..Line::healthy(1.5e6, 40.0) }
}

/// Adds noise of `deviation` volts, and rounds to 8 bits over 24 V.
pub fn digitised(volts: &[f64], deviation: f64) -> Vec<f64> {
    let mut random = fastrand::Rng::with_seed(volts.len() as u64);
    let mut noise = || (0..3).map(|_| 2.0 * random.f64() - 1.0).sum::<f64>() * deviation;
    volts.iter().map(|volts| ((volts + noise()) / 0.09375).round() * 0.09375).collect()
}

/// With 16 bits over 256 V, so that nothing clips.
pub fn isf(volts: &[f64], interval: f64) -> Vec<u8> {
    let header = format!(
        ":WFMPRE:BYT_NR 2;BN_FMT RI;BYT_OR MSB;XUNIT \"s\";XINCR {interval:E};YUNIT \"V\";\
         YMULT 3.90625E-3;YOFF 0.0;YZERO 0.0;:CURVE #9{:09}",
        2 * volts.len()
    );
    let samples = volts.iter().flat_map(|volts| ((volts * 256.0).round() as i16).to_be_bytes());
    header.bytes().chain(samples).collect()
}

/// A table with a time column.
pub fn csv(channels: &[&[f64]]) -> Vec<u8> {
    let names: String = (1..=channels.len()).map(|number| format!(",CH{number}")).collect();
    let row = |index: usize| {
        let cells: String = channels.iter().map(|volts| format!(",{:.3}", volts[index])).collect();
        format!("{:.8e}{cells}\n", index as f64 * INTERVAL)
    };
    format!("TIME{names}\n{}", (0..channels[0].len()).map(row).collect::<String>()).into()
}

pub fn try_check(file: Vec<u8>, options: &Options) -> Result<Summary, String> {
    let mut source = profilens_capture::open_reader("file", Cursor::new(file), options).unwrap();
    Session::run(Settings::default(), source.as_mut(), &mut ()).map_err(|error| error.to_string())
}

pub fn check(file: Vec<u8>) -> Summary {
    try_check(file, &Options::default()).unwrap()
}

pub fn check_volts(volts: &[f64]) -> Summary {
    check(isf(volts, INTERVAL))
}

/// At 50 MS/s, or at 16 samples a bit if that is more.
pub fn check_line(line: &Line) -> Summary {
    let interval = INTERVAL.min(1.0 / line.bit_rate / 16.0);
    check(isf(&digitised(&line.record(interval), 0.04), interval))
}

pub fn rules(summary: &Summary) -> Vec<Rule> {
    summary.findings.iter().map(|finding| finding.rule).collect()
}

pub fn limitations(summary: &Summary) -> &[Limitation] {
    &summary.signal().unwrap().limitations
}

pub fn amplitude(summary: &Summary, address: u8) -> Option<f32> {
    let station = summary.signal()?.station(Address::new(address)?)?;
    Some(station.levels?.amplitude().0)
}

pub fn reflection(summary: &Summary) -> Option<Reflection> {
    summary.findings.iter().find_map(|finding| match finding.detail {
        Detail::Signal(SignalFault::Reflection(reflection)) => Some(reflection),
        _ => None,
    })
}

pub fn warnings(summary: &Summary) -> Vec<&str> {
    let warnings = summary.notes.iter().filter_map(|note| match note {
        Note::Warning(text) => Some(text.as_str()),
        Note::Info(_) => None,
    });
    warnings.collect()
}

/// The name and the stations of each cause.
pub fn causes(summary: &Summary) -> Vec<(String, Vec<u8>)> {
    let json = serde_json::to_value(summary).unwrap();
    let cause = |it: &serde_json::Value| {
        let stations = serde_json::from_value(it["stations"].clone()).unwrap();
        (it["cause"].as_str().unwrap().to_owned(), stations)
    };
    json["causes"].as_array().unwrap().iter().map(cause).collect()
}
