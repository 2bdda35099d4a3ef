//! Draws the frames of a timed capture as a sigrok session of any length, for benchmarks.
//!
//! `to_sigrok CAPTURE OUTPUT.sr [SECONDS [SAMPLE_RATE [BIT_RATE]]]`
//!
//! The bus is on channel D0. The capture is repeated until the session lasts SECONDS (default 1).

use std::error::Error;
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use profilens_capture::{Event, Flow, Options, TapId, Timing};
use profilens_units::{BitRate, Nanos, SampleRate};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

type Result<T> = std::result::Result<T, Box<dyn Error>>;

/// The size at which sigrok begins a new piece.
const PIECE: u64 = 4 << 20;
const IDLE_BETWEEN_REPEATS: u32 = 100;

fn main() -> Result<()> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [capture, output, rest @ ..] = &arguments[..] else {
        return Err("usage: to_sigrok CAPTURE OUTPUT.sr [SECONDS [SAMPLE_RATE [BIT_RATE]]]".into());
    };
    let seconds: f64 = rest.first().map_or("1", String::as_str).parse()?;
    let sample_rate: SampleRate = rest.get(1).map_or("24M", String::as_str).parse()?;
    let bit_rate = rest.get(2).map(|rate| rate.parse()).transpose()?;
    let (bit_rate, characters) = read(Path::new(capture), bit_rate)?;

    let mut session = Session::create(Path::new(output), sample_rate)?;
    let idle = bit_rate.time_of(IDLE_BETWEEN_REPEATS);
    let (first, last) = (characters[0].0, characters[characters.len() - 1].0);
    let period = last - first + bit_rate.time_of(11) + idle;
    let repeats = (0..).flat_map(|round| {
        let shift = period * round - first + idle;
        characters.iter().map(move |&(start, octet)| (start + shift, octet))
    });
    for (start, octet) in repeats.take_while(|(start, _)| start.as_secs() < seconds) {
        let bits = u32::from(octet) << 1 | (octet.count_ones() & 1) << 9 | 1 << 10;
        session.hold(1, start)?;
        for bit in 0..11 {
            session.hold((bits >> bit & 1) as u8, start + bit_rate.time_of(bit + 1))?;
        }
    }
    println!("{} samples", session.finish()?);
    Ok(())
}

/// The bit rate, and at least one character with its start.
fn read(path: &Path, mut rate: Option<BitRate>) -> Result<(BitRate, Vec<(Nanos, u8)>)> {
    let mut source = profilens_capture::open(path, &Options::default())?;
    let mut characters = Vec::new();
    let mut take = |event: Event<'_>| match event {
        Event::Tap(TapId(0), tap) => rate = rate.or(tap.coding.map(|coding| coding.rate)),
        Event::Octets(chunk) if chunk.tap == TapId(0) => {
            let octets = chunk.octets.iter().copied();
            match (chunk.timing, rate) {
                (Timing::PerOctet { starts, .. }, _) => {
                    characters.extend(starts.iter().copied().zip(octets));
                }
                (Timing::Stamped { time, .. }, Some(rate)) => {
                    characters.extend((0..).map(|n| time + rate.time_of(11 * n)).zip(octets));
                }
                _ => {}
            }
        }
        _ => {}
    };
    while source.read(&mut take)? != Flow::End {}
    let rate = rate.filter(|_| !characters.is_empty());
    Ok((rate.ok_or("the capture needs times and a bit rate")?, characters))
}

struct Session {
    archive: ZipWriter<BufWriter<File>>,
    rate: SampleRate,
    piece: Vec<u8>,
    samples: u64,
}

impl Session {
    fn create(path: &Path, rate: SampleRate) -> Result<Self> {
        let mut archive = ZipWriter::new(BufWriter::new(File::create(path)?));
        archive.start_file("version", SimpleFileOptions::default())?;
        write!(archive, "2")?;
        archive.start_file("metadata", SimpleFileOptions::default())?;
        writeln!(archive, "[device 1]\ncapturefile=logic-1\ntotal probes=8")?;
        writeln!(archive, "samplerate={} Hz\ntotal analog=0", rate.per_second())?;
        for bit in 0..8 {
            writeln!(archive, "probe{}=D{bit}", bit + 1)?;
        }
        writeln!(archive, "unitsize=1")?;
        Ok(Self { archive, rate, piece: Vec::new(), samples: 0 })
    }

    fn hold(&mut self, level: u8, until: Nanos) -> io::Result<()> {
        let end = (until.as_secs() * self.rate.per_second() as f64).ceil() as u64;
        while self.samples < end {
            let count = (end - self.samples).min(PIECE - self.piece.len() as u64);
            self.piece.resize(self.piece.len() + count as usize, level);
            self.samples += count;
            if self.piece.len() as u64 == PIECE {
                self.write_piece()?;
            }
        }
        Ok(())
    }

    fn write_piece(&mut self) -> io::Result<()> {
        let name = format!("logic-1-{}", self.samples.div_ceil(PIECE));
        self.archive.start_file(name, SimpleFileOptions::default())?;
        self.archive.write_all(&self.piece)?;
        self.piece.clear();
        Ok(())
    }

    /// Returns the number of samples.
    fn finish(mut self) -> Result<u64> {
        if !self.piece.is_empty() {
            self.write_piece()?;
        }
        self.archive.finish()?.flush()?;
        Ok(self.samples)
    }
}
