//! What the DP slaves are doing: their states, start-ups, process data and watchdogs.

mod connections;
mod duplicates;
mod limits;
mod obstacle;
mod polling;
mod refusal;
mod slave;
mod startup;
mod story;
mod view;

use std::sync::Arc;

use profilens_decode::dp::{Ident, Interpreter, Reading, Service};
use profilens_decode::fdl::{ResponseStatus, Telegram, layout};
use profilens_decode::gsd::Library;
use profilens_decode::link::{Arrival, Call, Link};
use profilens_plan::Network;
use profilens_units::{Address, AddressMap, AddressSet};

pub use self::connections::{Connection, MasterClass};
pub(crate) use self::duplicates::colliding_stations;
use self::polling::Cycle;
pub use self::slave::{Slave, SlaveCounts, State};
pub use self::story::Episode;
pub use self::view::{DiagnosisView, SlotData, SlotView};
use crate::expectations::Expectations;
use crate::ledger::Ledger;
use crate::rules::{Mark, Step};
use crate::stats::Series;
use crate::{Finding, Rule};

/// What the user says about the devices on the bus.
#[derive(Debug, Clone, Default)]
pub struct Devices {
    pub library: Arc<Library>,
    /// The slaves whose process data is read as PA values even if no configuration says so.
    pub assume_pa: AddressSet,
}

/// Follows the DP slaves of one tap.
#[derive(Default)]
pub(crate) struct Tracker {
    interpreter: Interpreter,
    library: Arc<Library>,
    slaves: AddressMap<Slave>,
    cycles: AddressMap<Cycle>,
    /// The slaves whose device file or parameters have changed since their limits were applied.
    with_new_limits: AddressSet,
}

/// A frame, with what a slave needs to take it in.
struct Scene<'a> {
    step: &'a Step<'a>,
    call: &'a Call,
    reading: Reading,
    data: &'a [u8],
    /// A snap length has left `data` whole.
    is_whole: bool,
    library: &'a Library,
}

impl Tracker {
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

    /// Reads a frame that no slave has a part in.
    pub fn overhear(&mut self, step: &Step<'_>, ledger: &Ledger) -> Reading {
        self.note_losses(ledger.fresh());
        self.interpreter.read(step.frame, step.link)
    }

    /// Comes after the other rules, whose findings tell which slaves were lost.
    #[inline(always)]
    pub fn observe(&mut self, step: &Step<'_>, ledger: &mut Ledger) -> Reading {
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
        let scene = Scene {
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
                let is_new_poll = slave.polled(&scene, ledger);
                if is_new_poll {
                    self.cycles[call.initiator].poll(call.responder, step);
                }
            }
            Service::DataExchange if slave.is_running() && !status.is_negative() => {
                slave.delivered(&scene);
            }
            service if is_dp(service) => {
                let model = |slave: &Slave| slave.gsd().map(|gsd| gsd.ident);
                let former_model = model(slave);
                if is_request {
                    slave.asked(&scene, ledger);
                } else {
                    slave.answered(&scene, status, ledger);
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

    /// Ends the capture. `last` marks its last frame, if its times can be trusted.
    pub fn finish(&mut self, last: Option<Mark>, ledger: &mut Ledger) {
        self.note_losses(ledger.fresh());
        for slave in self.slaves.values_mut() {
            slave.report_old_refusal(ledger);
            if slave.startup.reported.is_none() {
                slave.compare_with_plan(ledger);
            }
            if let Some(mark) = last {
                slave.report_neglect(mark, ledger);
            }
        }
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

    #[inline]
    pub fn has_new_limits(&self) -> bool {
        !self.with_new_limits.is_empty()
    }

    #[cold]
    pub fn apply_limits(&mut self, expectations: &mut Expectations, ledger: &mut Ledger) {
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

    /// Starts the counts and statistics again.
    pub fn reset(&mut self) {
        for slave in self.slaves.values_mut() {
            (slave.counts, slave.polling.intervals) = Default::default();
        }
        for cycle in self.cycles.values_mut() {
            cycle.times = Series::default();
        }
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
