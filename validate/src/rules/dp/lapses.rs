//! Faults that show only over many cycles: a master that stalls, a slave that never runs or keeps
//! signalling, an isochronous cycle that wanders.

use profilens_decode::dp::Service;
use profilens_plan::{Bound, Origin};
use profilens_units::{Address, AddressMap, AddressSet, Nanos};

use super::master::{Master, Pause, Position};
use super::memory::Refusal;
use super::slave::{Slave, State};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Allowance, Interval, Judgement};
use crate::findings::ledger::Tally;
use crate::findings::measurement::Measurement;
use crate::findings::problem::Obstacle;
use crate::rules::absence::scan_rounds;
use crate::rules::catalogue::Rule;
use crate::rules::family::BusState;
use crate::rules::properties::Severity;
use crate::rules::rule_map::RuleMap;

/// Where no start-up is going on, this many requests show that a slave does not get ready.
const CONVINCING_REQUESTS: u64 = 10;

/// The slaves and masters of one tap, to be asked about the present moment.
#[derive(Clone, Copy)]
pub(super) struct Lapses<'a> {
    pub slaves: &'a AddressMap<Slave>,
    pub masters: &'a AddressMap<Master>,
    pub bus: &'a BusState,
}

impl<'a> Lapses<'a> {
    pub fn open_findings(self, open: &mut Vec<Finding>) {
        let bus = self.bus;
        open.extend(self.stalls());
        for address in Address::stations() {
            open.extend(
                self.jitter(address)
                    .filter(|(judgement, _)| *judgement == Judgement::Fail)
                    .map(|(_, it)| it),
            );
        }
        for slave in self.addressed() {
            let down = self.not_running(slave).or_else(|| self.refusing(slave));
            open.extend(down.filter(|_| !slave.startup.is_reported_down));
            open.extend(self.rivalry(slave));
            let (signals, polls, accept) =
                (slave.exchange.signals, slave.exchange.deliveries, bus.accept());
            if signals >= accept.min_diagnoses.into()
                && accept.diagnosis.is_exceeded_by(signals, polls)
            {
                let detail = Detail::Share {
                    count: signals,
                    of: polls,
                    limit_percent: accept.diagnosis.fraction() * 100.0,
                };
                let finding =
                    bus.ledger.finding(Rule::DiagnosisRate, Some(slave.address), None, detail);
                open.push(Finding {
                    frame: slave.diagnosis_frame.max(slave.first_signal()),
                    ..finding
                });
            }
        }
    }

    pub fn count_checks(self, tallies: &mut RuleMap<Tally>) {
        let running = self.addressed().filter(|slave| slave.is_running()).count() as u64;
        for rule in [Rule::SlaveNotRunning, Rule::SlaveDropout, Rule::DiagnosisRate] {
            tallies[rule].checked += running;
        }
        for (address, master) in self.masters.iter() {
            tallies[Rule::MasterStall].checked += u64::from(master.usual_cycle().is_some());
            if let Some((judgement, _)) =
                self.jitter(address).filter(|(it, _)| *it != Judgement::Fail)
            {
                tallies[Rule::CycleJitter].checked += 1;
                tallies[Rule::CycleJitter].inconclusive +=
                    u64::from(judgement == Judgement::Inconclusive);
            }
        }
    }

    /// The masters that have stopped polling by now, or have stopped polling some of their slaves.
    pub fn stalls(self) -> Vec<Finding> {
        let now = Position::of(&self.bus.ledger.place);
        let of_master = |(address, master): (Address, &Master)| {
            let stall = master.pause(now).and_then(|pause| self.stall(address, pause));
            let mut left_out = self
                .polled_by(address)
                .filter(|slave| master.has_gone_on(slave.polling.last_heard));
            stall.or_else(|| left_out.find_map(|slave| self.neglect(slave)))
        };
        self.masters
            .iter()
            .filter(|(_, master)| master.usual_cycle().is_some())
            .filter_map(of_master)
            .collect()
    }

