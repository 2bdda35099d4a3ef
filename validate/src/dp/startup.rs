//! A slave's way into data exchange, and out of it.

use profilens_decode::dp::{Diagnosis, Flag, Parameters, Service};
use profilens_decode::fdl::ResponseStatus;
use profilens_decode::framing::FrameNumber;
use profilens_units::Address;

use super::duplicates::Idents;
use super::obstacle::Obstacle;
use super::slave::replace;
use super::story::Event;
use super::{Scene, Slave, State};
use crate::ledger::Ledger;
use crate::{Detail, Measurement, Rule};

#[derive(Debug, Clone, Default)]
pub(super) struct Startup {
    /// The last request with data that has yet to be acknowledged.
    request: Option<(Service, Vec<u8>)>,
    /// The latest Set_Prm and Chk_Cfg that the slave acknowledged.
    pub offer: Option<Offer>,
    /// The last master to ask for its diagnosis.
    pub asker: Option<Address>,
    /// Slave_Diag requests in a capture that would have shown their replies.
    pub diagnosis_requests: u64,
    /// Damage stood where its reply was due.
    pub was_garbled: bool,
    /// The start-ups in a row that it forgot without naming a fault.
    pub futile_attempts: u64,
    /// Why it refused the latest start-up.
    pub obstacle: Option<Obstacle>,
    /// The refusal that has been reported, so that a master's endless attempts make one finding.
    pub reported: Option<Obstacle>,
    pub reported_at: FrameNumber,
    /// The diagnoses in a row that showed a refusal which was not heard to happen.
    pub old_refusals: u64,
    /// The silence that made its watchdog run out, until it is back in data exchange.
    pub expiry: Option<Measurement>,
    /// It has been in data exchange since its last restart.
    has_run: bool,
    pub idents: Idents,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Offer {
    pub master: Address,
    /// Empty if not heard, as is `configuration` if a snap length cut it.
    pub parameters: Vec<u8>,
    pub configuration: Option<Vec<u8>>,
    /// The slave has neither accepted nor refused it yet.
    pub is_open: bool,
}

impl Startup {
    pub fn parameters(&self) -> Option<Parameters<'_>> {
        Parameters::parse(&self.offer.as_ref()?.parameters)
    }

    /// A Set_Prm that is still on its way.
    pub fn pending_parameters(&self) -> Option<Parameters<'_>> {
        let (_, data) = self.request.as_ref().filter(|(service, _)| *service == Service::SetPrm)?;
        Parameters::parse(data)
    }

    pub fn note_request(&mut self, scene: &Scene<'_>) {
        let service = scene.reading.service;
        // What matters of Set_Prm is at its start, but a part of a configuration is worthless.
        let data = if scene.is_whole || service == Service::SetPrm { scene.data } else { &[] };
        self.request = Some((service, data.to_vec()));
    }

    pub fn take_request(&mut self, scene: &Scene<'_>) -> Option<Vec<u8>> {
        let request = self.request.take_if(|(service, _)| *service == scene.reading.service);
        request.map(|(_, data)| data)
    }

    /// The slave fell silent, and may come back as another device.
    pub fn interrupt(&mut self) {
        *self = Self { has_run: self.has_run, asker: self.asker, ..Self::default() };
    }

    pub fn open_offer(&self) -> Option<&Offer> {
        self.offer.as_ref().filter(|offer| offer.is_open)
    }
}

