//! Follows frames from tap to tap, and measures what lies between.

mod bridges;
pub mod hop;
mod repeaters;

use std::sync::Arc;

use profilens_decode::framing::Frame;
use profilens_decode::link::Link;
use profilens_plan::{DomainId, Plan};
use profilens_units::Nanos;

use self::bridges::Bridges;
use self::hop::{Hop, Measured, Relayed, TimedFrame};
use self::repeaters::Repeaters;

pub(crate) struct Hops {
    plan: Arc<Plan>,
    /// By tap. Of two taps in one domain, only the first is followed.
    domains: Vec<Option<DomainId>>,
    repeaters: Repeaters,
    bridges: Bridges,
    measured: Measured,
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
        let seen = TimedFrame {
            frame,
            link,
            domain,
            start: frame.time?.start,
            end: frame.time?.end,
            elapsed: elapsed?,
        };
        if self.plan.network().has_bridges() {
            self.bridges.follow(&seen, &self.plan, &mut self.measured)
        } else {
            self.repeaters.follow(&seen, &self.plan, &mut self.measured)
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
