//! What lies between two taps, and the frames that it is measured by.

use std::hash::{DefaultHasher, Hash, Hasher};

use profilens_capture::TapId;
use profilens_decode::framing::{Frame, FrameNumber};
use profilens_decode::link::Link;
use profilens_plan::{DomainId, Plan};
use profilens_units::Nanos;

use crate::stats::series::Series;

/// The repeaters or the bridge between two taps, in one direction.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Hop {
    /// The names of the repeaters, or of the bridge.
    pub through: String,
    /// The names of the domains.
    pub from: String,
    /// The domain that the frames arrive in.
    pub to: String,
    /// The delay that the network file states.
    pub planned_delay: Nanos,
    /// The longest that the plan lets a request or token queue here.
    pub planned_wait: Option<Nanos>,
    /// What each request or token spent here beyond the time that its octets need: delay plus queuing.
    pub requests: Series,
    /// The same for replies, which may also wait for their own request to end.
    pub replies: Series,
    /// How far two taps can disagree on a delay.
    tolerance: Nanos,
    is_bridge: bool,
}

impl Hop {
    /// The frames that were heard at both taps.
    pub fn frames(&self) -> u64 {
        self.requests.count() + self.replies.count()
    }

    /// How the delay departs from the plan. A bridge's includes its wait for the token.
    pub fn remark(&self) -> Option<&'static str> {
        match self.delay()? {
            delay if delay < -self.tolerance => Some("relays before it can know the length"),
            delay if !self.is_bridge && delay > self.planned_delay + self.tolerance => {
                Some("slower than planned")
            }
            _ => None,
        }
    }

    /// The real delay: that of the quickest frame, which is taken not to have queued.
    pub fn delay(&self) -> Option<Nanos> {
        [self.requests.min(), self.replies.min()].into_iter().flatten().min()
    }

    /// The longest that one of `frames` queued.
    pub fn longest_wait(&self, frames: &Series) -> Option<Nanos> {
        // Two times, each rounded to the nanosecond, can differ without any wait.
        let wait = frames.max()? - self.delay()?;
        Some(if wait > Nanos(2) { wait } else { Nanos::ZERO })
    }
}

/// Where a frame was heard before it reached this tap.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Relayed {
    /// Its number there.
    pub frame: FrameNumber,
    /// The tap that heard it there.
    pub tap: TapId,
    /// From its start there to its start here.
    pub after: Nanos,
}

/// A frame that is intact and timed, at a tap whose domain is known.
pub(super) struct TimedFrame<'a> {
    pub frame: &'a Frame<'a>,
    pub link: &'a Link,
    pub domain: DomainId,
    pub start: Nanos,
    pub end: Nanos,
    pub elapsed: Nanos,
}

/// A frame that may turn up at another tap.
pub(super) struct Heard {
    pub number: FrameNumber,
    pub tap: TapId,
    pub start: Nanos,
    /// Of what stays the same on the way.
    pub digest: u64,
}

impl Heard {
    pub fn of(seen: &TimedFrame<'_>, content: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        content.hash(&mut hasher);
        Self {
            number: seen.frame.number,
            tap: seen.frame.tap,
            start: seen.start,
            digest: hasher.finish(),
        }
    }

    pub fn relayed_at(&self, start: Nanos) -> Relayed {
        Relayed { frame: self.number, tap: self.tap, after: start - self.start }
    }
}

/// The hops so far, by the domains at their ends.
#[derive(Default)]
pub(super) struct Measured(pub Vec<((DomainId, DomainId), Hop)>);

impl Measured {
    pub fn of(&mut self, plan: &Plan, from: DomainId, to: DomainId, through: &str) -> usize {
        let known =
            self.0.iter().position(|(ends, hop)| *ends == (from, to) && hop.through == through);
        known.unwrap_or_else(|| {
            let name = |domain| plan.network().domain(domain).name.clone();
            let two_bits = |domain| plan.network().domain(domain).coding().rate.time_of(2);
            self.0.push((
                (from, to),
                Hop {
                    through: through.to_owned(),
                    from: name(from),
                    to: name(to),
                    tolerance: two_bits(from).max(two_bits(to)),
                    is_bridge: plan.network().has_bridges(),
                    ..Hop::default()
                },
            ));
            self.0.len() - 1
        })
    }

    pub fn hop(&mut self, index: usize) -> &mut Hop {
        &mut self.0[index].1
    }

    pub fn record(&mut self, index: usize, seen: &TimedFrame<'_>, spent: Nanos) {
        let hop = self.hop(index);
        let is_reply = matches!(seen.link, Link::Reply(..) | Link::Unmatched);
        if is_reply { &mut hop.replies } else { &mut hop.requests }.record(seen.elapsed, spent);
    }
}
