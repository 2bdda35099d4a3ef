//! What is known of one slave.

use std::sync::Arc;

use profilens_decode::dp::{
    Configuration, Device, Diagnosis, Ident, Identification, ParameterBlock, Parameters, Service,
    Watchdog,
};
use profilens_decode::fdl::ResponseStatus;
use profilens_decode::framing::FrameNumber;
use profilens_decode::gsd::{Gsd, Library};
use profilens_units::{Address, BitRate, Nanos};

use super::connection::Connection;
use super::frame::DpFrame;
use super::memory::{Exchange, Polling, Startup};
use super::story::{Event, Story};
use crate::findings::finding::Finding;
use crate::findings::ledger::Ledger;
use crate::stats::series::Series;

/// Where a station stands at the end of what was heard.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum State {
    /// Its master polls it, and it answers.
    DataExchange,
    /// On its way to data exchange.
    Starting,
    /// It refused Set_Prm.
    ParameterFault,
    /// It refused Chk_Cfg.
    ConfigurationFault,
    /// It has stopped answering.
    Lost,
    /// Nothing was heard that tells a DP state. So it is with masters.
    #[default]
    Present,
}

impl State {
    /// The name in every output, such as `data-exchange`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::DataExchange => "data-exchange",
            Self::Starting => "starting",
            Self::ParameterFault => "parameter-fault",
            Self::ConfigurationFault => "configuration-fault",
            Self::Lost => "lost",
            Self::Present => "present",
        }
    }
}

/// How often a slave started, refused and reported.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
pub struct SlaveCounts {
    /// How often it had to start up again after data exchange.
    pub restarts: u64,
    /// Start-ups that it refused.
    pub refusals: u64,
    /// Diagnoses read from it, those of a start-up included.
    pub diagnoses: u64,
    /// Those among them with Ext_Diag set.
    pub fault_diagnoses: u64,
}

/// What has been heard of one DP slave.
#[derive(Debug, Clone, Default)]
pub struct Slave {
    pub(super) address: Address,
    pub(super) state: State,
    /// The master that exchanges data with it, or is about to.
    pub(super) master: Option<Address>,
    pub(super) is_addressed: bool,
    pub(super) has_answered: bool,
    pub(super) counts: SlaveCounts,
    pub(super) polling: Polling,
    pub(super) exchange: Exchange,
    pub(super) inputs: Vec<u8>,
    pub(super) outputs: Vec<u8>,
    pub(super) startup: Startup,
    /// The data of the last Set_Prm and Chk_Cfg that it accepted. Empty if they were not heard.
    pub(super) parameters: Vec<u8>,
    pub(super) configuration: Vec<u8>,
    /// Its last reply to Get_Cfg.
    pub(super) own_configuration: Vec<u8>,
    pub(super) diagnosis: Vec<u8>,
    pub(super) diagnosis_frame: FrameNumber,
    pub(super) planned_ident: Option<Ident>,
    /// Dropped once other modules have been reported.
    pub(super) planned_configuration: Option<Vec<u8>>,
    /// That it is not the planned device has been reported.
    pub(super) is_known_to_differ: bool,
    pub(super) gsd: Option<Arc<Gsd>>,
    /// The model and bit rate that were last checked against each other.
    pub(super) rate_checked_for: Option<(Ident, BitRate)>,
    pub(super) connections: Vec<Connection>,
    pub(super) identification: Option<Identification>,
    pub(super) story: Story,
    assume_pa: bool,
}

impl Slave {
    pub(super) fn new(address: Address, assume_pa: bool) -> Self {
        Self { address, assume_pa, ..Self::default() }
    }

    /// Its station address.
    pub fn address(&self) -> Address {
        self.address
    }

    /// Where it stands now.
    pub fn state(&self) -> State {
        self.state
    }

    /// Whether it has answered a DP request.
    pub fn has_answered(&self) -> bool {
        self.has_answered
    }

