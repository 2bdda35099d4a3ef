//! What the size and spacing of reads say about how old their octets are.

use std::time::Duration;

use profilens_units::{BitRate, LineCoding, Nanos};

/// How often a silent port is polled. Octets that then arrive are at most this old.
pub(super) const POLL: Duration = Duration::from_millis(10);
/// The default of FTDI adapters, and the longest that is common.
const USUAL_LATENCY: Nanos = Nanos::from_millis(16);
/// The most that an FTDI adapter's timer can be set to.
const LONGEST_LATENCY: Nanos = Nanos::from_millis(255);
/// For the way through the kernel, which the reading thread cannot observe.
const KERNEL_DELAY: Nanos = Nanos::from_millis(4);
/// With this many octets queued, Linux's terminal layer stops taking more from the adapter.
pub(super) const THROTTLE_LEVEL: usize = 3968;
/// A pause between reads lets this many octets gather: a third of what throttles.
const OCTETS_PER_PAUSE: usize = 1280;
/// From this rate on, pausing between reads saves thousands of wake-ups a second.
const FAST_BUS: BitRate = BitRate::of(3_000_000);
const LONGEST_PAUSE: Nanos = Nanos::from_millis(2);

/// How long an adapter holds octets back, where its driver tells.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Latency(pub Option<Nanos>);

impl Latency {
    /// From the wire to the port's queue, as a rule.
    pub fn usual(self) -> Nanos {
        self.0.unwrap_or(USUAL_LATENCY) + KERNEL_DELAY
    }

    /// The same at worst, with room for one late poll.
    pub fn longest(self) -> Nanos {
        self.0.unwrap_or(LONGEST_LATENCY) + KERNEL_DELAY + POLL.into()
    }

    /// The uncertainty of a read that came in good time.
    pub fn uncertainty(self) -> Nanos {
        self.usual() + (POLL * 2).into()
    }
}

/// Follows the reads of one port.
pub(super) struct Arrivals {
    latency: Latency,
    /// When the port's queue was last known to be empty.
    last_empty: Nanos,
    last_octets: Nanos,
    /// The octets that came faster than the wire carries them, so that they had piled up.
    excess: usize,
    /// The octets that the wire had room for since the first read, less those that came.
    room: Option<f64>,
}

/// What is known of the octets of one read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Arrival {
    pub uncertainty: Nanos,
    pub is_backlog: bool,
    /// See [`Burst::follows_stall`](super::message::Burst::follows_stall).
    pub follows_stall: bool,
}

impl Arrivals {
    pub fn new(latency: Latency, now: Nanos) -> Self {
        Self { latency, last_empty: now, last_octets: now, excess: 0, room: None }
    }

    /// A read that began at `before` has found nothing until `now`.
    pub fn nothing(&mut self, before: Nanos, now: Nanos) {
        self.last_empty = now.min(before + POLL.into());
    }

    /// A read that began at `before` has returned `count` octets at `now`.
    pub fn octets(&mut self, count: usize, before: Nanos, now: Nanos, rate: BitRate) -> Arrival {
        let coding = LineCoding::rs485(rate);
        let silence = now - std::mem::replace(&mut self.last_octets, now);
        let carried = rate.bits_in(silence).0 / f64::from(coding.character_bits);
        self.excess = self.excess.saturating_sub(carried as usize) + count;
        let is_backlog = self.excess >= THROTTLE_LEVEL;
        if is_backlog {
            self.excess = 0;
        }
        let room = self.room.map_or(0.0, |room| room + carried) - count as f64;
        self.room = Some(room);
        // More than an adapter gathers was held up below the queue, where an empty queue proves
        // nothing. It may be as old as the read before.
        let was_held_up =
            count >= THROTTLE_LEVEL / 2 || coding.frame_time(count) > self.latency.usual();
        let age = (now - self.last_empty).max(if was_held_up { silence } else { Nanos::ZERO });
        if count < THROTTLE_LEVEL {
            self.last_empty = before;
        }
        let uncertainty = (self.latency.usual() + age).max(self.latency.uncertainty());
        Arrival { uncertainty, is_backlog, follows_stall: is_backlog && room >= 0.0 }
    }
}

/// How long to sleep after a read of `count` octets.
pub(super) fn pause(count: usize, rate: BitRate) -> Option<Duration> {
    let time = LineCoding::rs485(rate).frame_time(OCTETS_PER_PAUSE).min(LONGEST_PAUSE);
    (rate >= FAST_BUS && (1..THROTTLE_LEVEL / 2).contains(&count)).then(|| time.to_duration())
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE: BitRate = BitRate::of(1_500_000);

    /// A read of `count` octets after the queue was seen to be empty for half a second.
    fn after_silence(count: usize) -> Arrival {
        let [empty, now] = [500, 501].map(Nanos::from_millis);
        let mut arrivals = Arrivals::new(Latency(Some(Nanos::from_millis(1))), Nanos::ZERO);
        arrivals.nothing(empty - POLL.into(), empty);
        arrivals.octets(count, empty, now, RATE)
    }

    #[test]
    fn a_silence_is_real_unless_a_pile_of_octets_ends_it() {
        assert_eq!(after_silence(62).uncertainty, Nanos::from_millis(25));
        assert!(after_silence(1500).uncertainty > Nanos::from_millis(500));
        assert_eq!([1500, 4095].map(|count| after_silence(count).is_backlog), [false, true]);
    }

    #[test]
    fn only_a_pile_that_the_wire_had_time_for_follows_a_stall() {
        // At this rate, 4,095 octets take 30 ms.
        let after = |millis| {
            let (mut arrivals, now) =
                (Arrivals::new(Latency(None), Nanos::ZERO), Nanos::from_millis(millis));
            arrivals.octets(62, Nanos::ZERO, Nanos::ZERO, RATE);
            arrivals.octets(4095, now, now, RATE).follows_stall
        };
        assert_eq!([1, 50].map(after), [false, true]);
    }

    #[test]
    fn a_pause_that_lasts_three_times_too_long_still_does_not_throttle() {
        for rate in BitRate::STANDARD {
            let pause = Nanos::from(pause(62, rate).unwrap_or_default());
            assert!(rate.bits_in(pause * 3).0 / 11.0 < 3968.0, "{rate}");
        }
    }
}
