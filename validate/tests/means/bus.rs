//! A scripted DP line whose true gaps are known. Times are in bits.

use fastrand::Rng;

pub const MASTER: u8 = 2;
pub const IDLE1: f64 = 37.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gap {
    Turnaround(u8),
    Idle1,
    Idle2,
    SlotTime,
}

pub struct Sent {
    pub start: f64,
    /// The time from one start bit to the next.
    pub character: f64,
    pub octets: Vec<u8>,
    /// The gap before it.
    pub gap: (Gap, f64),
}

#[derive(Debug, Clone)]
pub struct Slave {
    pub address: u8,
    pub outputs: usize,
    /// With none, it answers with a short acknowledge.
    pub inputs: usize,
    pub turnaround: (f64, f64),
    /// The share of its replies that come later, and by how much.
    pub lapses: (f64, f64),
    pub clock: f64,
}

#[derive(Debug, Clone)]
pub struct Bus {
    pub rate: u32,
    pub slaves: Vec<Slave>,
    pub idle1: f64,
    pub idle2: f64,
    pub slot: f64,
    /// What a software master adds to its idle time for each octet that it has just received.
    pub idle_per_octet: f64,
    /// What it adds before a broadcast, before a GAP poll, and after the token.
    pub hesitations: [f64; 3],
    /// The master begins its cycles at multiples of this.
    pub period: Option<f64>,
    pub has_tokens: bool,
    /// The master stands still once, for this long.
    pub standstill: f64,
    pub seed: u64,
}

impl Bus {
    /// Mostly ASIC slaves that answer in 11 to 12 bits, and a few slower ones.
    pub fn new(rate: u32, seed: u64) -> Self {
        let mut rng = Rng::with_seed(seed);
        let slave = |n: u8| Slave {
            address: 6 + 4 * n,
            outputs: if n == 2 { 0 } else { rng.usize(1..=16) },
            inputs: if n == 1 { 0 } else { rng.usize(2..=16) },
            turnaround: if n.is_multiple_of(4) { (20.0, 51.0) } else { (11.0, 12.0) },
            lapses: (0.0, 0.0),
            clock: (rng.f64() - 0.5) * 2e-4,
        };
        let (slot, idle2, idle1) = match rate {
            ..=187_500 => (100.0, 60.0, IDLE1),
            500_000 => (200.0, 100.0, IDLE1),
            1_500_000 => (300.0, 150.0, IDLE1),
            3_000_000 => (400.0, 250.0, 46.0),
            6_000_000 => (600.0, 450.0, 57.0),
            _ => (1000.0, 800.0, 76.0),
        };
        Self {
            rate,
            slaves: (0..6 + (seed % 4) as u8).map(slave).collect(),
            idle1,
            idle2,
            slot,
            idle_per_octet: 0.0,
            hesitations: [0.0; 3],
            period: None,
            has_tokens: true,
            standstill: 0.0,
            seed,
        }
    }

    pub fn run(&self, seconds: f64) -> Vec<Sent> {
        let (mut rng, length) = (Rng::with_seed(!self.seed), seconds * f64::from(self.rate));
        let mut line = Line { sent: Vec::new(), end: 0.0, wait: (Gap::Idle1, 0.0) };
        let (mut standstill, mut cycle) = (self.standstill, 0u32);
        while line.end < length {
            if let Some(period) = self.period {
                line.wait.1 = ((line.end + line.wait.1) / period).ceil() * period - line.end;
            }
            if line.end > length / 3.0 {
                line.wait.1 += std::mem::take(&mut standstill);
            }
            if self.has_tokens && cycle % 15 == 0 {
                line.wait.1 += self.hesitations[0];
                line.send(frame(&[0xFF, MASTER | 0x80, 0x46, 58, 62, 0, 0]), 0.0);
                line.wait = (Gap::Idle2, self.idle2 + 2.0 * rng.f64());
            }
            for slave in &self.slaves {
                let data = |length| std::iter::repeat_n(cycle as u8, length);
                let head = [slave.address, MASTER, 0x5D | (cycle as u8 & 1) << 5];
                line.send(frame(&Vec::from_iter(head.into_iter().chain(data(slave.outputs)))), 0.0);
                let (least, most) = slave.turnaround;
                let lapse = if rng.f64() < slave.lapses.0 { slave.lapses.1 } else { 0.0 };
                let turnaround = least + (most - least) * rng.f64() + lapse;
                line.wait = (Gap::Turnaround(slave.address), turnaround);
                let reply = Vec::from_iter(
                    [MASTER, slave.address, 8].into_iter().chain(data(slave.inputs)),
                );
                line.send(if slave.inputs == 0 { vec![0xE5] } else { frame(&reply) }, slave.clock);
                let work = self.idle_per_octet * slave.inputs as f64;
                line.wait = (Gap::Idle1, self.idle1 + work + 4.0 * rng.f64());
            }
            if self.has_tokens {
                let polled = (cycle % 170) as u8 + MASTER + 1;
                if polled <= 126 && self.slaves.iter().all(|slave| slave.address != polled) {
                    line.wait.1 += self.hesitations[1];
                    line.send(frame(&[polled, MASTER, 0x49]), 0.0);
                    line.wait = (Gap::SlotTime, self.slot + 2.0 * rng.f64());
                }
                line.send(vec![0xDC, MASTER, MASTER], 0.0);
                line.wait = (Gap::Idle1, self.idle1 + self.hesitations[2] + 4.0 * rng.f64());
            }
            cycle += 1;
        }
        line.sent
    }
}

struct Line {
    sent: Vec<Sent>,
    end: f64,
    wait: (Gap, f64),
}

impl Line {
    fn send(&mut self, octets: Vec<u8>, clock: f64) {
        let (start, character) = (self.end + self.wait.1, 11.0 / (1.0 + clock));
        self.end = start + character * octets.len() as f64;
        self.sent.push(Sent { start, character, octets, gap: self.wait });
    }
}

fn frame(body: &[u8]) -> Vec<u8> {
    let length = body.len() as u8;
    let head = if length == 3 { vec![0x10] } else { vec![0x68, length, length, 0x68] };
    let sum = body.iter().fold(0u8, |sum, &octet| sum.wrapping_add(octet));
    [&head, body, &[sum, 0x16]].concat()
}

/// The true mean of one kind of gap.
pub fn mean(sent: &[Sent], gap: Gap) -> f64 {
    let gaps = sent[1..].iter().filter(|sent| sent.gap.0 == gap);
    gaps.clone().map(|sent| sent.gap.1).sum::<f64>() / gaps.count() as f64
}
