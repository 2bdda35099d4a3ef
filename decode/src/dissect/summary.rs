//! A frame in one line.

use std::fmt::{self, Formatter};

use profilens_units::{Counted, Hex};

use super::dissection::{Dissection, Payload};
use super::parameters::group_list;
use crate::dp::acyclic::{Message, Record};
use crate::dp::{Diagnosis, Direction, Maintenance, ParameterBlock, Parameters, Service};
use crate::fdl::{Pdu, RequestControl, ResponseControl, ResponseStatus, Telegram};

/// A line shows no more octets than this; the tree has them all.
const LONGEST_EXCERPT: usize = 32;
const MOST_REMARKS: usize = 4;

impl Dissection<'_> {
    /// The service and what the frame says in it: `Slave_Diag: needs parameters; ident 0x80E0`.
    pub fn summary(&self) -> impl fmt::Display {
        fmt::from_fn(|f| match self.interpretation.service {
            Service::Unknown => self.write_details(f),
            service => {
                f.write_str(service.name())?;
                f.write_str(": ")?;
                self.write_details(f)
            }
        })
    }

    /// The summary without the service, for a list that gives the service a column.
    pub fn details(&self) -> impl fmt::Display {
        fmt::from_fn(|f| self.write_details(f))
    }

    fn write_details(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match &self.frame.content {
            Err(damage) => write!(f, "{damage}: {}", excerpt(self.frame.octets))?,
            Ok(Telegram::Token(token)) if token.from == token.to => f.write_str("to itself")?,
            Ok(Telegram::Token(token)) => write!(f, "to {}", token.to)?,
            Ok(Telegram::ShortAck) => f.write_str(match self.interpretation.service {
                Service::Unknown => "short acknowledge",
                Service::Abort => "acknowledged",
                service if service.is_acyclic() => "no result yet",
                _ => "acknowledged",
            })?,
            Ok(Telegram::Request(control, pdu)) => self.write_request(f, *control, pdu)?,
            Ok(Telegram::Response(control, pdu)) => self.write_response(f, *control, pdu)?,
        }
        if let Some(request) = self.interpretation.acyclic_request(self.frame.number) {
            write!(f, " (request in frame {request})")?;
        }
        if self.lacks_data() {
            let missing = Counted(self.frame.missing.into(), "octet");
            write!(f, " [{missing} not captured]")?;
        }
        Ok(())
    }

    fn write_request(
        &self,
        f: &mut Formatter<'_>,
        control: RequestControl,
        pdu: &Pdu<'_>,
    ) -> fmt::Result {
        match self.interpretation.service {
            Service::NotDp | Service::Mpi | Service::MasterMaster => {
                write!(f, "{}", control.function())?;
                self.write_foreign(f, pdu)
            }
            _ if !pdu.data.is_empty() => self.write_payload(f),
            Service::DataExchange if !self.lacks_data() => f.write_str("no outputs"),
            Service::TimeEvent => f.write_str("marks an instant"),
            Service::Filler => f.write_str("fills the cycle"),
            service if service.is_acyclic() || service == Service::Ppi => f.write_str("poll"),
            _ => f.write_str("request"),
        }
    }

    fn write_response(
        &self,
        f: &mut Formatter<'_>,
        control: ResponseControl,
        pdu: &Pdu<'_>,
    ) -> fmt::Result {
        let (service, status) = (self.interpretation.service, control.status());
        match service {
            Service::FdlStatus if !status.is_negative() => {
                return write!(f, "{}", control.station_type());
            }
            Service::NotDp | Service::Mpi | Service::MasterMaster => {
                f.write_str(status.code())?;
                return self.write_foreign(f, pdu);
            }
            _ => self.write_payload(f)?,
        }
        if pdu.data.is_empty() || status.is_negative() {
            let lead = if pdu.data.is_empty() { "" } else { "; " };
            write!(f, "{lead}{} ({})", status.meaning(), status.code())?;
        }
        if service == Service::DataExchange && status == ResponseStatus::DataHigh {
            f.write_str("; new diagnosis waits")?;
        }
        if pdu.destination.is_broadcast() {
            f.write_str("; published to all")?;
        }
        Ok(())
    }

    fn write_foreign(&self, f: &mut Formatter<'_>, pdu: &Pdu<'_>) -> fmt::Result {
        for (name, sap) in [("from", pdu.source_sap), ("to", pdu.destination_sap)] {
            if let Some(sap) = sap {
                write!(f, " {name} SAP {sap}")?;
            }
        }
        if !pdu.data.is_empty() {
            write!(f, ", data {}", excerpt(pdu.data))?;
        }
        Ok(())
    }

    fn write_payload(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.payload() {
            Payload::Nothing => Ok(()),
            Payload::ProcessData(direction, data) => self.write_process_data(f, direction, data),
            Payload::Diagnosis(diagnosis) => self.write_diagnosis(f, &diagnosis),
            Payload::Parameters(parameters) => self.write_parameters(f, &parameters),
            Payload::ParameterBlocks(data) => {
                let names: Vec<_> =
                    ParameterBlock::all(data).map(|(_, block)| block.name()).collect();
                write!(f, "{} {}", Counted(names.len() as u64, "block"), names.join(", "))
            }
            Payload::Configuration(configuration) => {
                write!(f, "{configuration} ({})", excerpt(configuration.octets()))
            }
            Payload::GlobalControl(control) => {
                f.write_str(&control.orders().collect::<Vec<_>>().join(", "))?;
                match control.groups {
                    0 => Ok(()),
                    groups => write!(f, " for group {}", group_list(groups, "")),
                }
            }
            Payload::SetSlaveAddress(request) => {
                let ident = self.device.ident_text(request.ident);
                let for_good = if request.is_final { " for good" } else { "" };
                write!(f, "new address {}{for_good}, ident {ident}", request.new_address)
            }
            Payload::ClockValue(clock) => write!(f, "event at {}", clock.event),
            Payload::Acyclic(message, _) => self.write_acyclic(f, &message),
            Payload::Opaque(data) => write!(f, "data {}", excerpt(data)),
        }
    }

    fn write_process_data(
        &self,
        f: &mut Formatter<'_>,
        direction: Direction,
        data: &[u8],
    ) -> fmt::Result {
        f.write_str(match direction {
            Direction::Input => "in",
            Direction::Output => "out",
        })?;
        if !self.device.may_have_pa_values() {
            f.write_str(" ")?;
            return fmt::Display::fmt(&excerpt(data), f);
        }
        for (index, portion) in self.device.portions(direction, data).iter().enumerate() {
            let separator = if index == 0 { " " } else { " | " };
            f.write_str(separator)?;
            portion.write_text(f, data)?;
        }
        Ok(())
    }

    fn write_diagnosis(&self, f: &mut Formatter<'_>, diagnosis: &Diagnosis<'_>) -> fmt::Result {
        f.write_str(&diagnosis.status.words().collect::<Vec<_>>().join(", "))?;
        let remarks = self.device.remarks(diagnosis);
        for remark in remarks.iter().take(MOST_REMARKS) {
            write!(f, "; {remark}")?;
        }
        if remarks.len() > MOST_REMARKS {
            write!(f, "; and {} more", remarks.len() - MOST_REMARKS)?;
        }
        write!(f, "; ident {}", self.device.ident_text(diagnosis.ident))?;
        match diagnosis.master {
            Some(master) => write!(f, ", master {master}"),
            None => Ok(()),
        }
    }

    fn write_parameters(&self, f: &mut Formatter<'_>, parameters: &Parameters<'_>) -> fmt::Result {
        let is_dpv1 = self.device.as_model(parameters.ident).is_dpv1();
        write!(f, "ident {}", self.device.ident_text(parameters.ident))?;
        match parameters.watchdog(is_dpv1) {
            Some(watchdog) => write!(f, ", watchdog {watchdog}")?,
            None => f.write_str(", no watchdog")?,
        }
        let options = [
            (parameters.locks(), "lock"),
            (parameters.asks_for(Parameters::UNLOCK), "unlock"),
            (parameters.asks_for(Parameters::SYNC), "sync"),
            (parameters.asks_for(Parameters::FREEZE), "freeze"),
            (parameters.enables_dpv1() && is_dpv1 != Some(false), "DP-V1"),
        ];
        options
            .iter()
            .filter(|(is_set, _)| *is_set)
            .try_for_each(|(_, option)| write!(f, ", {option}"))
    }

    fn write_acyclic(&self, f: &mut Formatter<'_>, message: &Message<'_>) -> fmt::Result {
        match *message {
            Message::Record { record, length, data } => write_record(f, record, length, data),
            Message::AlarmAck { slot, kind, .. } => write!(f, "{kind} in slot {slot}"),
            Message::InitiateRequest { timeout, .. } => write!(f, "connect, timeout {timeout}"),
            Message::InitiateReply { max_length, .. } => {
                write!(f, "connected, up to {max_length} octets")
            }
            Message::ResourceManager { sap, .. } => write!(f, "go on at SAP {sap}"),
            Message::Abort { reason, .. } => write!(f, "{reason}"),
            Message::Idle => f.write_str("keeps the connection open"),
            Message::Error(error) => match self.interpretation.record() {
                Some(record) => write!(f, "{record} refused: {error}"),
                None => write!(f, "refused: {error}"),
            },
        }
    }
}

fn write_record(f: &mut Formatter<'_>, record: Record, length: u8, data: &[u8]) -> fmt::Result {
    write!(f, "{record}, ")?;
    match Maintenance::parse(record, data) {
        Some(call) => match call.identification() {
            Some(plate) => write!(f, "I&M0: {plate}"),
            None => write!(f, "I&M{}", call.number),
        },
        None if data.is_empty() => write!(f, "{}", Counted(length.into(), "octet")),
        None => write!(f, "data {}", excerpt(data)),
    }
}

fn excerpt(octets: &[u8]) -> impl fmt::Display {
    fmt::from_fn(move |f| match octets.split_at_checked(LONGEST_EXCERPT) {
        Some((shown, [_, ..])) => write!(f, "{} … ({} octets)", Hex(shown), octets.len()),
        _ => fmt::Display::fmt(&Hex(octets), f),
    })
}
