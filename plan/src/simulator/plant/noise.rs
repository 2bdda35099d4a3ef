//! Requests and replies that are destroyed on the line, or only misheard by the tap.

use profilens_units::Address;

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

    /// Sends the reply, if noise makes the master discard it. The request has been sent.
    pub fn loses_reply(&mut self, request: &Request, reply: &Frame) -> bool {
        let floats = self.world.plant.has(PlantFault::TerminationUnpowered)
            && self.world.view.shares_line_with(self.domain)
            && self.world.random.u32(..POOR_LINE_ODDS) == 0;
        if floats {
            // The master takes the pulse for the start of the reply.
            let bit = self.world.plan.network().medium(self.domain).bit;
            let (position, start) = (self.position(), self.clock.sent + bit * DRIFT_BITS);
            self.world.wires.carry(position, start, &Frame::pulse());
        } else if !self.is_destroyed(request.header.to, self.clock.sent, reply) {
            return false;
        }
        let garbled = self.world.garbled(reply);
        self.answer_in_time(request, &garbled);
        true
    }
}
