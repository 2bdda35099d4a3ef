//! A segment as an oscilloscope sees it, computed by travelling waves.
//!
//! Each piece of cable is a delay in both directions, with half of its loop resistance at either
//! end. Each joint has a capacitance, and perhaps a terminator and a driver.

use std::collections::VecDeque;

pub const SECONDS_PER_METRE: f64 = 4.5e-9;
const OHMS_PER_METRE: f64 = 0.11;
/// 220 ohm beside twice 390 ohm, and what they make of 5 V.
const TERMINATOR_OHMS: f64 = 171.6;
pub const POWERED: Option<f64> = Some(1.1);
pub const UNPOWERED: Option<f64> = Some(0.0);
pub const MASTER: u8 = 2;

#[derive(Debug, Clone)]
pub struct Station {
    pub address: u8,
    /// Along the cable.
    pub metres: f64,
    /// The driver's open-circuit level.
    pub volts: f64,
    /// The open-circuit level of a terminator here.
    pub terminator: Option<f64>,
}

#[derive(Debug, Clone)]
pub struct Line {
    pub bit_rate: f64,
    /// In the order of the cable.
    pub stations: Vec<Station>,
    /// An index into the stations.
    pub probe: usize,
    pub impedance: f64,
    pub driver_ohms: f64,
    pub farads_per_station: f64,
    /// Each station but those at the ends hangs on a stub of this length.
    pub stub_metres: f64,
    /// The share of a wave that the skin effect holds back in 100 m.
    pub skin_loss: f64,
    pub edge_seconds: f64,
    /// How long a driver is on before and after its frame, in bits.
    pub lead_and_hold: (f64, f64),
    /// So many slaves are polled, spread over the cable.
    pub polled: usize,
    pub cycles: u8,
}

/// A frame, and the bit at which it starts.
pub struct Sent {
    pub station: usize,
    pub first_bit: usize,
    pub octets: Vec<u8>,
}

impl Line {
    /// Five stations, evenly spread, with the master at the near end and the probe at the second.
    pub fn healthy(bit_rate: f64, metres: f64) -> Self {
        Self::of(bit_rate, &[0.0, 0.25, 0.5, 0.75, 1.0].map(|share| share * metres))
    }

    pub fn of(bit_rate: f64, places: &[f64]) -> Self {
        let station = |(index, &metres): (usize, &f64)| Station {
            address: MASTER + index as u8,
            metres,
            volts: 3.3 + 0.15 * (index % 4) as f64,
            terminator: POWERED.filter(|_| index == 0 || index == places.len() - 1),
        };
        Self {
            bit_rate,
            stations: places.iter().enumerate().map(station).collect(),
            probe: 1,
            impedance: 150.0,
            driver_ohms: 30.0,
            farads_per_station: 20e-12,
            stub_metres: 0.0,
            skin_loss: 0.0,
            edge_seconds: (0.25 / bit_rate).min(30e-9),
            lead_and_hold: (1.0, 0.0),
            polled: 4,
            cycles: 2,
        }
    }

    /// The master's token to itself, then a Data_Exchange with each slave that is polled.
    pub fn traffic(&self) -> Vec<Sent> {
        let frame = |body: &[u8]| {
            let (length, sum) =
                (body.len() as u8, body.iter().fold(0u8, |a, &b| a.wrapping_add(b)));
            [&[0x68, length, length, 0x68], body, &[sum, 0x16]].concat()
        };
        let master = self.stations.iter().position(|it| it.address == MASTER).unwrap();
        let slaves: Vec<_> = (0..self.stations.len()).filter(|&index| index != master).collect();
        let (mut sent, mut now) = (Vec::new(), 0);
        let mut send = |station, idle, octets: Vec<u8>| {
            now += idle + 11 * octets.len();
            sent.push(Sent { station, first_bit: now - 11 * octets.len(), octets });
        };
        for cycle in 0..self.cycles {
            send(master, 80, vec![0xDC, MASTER, MASTER]);
            for poll in 0..self.polled {
                let slave = slaves[poll * (slaves.len() - 1) / (self.polled - 1).max(1)];
                let address = self.stations[slave].address;
                send(master, 80, frame(&[address, MASTER, 0x5D | (cycle % 2) << 5, 0x0F]));
                send(slave, 20, frame(&[MASTER, address, 0x08, 0xF0, cycle.wrapping_mul(77)]));
            }
        }
        sent
    }

    /// B minus A at the probe, every `interval` seconds.
    pub fn record(&self, interval: f64) -> Vec<f64> {
        let steps_per_sample = (interval / self.longest_step()).ceil() as usize;
        let step = interval / steps_per_sample as f64;
        let (mut cables, mut joints) = self.circuit(step);
        let traffic = self.traffic();
        let bits: Vec<_> = traffic.iter().map(|sent| bits_of(&sent.octets)).collect();
        let end = traffic.last().map_or(0, |last| last.first_bit + 11 * last.octets.len()) + 30;
        // The terminators charge the line before the record begins.
        let settling = (40.0 * self.length() * SECONDS_PER_METRE / interval) as i64 + 50;
        let (mut volts, mut current) = (Vec::new(), 0);
        let (mut level, mut enable, slew) = (1.0f64, 0.0f64, step / self.edge_seconds);
        for sample in -settling..(end as f64 / self.bit_rate / interval) as i64 {
            for part in 0..steps_per_sample {
                let now = (sample as f64 * interval + part as f64 * step) * self.bit_rate;
                let begins = |sent: &Sent| now >= sent.first_bit as f64 - self.lead_and_hold.0;
                current += usize::from(traffic.get(current + 1).is_some_and(begins));
                let (sent, bits) = (&traffic[current], &bits[current]);
                let at = now - sent.first_bit as f64;
                let is_on = begins(sent) && at < bits.len() as f64 + self.lead_and_hold.1;
                let is_low = at >= 0.0 && bits.get(at as usize) == Some(&false);
                level = (level + if is_low { -2.0 } else { 2.0 } * slew).clamp(-1.0, 1.0);
                enable = (enable + if is_on { slew } else { -slew }).clamp(0.0, 1.0);
                let driver = (sent.station, enable / self.driver_ohms);
                advance(
                    &mut cables,
                    &mut joints,
                    driver,
                    level * self.stations[sent.station].volts,
                );
            }
            volts.extend((sample >= 0).then_some(joints[self.probe].volts));
        }
        volts
    }

