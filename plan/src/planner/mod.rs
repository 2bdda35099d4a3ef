//! From a network to its bus parameters and timing bounds.

mod backlog;
mod cycle;
mod idle;
mod master;
mod mobility;
mod passage;
mod queues;
mod slot;
mod warning;

use profilens_units::{Address, Nanos};

pub(crate) use cycle::Cycle;
pub use master::MasterPlan;
pub(crate) use master::states_relaying;
pub use mobility::MobilityPlan;
pub(crate) use passage::Passage;
pub(crate) use queues::{Exchange, Queues};
pub(crate) use slot::{SlotCause, SlotPart};
pub(crate) use warning::settings_warnings;
pub use warning::{Warning, WarningKind};

use crate::bridged::BridgedPlan;
use crate::network::{Medium, Network, Stream};
use crate::time::Time;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Options {
    /// Size each master's idle times for its own streams, and not for the network's length limits.
    pub own_streams: bool,
}

/// The worst case of one stream, over all placements, as its master sees it.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct StreamPlan {
    /// From the end of the request to the start of the reply. `None` if it is unacknowledged.
    pub turnaround: Option<Nanos>,
    /// From the start of the request until the master may send again.
    pub duration: Nanos,
    /// From being queued in the master to being done. Needs `target_rotation`.
    pub response_time: Option<Nanos>,
    pub(crate) exact_duration: Time,
    pub(crate) exchange: Option<Exchange>,
}

#[derive(Debug, Clone)]
pub struct Plan {
    pub(crate) network: Network,
    pub(crate) options: Options,
    pub(crate) queues: Queues,
    pub(crate) masters: Vec<MasterPlan>,
    pub(crate) streams: Vec<StreamPlan>,
    pub(crate) slot1: Option<SlotPart>,
    pub(crate) slot2: Option<SlotPart>,
    pub(crate) mobility: Option<MobilityPlan>,
    pub(crate) cycle: Cycle,
    pub(crate) bridged: Option<BridgedPlan>,
    pub(crate) warnings: Vec<Warning>,
}

impl Plan {
    pub fn new(network: Network, options: Options) -> Self {
        if network.has_bridges() {
            return Self::with_bridges(network, options);
        }
        let queues = Queues::new(&network, options);
        let exchanges: Vec<_> = network
            .streams
            .iter()
            .map(|stream| {
                let ends = (stream.from, network.station(stream.to)?);
                queues.worst_transaction(&network, ends, stream.request, stream.response?)
            })
            .collect();
        let by_stream = exchanges.iter().enumerate().rev().filter_map(|(index, exchange)| {
            Some(SlotPart { exchange: (*exchange)?, cause: SlotCause::Stream(index) })
        });
        let any = slot::any_transaction(&network, &queues);
        let passes = slot::token_passes(&network, &queues);
        let period = network.mobility().and_then(|m| mobility::period(&network, &queues, m));
        let findings = warning::Findings {
            any_turnaround: any.map_or(Time::ZERO, |part| part.time()),
            mobility_behind_others: period.as_ref().map(|p| p.duration_behind_others),
        };
        let silence = period.as_ref().map_or(Time::ZERO, |period| period.duration);

        let mut plan = Self {
            slot1: by_stream.max_by_key(SlotPart::time).or(any),
            slot2: passes.iter().copied().max_by_key(SlotPart::time),
            mobility: period.map(|period| period.plan),
            network,
            options,
            queues,
            masters: Vec::new(),
            streams: Vec::new(),
            cycle: Cycle::default(),
            bridged: None,
            warnings: Vec::new(),
        };
        // Each step builds on the ones before it.
        plan.masters = plan.plan_masters(silence);
        let streams = plan.network.streams.iter().zip(exchanges);
        plan.streams =
            streams.map(|(stream, exchange)| plan.plan_stream(stream, exchange)).collect();
        plan.cycle = cycle::cycle(&plan, &passes);
        plan.add_response_times();
        plan.warnings = warning::all(&plan, &findings);
        plan
    }

    fn plan_masters(&self, mobility_period: Time) -> Vec<MasterPlan> {
        let plan = |master: &crate::Station| {
            let medium = self.network.medium(master.domain);
            let mut pace = self.queues.pace(&self.network, master.address, medium);
            if self.network.mobility().is_some_and(|m| m.master == master.address) {
                pace.idle2 = pace.idle2.max(medium.bit * mobility_period.count_of(medium.bit));
            }
            MasterPlan::new(&self.network, master.address, medium, pace, self.slot_time())
        };
        self.network.masters().map(plan).collect()
    }

