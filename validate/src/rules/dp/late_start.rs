//! Slaves that get to data exchange late: still booting, or back from a fault.
//!
//! A start-up is no error. So a slave that comes late is at fault only if it takes longer than a
//! device needs to boot, or if the frames show that it was not booting.

use profilens_decode::dp::{Flag, Service};
use profilens_decode::link::RequestHeader;
use profilens_units::Address;

use super::DpRules;
use super::slave::{Slave, State};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::Ledger;
use crate::findings::problem::Obstacle;
use crate::rules::catalogue::Rule;
use crate::rules::family::BusState;
use crate::rules::presence::report_earlier_outage;
use crate::rules::properties::Severity;

impl DpRules {
    /// Takes in a slave's reply to `request`, and counts it if it brings data exchange no nearer.
    #[inline(never)]
    pub(super) fn follow_start_up(
        &mut self,
        request: &RequestHeader,
        service: Service,
        former: State,
        bus: &mut BusState,
    ) {
        let (address, master) = (request.responder, request.initiator);
        let slave = &self.slaves[address];
        let is_released = match (service, former, slave.state) {
            (Service::SetPrm, State::DataExchange, State::Present) => true,
            // A master may also configure a running slave anew, as after a download.
            (Service::ChkCfg, State::DataExchange, State::Starting) => {
                bus.ledger.fresh().iter().all(|finding| finding.rule != Rule::SlaveDropout)
            }
            _ => false,
        };
        bus.stations[address].is_released |= is_released;
        if !matches!(service, Service::DataExchange | Service::SlaveDiag) {
            return;
        }
        let has_just_run = slave.is_running() && former != State::DataExchange;
        let earlier_deliveries = slave.exchange.deliveries
            - u64::from(has_just_run && service == Service::DataExchange)
                .min(slave.exchange.deliveries);
        let is_first = earlier_deliveries == 0 && slave.counts.restarts == 0;
        let is_step = match (former, slave.state) {
            (State::Present, State::Starting) => {
                asks_for_parameters(slave) && bus.stations[address].vain_requests.count == 0
            }
            (former, now) => (former, now) == (State::Starting, State::DataExchange),
        };
        if is_first && is_step {
            bus.note_start_up();
        }
        if is_first && former == State::Present && bus.stations[address].was_away {
            self.judge_return(slave, master, bus);
        }
        let is_starting = is_first || bus.stations[address].is_released;
        if has_just_run && is_starting {
            judge_start(address, master, bus);
        }
        let (is_wanted, place) = (bus.stations[master].is_dp_master, bus.ledger.place);
        let station = &mut bus.stations[address];
        if slave.is_running() {
            (station.vain_requests, station.is_released) = Default::default();
        } else if is_wanted || !station.is_released {
            station.vain_requests.add(request.frame, place.elapsed, is_wanted);
        }
        // A slave that has run stays at fault, also if it gets back in the end.
        if !is_starting
            && !slave.startup.is_reported_down
            && let Some(finding) = self.lapses(bus).not_running(slave)
        {
            self.slaves[address].startup.is_reported_down = true;
            bus.ledger.raise(finding);
        }
    }

    /// Judges the first answer of a slave that a running bus has been missing. One that still has
    /// its parameters was cut off. So were devices of different types that appear in one cycle.
    fn judge_return(&self, slave: &Slave, master: Address, bus: &mut BusState) {
        let missed = bus.stations[slave.address].missed.count;
        if missed == 0 {
            return;
        }
        let came_with_it = |other: &&Slave| {
            let station = &bus.stations[other.address];
            station.was_away
                && station.missed.count.abs_diff(missed) <= 1
                && other.reported_ident().zip(slave.reported_ident()).is_some_and(|(a, b)| a != b)
        };
        let slaves = self.slaves.iter().map(|(_, slave)| slave);
        let mut cut_off: Vec<_> = slaves.filter(came_with_it).map(Slave::address).collect();
        if !cut_off.is_empty() || (slave.is_running() && slave.master == Some(master)) {
            cut_off.push(slave.address);
        }
        cut_off.into_iter().for_each(|address| report_earlier_outage(address, bus));
    }

    /// A device that is still booting may take its parameters and forget them.
    pub(super) fn forgive_slow_boots(&self, ledger: &mut Ledger) {
        let undecided = ledger.tallies[Rule::ParameterFault].inconclusive;
        ledger.retract_groups(|finding| match &finding.detail {
            Detail::Problem(problem) if problem.obstacle == Obstacle::Forgets => {
                let slave = &self.slaves[problem.slave];
                slave.is_running() && slave.counts.restarts == 0
            }
            _ => false,
        });
        // That they run has decided these checks.
        ledger.tallies[Rule::ParameterFault].inconclusive = undecided;
    }
}

fn asks_for_parameters(slave: &Slave) -> bool {
    slave.last_diagnosis().is_some_and(|diagnosis| diagnosis.status.has(Flag::PrmReq))
}

/// A slave has got to data exchange. A running bus that had to wait for it is worth a warning.
fn judge_start(slave: Address, master: Address, bus: &mut BusState) {
    let limit = bus.accept().start_up;
    let station = &mut bus.stations[slave];
    let (missed, unready) = (std::mem::take(&mut station.missed), station.vain_requests);
    let (waited, was_away) =
        (missed.waited + unready.waited, std::mem::take(&mut station.was_away));
    let is_reported = missed.count > 0 && station.counts.losses > 0;
    if is_reported || bus.accept().absent.contains(slave) || !(was_away || waited > limit) {
        return;
    }
    let detail = Detail::LateStart {
        master,
        unanswered: missed.count,
        not_ready: unready.count,
        time: bus.ledger.place.elapsed.map(|_| waited),
        limit,
    };
    let severity = if waited > limit { Severity::Error } else { Severity::Warning };
    let finding = bus.ledger.finding(Rule::SlaveNotRunning, Some(slave), None, detail);
    bus.ledger.raise(Finding { severity, ..finding });
}
