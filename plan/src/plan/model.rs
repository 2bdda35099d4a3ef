//! A finished plan, and the figures that are read from it.

use profilens_units::{Address, Counted, Nanos};

use crate::bridged::BridgedPlan;
use crate::network::{DomainId, Network};
use crate::planner::{
    Buffer, Exchange, Growth, MasterPlan, MasterSettings, MobilityPlan, Options, Queues, SlotPart,
    worst_buffers,
};
use crate::terms::Terms;
use crate::time::Time;
use crate::warning::Warning;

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

/// How long the token can take to come round.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Cycle {
    /// The longest that one transaction keeps the token.
    pub longest_transaction: Time,
    /// Every stream at its worst, and the token once round the ring.
    pub streams_once: Time,
    /// Like `streams_once`, with GAP polls, a trigger, and start-up frames in place of any stream.
    pub full_round: Time,
    /// The bound that follows from `target_rotation`. Without one, a full round.
    pub rotation: Time,
    /// What `rotation` is made of. `None` without `target_rotation`, and with bridges.
    pub timed_token: Option<TimedToken>,
}

/// The parts of a token cycle under a target rotation time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TimedToken {
    pub target: Time,
    pub masters: u64,
    /// All token passes of a rotation, at their slowest and at their quickest.
    pub slowest_passes: Time,
    pub quickest_passes: Time,
    pub unanswered_poll: Time,
    pub trigger: Time,
}

impl TimedToken {
    /// At worst one master starts a transaction just as its holding time ends. The token is then
    /// late for all the others, which may each still send one message.
    pub fn rotation(&self, longest_transaction: Time) -> Terms {
        let overrun = (self.unanswered_poll - longest_transaction).max(Time::ZERO);
        Terms::default()
            .plus("Target rotation time T_TR", self.target)
            .plus(
                "Token passes slower than in the rotation before",
                self.slowest_passes - self.quickest_passes,
            )
            .plus("An unanswered GAP poll, beyond the longest transaction", overrun)
            .not_before("The token passes take longer than that", self.slowest_passes)
            .plus(
                format!("The longest transaction, for each of {}", Counted(self.masters, "master")),
                longest_transaction * self.masters,
            )
            .plus("Beacon trigger and mobility period", self.trigger)
    }
}

/// The bus parameters that a network needs, and the worst case of its traffic.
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
    /// The sums behind the mobility period, each with its name.
    pub(crate) mobility_sums: Vec<(&'static str, Terms)>,
    /// The PA side of each link, in the order of the network's.
    pub(crate) links: Vec<Plan>,
    pub(crate) cycle: Cycle,
    pub(crate) bridged: Option<BridgedPlan>,
    pub(crate) warnings: Vec<Warning>,
}

impl Plan {
    pub(super) fn duration(
        &self,
        master: Address,
        request: u8,
        exchange: Option<Exchange>,
    ) -> Option<Time> {
        let medium = self.network.medium(self.network.station(master)?.domain);
        let master = self.master(master)?;
        let rest = exchange.map_or(master.longest_idle2(), |exchange| {
            exchange.turnaround() + medium.duration(exchange.reply) + master.longest_idle1()
        });
        Some(medium.duration(request) + rest)
    }

    /// The worst turnaround and duration of any transaction between two listed stations.
    pub(super) fn transaction(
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
            && turnaround <= master.latest_answer().max(self.slot_time())
            && duration <= self.cycle.longest_transaction
    }

    /// The settings of a master that is not listed, on an ordinary line.
    pub(crate) fn unlisted_master(&self, domain: DomainId) -> MasterPlan {
        let (network, anyone) = (&self.network, Address::BROADCAST);
        let idle_times = self.queues.idle_times(network, anyone, network.medium(domain));
        let mut master = MasterPlan::new(network, anyone, domain, idle_times, self.slot_time());
        let token_pass = master.longest_idle1() + network.domain(domain).line_delay() * 2;
        if token_pass > self.slot_time() {
            master = MasterPlan::new(network, anyone, domain, idle_times, token_pass);
        }
        master
    }

    /// The settings for any master, if the file describes an ordinary line and lists none.
    pub(crate) fn any_master(&self) -> Option<MasterPlan> {
        let is_plain = self.masters.is_empty() && !self.network.has_queues();
        is_plain.then(|| self.unlisted_master(self.network.default_tap()))
    }

    /// The network that was planned.
    pub fn network(&self) -> &Network {
        &self.network
    }

    /// In the order of [`Network::masters`].
    pub fn masters(&self) -> &[MasterPlan] {
        &self.masters
    }

    /// The settings of the listed master at this address.
    pub fn master(&self, address: Address) -> Option<&MasterPlan> {
        let found = self.masters.binary_search_by_key(&address, |m| m.address);
        found.ok().map(|index| &self.masters[index])
    }

    /// What a master's timers need, what they are set to, and what to enter.
    pub fn settings(&self, master: &MasterPlan) -> MasterSettings {
        let network = &self.network;
        let at_its_rate =
            || network.domain_ids().find(|&d| network.medium(d).rate() == master.rate);
        let domain =
            network.station(master.address).map(|station| station.domain).or_else(at_its_rate);
        let planned = [master.slot_bits, master.idle1_bits, master.idle2_bits];
        MasterSettings::new(network, master.address, domain.unwrap_or(DomainId(0)), planned)
    }

    /// The queue of each buffering repeater in each direction. Empty if the queues can grow
    /// without end.
    pub fn buffers(&self) -> Vec<Buffer> {
        worst_buffers(&self.network, &self.queues)
    }

    /// After how many message cycles the wait in a growing queue is as long as the slot time.
    pub(crate) fn cycles_to_fill_slot(&self, growth: &Growth) -> Option<u64> {
        Some(Time::from(self.master(growth.master)?.slot_in_force.time).count_of(growth.per_cycle))
    }

    /// The listed masters, or the one that stands for any if there are none.
    pub(crate) fn masters_or_any(&self) -> Vec<MasterPlan> {
        self.masters.iter().copied().chain(self.any_master()).collect()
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

    /// The longest that any master waits for an answer to start: the longer of the two above.
    pub fn slot(&self) -> Nanos {
        self.slot_time().nanos()
    }

    pub(super) fn slot1_time(&self) -> Time {
        self.slot1.map_or(Time::ZERO, |part| part.time())
    }

    /// The longer of the two parts.
    pub(crate) fn slot_part(&self) -> Option<SlotPart> {
        self.slot2.into_iter().chain(self.slot1).max_by_key(SlotPart::time)
    }

    pub(super) fn slot_time(&self) -> Time {
        self.slot_part().map_or(Time::ZERO, |part| part.time())
    }

    /// The mobility period and its beacons, if the file has `[mobility]`.
    pub fn mobility(&self) -> Option<&MobilityPlan> {
        self.mobility.as_ref()
    }

    /// The longest time between two token receipts of a master, in the slowest ring. Needs
    /// `target_rotation`, and the masters listed.
    pub fn token_cycle(&self) -> Option<Nanos> {
        let is_known = self.network.bus.target_rotation.is_some() && !self.masters.is_empty();
        is_known.then(|| self.cycle.rotation.nanos())
    }

    /// What the file asks for that will not work as written. See also [`Self::setup_warnings`].
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }
}
