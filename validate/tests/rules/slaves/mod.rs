//! A scripted master and DP slave, and what holds for any traffic between them.

mod causes;
mod device_files;
mod duplicates;
mod late_start;
mod polling;
mod start_up;

use std::io::Cursor;
use std::sync::Arc;

use profilens_capture::Options;
use profilens_decode::dp::Direction;
use profilens_decode::gsd::Library;
use profilens_plan::{Network, Plan};
use profilens_units::{Address, Nanos};
use profilens_validate::dp::{Devices, Slave, State};
use profilens_validate::{Rule, Session, Settings, Severity, Summary};

use crate::script::{NETWORK, Script, found, severities};

const EIGHT: Address = Address::from_octet(8);
const NEEDS_PARAMETERS: &str = "02 05 00 ff 47 11";
const READY: &str = "00 0c 00 02 47 11";
const PRM_FAULT: &str = "42 05 00 ff 47 11";
const CFG_FAULT: &str = "06 05 00 ff 47 11";
/// Lock, and a watchdog of 20 ms.
const PARAMETERS: &str = "88 02 01 0b 47 11 00";
const BITS_PER_MS: u32 = 1500;
const GSD: &str = include_str!("../../../../fixtures/gsd/demo4711.gsd");

/// A master's dealings with slave 8.
struct Bus {
    script: Script,
    master: u8,
    count_bit: bool,
    idle: u32,
    turnaround: u32,
}

impl Bus {
    fn new() -> Self {
        Self { script: Script::default(), master: 2, count_bit: false, idle: 1000, turnaround: 20 }
    }

    fn running() -> Self {
        let mut bus = Self::new();
        bus.diagnosis(NEEDS_PARAMETERS).start_up(PARAMETERS, "10 94", READY).polls(3);
        bus
    }

    fn request(&mut self, sap: Option<u8>, data: &str) -> &mut Self {
        self.count_bit = !self.count_bit;
        let (control, master) = (if self.count_bit { 0x7D } else { 0x5D }, self.master);
        let head = match sap {
            Some(sap) => format!("88 {:02x} {control:02x} {sap:02x} 3e", master | 0x80),
            None => format!("08 {master:02x} {control:02x}"),
        };
        self.script
            .send(std::mem::replace(&mut self.idle, 1000), format!("{head} {data}").trim_end());
        self
    }

    fn reply(&mut self, hex: &str) -> &mut Self {
        self.script.send(self.turnaround, hex);
        self
    }

    fn read(&mut self, sap: u8, data: &str) -> &mut Self {
        let reply = format!("{:02x} 88 08 3e {sap:02x} {data}", self.master | 0x80);
        self.request(Some(sap), "").reply(&reply)
    }

    fn diagnosis(&mut self, data: &str) -> &mut Self {
        self.read(60, data)
    }

    fn start_up(&mut self, parameters: &str, configuration: &str, result: &str) -> &mut Self {
        self.request(Some(61), parameters).reply("e5");
        self.request(Some(62), configuration).reply("e5").diagnosis(result)
    }

    fn polls(&mut self, count: u32) -> &mut Self {
        for _ in 0..count {
            self.request(None, "").reply("02 08 08 5a 41 c8 00 00 80");
        }
        self
    }

    /// The slot time after a request or a token that nobody took, and else an idle time.
    fn gap(&self, sender: u8) -> u32 {
        let waits = match self.script.frames.last().map(|(.., octets)| &octets[..]) {
            Some(&[0xDC, to, _]) => to != sender,
            Some(&[0x68, _, _, _, _, _, control, ..]) => control & 0x40 != 0,
            _ => false,
        };
        if waits { 305 } else { 60 }
    }

    /// A first Slave_Diag.
    fn seek(&mut self, master: u8, slave: u8) -> &mut Self {
        let request = format!("{:02x} {:02x} 6d 3c 3e", slave | 0x80, master | 0x80);
        self.script.send(self.gap(master), &request);
        self
    }

    fn token(&mut self, from: u8, to: u8) -> &mut Self {
        self.script.send(self.gap(from), &format!("dc {to:02x} {from:02x}"));
        self.idle = 60;
        self
    }