    fn plan_stream(&self, stream: &Stream, exchange: Option<Exchange>) -> StreamPlan {
        let duration = self.duration(stream.from, stream.request, exchange).unwrap_or_default();
        StreamPlan {
            turnaround: exchange.map(|exchange| exchange.turnaround().nanos()),
            duration: duration.nanos(),
            response_time: None,
            exact_duration: duration,
            exchange,
        }
    }

    /// A master sends at least one message each time it holds the token.
    fn add_response_times(&mut self) {
        if self.token_cycle().is_none() {
            return;
        }
        let mut counts = profilens_units::AddressMap::<u64>::default();
        for stream in &self.network.streams {
            counts[stream.from] += 1;
        }
        for (stream, planned) in self.network.streams.iter().zip(&mut self.streams) {
            let waiting = self.cycle.rotation * counts[stream.from];
            planned.response_time = Some((waiting + planned.exact_duration).nanos());
        }
    }

    fn duration(&self, master: Address, request: u8, exchange: Option<Exchange>) -> Option<Time> {
        let medium = self.network.medium(self.network.station(master)?.domain);
        let master = self.master(master)?;
        let rest = exchange.map_or(master.longest_idle2(), |exchange| {
            exchange.turnaround() + medium.duration(exchange.reply) + master.longest_idle1()
        });
        Some(medium.duration(request) + rest)
    }

    /// The worst turnaround and duration of any transaction between two listed stations.
    fn transaction(
        &self,
        from: Address,
        to: Address,
        request: u8,
        reply: u8,
    ) -> Option<(Time, Time)> {
        let ends = (from, self.network.station(to)?);
        let exchange = self.queues.worst_transaction(&self.network, ends, request, reply)?;
        Some((exchange.turnaround(), self.duration(from, request, Some(exchange))?))
    }

    /// Whether the settings and the token cycle allow for a transaction that is not a stream.
    pub(crate) fn allows(&self, from: Address, to: Address, request: u8, reply: u8) -> bool {
        let (Some(master), Some((turnaround, duration))) =
            (self.master(from), self.transaction(from, to, request, reply))
        else {
            return false;
        };
        master.limits.request.contains(request)
            && master.limits.response.contains(reply)
            && turnaround <= master.patience().max(self.slot_time())
            && duration <= self.cycle.longest_transaction
    }

    /// The settings of a master that is not listed, on a single segment of `medium`.
    pub(crate) fn unlisted_master(&self, medium: &Medium) -> MasterPlan {
        let pace = self.queues.pace(&self.network, Address::BROADCAST, medium);
        let slot = self.slot_time().max(pace.idle1);
        MasterPlan::new(&self.network, Address::BROADCAST, medium, pace, slot)
    }

    /// The settings for any master, if the file describes a single segment and lists none.
    pub(crate) fn any_master(&self) -> Option<MasterPlan> {
        let is_plain = self.masters.is_empty() && !self.network.has_repeaters();
        is_plain.then(|| self.unlisted_master(self.network.medium(self.network.default_tap())))
    }

    pub fn network(&self) -> &Network {
        &self.network
    }

    /// In the order of [`Network::masters`].
    pub fn masters(&self) -> &[MasterPlan] {
        &self.masters
    }

    pub fn master(&self, address: Address) -> Option<&MasterPlan> {
        let found = self.masters.binary_search_by_key(&address, |m| m.address);
        found.ok().map(|index| &self.masters[index])
    }

    /// In the order of [`Network::streams`].
    pub fn streams(&self) -> &[StreamPlan] {
        &self.streams
    }

    /// The longest turnaround of any stream. Without streams, of any frames within the limits.
    pub fn slot1(&self) -> Nanos {
        self.slot1_time().nanos()
    }

    /// The longest wait after passing the token.
    pub fn slot2(&self) -> Nanos {
        self.slot2.map_or(Nanos::ZERO, |part| part.time().nanos())
    }

    pub fn slot(&self) -> Nanos {
        self.slot_time().nanos()
    }

    fn slot1_time(&self) -> Time {
        self.slot1.map_or(Time::ZERO, |part| part.time())
    }

    /// The longer of the two parts.
    pub(crate) fn slot_part(&self) -> Option<SlotPart> {
        self.slot2.into_iter().chain(self.slot1).max_by_key(SlotPart::time)
    }

    fn slot_time(&self) -> Time {
        self.slot_part().map_or(Time::ZERO, |part| part.time())
    }

    pub fn mobility(&self) -> Option<&MobilityPlan> {
        self.mobility.as_ref()
    }

    /// The longest time between two token receipts of a master, in the slowest ring. Needs
    /// `target_rotation`, and the masters listed.
    pub fn token_cycle(&self) -> Option<Nanos> {
        let is_known = self.network.bus.target_rotation.is_some() && !self.masters.is_empty();
        is_known.then(|| self.cycle.rotation.nanos())
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
