//! What the DP slaves are doing: their states, start-ups, process data and watchdogs.

mod acyclic;
pub mod connection;
pub mod devices;
mod duplicates;
mod exchange;
mod frame;
mod lapses;
mod late_start;
mod limits;
pub mod master;
mod memory;
pub mod narration;
mod obstacle;
mod polling;
mod project;
mod refusal;
pub mod slave;
mod startup;
mod story;
pub mod view;

use std::sync::Arc;

use profilens_decode::dp::{GlobalControl, Interpretation, Service};
use profilens_decode::fdl::{ResponseStatus, Telegram, layout};
use profilens_decode::gsd::Library;
use profilens_decode::link::{Arrival, Link};
use profilens_plan::Network;
use profilens_units::{Address, AddressMap, AddressSet};

use self::devices::Devices;
use self::frame::DpFrame;
use self::lapses::Lapses;
use self::master::{Master, Mode, Pause, Position};
use self::memory::Exchange;
use self::slave::Slave;
use super::bridged::bridging::{Answer, Bridging};
use super::catalogue::Rule;
use super::expectations::Expectations;
use super::family::{BusState, Conclusions, End, Family};
use super::rule_map::RuleMap;
use super::step::Step;
use crate::findings::finding::Finding;
use crate::findings::ledger::{Ledger, Place, Tally};
use crate::stats::series::Series;

/// Follows the DP slaves of one tap.
#[derive(Default)]
pub(crate) struct DpRules {
    library: Arc<Library>,
    slaves: AddressMap<Slave>,
    masters: AddressMap<Master>,
    /// The slaves whose device file or parameters have changed since their limits were applied.
    with_new_limits: AddressSet,
}

impl Family for DpRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        match step.bridging {
            Some(bridging) => self.observe_bridged(&step.copied(), bridging, known.reading, bus),
            None => self.observe(step, known.reading, bus),
        }
        if !self.with_new_limits.is_empty() && step.rate.is_some() {
            self.apply_limits(&mut bus.expectations, &mut bus.ledger);
        }
    }

    fn finish(&mut self, end: &End<'_>, bus: &mut BusState) {
        self.note_losses(bus.ledger.fresh());
        let (stalls, neglected) = (self.lapses(bus).stalls(), self.lapses(bus).neglected());
        stalls.into_iter().for_each(|stall| bus.ledger.raise(stall));
        self.masters.values_mut().for_each(Master::interrupt);
        for slave in self.slaves.values_mut() {
            slave.report_old_refusal(&mut bus.ledger);
            if slave.startup.reported.is_none() {
                slave.compare_with_plan(&mut bus.ledger);
            }
            if let Some(mark) = end.last {
                slave.report_neglect(mark, &mut bus.ledger);
            }
            if neglected.contains(slave.address) {
                slave.neglect();
            }
        }
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        self.lapses(bus).open_findings(open);
    }

    fn count_checks(&self, bus: &BusState, tallies: &mut RuleMap<Tally>) {
        self.lapses(bus).count_checks(tallies);
    }

    fn review(&self, _: &BusState, ledger: &mut Ledger) {
        self.forgive_slow_boots(ledger);
    }

    fn reset(&mut self) {
        for slave in self.slaves.values_mut() {
            (slave.counts, slave.polling.intervals) = Default::default();
            let Exchange { inputs, outputs, .. } = slave.exchange;
            let other_inputs = std::mem::take(&mut slave.exchange.other_inputs);
            slave.exchange = Exchange { inputs, outputs, other_inputs, ..Exchange::default() };
        }
        self.masters.values_mut().for_each(Master::reset);
    }
}

impl DpRules {
    pub fn new(devices: &Devices, network: &Network) -> Self {
        let mut tracker = Self { library: Arc::clone(&devices.library), ..Self::default() };
        for address in Address::stations() {
            let slave = &mut tracker.slaves[address];
            *slave = Slave::new(address, devices.assume_pa.contains(address));
            if let Some(station) = network.station(address) {
                slave.plan_as(station);
            }
            slave.plan_streams(network.streams());
            slave.look_up(&devices.library);
        }
        tracker
    }

