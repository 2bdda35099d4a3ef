//! Mean gaps through models of serial adapters, against the true ones of a scripted bus.
//!
//! A few seeds run by default. `PROFILENS_SEEDS=0..2000` runs others, best in a release build,
//! and `PROFILENS_LENGTH=10` makes each of those captures ten times as long.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod adapters;
mod bus;
mod errors;
mod findings;
mod sources;

use std::io::Cursor;
use std::sync::Arc;

use profilens_plan::{Network, Options, Plan};
use profilens_units::{Address, BitRate};
use profilens_validate::means::{Estimate, GapKind, Means};
use profilens_validate::{Observer, Session, Settings, Summary};

use self::adapters::{Adapter, Host, Read};
use self::bus::{Bus, Gap, MASTER, Sent};

/// Traffic, and how a computer read it.
struct Heard {
    rate: u32,
    sent: Vec<Sent>,
    reads: Vec<Read>,
}

impl Heard {
    fn new(bus: &Bus, seconds: f64, adapter: Adapter, host: Host) -> Self {
        let sent = bus.run(seconds);
        Self {
            rate: bus.rate,
            reads: adapters::reads(&sent, bus.rate, adapter, host, bus.seed),
            sent,
        }
    }

    fn for_each_read(&self, mut each: impl FnMut(f64, &[u8])) {
        let octets: Vec<_> = self.sent.iter().flat_map(|sent| sent.octets.clone()).collect();
        let mut start = 0;
        for &(time, end) in &self.reads {
            each(time, &octets[std::mem::replace(&mut start, end)..end]);
        }
    }

    /// One packet for each read, under link type 147.
    fn pcap(&self) -> Vec<u8> {
        let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65535, 147].map(u32::to_le_bytes).concat();
        self.for_each_read(|time, octets| {
            let (micros, length) = ((time * 1e6).round() as u64, octets.len() as u32);
            let head = [(micros / 1_000_000) as u32, (micros % 1_000_000) as u32, length, length];
            file.extend(head.map(u32::to_le_bytes).concat());
            file.extend(octets);
        });
        file
    }

    fn check(&self, network: Option<&str>) -> Summary {
        check(self.pcap(), Some(self.rate), network, &mut ())
    }

    /// Each estimate beside the true mean.
    fn compare(&self, summary: &Summary) -> Vec<(Gap, Estimate, f64)> {
        let named = means(summary).gaps.iter().filter_map(|mean| {
            let gap = match mean.kind {
                GapKind::Turnaround => Gap::Turnaround(mean.station.number()),
                GapKind::Idle1 => Gap::Idle1,
                GapKind::Idle2 => Gap::Idle2,
                GapKind::SlotTime => Gap::SlotTime,
                _ => return None,
            };
            Some((gap, mean.estimate, bus::mean(&self.sent, gap)))
        });
        named.collect()
    }
}

fn check(
    file: Vec<u8>,
    rate: Option<u32>,
    network: Option<&str>,
    observer: &mut dyn Observer,
) -> Summary {
    let options =
        profilens_capture::Options { bit_rate: rate.map(BitRate::of), ..Default::default() };
    let mut source = profilens_capture::open_reader("test", Cursor::new(file), &options).unwrap();
    let plan =
        network.map(|text| Arc::new(Plan::new(Network::parse(text).unwrap(), Options::default())));
    Session::run(Settings { plan, ..Settings::default() }, source.as_mut(), observer).unwrap()
}

fn means(summary: &Summary) -> &Means {
    summary.taps[0].means.as_ref().unwrap()
}

fn address(number: u8) -> Address {
    Address::stations().nth(number.into()).unwrap()
}

fn covers(estimate: Estimate, truth: f64) -> bool {
    (estimate.lowest().0..=estimate.highest().0).contains(&truth)
}

/// What a bus like this was set up with.
fn network_of(bus: &Bus) -> String {
    format!(
        "bit_rate = \"{}\"\n[bus]\nslot_time = \"{}bit\"\nturnaround = {{ min = \"11bit\", max = \"{}bit\" }}\n\
         [stations]\nPLC = {{ address = {MASTER}, role = \"master\" }}\n",
        bus.rate, bus.slot, bus.idle2
    ) + &String::from_iter(
        bus.slaves.iter().map(|it| format!("S{0} = {{ address = {0} }}\n", it.address)),
    )
}
