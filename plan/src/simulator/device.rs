//! A station as a responder.

use profilens_units::{Address, AddressMap};

use super::dp::{self, Parameters};
use super::frame::{FRAMING, Frame, Header, control};
use crate::network::{Network, Station, Turnaround};
use crate::standard::EMPTY_LENGTH;
use crate::time::Time;

pub(super) type Devices = AddressMap<Option<Device>>;

/// What a request asks for.
#[derive(Debug, Clone, Copy)]
pub(super) enum Service<'a> {
    Status,
    Diagnosis,
    SetParameters(Parameters),
    CheckConfiguration(&'a [u8]),
    GetConfiguration,
    /// With the lengths of request and reply.
    DataExchange(u8, u8),
    /// A stream that is not DP, with its SAP and the lengths of request and reply.
    Other(u8, u8, u8),
}

/// What a master makes of a reply.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Answer {
    Positive,
    /// Inputs, and word that there is a diagnosis to fetch.
    NewDiagnosis,
    NotEnabled,
    Diagnosis(State),
}

/// The states of a DP slave.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    AwaitsParameters,
    RefusedParameters,
    RefusedConfiguration,
    AwaitsConfiguration,
    NotReady,
    /// To any master but the one that holds it.
    Locked,
    ExchangesData,
}

/// What is wrong with a slave itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Defect {
    LockedBy(Address),
    RefusesParameters,
    NeverReady,
    RefusesPolls,
    /// It leaves out the last octet of its inputs.
    ShortInputs,
    /// A sensor's wire keeps opening and closing.
    LooseWire {
        is_open: bool,
        polls: u32,
    },
    /// Its link layer runs, and nothing above that.
    StatusOnly,
}

/// A loose wire opens or closes after this many polls.
const POLLS_PER_DIAGNOSIS: u32 = 4;

#[derive(Debug, Clone)]
pub(super) struct Device {
    pub ident: u16,
    pub configuration: Vec<u8>,
    pub state: State,
    /// The length of a reply without data: SC, unless the plan rules that out.
    pub acknowledge_length: u8,
    pub is_silent: bool,
    pub defect: Option<Defect>,
    turnaround: Turnaround,
    station_type: u8,
    master: Option<Address>,
    watchdog: Option<Time>,
    last_asked: Time,
    step: u32,
}

impl Device {
    pub fn new(network: &Network, station: &Station) -> Self {
        /// Far from the ident numbers of common devices.
        const MADE_UP_IDENTS: u16 = 0x7F00;
        let number = station.address.number();
        Self {
            ident: station.ident.unwrap_or(MADE_UP_IDENTS | u16::from(number)),
            configuration: Vec::new(),
            state: State::ExchangesData,
            acknowledge_length: 1,
            is_silent: false,
            defect: None,
            turnaround: network.turnaround(Some(station), station.domain),
            station_type: if station.is_master() { control::FROM_MASTER_IN_RING } else { 0 },
            master: None,
            watchdog: None,
            last_asked: Time::ZERO,
            step: u32::from(number) * 1_009,
        }
    }

    pub fn restart(&mut self) {
        self.fall_back(State::AwaitsParameters);
    }

    fn fall_back(&mut self, state: State) {
        (self.state, self.master, self.watchdog) = (state, None, None);
    }

    /// Anywhere in its range, and often at either end, where the bounds are met.
    pub fn pick_turnaround(&self, random: &mut fastrand::Rng) -> Time {
        const STEPS: u32 = 1_000;
        let Turnaround { min, max } = self.turnaround;
        match random.u8(..8) {
            0 => min,
            1 => max,
            _ => min + (max - min).share(random.u32(..=STEPS), STEPS),
        }
    }

    pub fn answers(&self, service: Service) -> bool {
        let is_ignored =
            self.defect == Some(Defect::StatusOnly) && !matches!(service, Service::Status);
        !self.is_silent && !is_ignored
    }

