//! How far the handoff has come, in the manager, the domains and the bridges.

use profilens_units::{Address, AddressMap, Nanos};

use super::limits::longest_wait;
use crate::plan::Plan;
use crate::simulator::ring::Ring;
use crate::time::Time;

const DEFAULT_INTERVAL: Nanos = Nanos::from_secs(1);

#[derive(Debug, Clone)]
pub(super) struct Procedure {
    pub stage: Stage,
    /// When the next handoff is due.
    pub next: Time,
    /// The latest event of the present or last handoff.
    pub latest: Time,
    /// The rotation of the tap's ring from which faults may strike again.
    pub calm_from: u64,
    pub domains: Vec<DomainStage>,
    pub bridge_masters: AddressMap<BridgeMaster>,
}

/// Where the manager stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    Idle,
    /// With the number of answers that are still missing.
    AwaitsBridges(usize),
    AwaitsDomains(usize),
    /// Until all route updates have arrived and all masters are in a ring.
    Concluding,
}

/// Where a domain manager stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum DomainStage {
    Running,
    /// It keeps the next token that it gets after this time.
    Stopping(Time),
    /// With the number of inquiries so far.
    Stopped(usize),
    /// With the number of roaming stations that it has asked for.
    Discovering(usize),
}

/// Whether a bridge master takes on new transactions.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct BridgeMaster {
    pub closes: Option<Time>,
    pub is_ready: bool,
    pub missing_updates: usize,
    pub opens: Time,
}

impl Procedure {
    pub fn new(plan: &Plan) -> Self {
        Self {
            stage: Stage::Idle,
            // Early enough for a short capture to have one.
            next: interval(plan).share(1, 8),
            latest: Time::ZERO,
            calm_from: 0,
            domains: vec![DomainStage::Running; plan.network().domains().len()],
            bridge_masters: AddressMap::default(),
        }
    }

    pub fn is_open(&self, bridge_master: Address, now: Time) -> bool {
        let state = self.bridge_masters[bridge_master];
        state.closes.is_none_or(|closes| now < closes)
            || (state.missing_updates == 0 && now >= state.opens)
    }

    pub fn is_calm(&self, tapped: &Ring) -> bool {
        self.stage == Stage::Idle && tapped.rotations >= self.calm_from
    }

    pub fn note(&mut self, time: Time) {
        self.latest = self.latest.max(time);
    }
}

/// The stated interval, lengthened where it would let a stream starve.
pub(super) fn interval(plan: &Plan) -> Time {
    let stated = plan.network().handoff().and_then(|handoff| handoff.interval);
    let mut times = plan.bridged().into_iter().flat_map(|bridged| bridged.response_times());
    match stated.filter(|_| times.all(|worst| worst.with_handoff.is_some())) {
        Some(interval) => interval.into(),
        None => longest_wait(plan).max(stated.unwrap_or(DEFAULT_INTERVAL).into()),
    }
}