impl Slave {
    pub(super) fn took_parameters(&mut self, scene: &Scene<'_>) {
        let Some(data) = self.startup.take_request(scene) else {
            return;
        };
        self.story.tell(scene, Event::Parameters, &data);
        let master = scene.call.initiator;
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
            self.polling.last_request = scene.step.mark();
            self.polling.suspect = None;
        }
        if self.state == State::Present || self.startup.old_refusals > 0 {
            self.state = State::Starting;
            (self.startup.obstacle, self.startup.old_refusals) = (None, 0);
        }
        self.startup.offer =
            Some(Offer { master, parameters: data, configuration: None, is_open: true });
    }

    pub(super) fn took_configuration(&mut self, scene: &Scene<'_>) {
        let Some(data) = self.startup.take_request(scene) else {
            return;
        };
        let master = scene.call.initiator;
        self.story.tell(scene, Event::Configuration, &data);
        self.startup.futile_attempts +=
            u64::from(self.startup.obstacle == Some(Obstacle::Forgotten));
        match self.startup.offer.as_mut().filter(|offer| offer.master == master) {
            Some(offer) => (offer.configuration, offer.is_open) = (Some(data), true),
            None => {
                let configuration = Some(data);
                self.startup.offer =
                    Some(Offer { master, configuration, is_open: true, ..Offer::default() });
            }
        }
        if self.state == State::Present || self.is_running() && self.master == Some(master) {
            self.count_restart();
            (self.state, self.master) = (State::Starting, Some(master));
        }
    }

    /// The slave answered a Data_Exchange, and was not known to be running.
    pub(super) fn exchanged(&mut self, scene: &Scene<'_>, ledger: &mut Ledger) {
        self.run(scene, scene.call.initiator, ledger);
        self.delivered(scene);
    }

    pub(super) fn refused(&mut self, scene: &Scene<'_>, service: Service, status: ResponseStatus) {
        self.story.tell(scene, Event::Refusal(service, status), &[]);
        let is_own_master = self.master.is_none_or(|master| master == scene.call.initiator);
        match service {
            Service::DataExchange if is_own_master && status == ResponseStatus::NoService => {
                self.count_restart();
                if matches!(self.state, State::DataExchange | State::Present) {
                    self.leave(State::Starting);
                }
            }
            Service::SetPrm | Service::ChkCfg | Service::SlaveDiag if !self.is_running() => {
                // A slave that has refused its parameters has no Chk_Cfg service: that is no new cause.
                if self.startup.reported.is_none() {
                    self.startup.obstacle = Some(Obstacle::Service(service, status));
                }
                if self.state == State::Present {
                    self.state = State::Starting;
                }
            }
            _ => {}
        }
    }

    pub(super) fn diagnosed(&mut self, scene: &Scene<'_>, ledger: &mut Ledger) {
        let Some(diagnosis) = Diagnosis::parse(scene.data) else {
            return;
        };
        let status = diagnosis.status;
        let before = self.last_diagnosis().map(|before| (before.status, before.ident));
        self.counts.diagnoses += 1;
        self.counts.fault_diagnoses += u64::from(status.has(Flag::ExtDiag));
        replace(&mut self.diagnosis, scene.data);
        self.look_up(scene.library);
        self.diagnosis_frame = scene.step.frame.number;
        self.story.tell(scene, Event::Diagnosis, scene.data);
        if let Some((_, former)) = before.filter(|&(_, former)| former != diagnosis.ident) {
            self.note_other_ident(former, diagnosis.ident, ledger);
        }
        let refusal = self.refusal(scene, &diagnosis, before.map(|(status, _)| status));
        if let Some(obstacle) = refusal.clone() {
            self.report_refusal(scene, obstacle, ledger);
        }
        let has_fault = status.has(Flag::PrmFault) || status.has(Flag::CfgFault);
        match refusal {
            _ if status.is_ready() => self.declare_ready(scene, diagnosis.master, ledger),
            Some(Obstacle::Locked { .. }) => self.hold_up(),
            Some(_) => {}
            None if has_fault => self.note_old_refusal(status),
            None if status.has(Flag::PrmReq) => self.await_parameters(ledger),
            None => self.hold_up(),
        }
    }

    fn await_parameters(&mut self, ledger: &mut Ledger) {
        if let Some(measurement) = self.polling.suspect.take() {
            self.report_expiry(Some(measurement), ledger);
        }
        self.count_restart();
        if self.startup.open_offer().is_some_and(|offer| offer.configuration.is_some()) {
            self.startup.obstacle = Some(Obstacle::Forgotten);
        } else if self.startup.old_refusals > 0 {
            (self.startup.obstacle, self.startup.old_refusals) = (None, 0);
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
    fn declare_ready(&mut self, scene: &Scene<'_>, owner: Option<Address>, ledger: &mut Ledger) {
        match owner.or(self.startup.open_offer().map(|offer| offer.master)) {
            Some(master) => self.run(scene, master, ledger),
            None if self.is_running() => {}
            None => {
                self.state = State::Present;
                (self.startup.obstacle, self.startup.old_refusals) = (None, 0);
            }
        }
    }

    /// The slave has its parameters, but is not ready.
    fn hold_up(&mut self) {
        self.state = State::Starting;
        self.startup.old_refusals = 0;
        self.startup.obstacle.take_if(|obstacle| !matches!(obstacle, Obstacle::Locked { .. }));
    }

    /// The slave is in data exchange with `master`.
    fn run(&mut self, scene: &Scene<'_>, master: Address, ledger: &mut Ledger) {
        let is_complete = |offer: &mut Offer| offer.is_open && offer.master == master;
        if let Some(offer) = self.startup.offer.take_if(is_complete) {
            self.accept(offer, scene, ledger);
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
        self.story.tell_start(scene, master);
        let startup = &mut self.startup;
        (startup.has_run, startup.expiry) = (true, None);
        (startup.old_refusals, startup.futile_attempts) = (0, 0);
        let is_lifted = |obstacle: &mut Obstacle| !matches!(obstacle, Obstacle::Locked { owner, .. } if *owner == master);
        startup.obstacle.take_if(is_lifted);
        startup.reported.take_if(is_lifted);
        self.compare_with_plan(ledger);
    }

    fn accept(&mut self, offer: Offer, scene: &Scene<'_>, ledger: &mut Ledger) {
        if let Some(parameters) = Parameters::parse(&offer.parameters) {
            ledger.check(Rule::ParameterFault, false);
            self.master = Some(offer.master);
            self.polling.watchdog = self.watchdog_of(&parameters);
            self.polling.last_request = scene.step.mark();
            self.parameters = offer.parameters;
            self.look_up(scene.library);
        }
        if let Some(configuration) = offer.configuration {
            ledger.check(Rule::ConfigurationFault, false);
            self.configuration = configuration;
        }
    }

    pub(super) fn leave(&mut self, state: State) {
        self.state = state;
        self.polling.stop();
    }

    pub(super) fn count_restart(&mut self) {
        self.counts.restarts += u64::from(std::mem::take(&mut self.startup.has_run));
    }

    pub(super) fn compare_with_plan(&mut self, ledger: &mut Ledger) {
        if let Some((reported, planned)) = self.ident_mismatch()
            && !std::mem::replace(&mut self.is_known_to_differ, true)
        {
            let sentence = format!(
                "slave {} reports ident number {reported}, but the network file says {planned}",
                self.address
            );
            ledger.report(Rule::UnplannedStation, self.address, Detail::Sentence(sentence));
        }
    }
}
