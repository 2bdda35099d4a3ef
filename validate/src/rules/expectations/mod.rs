//! What the plan expects at one tap.

pub mod cache;

use profilens_decode::fdl::Telegram;
use profilens_decode::link::Call;
use profilens_plan::{Bound, EMPTY_LENGTH, Gap, GapBounds, Network, Origin, TapView};
use profilens_units::{Address, AddressMap, AddressSet, BitRate, LineCoding, Nanos};

use self::cache::{Entry, Expected, GapCache, Passed};
use super::rule_map::RuleMap;
use crate::findings::ledger::Tally;

/// What a master's own gaps show of its settings.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Inferred {
    pub slot: Option<Nanos>,
    pub idle1: Option<Nanos>,
    pub idle2: Option<Nanos>,
}

pub(crate) struct Expectations {
    view: TapView,
    /// The tap is on MBP or radio, and the plan only the stand-in for a missing network file. The
    /// shortest gaps of RS-485 do not hold there.
    is_other_medium: bool,
    planned_stations: AddressSet,
    longest_request: Option<u8>,
    longest_reply: Option<u8>,
    rotation: Option<Bound>,
    /// The mobility master, and the bound on the interval between its triggers.
    mobility: Option<(Address, Option<Bound>)>,
    /// Stand in where the plan only assumes a value.
    inferred: AddressMap<Inferred>,
    /// To be cleared whenever any of the above changes.
    cache: GapCache,
}

impl Expectations {
    pub fn new(view: TapView) -> Self {
        let network = view.plan().network();
        let mobility = network.mobility().map(|mobility| {
            let bound = |interval| Bound {
                time: interval + view.trigger_jitter(),
                origin: Origin::Planned,
            };
            (mobility.master, mobility.interval.map(bound))
        });
        Self {
            planned_stations: network.stations().iter().map(|station| station.address).collect(),
            longest_request: network.request_length().map(|lengths| lengths.max),
            longest_reply: network.response_length().map(|lengths| lengths.max),
            rotation: view.rotation(),
            mobility,
            is_other_medium: false,
            inferred: AddressMap::default(),
            cache: GapCache::default(),
            view,
        }
    }

    /// Takes another plan, and keeps what was measured.
    pub fn set_view(&mut self, view: TapView) {
        self.cache.clear();
        *self = Self {
            inferred: std::mem::take(&mut self.inferred),
            cache: std::mem::take(&mut self.cache),
            ..Self::new(view)
        };
    }

    pub fn set_coding(&mut self, heard: Option<LineCoding>) {
        self.is_other_medium = heard.is_some_and(|heard| heard != self.view.coding());
        self.cache.clear();
    }

    pub fn view(&self) -> &TapView {
        &self.view
    }

    pub fn network(&self) -> &Network {
        self.view.plan().network()
    }

    pub fn planned_stations(&self) -> AddressSet {
        self.planned_stations
    }

    /// The planned stations that the tap must hear. Behind a bridge it hears only its own domain.
    pub fn expected_stations(&self) -> AddressSet {
        let (network, here) = (self.network(), self.view.domain_id());
        let stations = network.stations().iter();
        let expected =
            stations.filter(|station| !network.has_bridges() || station.domains() == [here]);
        expected.map(|station| station.address).collect()
    }

    /// A network file without stations admits all.
    pub fn admits(&self, station: Address) -> bool {
        self.planned_stations.is_empty() || self.planned_stations.contains(station)
    }

    #[inline]
    pub fn longest_request(&self) -> Option<u8> {
        self.longest_request
    }

    #[inline]
    pub fn longest_reply(&self) -> Option<u8> {
        self.longest_reply
    }

    pub fn retry_limit(&self) -> u8 {
        self.network().retries()
    }

    #[inline]
    pub fn rotation(&self) -> Option<Bound> {
        self.rotation
    }

    #[inline]
    pub fn mobility(&self) -> Option<(Address, Option<Bound>)> {
        self.mobility
    }

    pub fn is_trigger(&self, telegram: &Telegram<'_>) -> bool {
        let (Some(mobility), Telegram::Request(_, pdu)) = (self.network().mobility(), telegram)
        else {
            return false;
        };
        let trigger = &mobility.trigger;
        pdu.source == mobility.master
            && !telegram.expects_reply()
            && trigger.dsap.is_none_or(|sap| pdu.destination_sap.is_some_and(|dsap| dsap.0 == sap))
            && pdu.data.starts_with(&trigger.prefix)
    }

    /// The slot time in force in a master.
    pub fn slot(&self, master: Address) -> Option<Bound> {
        self.view.master(master).map(|plan| self.or_measured(plan.slot_in_force, master))
    }

    /// For a reply that does not follow its request directly.
    pub fn reply_bounds(&self, call: &Call, reply: u8) -> GapBounds {
        let Call { initiator, responder, length: request, .. } = *call;
        self.bounds(Gap::Reply { initiator, responder, request, reply })
    }

    pub fn set_device_turnaround(&mut self, station: Address, bits: Option<u16>) {
        if self.view.set_device_turnaround(station, bits) {
            self.cache.clear();
        }
    }

    /// The bit rate of the line that a station is on, which need not be the tap's.
    pub fn rate_at(&self, station: Address) -> Option<BitRate> {
        let network = self.network();
        match network.station(station) {
            Some(planned) => Some(network.domain(planned.domain).coding().rate),
            None => (network.domains().len() == 1).then(|| self.view.coding().rate),
        }
    }

    #[inline]
    pub fn inferred(&self, master: Address) -> Inferred {
        self.inferred[master]
    }