    /// The master that exchanges data with it, or last tried to start it.
    pub fn master(&self) -> Option<Address> {
        self.master
    }

    /// The ident number that it reported, else the one that it accepted, else the network file's.
    pub fn ident(&self) -> Option<Ident> {
        let accepted = || Parameters::parse(&self.parameters).map(|parameters| parameters.ident);
        self.reported_ident().or_else(accepted).or(self.planned_ident)
    }

    /// The GSD file for its ident number, if one was given.
    pub fn gsd(&self) -> Option<&Gsd> {
        self.gsd.as_deref()
    }

    /// From its device file.
    pub fn model(&self) -> Option<&str> {
        self.gsd().map(|gsd| &*gsd.model).filter(|model| !model.is_empty())
    }

    /// What a [`Dissection`](profilens_decode::dissect::Dissection) needs to know of it.
    pub fn device(&self) -> Device<'_> {
        let parameters = Parameters::parse(&self.parameters).or_else(|| self.startup.parameters());
        let is_connected = self.connections.iter().any(|connection| connection.replies > 0);
        let configuration = [&self.configuration, &self.own_configuration]
            .into_iter()
            .find(|octets| !octets.is_empty());
        Device {
            gsd: self.gsd(),
            configuration: configuration.map(|octets| Configuration(octets)),
            speaks_dpv1: is_connected
                || parameters.is_some_and(|parameters| parameters.enables_dpv1()),
            assume_pa: self.assume_pa,
        }
    }

    /// Since the start, or the last reset.
    pub fn counts(&self) -> SlaveCounts {
        self.counts
    }

    /// The time from one Data_Exchange to the next. `least` holds the margin to the device file's
    /// minimum slave interval, and `most` the margin to the watchdog.
    pub fn poll_interval(&self) -> &Series {
        &self.polling.intervals
    }

    /// Known only if the slave's Set_Prm was heard.
    pub fn watchdog(&self) -> Option<Watchdog> {
        self.watchdog_of(&Parameters::parse(&self.parameters)?)
    }

    /// Its acyclic DP-V1 connections, open or closed.
    pub fn connections(&self) -> &[Connection] {
        &self.connections
    }

    /// Its I&M0 record, if a master read it.
    pub fn identification(&self) -> Option<&Identification> {
        self.identification.as_ref()
    }

    /// How often it lost its parameters while it was running.
    pub(crate) fn resets(&self) -> u64 {
        self.exchange.resets
    }

    pub(crate) fn has_expired(&self) -> bool {
        self.exchange.expiries > 0
    }

    pub(crate) fn deliveries(&self) -> u64 {
        self.exchange.deliveries
    }

    /// Its last diagnosis that reported a fault, or else its last one, in words.
    pub(crate) fn last_fault(&self) -> Option<String> {
        let diagnosis = Diagnosis::parse(&self.exchange.fault).or(self.last_diagnosis())?;
        let words =
            diagnosis.status.words().map(str::to_owned).chain(self.device().remarks(&diagnosis));
        Some(words.collect::<Vec<_>>().join("; "))
    }

    /// The jitter of an isochronous cycle that its parameters tell it to put up with.
    pub(super) fn jitter_window(&self) -> Option<Nanos> {
        let parameters = Parameters::parse(&self.parameters)?;
        let [.., status] = parameters.dpv1_status(self.gsd().map(|gsd| gsd.is_dpv1))?;
        let blocks =
            parameters.user_data.get(3..).filter(|_| status & Parameters::STRUCTURED != 0)?;
        ParameterBlock::all(blocks).find_map(|(_, block)| block.pll_window())
    }

    #[inline]
    pub(super) fn is_running(&self) -> bool {
        self.state == State::DataExchange
    }

    pub(super) fn last_diagnosis(&self) -> Option<Diagnosis<'_>> {
        Diagnosis::parse(&self.diagnosis)
    }

    pub(super) fn reported_ident(&self) -> Option<Ident> {
        self.last_diagnosis().map(|diagnosis| diagnosis.ident)
    }

    /// The ident number that it reports and the network file's, if they differ.
    pub(super) fn ident_mismatch(&self) -> Option<(Ident, Ident)> {
        self.reported_ident()
            .zip(self.planned_ident)
            .filter(|(reported, planned)| reported != planned)
    }

    pub(super) fn watchdog_of(&self, parameters: &Parameters<'_>) -> Option<Watchdog> {
        // That a slave answers DP-V1 requests does not show how it reads its parameters.
        parameters.watchdog(self.gsd().map(|gsd| gsd.is_dpv1))
    }

    /// Finds the device file for its ident number.
    pub(super) fn look_up(&mut self, library: &Library) {
        self.gsd = self.ident().and_then(|ident| library.get(ident)).cloned();
        self.polling.min_interval = self.gsd().and_then(|gsd| gsd.min_slave_interval);
    }

    /// Takes in any DP request but Data_Exchange.
    pub(super) fn asked(&mut self, frame: &DpFrame<'_>, ledger: &mut Ledger) {
        self.is_addressed = true;
        if self.master == Some(frame.call.initiator) {
            self.feed_watchdog(frame.step, ledger);
        }
        if self.is_running() && self.master != Some(frame.call.initiator) {
            let rival = frame.call.initiator;
            let earlier = self
                .startup
                .rival
                .filter(|&(known, _)| known == rival)
                .map_or(0, |(_, count)| count);
            self.startup.rival =
                (frame.reading.service == Service::SlaveDiag).then_some((rival, earlier + 1));
        }
        match frame.reading.service {
            Service::SetPrm | Service::ChkCfg | Service::SetSlaveAdd => {
                self.startup.note_request(frame)
            }
            Service::SlaveDiag => {
                self.startup.asker = Some(frame.call.initiator);
                self.startup.diagnosis_requests += u64::from(!frame.step.lacks_frames);
            }
            service if service.is_acyclic() => self.acyclic_request(frame),
            _ => {}
        }
    }

    /// Takes in any DP reply but that of a steady Data_Exchange.
    pub(super) fn answered(
        &mut self,
        frame: &DpFrame<'_>,
        status: ResponseStatus,
        ledger: &mut Ledger,
    ) {
        self.has_answered = true;
        if self.state == State::Lost {
            self.state = State::Present;
        }
        match frame.reading.service {
            service if service.is_acyclic() => self.acyclic_reply(frame, status),
            service if status.is_negative() => self.refused(frame, service, status, ledger),
            Service::DataExchange => self.exchanged(frame, ledger),
            Service::SlaveDiag => self.diagnosed(frame, ledger),
            Service::SetPrm => self.took_parameters(frame),
            Service::ChkCfg => self.took_configuration(frame, ledger),
            Service::SetSlaveAdd => {
                let request = self.startup.take_request(frame).unwrap_or_default();
                self.story.tell(frame, Event::NewAddress, &request);
            }
            Service::GetCfg if frame.is_whole && !frame.data.is_empty() => {
                self.told_configuration(frame, ledger);
            }
            Service::RdInp if frame.is_whole => replace(&mut self.inputs, frame.data),
            Service::RdOutp if frame.is_whole => replace(&mut self.outputs, frame.data),
            _ => {}
        }
    }

    pub(super) fn lose(&mut self, finding: &Finding) {
        if self.has_answered && self.state != State::Lost {
            self.state = State::Lost;
            self.polling.stop();
            self.startup.interrupt();
            self.story.tell_loss(finding);
            self.connections.iter_mut().for_each(Connection::close);
        }
    }
}

/// Keeps the buffer, so that steady traffic allocates nothing.
#[inline]
pub(super) fn replace(held: &mut Vec<u8>, octets: &[u8]) {
    held.clear();
    held.extend_from_slice(octets);
}
