//! Follows frames from tap to tap, and measures what lies between.

mod bridges;
mod repeaters;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

use profilens_capture::TapId;
use profilens_decode::framing::{Frame, FrameNumber};
use profilens_decode::link::Link;
use profilens_plan::{DomainId, Plan};
use profilens_units::Nanos;

use self::bridges::Bridges;
use self::repeaters::Repeaters;
use crate::stats::Series;

/// The repeaters or the bridge between two taps, in one direction.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Hop {
    pub through: String,
    /// The names of the domains.
    pub from: String,
    pub to: String,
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
    pub frame: FrameNumber,
    pub tap: TapId,
    /// From its start there to its start here.
    pub after: Nanos,
}

/// A frame that is intact and timed, at a tap whose domain is known.
struct Sighting<'a> {
    frame: &'a Frame<'a>,
    link: &'a Link,
    domain: DomainId,
    start: Nanos,
    end: Nanos,
    elapsed: Nanos,
}

/// A frame that may turn up at another tap.
struct Heard {
    number: FrameNumber,
    tap: TapId,
    start: Nanos,
    /// Of what stays the same on the way.
    digest: u64,
}

impl Heard {
    fn of(sighting: &Sighting<'_>, content: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        content.hash(&mut hasher);
        Self {
            number: sighting.frame.number,
            tap: sighting.frame.tap,
            start: sighting.start,
            digest: hasher.finish(),
        }
    }

    fn relayed_at(&self, start: Nanos) -> Relayed {
        Relayed { frame: self.number, tap: self.tap, after: start - self.start }
    }
}

pub(crate) struct Hops {
    plan: Arc<Plan>,
    /// By tap. Of two taps in one domain, only the first is followed.
    domains: Vec<Option<DomainId>>,
    repeaters: Repeaters,
    bridges: Bridges,
    measured: Measured,
}

/// The hops so far, by the domains at their ends.
#[derive(Default)]
struct Measured(Vec<((DomainId, DomainId), Hop)>);

impl Measured {
    fn of(&mut self, plan: &Plan, from: DomainId, to: DomainId, through: &str) -> usize {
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

    fn hop(&mut self, index: usize) -> &mut Hop {
        &mut self.0[index].1
    }

    fn record(&mut self, index: usize, sighting: &Sighting<'_>, spent: Nanos) {
        let hop = self.hop(index);
        let is_reply = matches!(sighting.link, Link::Reply(..) | Link::Unmatched);
        if is_reply { &mut hop.replies } else { &mut hop.requests }.record(sighting.elapsed, spent);
    }
}

impl Hops {
    /// `None` unless the taps can time bits in two domains or more.
    pub fn new(plan: Arc<Plan>, domains: Vec<Option<DomainId>>) -> Option<Self> {
        let mut tapped: Vec<_> = domains.iter().copied().flatten().collect();
        tapped.sort();
        tapped.dedup();
        (tapped.len() > 1).then(|| Self {
            repeaters: Repeaters::new(tapped),
            bridges: Bridges::default(),
            measured: Measured::default(),
            plan,
            domains,
        })
    }

    pub fn follows(&self, domains: &[Option<DomainId>]) -> bool {
        self.domains == domains
    }

    pub fn push(
        &mut self,
        frame: &Frame<'_>,
        link: &Link,
        elapsed: Option<Nanos>,
    ) -> Option<Relayed> {
        let (domain, before) = self.domains.get(..=frame.tap.index())?.split_last()?;
        let domain = domain.filter(|_| !before.contains(domain))?;
        if frame.follows.is_some() || frame.content.is_err() {
            self.repeaters.forget();
            self.bridges.forget();
            frame.content.ok()?;
        }
        let sighting = Sighting {
            frame,
            link,
            domain,
            start: frame.time?.start,
            end: frame.time?.end,
            elapsed: elapsed?,
        };
        if self.plan.network().has_bridges() {
            self.bridges.follow(&sighting, &self.plan, &mut self.measured)
        } else {
            self.repeaters.follow(&sighting, &self.plan, &mut self.measured)
        }
    }

    pub fn summary(&self) -> Vec<Hop> {
        let mut hops: Vec<_> = self
            .measured
            .0
            .iter()
            .map(|(_, hop)| hop.clone())
            .filter(|hop| hop.frames() > 0)
            .collect();
        hops.sort_by(|a, b| (&a.through, &a.from, &a.to).cmp(&(&b.through, &b.from, &b.to)));
        hops
    }

    pub fn reset(&mut self) {
        for (_, hop) in &mut self.measured.0 {
            (hop.requests, hop.replies) = Default::default();
        }
    }
}