    pub fn set_inferred(&mut self, master: Address, inferred: Inferred) {
        if std::mem::replace(&mut self.inferred[master], inferred) != inferred {
            self.cache.clear();
        }
    }

    /// Whether a station's frames reach the tap with its own clock, and not with a repeater's.
    pub fn hears_own_bits(&self, station: Address) -> bool {
        let network = self.network();
        network.domains().len() == 1
            || network.station(station).is_some_and(|it| it.domains() == [self.view.domain_id()])
    }

    #[inline(always)]
    pub fn look_up(&mut self, gap: Gap) -> &mut Expected {
        let entry = self.cache.recent(gap).unwrap_or_else(|| self.find(gap));
        self.cache.get_mut(entry)
    }

    #[cold]
    fn find(&mut self, gap: Gap) -> Entry {
        self.cache.find(gap).unwrap_or_else(|| {
            let bounds = self.bounds(gap);
            let stream = self.stream_of(gap, &bounds);
            let lacks_line = self.network().domains().len() == 1 && !self.network().states_line();
            self.cache.insert(
                gap,
                Expected { gap, bounds, stream, passed: Passed::default(), lacks_line },
            )
        })
    }

    fn bounds(&self, gap: Gap) -> GapBounds {
        let mut bounds = self.view.bounds(gap);
        if self.is_other_medium {
            (bounds.least, bounds.sync) = (None, None);
        }
        if let Gap::Reply { initiator: master, .. } | Gap::AfterToken { from: master, .. } = gap
            && bounds.is_at_initiator
        {
            bounds.slot = bounds.slot.map(|slot| self.or_measured(slot, master));
        }
        // An idle time that is usually below the default is the master's setting, and no fault.
        let sync = bounds.sync.unwrap_or_default();
        let shorter = |least: Bound, usual: Option<Nanos>| {
            or_inferred(least, usual.filter(|&it| it < least.time).map(|it| (it * 7 / 8).max(sync)))
        };
        match gap {
            Gap::Reply { initiator, .. } => {
                bounds.most = bounds.most.map(|most| {
                    or_inferred(most, self.inferred_turnaround(initiator, most, &bounds))
                });
            }
            Gap::AfterReply { initiator: master, .. } | Gap::AfterToken { to: master, .. } => {
                bounds.least =
                    bounds.least.map(|least| shorter(least, self.inferred[master].idle1));
            }
            Gap::AfterUnacknowledged { master, .. } => {
                bounds.least =
                    bounds.least.map(|least| shorter(least, self.inferred[master].idle2));
            }
            Gap::AfterSilence { master, .. } => {
                bounds.least = bounds.least.map(|slot| self.or_measured(slot, master))
            }
            Gap::AfterTrigger { .. } => {}
        }
        bounds
    }

    /// Adds the checks that were counted here and not in the ledger.
    pub fn add_checks_to(&self, tallies: &mut RuleMap<Tally>) {
        self.cache.add_checks_to(tallies);
    }

    /// Starts the counts and records again.
    pub fn reset(&mut self) {
        self.cache = GapCache::default();
    }

    /// All masters of a bus are meant to have one profile, so another's value stands in for its own.
    fn inferred_for(
        &self,
        master: Address,
        value: fn(&Inferred) -> Option<Nanos>,
    ) -> Option<Nanos> {
        value(&self.inferred[master])
            .or_else(|| self.inferred.iter().filter_map(|(_, it)| value(it)).max())
    }

    fn or_measured(&self, slot: Bound, master: Address) -> Bound {
        or_inferred(slot, self.inferred_for(master, |it| it.slot))
    }

    /// T_ID2 is set to max T_SDR. Without a broadcast, the slot time is all that limits it.
    fn inferred_turnaround(
        &self,
        master: Address,
        default: Bound,
        bounds: &GapBounds,
    ) -> Option<Nanos> {
        let default_slot = self.view.master(master)?.slot_in_force;
        let slot = self.or_measured(default_slot, master).time;
        let by_slot = (slot > default_slot.time * 9 / 8).then_some(slot - bounds.first_character);
        let longest =
            self.inferred_for(master, |it| it.idle2).filter(|&idle| idle < slot).or(by_slot)?;
        (longest > default.time * 9 / 8).then_some(longest)
    }

    /// The stream with exactly these ends and lengths, else the smallest that has room for them.
    fn stream_of(&self, gap: Gap, bounds: &GapBounds) -> Option<u16> {
        let Gap::Reply { initiator, responder, request, reply } = gap else {
            return None;
        };
        let spare = (0..).zip(self.network().streams()).filter_map(|(index, stream)| {
            let spare = u16::from(stream.request.checked_sub(request)?)
                + u16::from(stream.response?.checked_sub(reply)?);
            ((stream.from, stream.to) == (initiator, responder)).then_some((spare, index))
        });
        let (spare, index) = spare.min()?;
        // Behind repeaters a shorter frame can take longer, and is then no sample of the stream.
        let planned = self.view.plan().streams()[usize::from(index)].turnaround;
        let is_slower =
            self.network().has_repeaters() && bounds.most.map(|most| most.time) > planned;
        let may_be_gap_poll = (request, reply) == (EMPTY_LENGTH, EMPTY_LENGTH);
        (spare == 0 || !(is_slower || may_be_gap_poll)).then_some(index)
    }
}

/// What was inferred takes the place of a bound that is only assumed.
fn or_inferred(bound: Bound, inferred: Option<Nanos>) -> Bound {
    match inferred {
        Some(time) if bound.origin == Origin::Assumed => Bound { time, origin: Origin::Measured },
        _ => bound,
    }
}
