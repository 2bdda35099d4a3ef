//! Where and when damage came, and whether the stations noticed it.

use std::collections::VecDeque;

use profilens_decode::framing::FrameNumber;
use profilens_decode::link::RequestHeader;
use profilens_units::{Address, AddressMap, BitRate, Nanos};

use super::station::{Station, StationCounts, Stations};
use crate::findings::interval::Interval;

/// Enough to show any pattern. Older incidents are only counted.
const MOST_INCIDENTS: usize = 512;

/// Damaged frames that follow each other, with no intact one between them.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Incident {
    pub frame: FrameNumber,
    /// Of the first wrong character, since the first frame.
    pub time: Option<Nanos>,
    /// The traffic before it, which stands in for a clock where there is none.
    pub progress: Progress,
    pub onset: Onset,
    /// The station whose turn it was to send.
    pub sender: Option<Address>,
    /// The request whose reply was due.
    pub request: Option<RequestHeader>,
    /// A station that had just left a request unanswered, and may have answered late.
    pub overdue: Option<Address>,
    pub octets: usize,
    /// The first octets, filled up with zeros.
    pub head: [u8; 3],
    /// It began with a stub that is too short for a frame, and more than one pulse.
    pub is_stub: bool,
    /// It is wrong from its start or in several places, as when two stations send at once.
    pub is_heavy: bool,
    pub reaction: Reaction,
}

/// How much traffic there has been. A bus is never idle for long, so this grows about as time does.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Progress {
    /// Of the characters, and of the usual gaps between frames.
    bits: u64,
    /// The requests that were followed by a slot time of silence.
    silences: u64,
}

impl Progress {
    /// Between a quick turnaround and an idle time.
    const GAP_BITS: u64 = 30;

    pub fn of(stations: &Stations, log: &DamageLog) -> Self {
        let (mut bits, mut asked, mut answered) = (log.octets * 11, 0, 0);
        for (_, Station { counts, octets_sent, .. }) in stations.iter() {
            bits += octets_sent * 11 + counts.frames * Self::GAP_BITS;
            asked += counts.requests + counts.gap_polls;
            answered += counts.replies + counts.damaged_replies;
        }
        Self { bits, silences: asked.saturating_sub(answered) }
    }

    /// That many octets further on.
    pub fn after(self, octets: u16) -> Self {
        Self { bits: self.bits + u64::from(octets) * 11, ..self }
    }

    /// In bit times, on a bus with this slot time.
    pub fn bits(self, slot_bits: u64) -> u64 {
        self.bits + self.silences.saturating_mul(slot_bits)
    }
}