    /// The slaves that are no longer polled.
    pub fn neglected(self) -> AddressSet {
        self.addressed().filter(|slave| self.neglect(slave).is_some()).map(Slave::address).collect()
    }

    /// The finding for a pause of `master`, if it is longer than one of its slaves can wait.
    pub fn stall(self, master: Address, pause: Pause) -> Option<Finding> {
        let limit = self
            .polled_by(master)
            .filter_map(|slave| self.patience(slave, 0))
            .min_by_key(|limit| limit.time)?;
        self.overdue(master, None, pause, limit)
    }

    /// The finding for a slave that is no longer polled, although it was never released.
    fn neglect(self, slave: &Slave) -> Option<Finding> {
        let (last, since) = slave.polling.last_heard.filter(|_| slave.is_running())?;
        let pause = Pause { length: Position::of(&self.bus.ledger.place).0 - last.0, since };
        // Some masters poll a slave only in every so many cycles.
        let limit = self.patience(slave, slave.polling.longest_interval?)?;
        self.overdue(slave.master?, Some(slave.address), pause, limit)
    }

    /// How long a slave can go without a poll: its watchdog, or else some cycles. Without a clock
    /// the time is a number of frames.
    fn patience(self, slave: &Slave, own_cycle: i64) -> Option<Bound> {
        match slave.polling.watchdog.filter(|_| self.bus.ledger.place.elapsed.is_some()) {
            Some(watchdog) => Some(Bound { time: watchdog.time, origin: Origin::Parameters }),
            None => {
                let cycle = self.masters[slave.master?].usual_cycle()?.max(own_cycle);
                Some(Bound {
                    time: Nanos(cycle) * i64::from(self.bus.accept().stall_cycles),
                    origin: Origin::Measured,
                })
            }
        }
    }

    fn overdue(
        self,
        master: Address,
        slave: Option<Address>,
        pause: Pause,
        limit: Bound,
    ) -> Option<Finding> {
        let (bus, place) = (self.bus, self.bus.ledger.place);
        let measured = Interval { time: Nanos(pause.length), uncertainty: bus.uncertainty };
        // A handoff stops a bridged ring, and a bridge polls in its own time.
        let is_judged = !bus.coverage.lacks_frames() && !bus.expectations.network().has_bridges();
        if !is_judged || measured.at_most(limit.time, Allowance::default()) != Judgement::Fail {
            return None;
        }
        let cycle = self.masters[master].usual_cycle()?.max(1);
        let frames = place.frame.0 - pause.since.0;
        let detail =
            Detail::Stall { slave, since: pause.since, cycles: (pause.length / cycle) as u64 };
        let watchdog = Some(limit).filter(|limit| limit.origin.is_binding());
        let measurement =
            place.elapsed.map(|_| Measurement { measured, bound: watchdog, rate: None });
        // If nothing at all came for so long, it may be the computer that stood still.
        let is_certain = bus.times_bits() || frames > 2;
        let severity = if is_certain { Rule::MasterStall.level() } else { Severity::Warning };
        Some(Finding {
            severity,
            ..bus.ledger.finding(Rule::MasterStall, Some(master), measurement, detail)
        })
    }

    /// Whether a master wants this slave to run. A tool that reads its diagnosis does not.
    pub fn is_wanted(self, slave: &Slave) -> bool {
        let Some(asker) = slave.startup.asker.or(slave.master) else { return false };
        let has_other_master =
            self.bus.stations.iter().any(|(address, it)| address != asker && it.is_dp_master);
        let is_sole_master = !has_other_master && scan_rounds(self.bus, asker).is_none();
        let is_planned = self.bus.expectations.planned_stations().contains(slave.address);
        let is_held = slave.last_diagnosis().is_some_and(|diagnosis| diagnosis.master.is_some());
        let has_dp_master = slave
            .master
            .into_iter()
            .chain([asker])
            .any(|master| self.bus.stations[master].is_dp_master);
        let is_asked_for = has_dp_master || (is_sole_master && (is_planned || is_held));
        is_asked_for
            && slave.state == State::Starting
            && !self.bus.accept().absent.contains(slave.address)
    }

