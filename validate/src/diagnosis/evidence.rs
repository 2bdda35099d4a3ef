//! What the diagnosis reasons from, and which findings are still unexplained.

use profilens_units::{Address, AddressSet, BitRate, Nanos};

use super::cause::Cause;
use crate::findings::detail::Detail;
use crate::findings::ledger::{Group, Ledger};
use crate::findings::measurement::Span;
use crate::rules::catalogue::Rule;
use crate::rules::dp::slave::Slave;
use crate::rules::family::BusState;
use crate::stats::outages::Outage;

/// What the slaves do when their polls stay away or get lost, whatever the reason.
pub(super) const AFTERMATH: &[Rule] = &[
    Rule::Watchdog,
    Rule::SlaveDropout,
    Rule::NegativeReply,
    Rule::MasterStall,
    Rule::TokenRotation,
    Rule::ResponseTime,
];
/// What frames that are destroyed on the line leave behind.
pub(super) const LOST_FRAMES: &[Rule] = &[
    Rule::DamagedFrame,
    Rule::Retry,
    Rule::RetryRate,
    Rule::StationLost,
    Rule::TokenRetry,
    Rule::TokenLost,
];

pub(crate) struct Evidence<'a> {
    pub bus: &'a BusState,
    /// The DP slaves as they stand now.
    pub slaves: &'a [Slave],
    pub rate: Option<BitRate>,
    /// Nothing was heard after the last frame, for longer than a running bus can be silent.
    pub fell_silent: bool,
    /// The stations whose damaged frames have a cause already.
    pub(super) explained_senders: AddressSet,
    unexplained: Vec<Group>,
    causes: Vec<Cause>,
}

impl<'a> Evidence<'a> {
    /// `ledger` is the closed one, with the open findings.
    pub fn new(
        bus: &'a BusState,
        ledger: &Ledger,
        slaves: &'a [Slave],
        rate: Option<BitRate>,
        fell_silent: bool,
    ) -> Self {
        Self {
            bus,
            slaves,
            rate,
            fell_silent,
            explained_senders: AddressSet::default(),
            unexplained: ledger.groups().cloned().collect(),
            causes: Vec::new(),
        }
    }

    pub(super) fn into_causes(self) -> Vec<Cause> {
        self.causes
    }

    /// The unexplained findings of some rules.
    pub(super) fn groups(&self, rules: &[Rule]) -> Vec<Group> {
        self.unexplained.iter().filter(|group| rules.contains(&group.worst.rule)).cloned().collect()
    }

    /// The stations that have unexplained findings of some rules.
    pub(super) fn stations_with(&self, rules: &[Rule]) -> AddressSet {
        self.groups(rules).iter().filter_map(|group| group.worst.station).collect()
    }

    /// Adds a cause with the findings that it explains, unless there are none.
    pub(super) fn conclude(&mut self, mut cause: Cause, explains: impl Fn(&Group) -> bool) {
        cause.explain(self.unexplained.extract_if(.., |group| explains(group)).collect());
        if !cause.symptoms.is_empty() {
            self.add(cause);
        }
    }

    /// Adds a cause that needs no finding.
    pub(super) fn add(&mut self, cause: Cause) {
        self.causes.push(Cause { tap: self.bus.ledger.place.tap, ..cause });
    }

    pub(super) fn slave(&self, address: Address) -> Option<&'a Slave> {
        self.slaves.iter().find(|slave| slave.address() == address)
    }

    /// The slaves that `master` exchanges data with, or tries to.
    pub(super) fn slaves_of(&self, master: Address) -> AddressSet {
        let own = self.slaves.iter().filter(|slave| slave.master() == Some(master));
        own.map(Slave::address).collect()
    }

    /// A duration in bits where the rate is known.
    pub(super) fn span(&self, time: Nanos) -> Span {
        Span(time, self.rate)
    }

    /// Whether an outage lasted beyond the next poll or two, which noise on the line does not explain.
    pub(super) fn is_lasting(&self, outage: &Outage) -> bool {
        let station = &self.bus.stations[outage.station];
        outage.unanswered.is_none_or(|unanswered| unanswered > station.counts.worst_retry_run + 2)
    }

    /// The stations that lose their connection or their state by themselves.
    pub(super) fn unsteady_stations(&self) -> AddressSet {
        let gone = self.bus.outages.iter().filter(|outage| self.is_lasting(outage));
        let reset: Vec<_> = self.slaves.iter().filter(|slave| slave.resets() > 0).collect();
        // Slaves whose watchdog ran out were reset too, and then most of them are.
        let is_own_doing = reset.len() <= (self.slaves.len() / 2).max(1);
        let reset = reset.into_iter().filter(|slave| is_own_doing && !slave.has_expired());
        gone.map(|outage| outage.station).chain(reset.map(Slave::address)).collect()
    }

    /// What follows from a fault of the whole bus, except at stations that have a fault of their own.
    pub(super) fn bus_wide(
        &self,
        rules: &'static [&'static [Rule]],
    ) -> impl Fn(&Group) -> bool + use<> {
        let unsteady = self.unsteady_stations();
        move |group| {
            rules.iter().any(|rules| group.is(rules))
                && (group.worst.rule == Rule::DamagedFrame || !group.is_at(unsteady))
        }
    }
}

impl Group {
    pub(super) fn is(&self, rules: &[Rule]) -> bool {
        rules.contains(&self.worst.rule)
    }

    pub(super) fn is_at(&self, stations: AddressSet) -> bool {
        self.subjects().any(|station| stations.contains(station))
    }

    pub(super) fn is_about(&self, station: Address) -> bool {
        self.subjects().any(|subject| subject == station)
    }

    /// A poll that stays away concerns the slave as much as its master.
    fn subjects(&self) -> impl Iterator<Item = Address> {
        let unpolled = match self.worst.detail {
            Detail::Stall { slave, .. } => slave,
            _ => None,
        };
        self.worst.station.into_iter().chain(unpolled)
    }
}
