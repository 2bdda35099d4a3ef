//! A bus at 1.5 Mbit/s, scripted as gaps in bits and frames in hex.

use std::io::Cursor;
use std::sync::Arc;

use profilens_capture::Options;
use profilens_plan::{Network, Plan};
use profilens_validate::{Rule, Session, Settings, Severity, Summary};

pub const NETWORK: &str = r#"
bit_rate = "1.5M"
[bus]
turnaround = { min = "11bit", max = "150bit" }
min_idle = "60bit"
slot_time = "300bit"
retries = 1
"#;

#[derive(Clone, Default)]
pub struct Script {
    /// Start and end in bits, and the octets.
    pub frames: Vec<(f64, f64, Vec<u8>)>,
    now: f64,
    count_bits: std::collections::HashMap<(u8, u8), bool>,
}

impl Script {
    /// A token or short acknowledge as it is; otherwise DA, SA, FC and data.
    pub fn send(&mut self, gap: impl Into<f64>, hex: &str) -> &mut Self {
        let octets: Vec<u8> =
            hex.split(' ').map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect();
        let trailer = [octets.iter().fold(0u8, |sum, &octet| sum.wrapping_add(octet)), 0x16];
        let length = octets.len() as u8;
        let frame = match octets[0] {
            0xDC | 0xE5 => octets,
            _ if length == 3 => [&[0x10][..], &octets, &trailer].concat(),
            _ => [&[0x68, length, length, 0x68][..], &octets, &trailer].concat(),
        };
        let start = self.now + gap.into();
        self.now = start + 11.0 * frame.len() as f64;
        self.frames.push((start, self.now, frame));
        self
    }

    /// A new request from master 2, on a SAP that is not DP.
    pub fn ask(&mut self, gap: impl Into<f64>, station: u8) -> &mut Self {
        let bit = self.count_bits.entry((2, station)).or_default();
        *bit = !*bit;
        let control = if *bit { 0x7C } else { 0x5C };
        self.send(gap, &format!("{:02x} 82 {control:02x} 05 06", station | 0x80))
    }

    pub fn answer(&mut self, gap: impl Into<f64>, station: u8) -> &mut Self {
        let data = " 00".repeat(usize::from(station % 7) * 3);
        self.send(gap, &format!("82 {:02x} 08 06 05{data}", station | 0x80))
    }

    /// The last frame once more.
    pub fn repeat(&mut self, gap: impl Into<f64>) -> &mut Self {
        let (start, end, frame) = self.frames.last().unwrap().clone();
        let again = self.now + gap.into();
        self.now = again + end - start;
        self.frames.push((again, self.now, frame));
        self
    }

    /// Healthy rounds of master 2 over stations 8, 9 and 20, each ending with a token to itself.
    pub fn rounds(&mut self, count: u32) -> &mut Self {
        for round in 0..count {
            for station in [8, 9, 20] {
                self.ask(60, station).answer(20 + round * 7 % 100, station);
            }
            self.send(60, "dc 02 02");
        }
        self
    }

    pub fn last_frame(&self) -> u64 {
        self.frames.len() as u64
    }

    /// As a pcap with nanosecond times. `stamp` turns a frame's start and end into its time.
    pub fn pcap(&self, stamp: impl Fn(i64, i64) -> i64) -> Vec<u8> {
        let mut file: Vec<u8> = [0xA1B2_3C4D, 0x0004_0002, 0, 0, 65_535, 257]
            .iter()
            .flat_map(|word: &u32| word.to_le_bytes())
            .collect();
        for (start, end, octets) in &self.frames {
            let nanos = |bits: f64| (bits * 2000.0 / 3.0).round() as i64 + 100_000_000_000;
            let (time, length) = (stamp(nanos(*start), nanos(*end)), octets.len() as u32);
            let header =
                [(time / 1_000_000_000) as u32, (time % 1_000_000_000) as u32, length, length];
            file.extend(
                header.iter().flat_map(|word| word.to_le_bytes()).chain(octets.iter().copied()),
            );
        }
        file
    }

    /// The octets alone, without times or a bit rate.
    pub fn check_as_log(&self) -> Summary {
        let octets = self.frames.iter().flat_map(|(.., octets)| octets.iter().copied());
        analyse(octets.collect(), None, &Options::default())
    }

    pub fn check(&self) -> Summary {
        self.check_against(Some(NETWORK))
    }

    pub fn check_against(&self, network: Option<&str>) -> Summary {
        let options = Options { bit_rate: "1.5M".parse().ok(), ..Options::default() };
        analyse(self.pcap(|start, _| start), network, &options)
    }
}

pub fn analyse(file: Vec<u8>, network: Option<&str>, options: &Options) -> Summary {
    let plan =
        network.map(|text| Arc::new(Plan::new(Network::parse(text).unwrap(), Default::default())));
    let mut source = profilens_capture::open_reader("script", Cursor::new(file), options).unwrap();
    Session::run(Settings { plan, ..Settings::default() }, source.as_mut(), &mut ()).unwrap()
}

pub fn found(summary: &Summary) -> Vec<(Rule, u64)> {
    summary.findings.iter().map(|finding| (finding.rule, finding.frame.0)).collect()
}

pub fn severities(summary: &Summary) -> Vec<(Rule, Severity)> {
    summary.findings.iter().map(|finding| (finding.rule, finding.severity)).collect()
}