    fn length(&self) -> f64 {
        self.stations.last().map_or(0.0, |last| last.metres)
    }

    fn longest_step(&self) -> f64 {
        let pieces = self.stations.windows(2).map(|pair| pair[1].metres - pair[0].metres);
        let stub = Some(self.stub_metres).filter(|&metres| metres > 0.0);
        (pieces.chain(stub).fold(f64::MAX, f64::min) * SECONDS_PER_METRE)
            .min(self.edge_seconds / 4.0)
    }

    /// Joint `n` is station `n`. Those after them are where the stubs leave the cable.
    fn circuit(&self, step: f64) -> (Vec<Cable>, Vec<Joint>) {
        let joint = |station: &Station| Joint {
            capacitance: self.farads_per_station / step,
            terminator: station.terminator,
            ..Joint::default()
        };
        let mut joints: Vec<_> = self.stations.iter().map(joint).collect();
        let cable = |ends, metres: f64| {
            let delay = (metres * SECONDS_PER_METRE / step).round().max(1.0) as usize;
            Cable {
                ends,
                waves: [0; 2].map(|_| VecDeque::from(vec![0.0; delay])),
                impedance: self.impedance,
                resistance: metres * OHMS_PER_METRE / 2.0,
                held_back: 1.0 - (1.0 - self.skin_loss).powf(metres / 100.0),
                creep: step / (100e-9 + 1e-9 * self.length()),
                crept: [0.0; 2],
                arriving: [0.0; 2],
            }
        };
        let (mut cables, mut last) = (Vec::new(), 0);
        for (index, pair) in self.stations.windows(2).enumerate() {
            let mut next = index + 1;
            if self.stub_metres > 0.0 && next + 1 < self.stations.len() {
                cables.push(cable([joints.len(), next], self.stub_metres));
                next = joints.len();
                joints.push(Joint::default());
            }
            cables.push(cable([last, next], pair[1].metres - pair[0].metres));
            last = next;
        }
        (cables, joints)
    }
}

#[derive(Default)]
struct Joint {
    /// As a conductance for one step.
    capacitance: f64,
    terminator: Option<f64>,
    volts: f64,
    current: f64,
    conductance: f64,
}

struct Cable {
    ends: [usize; 2],
    /// On their way to each end.
    waves: [VecDeque<f64>; 2],
    impedance: f64,
    resistance: f64,
    /// This share of a wave arrives slowly, by `creep` of the rest in each step.
    held_back: f64,
    creep: f64,
    crept: [f64; 2],
    arriving: [f64; 2],
}

/// One step. `driver` is a joint and a conductance, behind which stands `drive` volts.
fn advance(cables: &mut [Cable], joints: &mut [Joint], driver: (usize, f64), drive: f64) {
    for joint in joints.iter_mut() {
        let terminator = joint.terminator.map_or(0.0, |_| 1.0 / TERMINATOR_OHMS);
        joint.conductance = joint.capacitance + terminator;
        joint.current =
            joint.capacitance * joint.volts + terminator * joint.terminator.unwrap_or(0.0);
    }
    joints[driver.0].conductance += driver.1;
    joints[driver.0].current += driver.1 * drive;
    for cable in cables.iter_mut() {
        for side in [0, 1] {
            let wave = cable.waves[side].pop_front().unwrap();
            cable.crept[side] += (wave - cable.crept[side]) * cable.creep;
            cable.arriving[side] = wave + (cable.crept[side] - wave) * cable.held_back;
            let (joint, ohms) = (&mut joints[cable.ends[side]], cable.impedance + cable.resistance);
            joint.conductance += 1.0 / ohms;
            joint.current += 2.0 * cable.arriving[side] / ohms;
        }
    }
    for joint in joints.iter_mut() {
        joint.volts = joint.current / joint.conductance;
    }
    for cable in cables.iter_mut() {
        for side in [0, 1] {
            let (volts, arriving) = (joints[cable.ends[side]].volts, cable.arriving[side]);
            let current = (volts - 2.0 * arriving) / (cable.impedance + cable.resistance);
            cable.waves[1 - side].push_back(arriving + current * cable.impedance);
        }
    }
}

/// Start bit, data from the lowest bit up, even parity and stop bit.
pub fn bits_of(octets: &[u8]) -> Vec<bool> {
    let character = |&octet: &u8| {
        let data = (0..8).map(move |bit| octet >> bit & 1 == 1);
        [false].into_iter().chain(data).chain([octet.count_ones() % 2 == 1, true])
    };
    octets.iter().flat_map(character).collect()
}
