//! What the diagnosis reasons from, and which findings are still unexplained.

use profilens_capture::notice::logic::LogicNote;
use profilens_capture::notice::{NoteKind, Notice};
use profilens_plan::Origin;
use profilens_units::{Address, AddressSet, BitRate, Nanos};

use super::cause::Cause;
use super::patterns::{Exposure, outliers};
use crate::findings::detail::Detail;
use crate::findings::ledger::{Group, Ledger};
use crate::findings::measurement::Span;
use crate::rules::catalogue::Rule;
use crate::rules::dp::slave::Slave;
use crate::rules::family::BusState;
use crate::stats::damage::Progress;
use crate::stats::outages::Outage;
use crate::stats::station::Station;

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
    /// The rate of tokens that the source has decoded between the bus's frames.
    pub(super) faster_rate: Option<BitRate>,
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
            faster_rate: None,
            explained_senders: AddressSet::default(),
            unexplained: ledger.groups().map(|group| from_its_onset(group, bus, slaves)).collect(),
            causes: Vec::new(),
        }
    }

    /// Adds what the source has noticed on the channel of this name.
    pub fn with_notices(mut self, notices: &[Notice], tap: Option<&str>) -> Self {
        self.faster_rate = notices.iter().find_map(|notice| match &notice.kind {
            NoteKind::Logic(LogicNote::FasterSender { channel, bit_rate })
                if tap.is_none_or(|tap| tap == channel) =>
            {
                Some(*bit_rate)
            }
            _ => None,
        });
        self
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

    /// The slot time of the busiest master, or else the most common one.
    pub(super) fn slot_bits(&self) -> u64 {
        const AT_1_5_MBIT: u64 = 300;
        let busiest = self.bus.stations.iter().max_by_key(|(_, it)| it.counts.requests_sent);
        let slot = busiest.and_then(|(master, _)| self.bus.expectations.slot(master));
        let slot = slot.filter(|slot| slot.origin != Origin::Measured || self.bus.times_bits());
        self.rate.zip(slot).map_or(AT_1_5_MBIT, |(rate, slot)| rate.bits_in(slot.time).0 as u64)
    }

    /// About how many bit times the traffic has taken. That needs no clock.
    pub(super) fn bits_so_far(&self) -> u64 {
        Progress::of(&self.bus.stations, &self.bus.damage).bits(self.slot_bits())
    }

    /// Likewise from one new request to a station to the next.
    pub(super) fn cycle_bits(&self, station: Address) -> u64 {
        let counts = self.bus.stations[station].counts;
        self.bits_so_far() / (counts.requests - counts.retries).max(1)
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

    /// The stations that miss their requests far more often than the others.
    pub(super) fn deaf_stations(&self) -> AddressSet {
        let candidates = self.stations_with(&[Rule::Retry]);
        let asked =
            self.bus.stations.iter().filter(|(_, it)| it.is_heard() && it.counts.requests > 0);
        let exposure = |(station, it): (Address, &Station)| {
            let missed = it.unheard_requests().saturating_sub(it.missed_under_late_replies);
            let is_suspect = candidates.contains(station) && missed * 2 >= it.counts.losses;
            Exposure {
                station,
                events: if is_suspect { missed } else { 0 },
                traffic: [it.counts.requests, it.octets_asked + it.octets_sent],
            }
        };
        outliers(&Vec::from_iter(asked.map(exposure)))
    }

    /// What follows from a fault of the whole bus, except at stations that have a fault of their own.
    pub(super) fn bus_wide(
        &self,
        rules: &'static [&'static [Rule]],
    ) -> impl Fn(&Group) -> bool + use<> {
        let faulty: AddressSet =
            self.unsteady_stations().iter().chain(self.deaf_stations().iter()).collect();
        move |group| {
            rules.iter().any(|rules| group.is(rules))
                && (group.worst.rule == Rule::DamagedFrame || !group.is_at(faulty))
        }
    }
}

/// A finding that sums up many frames names the last one. A cause names where it began.
fn from_its_onset(group: &Group, bus: &BusState, slaves: &[Slave]) -> Group {
    let onset = group.worst.station.and_then(|station| match group.worst.rule {
        Rule::DiagnosisRate => {
            slaves.iter().find(|it| it.address() == station).map(Slave::first_signal)
        }
        Rule::MissingStation | Rule::SlaveNotRunning => {
            Some(bus.stations[station].vain_requests).filter(|it| it.count > 0).map(|it| it.since)
        }
        _ => None,
    });
    let first_frame = onset.map_or(group.first_frame, |onset| onset.min(group.first_frame));
    Group { first_frame, ..group.clone() }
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
