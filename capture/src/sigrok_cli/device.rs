//! Asks sigrok-cli which logic analysers there are, and how one lays out its samples.

use std::io;
use std::process::{Command, Output, Stdio};

use profilens_units::{Printable, SampleRate};

use crate::error::Refusal;
use crate::options::Options;

/// What a source's name starts with when it stands for a driver of sigrok's.
pub(crate) const PREFIX: &str = "sigrok:";
/// The drivers of analysers that can stream. A scan with all drivers would also claim FTDI serial
/// adapters, and talk to instruments that are not ours.
const STREAMING_DRIVERS: [&str; 4] =
    ["fx2lafw", "dreamsourcelab-dslogic", "saleae-logic16", "saleae-logic-pro"];
/// What USB 2.0 carries of an fx2lafw board, in octets per second.
const USB_OCTETS_PER_SECOND: u64 = 24_000_000;
const PROBE_SAMPLES: usize = 1 << 16;

/// A logic analyser that sigrok-cli has found. Its texts are safe to print.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct AnalyserInfo {
    /// What to pass to [`open`](crate::open()): `sigrok:fx2lafw:conn=1.7`.
    pub source: String,
    /// Its vendor and model.
    pub description: String,
}

/// Lists the logic analysers that can be read live. There are none if sigrok-cli is not installed.
pub fn list_analysers() -> Vec<AnalyserInfo> {
    let of_driver = |driver: &str| {
        let listing = ask(driver, &["--scan"]).map(|output| output.stdout).unwrap_or_default();
        let listing = String::from_utf8_lossy(&listing);
        let own = listing.lines().filter_map(Device::parse).filter(|it| it.is_of(driver));
        let describe = |device: Device<'_>| AnalyserInfo {
            source: Printable(format_args!("{PREFIX}{}", device.driver)).to_string(),
            description: Printable(device.model).to_string(),
        };
        own.map(describe).collect::<Vec<_>>()
    };
    STREAMING_DRIVERS.into_iter().flat_map(of_driver).collect()
}

/// A line of `sigrok-cli --scan`: `demo - Demo device with 3 channels: D0 D1 A0`.
#[derive(Debug, PartialEq, Eq)]
struct Device<'a> {
    /// With the options that tell it from others.
    driver: &'a str,
    model: &'a str,
    channels: &'a str,
}

impl<'a> Device<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        let (driver, rest) = line.split_once(" - ")?;
        let (model, channels) = rest.rsplit_once(" with ")?;
        Some(Self { driver, model, channels: channels.split_once(": ")?.1 })
    }

    fn is_of(&self, driver: &str) -> bool {
        self.driver.split(':').next() == driver.split(':').next()
    }

    /// Analogue channels come last, and are called `A0` and so on beside the logic channels.
    fn logic_channels(&self) -> Vec<String> {
        let is_analogue = |name: &str| name.starts_with('A') && !self.channels.starts_with('A');
        self.channels
            .split_whitespace()
            .take_while(|name| !is_analogue(name))
            .map(Into::into)
            .collect()
    }
}

/// What to ask of an analyser, and what it then sends.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Layout {
    /// In the order of their bits.
    pub channels: Vec<String>,
    /// Octets per sample.
    pub unit: usize,
    pub sample_rate: SampleRate,
}

impl Layout {
    pub fn of(driver: &str, options: &Options) -> Result<Self, Refusal> {
        // fx2lafw boards are known without asking, which would cost a second start of the device.
        let is_known = driver == "demo" || driver.split(':').next() == Some("fx2lafw");
        let mut channels =
            if is_known { (0..16).map(|bit| format!("D{bit}")).collect() } else { scan(driver)? };
        // With more than eight channels on, a board sends two octets a sample, at half the rate.
        let position = |wanted: &String| {
            let by_name = channels.iter().position(|name| name.eq_ignore_ascii_case(wanted));
            by_name.or_else(|| wanted.trim_start_matches(['D', 'd']).parse().ok())
        };
        let last = options.channels.iter().filter_map(position).max().unwrap_or(0);
        channels.truncate((last.min(channels.len()) + 1).next_multiple_of(8));
        let unit = channels.len().div_ceil(8);
        let fastest = SampleRate::new(USB_OCTETS_PER_SECOND / unit.max(1) as u64);
        let sample_rate = options.sample_rate.or(fastest).filter(|_| unit > 0);
        let sample_rate = sample_rate.ok_or_else(|| Refusal::new("has no logic channels"))?;
        let mut layout = Self { channels, unit, sample_rate };
        if !is_known {
            layout.unit = layout.measure_unit(driver)?;
        }
        Ok(layout)
    }

