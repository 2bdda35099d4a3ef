//! The acyclic DP-V1 traffic between the masters and one slave.

use std::fmt;

use profilens_decode::dp::acyclic::Message;
use profilens_decode::dp::{Maintenance, Service};
use profilens_decode::fdl::{ResponseStatus, Sap};
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, Counted};

use super::{Scene, Slave};

/// Slaves offer a handful of connections. Beyond this, the least recently used one is forgotten.
const MOST_CONNECTIONS: usize = 16;
const CLASS_1_SAP: Sap = Sap(51);
const RESOURCE_MANAGER_SAP: Sap = Sap(49);

#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub enum MasterClass {
    /// The slave's own master, whose channel is open during data exchange.
    #[serde(rename = "MS1")]
    One,
    /// An engineering tool, which opens a connection of its own.
    #[serde(rename = "MS2")]
    Two,
}

/// Its `Display` is one line.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Connection {
    pub master: Address,
    pub class: MasterClass,
    /// The slave's SAP.
    pub sap: Sap,
    pub is_open: bool,
    /// Polls for a result, retries and idle messages are not counted.
    pub requests: u64,
    /// Replies with data, those to idle messages included.
    pub replies: u64,
    pub idle_messages: u64,
    pub errors: u64,
    /// The last error or abort, in words.
    pub last_error: Option<String>,
    pub last_frame: FrameNumber,
}

impl Connection {
    pub(super) fn close(&mut self) {
        self.is_open = false;
    }

    fn fail(&mut self, words: String) {
        self.errors += 1;
        self.last_error = Some(words);
    }
}

impl fmt::Display for Connection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let class = match self.class {
            MasterClass::One => "MS1",
            MasterClass::Two => "MS2",
        };
        let state = if self.is_open { "open" } else { "closed" };
        write!(
            f,
            "{class} connection from station {} on SAP {}, {state}: ",
            self.master, self.sap
        )?;
        write!(f, "{}", Counted(self.requests, "request"))?;
        for (count, noun) in [(self.idle_messages, "idle message"), (self.errors, "error")] {
            if count > 0 {
                write!(f, ", {}", Counted(count, noun))?;
            }
        }
        self.last_error.iter().try_for_each(|error| write!(f, "; last: {error}"))
    }
}

impl Slave {
    pub(super) fn acyclic_request(&mut self, scene: &Scene<'_>) {
        let connection = self.connection(scene);
        if scene.data.is_empty() || scene.call.retries > 0 {
            return;
        }
        match Message::parse(scene.data, true) {
            Some(Message::Idle) => connection.idle_messages += 1,
            Some(Message::Abort { .. }) => connection.close(),
            _ => connection.requests += 1,
        }
    }

    pub(super) fn acyclic_reply(&mut self, scene: &Scene<'_>, status: ResponseStatus) {
        let message = Message::parse(scene.data, false);
        if let Some(Message::Record { record, data, .. }) = message
            && let Some(plate) =
                Maintenance::parse(record, data).and_then(|call| call.identification())
        {
            self.identification = Some(plate);
        }
        if let Some(Message::ResourceManager { sap, .. }) = message {
            return self.move_connection(scene, sap);
        }
        let connection = self.connection(scene);
        let service = scene.reading.service;
        connection.replies += u64::from(message.is_some());
        match message {
            Some(Message::Error(error)) => {
                let record = scene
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
    fn move_connection(&mut self, scene: &Scene<'_>, sap: Sap) {
        let master = scene.call.initiator;
        self.connections.retain(|held| (held.master, held.sap) != (master, RESOURCE_MANAGER_SAP));
        self.connection_on(scene, sap).requests += 1;
    }

    fn connection(&mut self, scene: &Scene<'_>) -> &mut Connection {
        let is_class_1 = scene.call.initiator_sap == Some(CLASS_1_SAP);
        let sap = scene.call.responder_sap.filter(|_| !is_class_1).unwrap_or(CLASS_1_SAP);
        self.connection_on(scene, sap)
    }

    fn connection_on(&mut self, scene: &Scene<'_>, sap: Sap) -> &mut Connection {
        let (master, connections) = (scene.call.initiator, &mut self.connections);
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
        connections[index].last_frame = scene.step.frame.number;
        &mut connections[index]
    }
}
