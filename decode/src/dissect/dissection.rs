//! Chooses how to read the data of a frame, and builds its tree of fields.

use super::field::Field;
use super::{acyclic, diagnosis, link_layer, parameters, process_data};
use crate::device::Device;
use crate::dp::acyclic::Message;
use crate::dp::{
    ClockValue, Configuration, Diagnosis, Direction, GlobalControl, Interpretation, Parameters,
    Service, SetSlaveAddress,
};
use crate::fdl::{Pdu, Telegram, layout};
use crate::framing::Frame;

/// Explains one frame. All its texts are safe to print.
#[derive(Debug, Clone, Copy)]
pub struct Dissection<'a> {
    pub(super) frame: &'a Frame<'a>,
    pub(super) interpretation: Interpretation,
    pub(super) device: Device<'a>,
}

/// A frame's data, read as its service says.
pub(super) enum Payload<'a> {
    Nothing,
    ProcessData(Direction, &'a [u8]),
    Diagnosis(Diagnosis<'a>),
    Parameters(Parameters<'a>),
    ParameterBlocks(&'a [u8]),
    Configuration(Configuration<'a>),
    GlobalControl(GlobalControl),
    SetSlaveAddress(SetSlaveAddress<'a>),
    ClockValue(ClockValue),
    Acyclic(Message<'a>, &'a [u8]),
    /// Of another protocol, or too short for its service.
    Opaque(&'a [u8]),
}

impl<'a> Dissection<'a> {
    /// `device` is what is known of the station at [`Interpretation::responder`].
    pub fn new(frame: &'a Frame<'a>, interpretation: Interpretation, device: Device<'a>) -> Self {
        Self { frame, interpretation, device }
    }

    /// The link layer's fields, then the service's.
    pub fn tree(&self) -> Vec<Field> {
        let mut layers = vec![link_layer::layer(self.frame)];
        layers.extend(self.service_layer());
        layers
    }

    /// The fields of the frame's data, if it has any.
    pub fn service_layer(&self) -> Option<Field> {
        let device = &self.device;
        let mut fields = match self.payload() {
            Payload::Nothing => Vec::new(),
            Payload::ProcessData(direction, data) => process_data::fields(device, direction, data),
            Payload::Diagnosis(diagnosis) => diagnosis::fields(device, &diagnosis),
            Payload::Parameters(parameters) => parameters::fields(device, &parameters),
            Payload::ParameterBlocks(data) => vec![parameters::blocks(data)],
            Payload::Configuration(configuration) => {
                process_data::configuration(device, configuration)
            }
            Payload::GlobalControl(control) => parameters::global_control(control),
            Payload::SetSlaveAddress(request) => parameters::set_slave_address(device, &request),
            Payload::ClockValue(clock) => parameters::clock_value(&clock),
            Payload::Acyclic(message, data) => acyclic::fields(&message, data),
            Payload::Opaque(data) => vec![Field::octets("data", "Data", 0, data)],
        };
        fields.extend(acyclic::pairing(self.interpretation, self.frame.number));
        let (offset, length) =
            self.pdu().map_or((0, 0), |pdu| (pdu.data_offset.into(), pdu.data.len()));
        let name = self.interpretation.service.name();
        (!fields.is_empty()).then(|| Field::group("dp", name, 0..length, fields).shifted(offset))
    }

    fn pdu(&self) -> Option<&Pdu<'a>> {
        self.frame.content.as_ref().ok()?.pdu()
    }

    pub(super) fn is_request(&self) -> bool {
        matches!(self.frame.content, Ok(Telegram::Request(..)))
    }

    /// Whether a snap length took more than the FCS and the end delimiter.
    pub(super) fn lacks_data(&self) -> bool {
        usize::from(self.frame.missing) > layout::TRAILER_LENGTH
    }

    pub(super) fn payload(&self) -> Payload<'a> {
        let Some(data) = self.pdu().map(|pdu| pdu.data).filter(|data| !data.is_empty()) else {
            return Payload::Nothing;
        };
        let is_request = self.is_request();
        let payload = match (self.interpretation.service, is_request) {
            (Service::DataExchange, true) | (Service::RdOutp, false) => {
                Some(Payload::ProcessData(Direction::Output, data))
            }
            (Service::DataExchange | Service::RdInp, false) => {
                Some(Payload::ProcessData(Direction::Input, data))
            }
            (Service::SlaveDiag, false) => Diagnosis::parse(data).map(Payload::Diagnosis),
            (Service::SetPrm, true) => Parameters::parse(data).map(Payload::Parameters),
            (Service::SetExtPrm, true) => Some(Payload::ParameterBlocks(data)),
            // The totals of a configuration that was cut short would mislead.
            (Service::ChkCfg, true) | (Service::GetCfg, false) if !self.lacks_data() => {
                Some(Payload::Configuration(Configuration(data)))
            }
            (Service::GlobalControl, true) => {
                GlobalControl::parse(data).map(Payload::GlobalControl)
            }
            (Service::SetSlaveAdd, true) => {
                SetSlaveAddress::parse(data).map(Payload::SetSlaveAddress)
            }
            (Service::ClockValue, true) => ClockValue::parse(data).map(Payload::ClockValue),
            (service, _) if service.is_acyclic() => {
                Message::parse(data, is_request).map(|message| Payload::Acyclic(message, data))
            }
            _ => None,
        };
        payload.unwrap_or(Payload::Opaque(data))
    }
}
