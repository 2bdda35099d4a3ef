//! Works out each frame's service, which often depends on the frames before it.

use std::num::NonZeroU16;

use profilens_units::{Address, AddressSet};

use super::acyclic::{self, Message, Record};
use super::service::Service;
use crate::fdl::{Format, Pdu, RequestFunction, Sap, Telegram, layout};
use crate::framing::{Frame, FrameNumber};
use crate::link::{Link, RequestHeader};

/// Well above the acyclic connections that a real bus has.
const MOST_OPEN_REQUESTS: usize = 512;
/// How far into its data an MPI frame may start its S7 message.
const LONGEST_MPI_HEADER: usize = 12;

/// What earlier frames tell about a frame: with it, the frame can be dissected on its own. It is
/// eight octets in size.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Interpretation {
    /// The service that the frame belongs to.
    pub service: Service,
    initiator: Address,
    responder: Address,
    record: Option<Record>,
    frames_since_request: Option<NonZeroU16>,
}

impl Interpretation {
    #[inline]
    fn new(service: Service, initiator: Address, responder: Address) -> Self {
        Self { service, initiator, responder, ..Self::default() }
    }

    /// The station that asked, also for a short acknowledge.
    #[inline]
    pub fn initiator(self) -> Option<Address> {
        (self.service != Service::Unknown).then_some(self.initiator)
    }

    /// The station that was asked: the slave whose [`Device`](crate::device::Device) explains the frame.
    #[inline]
    pub fn responder(self) -> Option<Address> {
        (self.service != Service::Unknown).then_some(self.responder)
    }

    /// The record that a DP-V1 request named. Its polls and errors do not repeat it.
    pub fn record(self) -> Option<Record> {
        self.record
    }

    /// Packs it for a store of frames within one process. The form may change between versions.
    #[inline]
    pub fn to_octets(self) -> [u8; 8] {
        let (slot, index) = self.record.map_or((0, 0), |record| (record.slot, record.index));
        let [low, high] = self.frames_since_request.map_or(0, NonZeroU16::get).to_le_bytes();
        [
            self.service as u8,
            self.initiator.number(),
            self.responder.number(),
            self.record.is_some().into(),
            slot,
            index,
            low,
            high,
        ]
    }

    /// Unpacks what [`Self::to_octets`] gave.
    #[inline]
    pub fn from_octets(octets: [u8; 8]) -> Option<Self> {
        let [service, initiator, responder, has_record, slot, index, low, high] = octets;
        Some(Self {
            service: *Service::ALL.get(usize::from(service))?,
            initiator: Address::new(initiator)?,
            responder: Address::new(responder)?,
            record: (has_record != 0).then_some(Record { slot, index }),
            frames_since_request: NonZeroU16::new(u16::from_le_bytes([low, high])),
        })
    }

    /// The DP-V1 request that frame number `own` polls for or answers.
    pub fn acyclic_request(self, own: FrameNumber) -> Option<FrameNumber> {
        let distance = self.frames_since_request?.get();
        own.0.checked_sub(distance.into()).map(FrameNumber)
    }
}

/// Gives each frame of one tap its [`Interpretation`].
#[derive(Debug, Default)]
pub struct Interpreter {
    /// Stations that were sent an S7 message on the default SAP.
    ppi: AddressSet,
    /// Stations that exchanged an S7 message on other SAPs.
    mpi: AddressSet,
    requests: Vec<AcyclicRequest>,
}

/// The latest request on one DP-V1 channel.
#[derive(Debug, Clone, Copy)]
struct AcyclicRequest {
    channel: (Address, Address, Option<Sap>),
    frame: FrameNumber,
    service: Service,
    record: Option<Record>,
    is_over: bool,
}

impl Interpreter {
    /// Interprets the tap's next frame. `link` is what the linker made of it.
    #[inline(always)]
    pub fn read(&mut self, frame: &Frame<'_>, link: &Link) -> Interpretation {
        if frame.follows.is_some() {
            self.requests.clear();
        }
        let call = match link {
            Link::Request(call) | Link::Unacknowledged(call) | Link::Reply(call, _) => call,
            Link::Token(pass) => return Interpretation::new(Service::Token, pass.from, pass.to),
            Link::Unmatched => return self.unmatched(frame),
            Link::Damaged(_) => return Interpretation::default(),
        };

        let may_be_s7 = |pdu: &Pdu<'_>| pdu.data.first() == Some(&S7_PROTOCOL);
        let is_plain =
            matches!(call.control.function(), RequestFunction::SrdHigh | RequestFunction::SrdLow)
                && (call.responder_sap, call.initiator_sap) == (None, None)
                && call.initiator != call.responder
                && self.ppi.is_empty()
                && !matches!(&frame.content, Ok(Telegram::Request(_, pdu)) if may_be_s7(pdu));
        if is_plain {
            Interpretation::new(Service::DataExchange, call.initiator, call.responder)
        } else {
            self.read_request(frame, *call)
        }
    }