    /// In a bridged ring, the slaves see a frame by the addresses that it carries.
    #[inline(never)]
    fn observe_bridged(
        &mut self,
        step: &Step<'_>,
        bridging: &Bridging,
        reading: Interpretation,
        bus: &mut BusState,
    ) {
        let mut step = Step { link: &bridging.addressed, ..*step };
        if bridging.answer == Answer::NotYet || bridging.message.is_some() {
            return self.note_losses(bus.ledger.fresh());
        }
        // Only in its own domain does the tap hear every request that a slave gets, and no others.
        // An epoch that no other frame has keeps every interval from being judged.
        if bridging.may_be_away {
            step.epoch = u64::MAX - step.frame.number.0;
        }
        self.observe(&step, reading, bus);
    }

    #[inline(always)]
    fn observe(&mut self, step: &Step<'_>, reading: Interpretation, bus: &mut BusState) {
        if !bus.ledger.fresh().is_empty() {
            self.note_losses(bus.ledger.fresh());
        }
        if step.frame.follows.is_some() {
            self.interrupt();
        }
        let (data, status) = match &step.frame.content {
            Ok(Telegram::Request(_, pdu)) => (pdu.data, ResponseStatus::Ok),
            Ok(Telegram::Response(control, pdu)) => (pdu.data, control.status()),
            _ => (&[][..], ResponseStatus::Ok),
        };
        let call = match step.link {
            Link::Request(call) | Link::Reply(call, Arrival::Awaited | Arrival::Late) => call,
            link => {
                return self.overhear(link, reading.service, data, step, bus.ledger.place);
            }
        };
        let is_request = matches!(step.link, Link::Request(_));
        let is_exchange = reading.service == Service::DataExchange;
        if is_request && (is_exchange || is_start_up(reading.service)) {
            self.note_request(call.initiator, reading.service, bus);
        }
        let frame = DpFrame {
            step,
            call,
            reading,
            data,
            status,
            is_whole: usize::from(step.frame.missing) <= layout::TRAILER_LENGTH,
            library: &self.library,
        };
        let slave = &mut self.slaves[call.responder];
        if is_exchange && is_request {
            if slave.polled(&frame, &mut bus.ledger) {
                self.masters[call.initiator].poll(
                    call.responder,
                    step,
                    Position::of(&bus.ledger.place),
                );
            }
        } else if is_exchange && slave.is_running() && !status.is_negative() {
            slave.delivered(&frame, &mut bus.ledger);
        } else if is_dp(reading.service) {
            let frame = DpFrame { step: &step.copied(), ..frame };
            let model = |slave: &Slave| slave.gsd().map(|gsd| gsd.ident);
            let (former_model, former_state) = (model(slave), slave.state);
            if is_request {
                slave.asked(&frame, &mut bus.ledger);
            } else {
                slave.answered(&frame, status, &mut bus.ledger);
            }
            if model(slave) != former_model
                || reading.service == Service::SetPrm && slave.gsd.is_some()
            {
                self.with_new_limits.insert(call.responder);
            }
            if !is_request {
                self.follow_start_up(call, reading.service, former_state, bus);
            }
        }
    }

    /// Takes in a frame that is neither a request to one station nor its reply.
    #[inline(always)]
    fn overhear(
        &mut self,
        link: &Link,
        service: Service,
        data: &[u8],
        step: &Step<'_>,
        place: Place,
    ) {
        match link {
            Link::Token(pass) => {
                let now = Position::of(&place);
                if pass.from != pass.to {
                    self.masters[pass.from].give_token(now);
                }
                self.masters[pass.to].take_token(now);
            }
            Link::Unacknowledged(call) if service == Service::GlobalControl => {
                if let Some(control) = GlobalControl::parse(data) {
                    self.masters[call.initiator].control(control, &step.copied(), place);
                }
            }
            Link::Damaged(Some(call)) => self.slaves[call.responder].startup.was_garbled = true,
            _ => {}
        }
    }

