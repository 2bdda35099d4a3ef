//! Draws PROFIBUS characters as logic samples, and writes them in the analysers' formats.

use std::fmt::Write as _;
use std::io::{Cursor, Write};

use profilens_capture::Options;
use profilens_units::{Nanos, SampleRate};

use crate::support::{ACK, DIAGNOSIS, POLL, TOKEN};

#[derive(Clone)]
pub struct Waveform {
    pub sample_rate: u64,
    samples_per_bit: f64,
    position: f64,
    pub levels: Vec<bool>,
    pub octets: Vec<u8>,
    pub starts: Vec<Nanos>,
}

impl Waveform {
    pub fn new(sample_rate: u64, bit_rate: f64) -> Self {
        Self {
            sample_rate,
            samples_per_bit: sample_rate as f64 / bit_rate,
            position: 0.0,
            levels: Vec::new(),
            octets: Vec::new(),
            starts: Vec::new(),
        }
    }

    pub fn hold(&mut self, level: bool, bits: f64) -> &mut Self {
        self.position += bits * self.samples_per_bit;
        self.levels.resize(self.position.ceil() as usize, level);
        self
    }

    /// `flips` inverts bits of the character: 1 is the start bit, and `1 << 10` the stop bit.
    pub fn character(&mut self, octet: u8, flips: u16) -> &mut Self {
        self.octets.push(octet);
        self.starts.push(Nanos((self.position * 1e9 / self.sample_rate as f64) as i64));
        let parity = (octet.count_ones() % 2) as u16;
        let bits = (u16::from(octet) << 1 | parity << 9 | 1 << 10) ^ flips;
        for bit in 0..11 {
            self.hold(bits >> bit & 1 == 1, 1.0);
        }
        self
    }

    pub fn frame(&mut self, frame: &[u8]) -> &mut Self {
        for &octet in frame {
            self.character(octet, 0);
        }
        self
    }

    /// Rounds of four frames with idle times of random length.
    pub fn traffic(&mut self, rounds: usize) -> &mut Self {
        let mut random = fastrand::Rng::with_seed(self.levels.len() as u64);
        for frame in [POLL, DIAGNOSIS, ACK, TOKEN].repeat(rounds) {
            self.hold(true, 12.0 + 30.0 * random.f64()).frame(frame);
        }
        self.hold(true, 12.0)
    }

    pub fn samples(&self, bit: u8) -> Vec<u8> {
        self.levels.iter().map(|&level| u8::from(level) << bit).collect()
    }

    pub fn options(&self) -> Options {
        Options { sample_rate: SampleRate::new(self.sample_rate), ..Options::default() }
    }

    /// The capture begins a second before the trigger.
    pub fn saleae_binary(&self) -> Vec<u8> {
        let edges = (1..self.levels.len()).filter(|&at| self.levels[at] != self.levels[at - 1]);
        let edges: Vec<u8> = edges
            .flat_map(|at| (at as f64 / self.sample_rate as f64 - 1.0).to_le_bytes())
            .collect();
        let (begin, end, count) = (
            -1f64,
            self.levels.len() as f64 / self.sample_rate as f64 - 1.0,
            edges.len() as u64 / 8,
        );
        let span = [begin.to_le_bytes(), end.to_le_bytes(), count.to_le_bytes()].concat();
        [&b"<SALEAE>"[..], &[0; 8], &[1, 0, 0, 0], &span, &edges].concat()
    }

    /// A line for the first level and for each change, from its time in nanoseconds.
    pub fn edge_list(&self, header: &str, line: impl Fn(u64, u8) -> String) -> String {
        let mut text = header.to_owned();
        for (at, &level) in self.levels.iter().enumerate() {
            if at == 0 || self.levels[at - 1] != level {
                let nanos = at as u64 * 1_000_000_000 / self.sample_rate;
                writeln!(text, "{}", line(nanos, level.into())).unwrap();
            }
        }
        text
    }
}

pub fn zip<N: AsRef<str>>(members: &[(N, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        let options = zip::write::SimpleFileOptions::default();
        archive.start_file(name.as_ref(), options).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}