    /// [`Self::read`] without its short cut for an ordinary Data_Exchange.
    fn read_request(&mut self, frame: &Frame<'_>, call: RequestHeader) -> Interpretation {
        let service =
            Service::of_request(call.control.function(), call.responder_sap, call.initiator_sap);
        let request_data = match &frame.content {
            Ok(Telegram::Request(_, pdu)) => pdu.data,
            _ => &[],
        };
        let is_s7_from = |start: usize| {
            let message = request_data.get(start..).unwrap_or_default();
            is_s7_message(message, frame.missing)
        };
        let service = match service {
            _ if call.initiator == call.responder => Service::Filler,
            Service::Acyclic => return self.acyclic(frame, &call),
            Service::DataExchange if !request_data.is_empty() && is_s7_from(0) => {
                self.ppi.insert(call.responder);
                Service::Ppi
            }
            Service::DataExchange
                if request_data.is_empty() && self.ppi.contains(call.responder) =>
            {
                Service::Ppi
            }
            Service::DataExchange | Service::SlaveDiag => {
                self.ppi.remove(call.responder);
                service
            }
            Service::NotDp => {
                let starts = request_data.len().saturating_sub(S7_HEADER_LENGTH - 1);
                if (0..starts.min(LONGEST_MPI_HEADER)).any(is_s7_from) {
                    self.mpi.insert(call.initiator);
                    self.mpi.insert(call.responder);
                }
                let is_mpi = self.mpi.contains(call.initiator) && self.mpi.contains(call.responder);
                if is_mpi { Service::Mpi } else { service }
            }
            _ => service,
        };
        Interpretation::new(service, call.initiator, call.responder)
    }

    fn acyclic(&mut self, frame: &Frame<'_>, call: &RequestHeader) -> Interpretation {
        let channel = (call.initiator, call.responder, call.responder_sap);
        let telegram = frame.content.as_ref().ok();
        let data = telegram.and_then(Telegram::pdu).map_or(&[][..], |pdu| pdu.data);
        let named = data.first().map(|&function| acyclic::service(function));
        if matches!(telegram, Some(Telegram::Request(..))) && call.retries == 0 {
            self.requests.retain(|request| {
                request.channel != channel || !request.is_over && named.is_none()
            });
            if let Some(service) = named {
                self.open(channel, frame.number, service, data);
            }
        }
        let mut interpretation =
            Interpretation::new(named.unwrap_or(Service::Acyclic), call.initiator, call.responder);
        let Some(request) = self.requests.iter_mut().rfind(|r| r.channel == channel) else {
            return interpretation;
        };
        if named.is_none_or(|service| service == request.service) {
            let distance = frame.number.0.saturating_sub(request.frame.0);
            interpretation.service = request.service;
            interpretation.record = request.record;
            interpretation.frames_since_request =
                distance.try_into().ok().and_then(NonZeroU16::new);
        }
        if let Some(Telegram::Response(control, _)) = telegram {
            match Message::parse(data, false) {
                Some(Message::ResourceManager { sap, .. }) => request.channel.2 = Some(sap),
                _ => request.is_over |= named.is_some() || control.status().is_negative(),
            }
        }
        interpretation
    }

    fn open(
        &mut self,
        channel: (Address, Address, Option<Sap>),
        frame: FrameNumber,
        service: Service,
        data: &[u8],
    ) {
        if self.requests.len() == MOST_OPEN_REQUESTS {
            self.requests.remove(0);
        }
        let record = match Message::parse(data, true) {
            Some(Message::Record { record, .. }) => Some(record),
            _ => None,
        };
        self.requests.push(AcyclicRequest {
            channel,
            frame,
            service,
            record,
            is_over: service == Service::Abort,
        });
    }

    /// A response whose request was not heard still has that request's SAPs, swapped.
    #[cold]
    fn unmatched(&self, frame: &Frame<'_>) -> Interpretation {
        let Ok(Telegram::Response(_, pdu)) = &frame.content else {
            return Interpretation::default();
        };
        let has_extension =
            frame.octets.first().copied().and_then(Format::of).is_some_and(|format| {
                usize::from(pdu.data_offset) > format.address_offset() + layout::HEADER_LENGTH
            });
        let by_saps =
            Service::of_request(RequestFunction::SrdHigh, pdu.source_sap, pdu.destination_sap);
        let service = match (by_saps, pdu.data.first()) {
            (Service::Acyclic, Some(&function)) => acyclic::service(function),
            // It may answer FDL status, or refuse any service.
            (Service::DataExchange, None) => return Interpretation::default(),
            (Service::DataExchange, _) if is_s7_message(pdu.data, frame.missing) => Service::Ppi,
            (Service::DataExchange, _) if has_extension && pdu.destination_sap.is_none() => {
                Service::NotDp
            }
            _ => by_saps,
        };
        Interpretation::new(service, pdu.destination, pdu.source)
    }
}

const S7_PROTOCOL: u8 = 0x32;
const S7_HEADER_LENGTH: usize = 10;

/// Process data may open like an S7 header, but will hardly state its own length as well.
fn is_s7_message(data: &[u8], missing: u8) -> bool {
    let [S7_PROTOCOL, kind, 0, 0, _, _, p0, p1, d0, d1, ref body @ ..] = *data else {
        return false;
    };
    let error_length = match kind {
        1 | 7 => 0,
        2 | 3 => 2,
        _ => return false,
    };
    let stated =
        usize::from(u16::from_be_bytes([p0, p1])) + usize::from(u16::from_be_bytes([d0, d1]));
    let cut = usize::from(missing).saturating_sub(layout::TRAILER_LENGTH);
    body.len() + cut == stated + error_length
}