    pub fn answer(&mut self, request: Header, service: Service, now: Time) -> (Frame, Answer) {
        if let Some(Defect::LockedBy(owner)) = self.defect {
            (self.state, self.master) = (State::Locked, Some(owner));
        }
        if self.watchdog.is_some_and(|watchdog| now - self.last_asked > watchdog) {
            self.restart();
        }
        if self.master.is_none_or(|master| master == request.from) {
            self.last_asked = now;
        }
        let data = request.answered_with(control::DATA | self.station_type);
        let frame = match service {
            Service::Status => self.without_data(request, control::OK, EMPTY_LENGTH),
            Service::Diagnosis => {
                return (Frame::carrying(data, &self.diagnosis()), Answer::Diagnosis(self.state));
            }
            Service::SetParameters(parameters) => {
                self.set_parameters(request.from, parameters);
                self.without_data(request, control::OK, self.acknowledge_length)
            }
            Service::CheckConfiguration(identifiers) => {
                self.check_configuration(identifiers);
                self.without_data(request, control::OK, self.acknowledge_length)
            }
            Service::GetConfiguration => Frame::carrying(data, &self.configuration),
            Service::DataExchange(..) if self.state != State::ExchangesData => {
                return (
                    self.without_data(request, control::NOT_ENABLED, EMPTY_LENGTH),
                    Answer::NotEnabled,
                );
            }
            Service::DataExchange(..) if self.defect == Some(Defect::RefusesPolls) => {
                self.without_data(request, control::NO_RESOURCES, EMPTY_LENGTH)
            }
            Service::DataExchange(_, reply) | Service::Other(_, _, reply) if reply <= FRAMING => {
                self.without_data(request, control::OK, reply)
            }
            Service::DataExchange(_, reply) => return self.exchange_data(data, reply),
            Service::Other(_, _, reply) => self.inputs(data, reply),
        };
        (frame, Answer::Positive)
    }

    fn exchange_data(&mut self, header: Header, length: u8) -> (Frame, Answer) {
        match &mut self.defect {
            Some(Defect::ShortInputs) => (self.inputs(header, length - 1), Answer::Positive),
            Some(Defect::LooseWire { is_open, polls }) => {
                *polls = (*polls + 1) % POLLS_PER_DIAGNOSIS;
                if *polls > 0 {
                    return (self.inputs(header, length), Answer::Positive);
                }
                *is_open = !*is_open;
                let header = Header { control: control::DATA_HIGH, ..header };
                (self.inputs(header, length), Answer::NewDiagnosis)
            }
            _ => (self.inputs(header, length), Answer::Positive),
        }
    }

    fn inputs(&mut self, header: Header, length: u8) -> Frame {
        self.step = self.step.wrapping_add(1);
        Frame::sized(header, length, |inputs| dp::fill_inputs(inputs, self.step / 4))
    }

    pub fn without_data(&self, request: Header, control: u8, length: u8) -> Frame {
        Frame::sized(request.answered_with(control | self.station_type), length, |_| {})
    }

    fn set_parameters(&mut self, master: Address, parameters: Parameters) {
        if parameters.ident != self.ident || self.defect == Some(Defect::RefusesParameters) {
            return self.fall_back(State::RefusedParameters);
        }
        self.state = State::AwaitsConfiguration;
        self.master = Some(master);
        self.watchdog = parameters.watchdog.map(dp::Watchdog::time);
    }

    fn check_configuration(&mut self, identifiers: &[u8]) {
        match self.state {
            State::AwaitsConfiguration if identifiers == self.configuration => {
                let is_ready = self.defect != Some(Defect::NeverReady);
                self.state = if is_ready { State::ExchangesData } else { State::NotReady };
            }
            State::AwaitsConfiguration => self.fall_back(State::RefusedConfiguration),
            _ => {}
        }
    }

    fn diagnosis(&self) -> Vec<u8> {
        const NOT_READY: u8 = 0x02;
        const CONFIGURATION_FAULT: u8 = 0x04;
        const HAS_DETAILS: u8 = 0x08;
        const PARAMETER_FAULT: u8 = 0x40;
        const WANTS_PARAMETERS: u8 = 0x01;
        const ALWAYS_SET: u8 = 0x04;
        const WATCHDOG_ON: u8 = 0x08;
        const NO_MASTER: u8 = 0xFF;
        let (first, second) = match self.state {
            State::AwaitsParameters => (NOT_READY, WANTS_PARAMETERS),
            State::RefusedParameters => (NOT_READY | PARAMETER_FAULT, WANTS_PARAMETERS),
            State::RefusedConfiguration => (NOT_READY | CONFIGURATION_FAULT, WANTS_PARAMETERS),
            State::AwaitsConfiguration | State::NotReady => (NOT_READY, 0),
            State::Locked | State::ExchangesData => (0, 0),
        };
        let second = second | ALWAYS_SET | self.watchdog.map_or(0, |_| WATCHDOG_ON);
        let master = self.master.map_or(NO_MASTER, Address::number);
        let [high, low] = self.ident.to_be_bytes();
        let mut octets = vec![first, second, 0, master, high, low];
        if let Some(Defect::LooseWire { is_open: true, .. }) = self.defect {
            octets[0] |= HAS_DETAILS;
            octets.extend(dp::LINE_BREAK);
        }
        octets
    }
}