    #[inline(always)]
    fn note_request(&mut self, master: Address, service: Service, bus: &mut BusState) {
        bus.stations[master].is_dp_master |= service != Service::SlaveDiag;
        let place = bus.ledger.place;
        if let Some(pause) = self.masters[master].request(Position::of(&place), place.frame) {
            self.judge_pause(master, pause, bus);
        }
    }

    #[cold]
    fn judge_pause(&mut self, master: Address, pause: Pause, bus: &mut BusState) {
        if let Some(stall) = self.lapses(bus).stall(master, pause) {
            self.masters[master].forget_round();
            bus.ledger.raise(stall);
        }
    }

    /// Polls may have gone unheard.
    #[cold]
    fn interrupt(&mut self) {
        self.masters.values_mut().for_each(Master::interrupt);
        self.slaves.values_mut().for_each(|slave| slave.polling.last_heard = None);
    }

    fn lapses<'a>(&'a self, bus: &'a BusState) -> Lapses<'a> {
        Lapses { slaves: &self.slaves, masters: &self.masters, bus }
    }

    #[cold]
    fn note_losses(&mut self, findings: &[Finding]) {
        for finding in findings.iter().filter(|finding| finding.rule == Rule::StationLost) {
            if let Some(station) = finding.station {
                self.slaves[station].lose(finding);
            }
        }
    }

    /// The bit rate has become known or has changed, and limits depend on it.
    pub fn review_limits(&mut self) {
        let is_described = |&address: &Address| self.slaves[address].gsd.is_some();
        self.with_new_limits = Address::stations().filter(is_described).collect();
    }

    #[cold]
    fn apply_limits(&mut self, expectations: &mut Expectations, ledger: &mut Ledger) {
        for address in std::mem::take(&mut self.with_new_limits).iter() {
            if let Some(rate) = expectations.rate_at(address) {
                let slave = &mut self.slaves[address];
                slave.check_rate(rate, ledger);
                expectations.set_device_turnaround(address, slave.max_turnaround_bits(rate));
            }
        }
    }

    #[inline]
    pub fn slave(&self, address: Address) -> &Slave {
        &self.slaves[address]
    }

    /// The stations that a master has addressed with a DP service, as they stand now. On a bus that
    /// `fell_silent`, none is polled any more.
    pub fn slaves(&self, bus: &BusState, fell_silent: bool) -> Vec<Slave> {
        let neglected = self.lapses(bus).neglected();
        let mut slaves: Vec<_> = self.lapses(bus).addressed().cloned().collect();
        slaves
            .iter_mut()
            .filter(|slave| fell_silent || neglected.contains(slave.address))
            .for_each(Slave::neglect);
        slaves
    }

    /// How long this master takes to poll its slaves once.
    pub fn bus_cycle(&self, master: Address) -> &Series {
        &self.masters[master].cycle
    }

    pub fn mode(&self, master: Address) -> Option<Mode> {
        self.masters[master].mode
    }

    /// The slaves that a master wants, and that are not in data exchange yet.
    pub fn starting(&self, bus: &BusState) -> AddressSet {
        let slaves = self.slaves.iter().filter(|(_, slave)| self.lapses(bus).is_wanted(slave));
        slaves.map(|(address, _)| address).collect()
    }
}

/// Whether only a DP slave is asked for this service.
fn is_dp(service: Service) -> bool {
    use Service::*;
    service.is_acyclic()
        || matches!(
            service,
            DataExchange
                | SlaveDiag
                | SetPrm
                | SetExtPrm
                | ChkCfg
                | GetCfg
                | SetSlaveAdd
                | RdInp
                | RdOutp
        )
}

/// Whether a class 1 master sends this to bring a slave into data exchange.
#[inline]
fn is_start_up(service: Service) -> bool {
    matches!(service, Service::SlaveDiag | Service::SetPrm | Service::ChkCfg)
}