/// What the bus was doing when damage began.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Onset {
    /// A frame had just ended, so no station was driving the line.
    Release,
    /// The slot time for the sender's reply was running out.
    SlotEnd,
    Reply,
    /// A master was due to send.
    Request,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Reaction {
    /// The frames that will tell have not come yet.
    Open,
    /// A station repeated a frame, or waited in vain.
    Disturbed,
    /// The bus went on as if nothing had happened.
    Undisturbed,
    /// A station answered or confirmed the very frame that the tap heard damaged.
    Understood,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct DamageLog {
    /// The latest ones, oldest first.
    pub incidents: VecDeque<Incident>,
    /// All incidents, by [`Reaction`].
    reactions: [u64; 4],
    /// Of all incidents.
    octets: u64,
    pub slower_rates: SlowerRates,
    /// By master: its intact frames that began before the damage in front of them had ended.
    pub interruptions: AddressMap<u64>,
}

impl DamageLog {
    pub fn add(&mut self, incident: Incident) {
        if self.incidents.len() == MOST_INCIDENTS {
            self.incidents.pop_front();
        }
        self.reactions[incident.reaction as usize] += 1;
        self.octets += incident.octets as u64;
        self.incidents.push_back(incident);
    }

    /// Adds one more damaged frame to the latest incident.
    pub fn extend(&mut self, octets: usize) {
        self.octets += octets as u64;
        if let Some(incident) = self.incidents.back_mut() {
            (incident.octets, incident.is_heavy) = (incident.octets.saturating_add(octets), true);
        }
    }

    /// Records the reaction to the incident that began with `frame`, unless it has one.
    pub fn settle(&mut self, frame: FrameNumber, reaction: Reaction) {
        if let Ok(index) = self.incidents.binary_search_by_key(&frame, |incident| incident.frame)
            && self.incidents[index].reaction == Reaction::Open
        {
            self.incidents[index].reaction = reaction;
            self.reactions[Reaction::Open as usize] -= 1;
            self.reactions[reaction as usize] += 1;
        }
    }

    pub fn count(&self, reaction: Reaction) -> u64 {
        self.reactions[reaction as usize]
    }

    /// Whether the stations carry on undisturbed, so that only the tap can have misheard. A tap
    /// that mishears much also makes a few incidents look as if they had been noticed.
    pub fn is_the_taps(&self) -> bool {
        let understood = self.count(Reaction::Understood);
        let unnoticed = understood + self.count(Reaction::Undisturbed);
        unnoticed > 0
            && self.count(Reaction::Open) <= unnoticed
            && self.count(Reaction::Disturbed) * 10 <= understood
    }
}

/// Whether the replies of `station` look like those of two devices at once, and if so how many of
/// how many. Such replies are nearly always damaged, and badly.
pub(crate) fn colliding_replies(
    log: &DamageLog,
    station: Address,
    counts: StationCounts,
) -> Option<(u64, u64)> {
    /// Fewer damaged replies than this may be chance.
    const CONVINCING: usize = 10;
    let is_own =
        |incident: &&Incident| incident.sender == Some(station) && incident.onset == Onset::Reply;
    let own = log.incidents.iter().filter(is_own);
    let (count, heavy) = (own.clone().count(), own.filter(|incident| incident.is_heavy).count());
    let (damaged, replies) = (counts.damaged_replies, counts.damaged_replies + counts.replies);
    let is_most = count * 3 >= log.incidents.len();
    // Interference can keep step with the bus cycle, but it hits other frames too and spares the retry.
    let frames = || log.incidents.iter().filter(is_own).map(|incident| incident.frame.0);
    let hits_retries = frames().zip(frames().skip(1)).any(|(first, next)| next - first <= 3);
    let is_alone = count * 5 >= log.incidents.len() * 4;
    (count >= CONVINCING
        && is_most
        && (is_alone || hits_retries)
        && heavy * 2 >= count
        && damaged * 4 >= replies)
        .then_some((damaged, replies))
}

/// How well damage fits a sender at each standard bit rate below the bus's.
///
/// Each of that sender's bits fills several of ours, so only some octets can come of it, and they
/// all start on the grid of its bits.
#[derive(Debug, Clone, Default)]
pub(crate) struct SlowerRates {
    /// The damaged frames that were tried, and the distances between the starts of two of them.
    frames: u64,
    distances: u64,
    /// How many of each fit, by the rate's place in [`BitRate::STANDARD`].
    fits: [(u64, u64); BitRate::STANDARD.len()],
}

impl SlowerRates {
    /// `distance` is the time since the start of the damaged frame before, where that is exact.
    pub fn add(&mut self, octets: &[u8], distance: Option<Interval>, own: BitRate) {
        // Without times a collision is one long frame, which the slower sender has the end of.
        const TAIL_OCTETS: usize = 4;
        let tail = &octets[octets.len().saturating_sub(TAIL_OCTETS)..];
        self.frames += 1;
        self.distances += u64::from(distance.is_some());
        for (rate, (frames, distances)) in BitRate::STANDARD.into_iter().zip(&mut self.fits) {
            let ratio = f64::from(own.per_second()) / f64::from(rate.per_second());
            // At half the rate, a lone pulse of noise looks like such an octet too.
            if ratio < 1.5 || (ratio < 4.0 && octets.len() < 2) {
                continue;
            }
            *frames += u64::from(tail.iter().all(|&octet| can_come_of(octet, ratio)));
            *distances += u64::from(distance.is_some_and(|distance| {
                let bits = rate.bits_in(distance.time).0;
                let tolerance = rate.bits_in(distance.uncertainty).0 + 0.1 + bits * 0.003;
                (bits - bits.round()).abs() <= tolerance
            }));
        }
    }

    /// The slowest rate that explains much of the damage, and how many damaged frames it explains.
    pub fn best(&self) -> Option<(BitRate, u64)> {
        const CONVINCING: u64 = 8;
        let most = self.fits.iter().map(|&(frames, _)| frames).max()?;
        let fits = |&(_, (frames, distances)): &(BitRate, (u64, u64))| {
            frames >= CONVINCING.max(self.frames / 4).max(most * 4 / 5)
                && (self.distances < CONVINCING || distances * 2 > self.distances)
        };
        let best =
            BitRate::STANDARD.into_iter().zip(self.fits).filter(fits).min_by_key(|&(rate, _)| rate);
        best.map(|(rate, (frames, _))| (rate, frames))
    }

    /// Whether times were good enough to tell the slow rates apart.
    pub fn has_grid(&self) -> bool {
        self.distances > 0
    }
}

/// Whether a receiver can read `octet` from a sender whose bits are `ratio` times as long.
fn can_come_of(octet: u8, ratio: f64) -> bool {
    // Our bits with the start bit in front, and the sender's bit in which each is sampled.
    let levels = u16::from(octet) << 1;
    let senders_bit = |bit: u16| ((f64::from(bit) + 0.5) / ratio) as u16;
    (1..9).all(|bit| {
        senders_bit(bit) != senders_bit(bit - 1) || (levels >> bit ^ levels >> (bit - 1)) & 1 == 0
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sender_at_a_third_of_the_rate_makes_only_four_octets() {
        // The start bit covers data bits 0 and 1; then come two groups of three.
        let possible: Vec<u8> = (0..=255).filter(|&octet| can_come_of(octet, 3.0)).collect();
        assert_eq!(possible, [0x00, 0x1C, 0xE0, 0xFC]);
    }
}
