//! A slave's way into data exchange, and out of it.

use profilens_decode::dp::{Diagnosis, Flag, Parameters, Service};
use profilens_decode::fdl::ResponseStatus;
use profilens_units::Address;

use super::frame::DpFrame;
use super::memory::{Offer, Refusal, Startup};
use super::slave::{Slave, State, replace};
use super::story::Event;
use crate::findings::detail::Detail;
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;

impl Slave {
    pub(super) fn took_parameters(&mut self, frame: &DpFrame<'_>) {
        let Some(data) = self.startup.take_request(frame) else {
            return;
        };
        self.story.tell(frame, Event::Parameters, &data);
        let master = frame.call.initiator;
        let parameters = Parameters::parse(&data);
        if let Some(parameters) = parameters.filter(|parameters| !parameters.locks()) {
            if parameters.asks_for(Parameters::UNLOCK) && self.master == Some(master) {
                self.leave(State::Present);
                self.startup = Startup::default();
            }
            return;
        }
        // A running slave ignores other masters, and takes its own master's parameters in stride.
        if !self.is_running() || self.master == Some(master) {
            self.master = Some(master);
            self.polling.watchdog = parameters.and_then(|parameters| self.watchdog_of(&parameters));
            self.polling.last_request = frame.step.mark();
            self.polling.suspect = None;
            self.exchange.refusals = 0;
        }
        if self.state == State::Present || self.startup.old_refusals > 0 {
            self.state = State::Starting;
            (self.startup.refusal, self.startup.old_refusals) = (None, 0);
        }
        self.startup.offer =
            Some(Offer { master, parameters: data, configuration: None, is_open: true });
    }

    pub(super) fn took_configuration(&mut self, frame: &DpFrame<'_>, ledger: &mut Ledger) {
        let Some(data) = self.startup.take_request(frame) else {
            return;
        };
        let master = frame.call.initiator;
        self.story.tell(frame, Event::Configuration, &data);
        self.startup.futile_attempts += u64::from(self.startup.refusal == Some(Refusal::Forgotten));
        match self.startup.offer.as_mut().filter(|offer| offer.master == master) {
            Some(offer) => (offer.configuration, offer.is_open) = (Some(data), true),
            None => {
                let configuration = Some(data);
                self.startup.offer =
                    Some(Offer { master, configuration, is_open: true, ..Offer::default() });
            }
        }
        if self.state == State::Present || self.is_running() && self.master == Some(master) {
            // A master may configure a slave anew at any time, but after trouble it has given it up.
            if std::mem::take(&mut self.polling.had_trouble) {
                ledger.report(Rule::SlaveDropout, self.address, Detail::None);
            }
            self.count_restart();
            (self.state, self.master) = (State::Starting, Some(master));
        }
    }

    /// The slave answered a Data_Exchange, and was not known to be running.
    pub(super) fn exchanged(&mut self, frame: &DpFrame<'_>, ledger: &mut Ledger) {
        self.run(frame, frame.call.initiator, ledger);
        self.delivered(frame, ledger);
    }

    pub(super) fn refused(
        &mut self,
        frame: &DpFrame<'_>,
        service: Service,
        status: ResponseStatus,
        ledger: &mut Ledger,
    ) {
        self.story.tell(frame, Event::Refusal(service, status), &[]);
        let is_own_master = self.master.is_none_or(|master| master == frame.call.initiator);
        match service {
            Service::DataExchange if is_own_master && status == ResponseStatus::NoService => {
                self.drop_out(ledger);
                if matches!(self.state, State::DataExchange | State::Present) {
                    self.leave(State::Starting);
                }
                self.refused_poll(status);
            }
            Service::DataExchange if is_own_master => self.refused_poll(status),
            Service::SetPrm | Service::ChkCfg | Service::SlaveDiag if !self.is_running() => {
                // A slave that has refused its parameters has no Chk_Cfg service: that is no new cause.
                if self.startup.reported.is_none() {
                    self.startup.refusal = Some(Refusal::Service(service, status));
                }
                if self.state == State::Present {
                    self.state = State::Starting;
                }
            }
            _ => {}
        }
    }

    pub(super) fn diagnosed(&mut self, frame: &DpFrame<'_>, ledger: &mut Ledger) {
        let Some(diagnosis) = Diagnosis::parse(frame.data) else {
            return;
        };
        let status = diagnosis.status;
        let before = self.last_diagnosis().map(|before| (before.status, before.ident));
        self.counts.diagnoses += 1;
        self.counts.fault_diagnoses += u64::from(status.has(Flag::ExtDiag));
        replace(&mut self.diagnosis, frame.data);
        if status.has(Flag::ExtDiag) {
            replace(&mut self.exchange.fault, frame.data);
        }
        self.look_up(frame.library);
        self.diagnosis_frame = frame.step.frame.number;
        self.story.tell(frame, Event::Diagnosis, frame.data);
        if let Some((_, former)) = before.filter(|&(_, former)| former != diagnosis.ident) {
            self.note_other_ident(former, diagnosis.ident, ledger);
        }
        let refusal = self.refusal(frame, &diagnosis, before.map(|(status, _)| status));
        if let Some(refusal) = refusal.clone() {
            self.report_refusal(frame, refusal, ledger);
        }
        let has_fault = status.has(Flag::PrmFault) || status.has(Flag::CfgFault);
        match refusal {
            _ if status.is_ready() => self.declare_ready(frame, diagnosis.master, ledger),
            Some(Refusal::Locked { .. }) => self.hold_up(),
            Some(_) => {}
            None if has_fault => {
                self.drop_out(ledger);
                self.note_old_refusal(status);
            }
            None if status.has(Flag::PrmReq) => self.await_parameters(ledger),
            None => self.hold_up(),
        }
    }

