//! A DP-V1 connection between a master and a slave.

use std::fmt;

use profilens_decode::fdl::Sap;
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, Counted};

/// The kind of master at the other end of a DP-V1 connection.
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
    /// The master that opened it.
    pub master: Address,
    /// MS1 or MS2.
    pub class: MasterClass,
    /// The slave's SAP.
    pub sap: Sap,
    /// As of its last frame.
    pub is_open: bool,
    /// Polls for a result, retries and idle messages are not counted.
    pub requests: u64,
    /// Replies with data, those to idle messages included.
    pub replies: u64,
    /// Those that only keep it open.
    pub idle_messages: u64,
    /// Error replies, and aborts by the slave.
    pub errors: u64,
    /// The last error or abort, in words.
    pub last_error: Option<String>,
    /// Its latest request or reply.
    pub last_frame: FrameNumber,
}

impl Connection {
    pub(super) fn close(&mut self) {
        self.is_open = false;
    }

    pub(super) fn fail(&mut self, words: String) {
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