    fn wait_ms(&mut self, time: u32) -> &mut Self {
        self.idle = time * BITS_PER_MS;
        self
    }

    fn check(&self) -> Summary {
        self.script.check()
    }

    fn check_with(&self, gsd: &str, network: &str, accuracy: Option<Nanos>) -> Summary {
        let mut library = Library::default();
        library.add(gsd.parse().unwrap(), "gsd");
        let settings = Settings {
            plan: Some(Arc::new(Plan::new(Network::parse(network).unwrap(), Default::default()))),
            devices: Devices { library: Arc::new(library), ..Devices::default() },
            ..Settings::default()
        };
        let (file, options) =
            (self.script.pcap(|start, _| start), Options { accuracy, ..Options::default() });
        let mut source =
            profilens_capture::open_reader("script", Cursor::new(file), &options).unwrap();
        Session::run(settings, source.as_mut(), &mut ()).unwrap()
    }
}

fn causes(summary: &Summary) -> Vec<(&'static str, Vec<u8>)> {
    let numbers = |stations: &[Address]| stations.iter().map(|it| it.number()).collect();
    summary.diagnosis.iter().map(|cause| (cause.kind.name(), numbers(&cause.stations))).collect()
}

fn slave(summary: &Summary) -> &Slave {
    summary.taps[0].slave(EIGHT).unwrap()
}

fn state(summary: &Summary) -> State {
    summary.taps[0].station(EIGHT).unwrap().state
}

fn problem(summary: &Summary) -> String {
    slave(summary).problem().unwrap()
}

#[test]
fn a_capture_that_begins_mid_run_finds_data_exchange_and_assumes_no_watchdog() {
    let summary = Bus::new().polls(2).wait_ms(900).polls(1).check();
    assert_eq!((found(&summary), state(&summary)), (vec![], State::DataExchange));
    assert_eq!((slave(&summary).ident(), slave(&summary).counts().restarts), (None, 0));
}

#[test]
fn a_bus_on_which_nobody_answers_does_not_pass() {
    let mut bus = Bus::new();
    bus.request(Some(60), "").script.send(300, "dc 02 02").send(60, "dc 02 02");
    assert_eq!(bus.check().headline(), "no finding in 3 frames, but no station answered");
}

#[test]
fn a_connection_counts_its_requests_and_names_its_last_error() {
    let mut bus = Bus::running();
    for frame in
        ["88 82 5c 33 33 5e 01 10 f0", "e5", "88 82 7c 33 33", "82 88 08 33 33 de 80 b0 00"]
    {
        bus.script.send(60, frame);
    }
    assert_eq!(
        slave(&bus.check()).connections()[0].to_string(),
        "MS1 connection from station 2 on SAP 51, open: 1 request, 1 error; last: DP-V1 Read of slot 1 index 16: invalid index (0xB0)"
    );
}

#[test]
fn any_dp_traffic_leaves_a_bounded_story_and_a_sentence_for_a_slave_that_is_not_running() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..12 {
        let mut bus = Bus::new();
        for _ in 0..300 {
            let noise: Vec<_> =
                (0..random.usize(1..14)).map(|_| format!("{:02x}", random.u8(..))).collect();
            let (noise, known) = (
                noise.join(" "),
                [NEEDS_PARAMETERS, READY, PRM_FAULT, CFG_FAULT][random.usize(..4)],
            );
            bus.master = if random.u8(..8) == 0 { 3 } else { 2 };
            match random.u8(..8) {
                0 => bus.diagnosis(&noise),
                1 => bus.start_up(&noise, &noise, known),
                2 => bus.start_up(PARAMETERS, &noise, known),
                3 => bus.read(59, &noise),
                4 => bus.wait_ms(25).request(None, &noise).reply("02 08 03"),
                5 => bus.diagnosis(&format!("{known} {noise}")),
                _ => bus.polls(1),
            };
        }
        let summary = bus.check_with(GSD, NETWORK, None);
        let slave = slave(&summary);
        assert!(slave.story().len() < 50);
        assert!(
            slave.problem().is_some()
                || matches!(slave.state(), State::DataExchange | State::Present)
        );
        assert!(serde_json::to_string(&summary).is_ok());
    }
}