    /// The options that make sigrok-cli write these samples, and nothing else.
    pub fn arguments(&self) -> [String; 6] {
        let rate = format!("samplerate={}", self.sample_rate.per_second());
        ["-c".into(), rate, "-C".into(), self.channels.join(","), "-O".into(), "binary".into()]
    }

    /// Some drivers send all their channels, however few are on. The output does not say so.
    fn measure_unit(&self, driver: &str) -> Result<usize, Refusal> {
        let (arguments, count) = (self.arguments(), PROBE_SAMPLES.to_string());
        let arguments: Vec<&str> =
            arguments.iter().map(String::as_str).chain(["--samples", &count]).collect();
        let length = ask(driver, &arguments)?.stdout.len();
        let unit = length / PROBE_SAMPLES;
        Ok(if length.is_multiple_of(PROBE_SAMPLES) { unit.max(self.unit) } else { self.unit })
    }
}

fn scan(driver: &str) -> Result<Vec<String>, Refusal> {
    let listing = ask(driver, &["--scan"])?.stdout;
    let listing = String::from_utf8_lossy(&listing);
    let device = listing.lines().filter_map(Device::parse).find(|device| device.is_of(driver));
    Ok(device.ok_or_else(|| Refusal::new("sigrok-cli finds no such device"))?.logic_channels())
}

/// sigrok-cli for this driver, with no keyboard to listen to.
pub(super) fn command(driver: &str) -> Command {
    let mut command = Command::new("sigrok-cli");
    command.args(["-d", driver]).stdin(Stdio::null());
    command
}

fn ask(driver: &str, arguments: &[&str]) -> Result<Output, Refusal> {
    let output = command(driver).args(arguments).output().map_err(cannot_start)?;
    if output.status.success() {
        return Ok(output);
    }
    Err(failure(String::from_utf8_lossy(&output.stderr).lines()))
}

pub(super) fn cannot_start(cause: io::Error) -> Refusal {
    match cause.kind() {
        io::ErrorKind::NotFound => Refusal::new("sigrok-cli is not installed, or not on the PATH"),
        _ => Refusal::new(format_args!("cannot start sigrok-cli: {cause}")),
    }
}

/// sigrok-cli has given no samples, and said this.
pub(super) fn failure<'a>(lines: impl Iterator<Item = &'a str>) -> Refusal {
    match lines.collect::<Vec<_>>().join(" ") {
        text if text.trim().is_empty() => {
            Refusal::new("sigrok-cli ended without samples or a reason")
        }
        text => Refusal::new(format_args!("sigrok-cli says: {}", text.trim())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_scanned_device_is_named_without_its_analogue_channels() {
        let line = "fx2lafw:conn=1.7 - CWAV USBee AX with 4 channels: D0 D1 D2 A0";
        let device = Device::parse(line).unwrap();
        assert_eq!((device.driver, device.model), ("fx2lafw:conn=1.7", "CWAV USBee AX"));
        assert_eq!(device.logic_channels(), ["D0", "D1", "D2"]);
        assert_eq!(Device::parse("The following devices were found:"), None);
    }

    #[test]
    fn the_upper_channels_are_on_only_if_one_is_named() {
        let layout = |channels: &[&str]| {
            let channels = channels.iter().map(|&name| name.into()).collect();
            let layout =
                Layout::of("fx2lafw", &Options { channels, ..Options::default() }).unwrap();
            (layout.channels.len(), layout.unit, layout.sample_rate.per_second())
        };
        assert_eq!([layout(&[]), layout(&["D7"])], [(8, 1, 24_000_000); 2]);
        assert_eq!([layout(&["D0", "d8"]), layout(&["15"])], [(16, 2, 12_000_000); 2]);
    }
}