    fn await_parameters(&mut self, ledger: &mut Ledger) {
        if let Some(measurement) = self.polling.suspect.take() {
            self.report_expiry(Some(measurement), ledger);
        }
        self.drop_out(ledger);
        if self.startup.open_offer().is_some_and(|offer| offer.configuration.is_some()) {
            self.startup.refusal = Some(Refusal::Forgotten);
        } else if self.startup.old_refusals > 0 {
            (self.startup.refusal, self.startup.old_refusals) = (None, 0);
        } else if self.startup.reported.is_some() && !self.is_running() {
            // Some slaves show a fault only once. It stands until a start-up succeeds.
            return;
        }
        if self.startup.open_offer().is_some() && !self.is_running() {
            self.state = State::Starting;
        } else {
            self.leave(State::Starting);
        }
    }

    /// Some slaves never name their master. Such a one runs only once it has been offered a start-up.
    fn declare_ready(&mut self, frame: &DpFrame<'_>, owner: Option<Address>, ledger: &mut Ledger) {
        let offerer = self.startup.open_offer().map(|offer| offer.master);
        match owner.or(offerer) {
            // That it belongs to another master does not show that this one still polls it.
            Some(owner)
                if ![Some(frame.call.initiator), offerer].contains(&Some(owner))
                    && !self.is_running() =>
            {
                self.state = if self.startup.diagnosis_requests > 1 {
                    State::Starting
                } else {
                    State::Present
                };
            }
            Some(master) => self.run(frame, master, ledger),
            None if self.is_running() => {}
            None => {
                self.state = State::Present;
                (self.startup.refusal, self.startup.old_refusals) = (None, 0);
            }
        }
    }

    /// The slave has its parameters, but is not ready.
    fn hold_up(&mut self) {
        self.state = State::Starting;
        self.startup.old_refusals = 0;
        self.startup.refusal.take_if(|refusal| !matches!(refusal, Refusal::Locked { .. }));
    }

    /// The slave is in data exchange with `master`.
    fn run(&mut self, frame: &DpFrame<'_>, master: Address, ledger: &mut Ledger) {
        let is_complete = |offer: &mut Offer| offer.is_open && offer.master == master;
        if let Some(offer) = self.startup.offer.take_if(is_complete) {
            self.accept(offer, frame, ledger);
        }
        if self.master != Some(master) {
            self.polling.stop();
        }
        self.master = Some(master);
        self.polling.suspect = None;
        if self.is_running() {
            return;
        }
        self.state = State::DataExchange;
        self.story.tell_start(frame, master);
        let startup = &mut self.startup;
        (startup.has_run, startup.expiry) = (true, None);
        (startup.was_lost, startup.is_reported_down, startup.is_neglected) = (false, false, false);
        (startup.old_refusals, startup.futile_attempts) = (0, 0);
        let is_lifted = |refusal: &mut Refusal| !matches!(refusal, Refusal::Locked { owner, .. } if *owner == master);
        startup.refusal.take_if(is_lifted);
        startup.reported.take_if(is_lifted);
        self.compare_with_plan(ledger);
    }

    fn accept(&mut self, offer: Offer, frame: &DpFrame<'_>, ledger: &mut Ledger) {
        if let Some(parameters) = Parameters::parse(&offer.parameters) {
            ledger.check(Rule::ParameterFault, false);
            self.master = Some(offer.master);
            self.polling.watchdog = self.watchdog_of(&parameters);
            self.polling.last_request = frame.step.mark();
            self.parameters = offer.parameters;
            self.look_up(frame.library);
        }
        if let Some(configuration) = offer.configuration {
            ledger.check(Rule::ConfigurationFault, false);
            self.configuration = configuration;
            self.expect_lengths();
            self.compare_modules(ledger);
        }
    }

    pub(super) fn leave(&mut self, state: State) {
        self.state = state;
        self.polling.stop();
    }

    /// The slave shows that it has lost its parameters.
    fn drop_out(&mut self, ledger: &mut Ledger) {
        // Its master's new parameters take it out of data exchange for a moment.
        if self.startup.has_run && self.startup.open_offer().is_none() {
            self.exchange.resets += 1;
            let has_finding = self.startup.was_lost
                || self.startup.expiry.is_some()
                || self.polling.suspect.is_some();
            if !has_finding {
                ledger.report(Rule::SlaveDropout, self.address, Detail::None);
            }
        }
        self.count_restart();
    }

    pub(super) fn count_restart(&mut self) {
        self.counts.restarts += u64::from(std::mem::take(&mut self.startup.has_run));
    }
}
