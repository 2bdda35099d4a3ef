//! The acyclic DP-V1 traffic between the masters and one slave.

use profilens_decode::dp::acyclic::Message;
use profilens_decode::dp::{Maintenance, Service};
use profilens_decode::fdl::{ResponseStatus, Sap};
use profilens_decode::framing::FrameNumber;

use super::connection::{Connection, MasterClass};
use super::frame::DpFrame;
use super::slave::Slave;

/// Slaves offer a handful of connections. Beyond this, the least recently used one is forgotten.
const MOST_CONNECTIONS: usize = 16;
const CLASS_1_SAP: Sap = Sap(51);
const RESOURCE_MANAGER_SAP: Sap = Sap(49);

impl Slave {
    pub(super) fn acyclic_request(&mut self, frame: &DpFrame<'_>) {
        let connection = self.connection(frame);
        if frame.data.is_empty() || frame.call.retries > 0 {
            return;
        }
        match Message::parse(frame.data, true) {
            Some(Message::Idle) => connection.idle_messages += 1,
            Some(Message::Abort { .. }) => connection.close(),
            _ => connection.requests += 1,
        }
    }

    pub(super) fn acyclic_reply(&mut self, frame: &DpFrame<'_>, status: ResponseStatus) {
        let message = Message::parse(frame.data, false);
        if let Some(Message::Record { record, data, .. }) = message
            && let Some(plate) =
                Maintenance::parse(record, data).and_then(|call| call.identification())
        {
            self.identification = Some(plate);
        }
        if let Some(Message::ResourceManager { sap, .. }) = message {
            return self.move_connection(frame, sap);
        }
        let connection = self.connection(frame);
        let service = frame.reading.service;
        connection.replies += u64::from(message.is_some());
        match message {
            Some(Message::Error(error)) => {
                let record = frame
                    .reading
                    .record()
                    .map(|record| format!(" of {record}"))
                    .unwrap_or_default();
                connection.fail(format!("{service}{record}: {error}"));
                connection.is_open = service != Service::Initiate;
            }
            Some(Message::Abort { reason, .. }) => {
                connection.fail(format!("aborted by the slave: {reason}"));
                connection.close();
            }
            Some(_) => connection.is_open = true,
            None if status == ResponseStatus::NoService => connection.close(),
            // Any other answer shows that the SAP is in use.
            None => {
                connection.is_open |=
                    !matches!(service, Service::Abort | Service::Initiate | Service::Acyclic)
            }
        }
    }

    /// Counts the Initiate, which went to the resource manager, for the SAP that it opens.
    fn move_connection(&mut self, frame: &DpFrame<'_>, sap: Sap) {
        let master = frame.call.initiator;
        self.connections.retain(|held| (held.master, held.sap) != (master, RESOURCE_MANAGER_SAP));
        self.connection_on(frame, sap).requests += 1;
    }

    fn connection(&mut self, frame: &DpFrame<'_>) -> &mut Connection {
        let is_class_1 = frame.call.initiator_sap == Some(CLASS_1_SAP);
        let sap = frame.call.responder_sap.filter(|_| !is_class_1).unwrap_or(CLASS_1_SAP);
        self.connection_on(frame, sap)
    }

    fn connection_on(&mut self, frame: &DpFrame<'_>, sap: Sap) -> &mut Connection {
        let (master, connections) = (frame.call.initiator, &mut self.connections);
        let known = connections.iter().position(|held| (held.master, held.sap) == (master, sap));
        let index = known.unwrap_or_else(|| {
            if connections.len() == MOST_CONNECTIONS {
                connections.sort_by_key(|held| std::cmp::Reverse(held.last_frame));
                connections.pop();
            }
            connections.push(Connection {
                master,
                class: if sap == CLASS_1_SAP { MasterClass::One } else { MasterClass::Two },
                sap,
                is_open: false,
                requests: 0,
                replies: 0,
                idle_messages: 0,
                errors: 0,
                last_error: None,
                last_frame: FrameNumber::default(),
            });
            connections.len() - 1
        });
        connections[index].last_frame = frame.step.frame.number;
        &mut connections[index]
    }
}