    /// The finding for a slave that its master has kept asking in vain.
    pub fn not_running(self, slave: &Slave) -> Option<Finding> {
        let (bus, vain) = (self.bus, self.bus.stations[slave.address].vain_requests);
        let is_starting = (bus.has_seen_start_up && slave.exchange.deliveries == 0)
            || bus.stations[slave.address].is_released;
        let is_explained = slave.startup.reported.is_some()
            || slave.startup.expiry.is_some()
            || slave.startup.refusal == Some(Refusal::Forgotten);
        let is_due = vain.outlasts(CONVINCING_REQUESTS, is_starting)
            && !is_explained
            && self.is_wanted(slave);
        let problem = is_due.then(|| slave.obstacle())??;
        Some(bus.ledger.finding(
            Rule::SlaveNotRunning,
            Some(slave.address),
            None,
            Detail::Problem(problem.into()),
        ))
    }

    /// The finding for a slave that says it is ready whenever it is asked, and refuses every poll.
    fn refusing(self, slave: &Slave) -> Option<Finding> {
        const CONVINCING_POLLS: u64 = 4;
        let (station, exchange) = (&self.bus.stations[slave.address], &slave.exchange);
        let (polls, until) = exchange.polls_in_vain;
        // One that has lost its parameters is right to refuse.
        let is_due = polls.min(station.counts.negative_replies) >= CONVINCING_POLLS
            && until == exchange.deliveries
            && exchange.resets + exchange.expiries == 0;
        let status = station.last_refusal.filter(|_| is_due)?;
        let obstacle = Obstacle::Refuses { service: Service::DataExchange, status };
        let detail = Detail::Problem(slave.problem_with(obstacle, slave.master).into());
        Some(self.bus.ledger.finding(Rule::SlaveNotRunning, Some(slave.address), None, detail))
    }

    /// The finding for a slave that runs, while a second DP master keeps trying to get it.
    fn rivalry(self, slave: &Slave) -> Option<Finding> {
        let (rival, requests) = slave
            .startup
            .rival
            .filter(|_| slave.is_running() && slave.startup.reported.is_none())?;
        let is_due = requests >= CONVINCING_REQUESTS * 2
            && self.bus.stations[rival].is_dp_master
            && scan_rounds(self.bus, rival).is_none();
        let obstacle =
            Obstacle::Locked { owner: slave.master.filter(|_| is_due)?, ignores_parameters: false };
        let detail = Detail::Problem(slave.problem_with(obstacle, Some(rival)).into());
        Some(self.bus.ledger.finding(Rule::SlaveNotRunning, Some(slave.address), None, detail))
    }

    fn jitter(self, master: Address) -> Option<(Judgement, Finding)> {
        let (off, place) = self.masters[master].beat.jitter()?;
        let rate = self.bus.expectations.view().coding().rate;
        let tolerated = self.polled_by(master).filter_map(Slave::jitter_window).min();
        let accepted = Bound { time: self.bus.accept().cycle_jitter, origin: Origin::Protocol };
        let bound = tolerated
            .filter(|&time| time > accepted.time)
            .map_or(accepted, |time| Bound { time, origin: Origin::Parameters });
        let judgement =
            off.at_most(bound.time, Allowance { bit: rate.time_of(1), frame_before: Nanos::ZERO });
        let measurement = Some(Measurement { measured: off, bound: Some(bound), rate: None });
        let finding =
            self.bus.ledger.finding(Rule::CycleJitter, Some(master), measurement, Detail::None);
        Some((judgement, Finding { frame: place.frame, elapsed: place.elapsed, ..finding }))
    }

    pub fn addressed(self) -> impl Iterator<Item = &'a Slave> {
        self.slaves.iter().map(|(_, slave)| slave).filter(|slave| slave.is_addressed)
    }

    fn polled_by(self, master: Address) -> impl Iterator<Item = &'a Slave> {
        self.addressed().filter(move |slave| slave.master == Some(master) && slave.is_running())
    }
}
