//! Masters and slaves.

use profilens_units::Address;

use super::bus::{StatedTimers, StatedTurnaround};
use super::domain::DomainId;
use crate::time::Span;

/// Whether a station takes part in the token ring.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Role {
    /// It gets the token, and may then send requests.
    Master,
    /// It only answers.
    #[default]
    Slave,
}

impl Role {
    /// As the network file spells it.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Master => "master",
            Self::Slave => "slave",
        }
    }
}

/// An entry of `[stations]`.
#[derive(Debug, Clone, PartialEq)]
pub struct Station {
    /// Its key there.
    pub name: String,
    /// Unique in the whole network.
    pub address: Address,
    /// Master or slave.
    pub role: Role,
    /// The DP ident number that it should report.
    pub ident: Option<u16>,
    /// The Chk_Cfg octets that its master should send: the identifiers of its modules, in order.
    pub configuration: Option<Vec<u8>>,
    /// Where it is, or where it starts out.
    pub domain: DomainId,
    /// The cells that it may be in, `domain` among them. Empty unless it roams.
    pub roams: Vec<DomainId>,
    pub(crate) turnaround: StatedTurnaround,
    pub(crate) idle_overhead: Option<Span>,
    pub(crate) timers: StatedTimers,
}

impl Station {
    /// A station on the only domain, with nothing of its own.
    pub(crate) fn made_up(address: Address, role: Role) -> Self {
        Self {
            name: format!("Station {address}"),
            address,
            role,
            ident: None,
            configuration: None,
            domain: DomainId(0),
            roams: Vec::new(),
            turnaround: StatedTurnaround::default(),
            idle_overhead: None,
            timers: StatedTimers::default(),
        }
    }

    /// Whether it takes part in the token ring.
    pub fn is_master(&self) -> bool {
        self.role == Role::Master
    }

    /// Every domain that it may be in.
    pub fn domains(&self) -> &[DomainId] {
        if self.roams.is_empty() { std::slice::from_ref(&self.domain) } else { &self.roams }
    }
}
