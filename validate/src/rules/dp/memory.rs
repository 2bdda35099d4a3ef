//! What is remembered of a slave from one frame to the next.

use profilens_decode::dp::{Ident, Parameters, Service, Watchdog};
use profilens_decode::fdl::ResponseStatus;
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, Nanos};

use super::frame::DpFrame;
use super::master::Position;
use crate::findings::measurement::Measurement;
use crate::findings::problem::Identity;
use crate::rules::step::Mark;
use crate::stats::series::Series;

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
    pub refusal: Option<Refusal>,
    /// The refusal that has been reported, so that a master's endless attempts make one finding.
    pub reported: Option<Refusal>,
    pub reported_at: FrameNumber,
    /// The diagnoses in a row that showed a refusal which was not heard to happen.
    pub old_refusals: u64,
    /// The silence that made its watchdog run out, until it is back in data exchange.
    pub expiry: Option<Measurement>,
    /// It has been in data exchange since its last restart.
    pub has_run: bool,
    pub idents: Idents,
    /// It has been lost since it last ran, which has its own finding.
    pub was_lost: bool,
    /// A finding has said that it does not get back to data exchange.
    pub is_reported_down: bool,
    /// Its master has stopped polling it.
    pub is_neglected: bool,
    /// A snap length cut the last Chk_Cfg.
    pub is_configuration_cut: bool,
    /// Another master that reads its diagnosis and does nothing else, and how often.
    pub rival: Option<(Address, u64)>,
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

    pub fn note_request(&mut self, frame: &DpFrame<'_>) {
        let service = frame.reading.service;
        // What matters of Set_Prm is at its start, but a part of a configuration is worthless.
        let data = if frame.is_whole || service == Service::SetPrm { frame.data } else { &[] };
        self.request = Some((service, data.to_vec()));
        self.is_configuration_cut = !frame.is_whole;
    }

    pub fn take_request(&mut self, frame: &DpFrame<'_>) -> Option<Vec<u8>> {
        let request = self.request.take_if(|(service, _)| *service == frame.reading.service);
        request.map(|(_, data)| data)
    }

    /// The slave fell silent, and may come back as another device.
    pub fn interrupt(&mut self) {
        *self =
            Self { was_lost: true, has_run: self.has_run, asker: self.asker, ..Self::default() };
    }

    pub fn open_offer(&self) -> Option<&Offer> {
        self.offer.as_ref().filter(|offer| offer.is_open)
    }
}

/// Why a slave turned a start-up down.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Refusal {
    WrongIdent(Identity),
    /// Set_Prm asks for a function that the slave lacks.
    Unsupported,
    /// Refused although the ident number is right.
    Parameters,
    /// The identifiers that were refused. Empty if a snap length cut them.
    Configuration(Vec<u8>),
    Locked {
        owner: Address,
        master: Address,
    },
    /// A fault bit, from a start-up that the capture does not have.
    Unheard {
        is_parameters: bool,
    },
    /// It took parameters and configuration without complaint, and asks for parameters again.
    Forgotten,
    /// A negative reply to a step of the start-up.
    Service(Service, ResponseStatus),
}

/// A slave's ident numbers since it was last silent.
#[derive(Debug, Clone, Default)]
pub(super) struct Idents {
    pub former: Option<Ident>,
    pub is_reported: bool,
}

#[derive(Debug, Clone, Default)]
pub(super) struct Polling {
    pub intervals: Series,
    pub min_interval: Option<Nanos>,
    /// Present while the slave's watchdog runs.
    pub watchdog: Option<Watchdog>,
    /// The last Data_Exchange, retries aside.
    pub last_poll: Option<Mark>,
    /// The last request of any service from the slave's master. Each one restarts the watchdog.
    pub last_request: Option<Mark>,
    /// A silence that is a finding only if the slave then proves to have dropped out.
    pub suspect: Option<Measurement>,
    /// The last Data_Exchange and the longest time between two, also across damage and without a clock.
    pub last_heard: Option<(Position, FrameNumber)>,
    pub longest_interval: Option<i64>,
    /// The last Data_Exchange was a retry, was refused, or brought no inputs.
    pub had_trouble: bool,
}

impl Polling {
    /// The slave has left data exchange.
    pub fn stop(&mut self) {
        (self.watchdog, self.last_poll, self.last_heard) = (None, None, None);
        self.had_trouble = false;
    }
}

/// What a slave has done in data exchange.
#[derive(Debug, Clone, Default)]
pub(super) struct Exchange {
    /// The lengths that it is held to, until one has been reported.
    pub inputs: Option<usize>,
    pub outputs: Option<usize>,
    /// The inputs of the planned streams that look like Data_Exchange beside its own.
    pub other_inputs: Vec<usize>,
    /// Its replies to polls, and those that signalled a diagnosis.
    pub deliveries: u64,
    pub signals: u64,
    pub first_signal: FrameNumber,
    /// The latest replies in a row that were negative, or had no data.
    pub refusals: u32,
    pub empty_replies: u32,
    /// How often it lost its parameters, and how often its watchdog was seen to run out.
    pub resets: u64,
    pub expiries: u64,
    /// Its polls since it last delivered, and its deliveries until then.
    pub polls_in_vain: (u64, u64),
    /// Its last diagnosis with Ext_Diag set.
    pub fault: Vec<u8>,
}

impl Exchange {
    #[cold]
    pub fn note_signal(&mut self, frame: FrameNumber) {
        if self.signals == 0 {
            self.first_signal = frame;
        }
        self.signals += 1;
    }
}
