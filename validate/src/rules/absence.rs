//! The stations that are asked for and have not been heard. Each finding is open: it is gone as
//! soon as its station answers.

use profilens_decode::link::Link;
use profilens_units::{Address, Nanos};

use super::catalogue::Rule;
use super::family::{BusState, Conclusions, Family};
use super::rule_map::RuleMap;
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::Tally;
use crate::stats::station::Station;

/// Where no start-up is going on, this many requests show that a master keeps asking.
const CONVINCING_REQUESTS: u64 = 5;
/// One unanswered GAP poll may have met a station that was still starting.
const CONVINCING_GAP_POLLS: u64 = 2;
/// A master that starts no slave and asks this many addresses in vain is scanning the bus.
const SCAN_ADDRESSES: usize = 16;
/// Fewer will do if it asks only one with each token. A DP master asks for all its slaves.
const SLOW_SCAN_ADDRESSES: usize = 8;
/// No project has this many slaves missing, whatever its master does besides.
const WIDE_SCAN_ADDRESSES: usize = 64;

pub(crate) struct AbsenceRules;

/// How a station that was never heard stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Absence {
    /// Its master has asked too often for it to be still starting.
    Proven,
    /// A master wants it, but it may yet come.
    Possible,
}

impl Family for AbsenceRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, _: &mut Conclusions, bus: &mut BusState) {
        if let Link::Request(request) = step.link
            && request.is_gap_poll()
        {
            let master = &mut bus.stations[request.initiator];
            let follows_on =
                std::mem::replace(&mut master.gap_poll_epoch, step.epoch) == step.epoch;
            master.gap_sweep.poll(
                request.initiator,
                request.responder,
                follows_on && !step.lacks_frames,
            );
        }
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        if bus.coverage.lacks_frames() {
            return;
        }
        for (address, _) in absences(bus).filter(|&(_, absence)| absence == Absence::Proven) {
            let station = &bus.stations[address];
            let Some((request, elapsed)) = station.last_silence else { continue };
            let attempts = station.counts.requests + station.counts.gap_polls;
            let detail = Detail::Silence { master: request.initiator, attempts };
            let finding = bus.ledger.finding(Rule::MissingStation, Some(address), None, detail);
            open.push(Finding { frame: request.frame, elapsed, ..finding });
        }
        open.extend(excluded_masters(bus));
    }

    fn count_checks(&self, bus: &BusState, tallies: &mut RuleMap<Tally>) {
        let planned = bus.expectations.planned_stations();
        let heard = || bus.stations.iter().filter(|(_, station)| station.is_heard());
        let wanted =
            heard().filter(|&(address, it)| planned.contains(address) || it.counts.requests > 0);
        tallies[Rule::MissingStation].checked += wanted.count() as u64;
        let masters =
            heard().filter(|&(address, it)| planned.contains(address) && it.counts.tokens > 0);
        tallies[Rule::ExcludedMaster].checked += masters.count() as u64;
    }
}

/// The stations that somebody wants, and that have never been heard.
pub(crate) fn absences(bus: &BusState) -> impl Iterator<Item = (Address, Absence)> {
    let (planned, excused) = (bus.expectations.expected_stations(), bus.accept().absent);
    let unheard = bus.stations.iter().filter(|(_, it)| {
        !it.is_heard() && (it.counts.damaged_replies == 0 || it.is_damage_chance())
    });
    let is_released = |(_, it): &(Address, &Station)| it.is_released && it.silent_attempts > 0;
    let awaited = unheard.chain(bus.stations.iter().filter(is_released));
    awaited.filter(move |&(address, _)| !excused.contains(address)).filter_map(
        move |(address, station)| {
            let (request, _) = station.last_silence?;
            if station.is_released {
                let vain = station.vain_requests;
                let is_proven = vain.outlasts(CONVINCING_REQUESTS, true)
                    && station.silent_attempts >= CONVINCING_REQUESTS;
                let absence = if is_proven { Absence::Proven } else { Absence::Possible };
                return (vain.waited > Nanos::ZERO).then_some((address, absence));
            }
            let (master, vain) = (request.initiator, station.vain_requests);
            let is_planned = planned.contains(address);
            let scans =
                scan_rounds(bus, station.last_asker.unwrap_or(master)).filter(|_| !is_planned);
            let least = if is_planned { 1 } else { CONVINCING_REQUESTS };
            let is_proven = match scans {
                Some(rounds) => vain.count > rounds * 3 + CONVINCING_REQUESTS,
                None => vain.outlasts(least, bus.has_seen_start_up),
            };
            let polls = station.counts.gap_polls;
            let is_sought = vain.count == 0
                && if is_planned {
                    polls >= CONVINCING_GAP_POLLS
                } else {
                    is_singled_out(bus, master, address)
                };
            // Behind a bridge, silence can be the bridge's way of saying "not yet".
            let is_here = is_planned || !bus.expectations.network().has_bridges();
            let is_wanted = is_planned || bus.stations[master].is_dp_master || vain.count > 1;
            match () {
                () if !is_here => None,
                () if !is_planned && station.last_asker.is_some_and(|it| bus.is_tool(it)) => None,
                () if !is_planned && was_only_tried(bus, station) => None,
                () if is_proven || is_sought => Some((address, Absence::Proven)),
                () => (vain.count > 0 && is_wanted && scans.is_none())
                    .then_some((address, Absence::Possible)),
            }
        },
    )
}

