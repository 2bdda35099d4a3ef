//! What the plan expects at one tap, cached so that a frame costs one look-up.

use std::collections::HashMap;

use profilens_decode::fdl::Telegram;
use profilens_decode::link::Call;
use profilens_plan::{Bound, Gap, GapBounds, Network, Origin, TapView};
use profilens_units::{Address, AddressMap, AddressSet, BitRate, LineCoding, Nanos};

use crate::rules::Passed;
use crate::{RuleMap, Tally};

/// Far more kinds of gap than a real bus has. Beyond it the cache starts over.
const MOST_CACHED: usize = 1 << 15;
const RECENT_BITS: u32 = 12;
const KEY_BITS: u32 = 48;
const NO_KEY: u64 = u64::MAX;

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
    /// Stand in where the plan only assumes a slot time.
    measured_slots: AddressMap<Option<Nanos>>,
    index: HashMap<u64, u16>,
    cache: Vec<Expected>,
    /// A short cut into `index`: a key with its entry in the top 16 bits, at the key's hash.
    recent: Box<[u64; 1 << RECENT_BITS]>,
    /// The checks that entries had counted when they left the cache.
    forgotten: RuleMap<Tally>,
}

/// All that the plan says of one kind of gap.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Expected {
    pub bounds: GapBounds,
    /// The index of the stream that the transaction belongs to.
    pub stream: Option<u16>,
    pub passed: Passed,
}

/// A place in the cache, good until the next look-up.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Entry(u16);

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
            measured_slots: AddressMap::default(),
            index: HashMap::default(),
            cache: Vec::new(),
            recent: Box::new([NO_KEY; _]),
            forgotten: RuleMap::default(),
            view,
        }
    }

    /// Takes another plan, and keeps what was measured.
    pub fn set_view(&mut self, view: TapView) {
        self.forget();
        *self = Self {
            measured_slots: std::mem::take(&mut self.measured_slots),
            forgotten: std::mem::take(&mut self.forgotten),
            ..Self::new(view)
        };
    }

    pub fn set_coding(&mut self, heard: Option<LineCoding>) {
        self.is_other_medium = heard.is_some_and(|heard| heard != self.view.coding());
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
            self.index.clear();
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

    pub fn has_measured_slot(&self, master: Address) -> bool {
        self.measured_slots[master].is_some()
    }

    pub fn set_measured_slot(&mut self, master: Address, slot: Nanos) {
        if self.measured_slots[master].replace(slot) != Some(slot) {
            self.forget();
        }
    }

    #[inline(always)]
    pub fn look_up(&mut self, gap: Gap) -> Entry {
        let key = key(gap);
        let place = (key.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - RECENT_BITS)) as usize;
        let recent = self.recent[place];
        if recent & ((1 << KEY_BITS) - 1) == key {
            Entry((recent >> KEY_BITS) as u16)
        } else {
            self.find(gap, place)
        }
    }

    #[cold]
    fn find(&mut self, gap: Gap, place: usize) -> Entry {
        let entry = self.index.get(&key(gap)).copied().map_or_else(|| self.insert(gap), Entry);
        self.recent[place] = key(gap) | u64::from(entry.0) << KEY_BITS;
        entry
    }

    #[inline]
    pub fn get(&self, entry: Entry) -> &Expected {
        &self.cache[usize::from(entry.0)]
    }

    #[inline]
    pub fn get_mut(&mut self, entry: Entry) -> &mut Expected {
        &mut self.cache[usize::from(entry.0)]
    }

    #[cold]
    fn insert(&mut self, gap: Gap) -> Entry {
        if self.cache.len() == MOST_CACHED {
            self.forget();
        }
        let index = self.cache.len() as u16;
        let bounds = self.bounds(gap);
        self.cache.push(Expected {
            bounds,
            stream: self.stream_of(gap, &bounds),
            passed: Passed::default(),
        });
        self.index.insert(key(gap), index);
        Entry(index)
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
        bounds
    }

    /// Adds the checks that were counted here and not in the ledger.
    pub fn add_checks_to(&self, tallies: &mut RuleMap<Tally>) {
        self.forgotten.iter().for_each(|(rule, &tally)| tallies[rule] += tally);
        self.cache.iter().for_each(|expected| expected.passed.add_checks_to(tallies));
    }

    /// Starts the counts and records again.
    pub fn reset(&mut self) {
        self.forget();
        self.forgotten = RuleMap::default();
    }

    fn forget(&mut self) {
        self.cache.iter().for_each(|expected| expected.passed.add_checks_to(&mut self.forgotten));
        self.recent.fill(NO_KEY);
        self.index.clear();
        self.cache.clear();
    }

    /// All masters of a bus are meant to have one slot time, so another's stands in for its own.
    fn or_measured(&self, slot: Bound, master: Address) -> Bound {
        let of_others = || self.measured_slots.iter().filter_map(|(_, &slot)| slot).max();
        match self.measured_slots[master].or_else(of_others) {
            Some(time) if slot.origin == Origin::Assumed => {
                Bound { time, origin: Origin::Measured }
            }
            _ => slot,
        }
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
        (spare == 0 || !is_slower).then_some(index)
    }
}

#[inline(always)]
fn key(gap: Gap) -> u64 {
    let pack = |kind, first: Address, second: Address, [a, b, c]: [u8; 3]| {
        u64::from_le_bytes([kind, first.number(), second.number(), a, b, c, 0, 0])
    };
    match gap {
        Gap::Reply { initiator, responder, request, reply } => {
            pack(0, initiator, responder, [request, reply, 0])
        }
        Gap::AfterReply { initiator, responder, request, reply, next } => {
            pack(1, initiator, responder, [request, reply, next])
        }
        Gap::AfterToken { from, to, next } => pack(2, from, to, [0, 0, next]),
        Gap::AfterUnacknowledged { master, request, next } => {
            pack(3, master, master, [request, 0, next])
        }
        Gap::AfterTrigger { master, trigger, next } => pack(4, master, master, [trigger, 0, next]),
        Gap::AfterSilence { master, request, next } => pack(5, master, master, [request, 0, next]),
    }
}
