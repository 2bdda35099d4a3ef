//! Prints the five slowest replies of a capture, by observing each frame.
//!
//! `cargo run --example slowest_replies -- fixtures/captures/segment-faults.pcapng`

use std::path::PathBuf;

use anyhow::Context;
use profilens::decode::framing::FrameNumber;
use profilens::units::{Address, Nanos};
use profilens::validate::{Observation, Observer, Session, Settings};

const WANTED: usize = 5;

#[derive(Default)]
struct Slowest(Vec<(Nanos, Address, FrameNumber)>);

impl Observer for Slowest {
    fn frame(&mut self, observation: &Observation<'_>) {
        if let Some((turnaround, call)) = observation.turnaround.zip(observation.link.call()) {
            self.0.push((turnaround.time, call.responder, observation.frame.number));
            self.0.sort_by(|a, b| b.cmp(a));
            self.0.truncate(WANTED);
        }
    }
}

fn main() -> anyhow::Result<()> {
    let path = PathBuf::from(std::env::args_os().nth(1).context("name a capture file")?);
    let mut source = profilens::capture::open(&path, &Default::default())?;
    let mut slowest = Slowest::default();
    let summary = Session::run(Settings::default(), source.as_mut(), &mut slowest)?;
    println!("{}: {}", summary.verdict, summary.headline());
    for (time, station, frame) in slowest.0 {
        println!("station {station} replied after {time}, in frame {frame}");
    }
    Ok(())
}