/// A master that runs no slave has asked for a while, and then let it be, as a programming device
/// does when it is given a wrong address. A DP master would go on asking.
fn was_only_tried(bus: &BusState, station: &Station) -> bool {
    const CONVINCING_TURNS: u64 = 10;
    let vain = station.vain_requests;
    let turn = vain.last.0.saturating_sub(vain.since.0) / vain.count.max(1) + 1;
    vain.count > 1
        && station.last_asker.is_some_and(|asker| !bus.stations[asker].is_dp_master)
        && bus.stations.iter().any(|(_, other)| other.is_dp_master)
        && bus.ledger.place.frame.0 > vain.last.0 + turn * CONVINCING_TURNS
}

/// How often `master` has gone through the addresses, if it is scanning the bus.
pub(crate) fn scan_rounds(bus: &BusState, master: Address) -> Option<u64> {
    let stations = || bus.stations.iter().map(|(_, station)| station);
    let is_tried = |it: &&Station| {
        !it.is_heard() && it.vain_requests.count > 0 && it.last_asker == Some(master)
    };
    let mut tries: Vec<_> = stations().filter(is_tried).map(|it| it.vain_requests.count).collect();
    tries.sort_unstable();
    // A DP master that is cut off from all its slaves asks many addresses too, but hears none.
    let only_looks =
        !bus.stations[master].is_dp_master && stations().any(|it| it.counts.replies > 0);
    let is_slow = tries.iter().sum::<u64>() <= bus.stations[master].counts.tokens;
    let least = match (only_looks, is_slow) {
        (true, true) => SLOW_SCAN_ADDRESSES,
        (true, false) => SCAN_ADDRESSES,
        (false, _) => WIDE_SCAN_ADDRESSES,
    };
    let is_scan = tries.len() >= least;
    is_scan.then(|| tries[tries.len() / 2])
}

/// Some masters look for a slave with FDL status. Unlike a GAP poll, that leaves out its neighbours.
fn is_singled_out(bus: &BusState, master: Address, address: Address) -> bool {
    let polls = bus.stations[address].counts.gap_polls;
    let below = Address::stations().rev().skip_while(|&other| other >= address);
    let neighbour =
        below.take_while(|&other| other != master).find(|&other| !bus.stations[other].is_heard());
    polls >= CONVINCING_REQUESTS
        && match neighbour {
            Some(neighbour) => bus.stations[neighbour].counts.gap_polls * 4 < polls,
            None => bus.coverage.counts.token_passes == 0,
        }
}

/// HSA, where the GAP polls of the highest master have shown it.
pub(crate) fn highest_station_address(bus: &BusState) -> Option<(Address, Address)> {
    let in_ring =
        bus.stations.iter().filter(|(_, it)| it.counts.tokens > 0 && it.is_heard() && !it.is_lost);
    let (master, station) = in_ring.last()?;
    Some((master, station.gap_sweep.top?))
}

/// The planned masters that no GAP poll reaches, so that they can never get the token.
fn excluded_masters(bus: &BusState) -> impl Iterator<Item = Finding> {
    let expected = bus.expectations.expected_stations();
    let planned = bus.expectations.network().masters().map(|master| master.address);
    planned
        .filter(move |&address| {
            expected.contains(address) && !bus.accept().absent.contains(address)
        })
        .filter_map(|address| {
            let (master, highest) = highest_station_address(bus)?;
            let station = &bus.stations[address];
            let is_excluded =
                address > highest && station.counts.tokens + station.counts.gap_polls == 0;
            let detail = Detail::AboveHighest { master, highest };
            is_excluded
                .then(|| bus.ledger.finding(Rule::ExcludedMaster, Some(address), None, detail))
        })
}
