//! Models of serial adapters, and of the computers that read them. Times are in seconds.

use fastrand::Rng;

use super::bus::Sent;

/// When an adapter hands its octets over.
#[derive(Debug, Clone, Copy)]
pub enum Adapter {
    /// A full packet at once, or what it has when a timer runs out that each packet restarts.
    Ftdi { timer: f64, packet: usize },
    /// A timer of its own, which firmware follows up to `jitter` late.
    RoughTimer { timer: f64, jitter: f64 },
    /// The timer restarts only when the host has fetched the packet, up to `delay` later.
    Restarted { timer: f64, delay: f64 },
    /// A UART interrupts at its trigger level, or after four idle characters.
    Fifo { level: usize },
    /// The host fetches what there is once in each USB frame, as with CDC devices.
    Polled { every: f64 },
    /// The first octet starts a timer, as in bridges on microcontrollers.
    Timeout { after: f64 },
}

/// How a computer delays the packets.
#[derive(Debug, Clone, Copy)]
pub struct Host {
    /// The median of the time that the reader takes to wake.
    pub wake: f64,
    /// The share of the reads that wake 2 to 15 ms later still.
    pub stalls: f64,
    /// The share of the reads that are held up as long between the read and its timestamp.
    pub late_stamps: f64,
    /// The share of the packets before which the driver stalls, and then works off its backlog.
    pub backlogs: f64,
    pub per_octet: f64,
    /// The reader sleeps this long after each read.
    pub sleep: f64,
    /// The resolution of the timestamps.
    pub tick: f64,
    pub drift: f64,
}

pub const FTDI: Adapter = Adapter::Ftdi { timer: 1e-3, packet: 62 };
/// The FT232H, which is needed from 6 Mbit/s on.
pub const FAST_FTDI: Adapter = Adapter::Ftdi { timer: 1e-3, packet: 510 };
pub const ADAPTERS: [Adapter; 11] = [
    FTDI,
    FAST_FTDI,
    Adapter::Ftdi { timer: 16e-3, packet: 62 },
    Adapter::RoughTimer { timer: 1.024e-3, jitter: 0.1e-3 },
    Adapter::Restarted { timer: 1e-3, delay: 0.03e-3 },
    Adapter::Fifo { level: 1 },
    Adapter::Fifo { level: 8 },
    Adapter::Fifo { level: 32 },
    Adapter::Polled { every: 1e-3 },
    Adapter::Polled { every: 125e-6 },
    Adapter::Timeout { after: 1e-3 },
];

pub const LAPTOP: Host = Host {
    wake: 50e-6,
    stalls: 0.002,
    late_stamps: 0.0,
    backlogs: 0.0,
    per_octet: 0.0,
    sleep: 0.0,
    tick: 1e-6,
    drift: 20e-6,
};
pub const BUSY: Host =
    Host { wake: 150e-6, stalls: 0.02, late_stamps: 0.003, backlogs: 0.002, ..LAPTOP };
pub const HOSTS: [Host; 5] = [
    LAPTOP,
    BUSY,
    // Full-speed USB, and a clock that is being slewed.
    Host { per_octet: 0.7e-6, drift: -500e-6, ..LAPTOP },
    // A terminal program's log.
    Host { tick: 1e-3, ..LAPTOP },
    Host { sleep: 2e-3, ..LAPTOP },
];

/// A read's timestamp, and how many octets of the stream had been read by then.
pub type Read = (f64, usize);

pub fn reads(sent: &[Sent], rate: u32, adapter: Adapter, host: Host, seed: u64) -> Vec<Read> {
    let bit = 1.0 / f64::from(rate);
    let ends = sent.iter().flat_map(|sent| {
        (1..=sent.octets.len()).map(move |count| (sent.start + sent.character * count as f64) * bit)
    });
    host.read(&adapter.packets(&Vec::from_iter(ends), 11.0 * bit), seed)
}

impl Adapter {
    fn packets(self, ends: &[f64], character: f64) -> Vec<Read> {
        let (mut packets, mut time, mut at) = (Vec::new(), 0.0, 0);
        let mut rng = Rng::with_seed(ends.len() as u64);
        while at < ends.len() {
            let (due, most) = match self {
                Self::Ftdi { timer, packet } => (time + timer, packet),
                Self::RoughTimer { timer, jitter } => {
                    ((f64::floor(time / timer) + 1.0) * timer + jitter * (0.01 + rng.f64()), 64)
                }
                Self::Restarted { timer, delay } => (time + timer + delay * rng.f64(), 62),
                Self::Polled { every } => (time + every, usize::MAX / 2),
                Self::Timeout { after } => (ends[at] + after, 64),
                Self::Fifo { level } => {
                    let is_last = |&at: &usize| {
                        ends.get(at + 1).is_none_or(|next| next - ends[at] >= 5.0 * character)
                    };
                    let last = (at..at + level).find(is_last).unwrap_or(at + level - 1);
                    (ends[last] + 4.0 * character, level.min(last + 2 - at))
                }
            };
            time = ends.get(at + most - 1).map_or(due, |&full| full.min(due));
            let count = ends[at..].iter().take_while(|&&end| end <= time).count();
            if count > 0 {
                at += count;
                packets.push((time, at));
            }
        }
        packets
    }
}

impl Host {
    fn read(self, packets: &[Read], seed: u64) -> Vec<Read> {
        let mut rng = Rng::with_seed(seed);
        let mut reads: Vec<Read> = Vec::new();
        let (mut arrived, mut woke, mut stamped, mut before) = (0.0, 0.0, 0.0, 0);
        let stall =
            |rng: &mut Rng, share| f64::from(rng.f64() < share) * (2e-3 + 13e-3 * rng.f64());
        for &(sent, end) in packets {
            let transfer = self.per_octet * (end - std::mem::replace(&mut before, end)) as f64;
            let delay = 60e-6 + 125e-6 * rng.f64() + transfer + stall(&mut rng, self.backlogs);
            arrived = f64::max(sent + delay, arrived + 5e-6);
            match reads.last_mut() {
                Some(read) if arrived <= woke => read.1 = end,
                _ => {
                    let normal = (-2.0 * (1.0 - rng.f64()).ln()).sqrt()
                        * (std::f64::consts::TAU * rng.f64()).cos();
                    woke = f64::max(arrived, stamped + self.sleep)
                        + self.wake * (0.8 * normal).exp()
                        + stall(&mut rng, self.stalls);
                    stamped = woke + stall(&mut rng, self.late_stamps);
                    let time = stamped * (1.0 + self.drift);
                    reads.push(((time / self.tick).floor() * self.tick, end));
                }
            }
        }
        reads
    }
}
