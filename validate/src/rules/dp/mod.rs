//! What the DP slaves are doing: their states, start-ups, process data and watchdogs.

mod acyclic;
pub mod connection;
pub mod devices;
mod duplicates;
mod frame;
mod limits;
mod memory;
pub mod narration;
mod obstacle;
mod polling;
mod refusal;
pub mod slave;
mod startup;
mod story;
pub mod view;

use std::sync::Arc;

use profilens_decode::dp::{Ident, Interpretation, Interpreter, Service};
use profilens_decode::fdl::{ResponseStatus, Telegram, layout};
use profilens_decode::gsd::Library;
use profilens_decode::link::{Arrival, Link};
use profilens_plan::Network;
use profilens_units::{Address, AddressMap, AddressSet};

use self::devices::Devices;
use self::duplicates::colliding_stations;
use self::frame::DpFrame;
use self::polling::Cycle;
use self::slave::Slave;
use super::bridged::bridging::{Answer, Bridging};
use super::catalogue::Rule;
use super::expectations::Expectations;
use super::family::{BusState, Conclusions, End, Family};
use super::step::Step;
use crate::findings::finding::Finding;
use crate::findings::ledger::Ledger;
use crate::stats::series::Series;

/// Follows the DP slaves of one tap.
#[derive(Default)]
pub(crate) struct DpRules {
    interpreter: Interpreter,
    library: Arc<Library>,
    slaves: AddressMap<Slave>,
    cycles: AddressMap<Cycle>,
    /// The slaves whose device file or parameters have changed since their limits were applied.
    with_new_limits: AddressSet,
}

impl Family for DpRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        known.reading = match step.bridging {
            Some(bridging) => self.observe_bridged(step, bridging, &mut bus.ledger),
            None => self.observe(step, &mut bus.ledger),
        };
        if !self.with_new_limits.is_empty() && step.rate.is_some() {
            self.apply_limits(&mut bus.expectations, &mut bus.ledger);
        }
    }

    fn finish(&mut self, end: &End<'_>, bus: &mut BusState) {
        let ledger = &mut bus.ledger;
        self.note_losses(ledger.fresh());
        for slave in self.slaves.values_mut() {
            slave.report_old_refusal(ledger);
            if slave.startup.reported.is_none() {
                slave.compare_with_plan(ledger);
            }
            if let Some(mark) = end.last {
                slave.report_neglect(mark, ledger);
            }
        }
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        open.extend(colliding_stations(&bus.stations, &bus.ledger));
    }

    fn reset(&mut self) {
        for slave in self.slaves.values_mut() {
            (slave.counts, slave.polling.intervals) = Default::default();
        }
        for cycle in self.cycles.values_mut() {
            cycle.times = Series::default();
        }
    }
}

impl DpRules {
    pub fn new(devices: &Devices, network: &Network) -> Self {
        let mut tracker = Self { library: Arc::clone(&devices.library), ..Self::default() };
        for address in Address::stations() {
            let slave = &mut tracker.slaves[address];
            *slave = Slave::new(address, devices.assume_pa.contains(address));
            slave.planned_ident =
                network.station(address).and_then(|station| station.ident).map(Ident);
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
        ledger: &mut Ledger,
    ) -> Interpretation {
        let mut step = Step { link: &bridging.addressed, ..*step };
        if bridging.answer == Answer::NotYet || bridging.message.is_some() {
            self.note_losses(ledger.fresh());
            return self.interpreter.read(step.frame, step.link);
        }
        // Only in its own domain does the tap hear every request that a slave gets, and no others.
        // An epoch that no other frame has keeps every interval from being judged.
        if bridging.may_be_away {
            step.epoch = u64::MAX - step.frame.number.0;
        }
        self.observe(&step, ledger)
    }

    #[inline(always)]
    fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger) -> Interpretation {
        let reading = self.interpreter.read(step.frame, step.link);
        if !ledger.fresh().is_empty() {
            self.note_losses(ledger.fresh());
        }
        let call = match step.link {
            Link::Request(call) | Link::Reply(call, Arrival::Awaited | Arrival::Late) => call,
            Link::Damaged(Some(call)) => {
                self.slaves[call.responder].startup.was_garbled = true;
                return reading;
            }
            _ => return reading,
        };
        let (data, status) = match &step.frame.content {
            Ok(Telegram::Request(_, pdu)) => (pdu.data, ResponseStatus::Ok),
            Ok(Telegram::Response(control, pdu)) => (pdu.data, control.status()),
            _ => (&[][..], ResponseStatus::Ok),
        };
        let frame = DpFrame {
            step,
            call,
            reading,
            data,
            is_whole: usize::from(step.frame.missing) <= layout::TRAILER_LENGTH,
            library: &self.library,
        };
        let slave = &mut self.slaves[call.responder];
        let is_request = matches!(step.link, Link::Request(_));
        match reading.service {
            Service::DataExchange if is_request => {
                let is_new_poll = slave.polled(&frame, ledger);
                if is_new_poll {
                    self.cycles[call.initiator].poll(call.responder, step);
                }
            }
            Service::DataExchange if slave.is_running() && !status.is_negative() => {
                slave.delivered(&frame);
            }
            service if is_dp(service) => {
                let model = |slave: &Slave| slave.gsd().map(|gsd| gsd.ident);
                let former_model = model(slave);
                if is_request {
                    slave.asked(&frame, ledger);
                } else {
                    slave.answered(&frame, status, ledger);
                }
                if model(slave) != former_model || service == Service::SetPrm && slave.gsd.is_some()
                {
                    self.with_new_limits.insert(call.responder);
                }
            }
            _ => {}
        }
        reading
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

    /// The stations that a master has addressed with a DP service.
    pub fn slaves(&self) -> impl Iterator<Item = &Slave> {
        let slaves = self.slaves.iter().map(|(_, slave)| slave);
        slaves.filter(|slave| slave.is_addressed)
    }

    /// How long this master takes to poll its slaves once.
    pub fn bus_cycle(&self, master: Address) -> &Series {
        &self.cycles[master].times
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
