//! Requests and replies that are destroyed on the line, or only misheard by the tap.

use profilens_units::{Address, BitRate};

use super::kind::PlantFault;
use crate::simulator::frame::Frame;
use crate::simulator::heard::Heard;
use crate::simulator::turn::{Request, Turn};
use crate::simulator::world::World;
use crate::time::Time;

/// Of the frames on a poor line, or at a poor tap, one in this many is hit.
const POOR_LINE_ODDS: u32 = 30;
/// Likewise of a station's replies through a poor connector.
const POOR_LINK_ODDS: u32 = 10;
/// A burst of interference lasts for one in this many parts of its period.
const BURST_PARTS: u32 = 25;
/// From the last stop bit until a line without bias has drifted into a start bit.
const DRIFT_BITS: u64 = 3;
/// What a receiver makes of a pulse that lasts two bits.
const PULSE: u8 = 0xFE;
/// A master at another bit rate takes the place of one reply in this many, this long after the request.
const FOREIGN_ODDS: u32 = 40;
const FOREIGN_DELAY_BITS: u64 = 20;

/// The rate of a master that does not belong on a bus of `own`: 187.5 kbit/s at 1.5 Mbit/s.
pub(super) fn foreign_rate(own: BitRate) -> Option<BitRate> {
    BitRate::STANDARD.into_iter().filter(|rate| rate.per_second() <= own.per_second() / 4).max()
}

/// What a UART reads from a sender whose bits last `ratio` of its own: each octet, and its start
/// in the UART's bits.
fn misread(octets: &[u8], ratio: f64) -> Vec<(f64, u8)> {
    let character = |&octet: &u8| {
        let bits = 1 << 10 | (octet.count_ones() % 2) << 9 | u32::from(octet) << 1;
        (0..11).map(move |bit| bits >> bit & 1 == 1)
    };
    let levels: Vec<bool> = octets.iter().flat_map(character).collect();
    let level = |time: f64| levels.get((time / ratio) as usize).is_none_or(|&level| level);
    let falls = (0..levels.len()).filter(|&bit| !levels[bit] && (bit == 0 || levels[bit - 1]));
    let mut read: Vec<(f64, u8)> = Vec::new();
    for start in falls.map(|bit| bit as f64 * ratio) {
        if read.last().is_none_or(|(last, _)| start > last + 10.5) {
            let bits = (0..8).map(|bit| u8::from(level(start + f64::from(bit) + 1.5)) << bit);
            read.push((start, bits.sum()));
        }
    }
    read
}

impl World {
    /// Whether a frame of `sender` that is on the line from `start` to `end` is destroyed.
    fn destroys(&mut self, sender: Address, start: Time, end: Time) -> bool {
        let (period, mut is_hit) = (self.plant.burst_period(), false);
        for placed in self.plant.faults.iter_mut().filter(|placed| placed.has_set_in) {
            match placed.fault {
                PlantFault::LineQuality => is_hit |= self.random.u32(..POOR_LINE_ODDS) == 0,
                PlantFault::StationLink if placed.stations.contains(sender) => {
                    is_hit |= self.random.u32(..POOR_LINK_ODDS) == 0;
                }
                PlantFault::PeriodicInterference => {
                    while placed.burst < end {
                        is_hit |= start < placed.burst + period.share(1, BURST_PARTS);
                        placed.burst += period;
                    }
                }
                _ => {}
            }
        }
        is_hit
    }

    /// Noise seldom takes the same shape twice.
    fn garbled(&mut self, frame: &Frame) -> Frame {
        frame.clone().flipped(self.random.u8(1..))
    }

    /// What a poor first tap makes of a frame that the stations got whole.
    pub fn mishear(&mut self, heard: &mut Heard) {
        let is_poor = self.plant.has(PlantFault::Tap) && heard.tap == 0;
        if is_poor && heard.injected.is_none() && self.random.u32(..POOR_LINE_ODDS) == 0 {
            heard.frame = self.garbled(&heard.frame);
        }
    }
}

impl Turn<'_> {
    fn is_destroyed(&mut self, sender: Address, start: Time, frame: &Frame) -> bool {
        !self.world.plant.faults.is_empty() && {
            let duration = self.world.plan.network().medium(self.domain).duration(frame.length());
            self.world.destroys(sender, start, start + duration)
        }
    }

    /// Sends the request and waits in vain, if noise destroys it.
    pub fn loses_request(&mut self, request: &Request) -> bool {
        let is_lost = self.is_destroyed(self.master, self.clock.now, &request.frame);
        if is_lost {
            let garbled = self.world.garbled(&request.frame);
            self.send(&garbled);
            self.time_out(request.frame.length());
        }
        is_lost
    }

    /// A master at a lower rate hears no bus, and passes itself a token while a reply is due.
    fn drown_out(&mut self, request: &Request) -> Option<()> {
        let is_due = self.world.plant.has(PlantFault::ForeignBitRate)
            && self.world.view.shares_line_with(self.domain)
            && self.world.random.u32(..FOREIGN_ODDS) == 0;
        let own = is_due.then(|| self.world.plan.network().medium(self.domain).rate())?;
        let ratio = f64::from(own.per_second()) / f64::from(foreign_rate(own)?.per_second());
        let (token, position) =
            (Frame::token(Address::default(), Address::default()), self.position());
        let bit = self.world.plan.network().medium(self.domain).bit;
        for (start, octet) in misread(token.octets(), ratio) {
            let start = bit * FOREIGN_DELAY_BITS + bit.share((start * 16.0) as u32, 16);
            self.world.wires.carry(position, self.clock.sent + start, &Frame::stray(octet));
        }
        self.time_out(request.frame.length());
        self.clock.now =
            self.clock.now.max(self.world.wires.quiet_at(position) + self.timers.idle1);
        Some(())
    }

    /// Sends the reply, if noise makes the master discard it. The request has been sent.
    pub fn loses_reply(&mut self, request: &Request, reply: &Frame) -> bool {
        if self.drown_out(request).is_some() {
            return true;
        }
        let floats = self.world.plant.has(PlantFault::TerminationUnpowered)
            && self.world.view.shares_line_with(self.domain)
            && self.world.random.u32(..POOR_LINE_ODDS) == 0;
        if floats {
            // The master takes the pulse for the start of the reply.
            let bit = self.world.plan.network().medium(self.domain).bit;
            let (position, start) = (self.position(), self.clock.sent + bit * DRIFT_BITS);
            self.world.wires.carry(position, start, &Frame::stray(PULSE));
        } else if !self.is_destroyed(request.header.to, self.clock.sent, reply) {
            return false;
        }
        let garbled = self.world.garbled(reply);
        self.answer_in_time(request, &garbled);
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_low_stretch_of_a_much_slower_sender_reads_as_one_character() {
        // 0xDC goes out as 0 00111011 1 1: low for three bits, and again for the seventh.
        assert_eq!(misread(&[0xDC], 8.0), [(0.0, 0x00), (48.0, 0x80)]);
    }
}
