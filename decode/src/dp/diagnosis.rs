//! The reply to Slave_Diag.

use std::ops::Range;

use nom::combinator::rest;
use nom::number::complete::{le_u24, u8 as octet};
use profilens_units::Address;

use super::blocks::Block;
use super::grammar::read;
use super::ident::{Ident, ident};

/// What a slave says about its own state.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Diagnosis<'a> {
    /// The standard's status bits.
    pub status: Status,
    /// The master that has parameterised the slave and holds its lock.
    pub master: Option<Address>,
    /// The slave's model.
    pub ident: Ident,
    /// The blocks after the standard part.
    pub extended: &'a [u8],
}

impl<'a> Diagnosis<'a> {
    /// The octets that every diagnosis has, before the extended part.
    pub const STANDARD_LENGTH: usize = 6;

    /// Reads a reply's data. Gives `None` if it is too short.
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        let (status, master, ident, extended) = read((le_u24, octet, ident, rest), data)?;
        Some(Self {
            status: Status(status),
            master: Address::new(master).filter(|master| !master.is_broadcast()),
            ident,
            extended,
        })
    }

    /// Each block with its place in the data.
    ///
    /// Only a DP-V1 slave's device blocks are read as alarms and status.
    pub fn blocks(
        &self,
        is_dpv1: bool,
    ) -> impl Iterator<Item = (Range<usize>, Block<'a>)> + use<'a> {
        let (mut rest, mut offset) = (self.extended, Self::STANDARD_LENGTH);
        std::iter::from_fn(move || {
            let (after, block) = Block::parse(rest, is_dpv1)?;
            let place = offset..offset + rest.len() - after.len();
            (rest, offset) = (after, place.end);
            Some((place, block))
        })
    }
}

/// The three status octets, the first in the lowest bits.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Status(u32);

impl Status {
    /// Whether this bit is set.
    #[inline]
    pub const fn has(self, flag: Flag) -> bool {
        self.0 >> flag as u32 & 1 == 1
    }

    /// Whether the slave is ready for Data_Exchange.
    pub fn is_ready(self) -> bool {
        use Flag::*;
        [NotReady, CfgFault, PrmFault, PrmReq, StatDiag].iter().all(|&flag| !self.has(flag))
    }

    /// What the status says, the gravest first.
    pub fn words(self) -> impl Iterator<Item = &'static str> {
        use Flag::*;
        let told = [
            PrmFault,
            CfgFault,
            NotSupported,
            PrmReq,
            NotReady,
            StatDiag,
            ExtDiag,
            Overflow,
            SyncMode,
            FreezeMode,
        ];
        // A slave that needs parameters is not ready as a matter of course.
        let is_news =
            move |flag: &Flag| self.has(*flag) && !(*flag == NotReady && self.has(PrmReq));
        let ready = self.is_ready().then_some("ready");
        ready.into_iter().chain(told.into_iter().filter(is_news).map(Flag::meaning))
    }
}

/// A bit of the status, numbered through the three octets.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Flag {
    /// The slave is not ready for Data_Exchange.
    NotReady = 1,
    /// The last Chk_Cfg did not match the slave's modules.
    CfgFault = 2,
    /// The extended part reports a fault.
    ExtDiag = 3,
    /// The master asked for a function that the slave lacks.
    NotSupported = 4,
    /// The slave refused the last Set_Prm.
    PrmFault = 6,
    /// The slave needs parameters and a configuration.
    PrmReq = 8,
    /// The slave has no valid data, and wants to be asked for diagnosis until it has.
    StatDiag = 9,
    /// The slave's watchdog runs.
    WatchdogOn = 11,
    /// The inputs are held by a Freeze command.
    FreezeMode = 12,
    /// The outputs are held by a Sync command.
    SyncMode = 13,
    /// The slave has more diagnosis than fits into the reply.
    Overflow = 23,
}

impl Flag {
    /// The bits that a slave sets. The others are reserved, or set inside the master.
    pub const ALL: [Self; 11] = [
        Self::NotReady,
        Self::CfgFault,
        Self::ExtDiag,
        Self::NotSupported,
        Self::PrmFault,
        Self::PrmReq,
        Self::StatDiag,
        Self::WatchdogOn,
        Self::FreezeMode,
        Self::SyncMode,
        Self::Overflow,
    ];

    /// Which of the three status octets holds the bit, counted from 0.
    pub const fn octet(self) -> usize {
        self as usize / 8
    }

    /// The spelling in JSON.
    pub const fn key(self) -> &'static str {
        self.names().0
    }

    /// The standard's name.
    pub const fn name(self) -> &'static str {
        self.names().1
    }

    /// What the bit says when set, in plain words.
    pub const fn meaning(self) -> &'static str {
        self.names().2
    }

    const fn names(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::NotReady => ("not_ready", "Station_Not_Ready", "not ready"),
            Self::CfgFault => ("cfg_fault", "Cfg_Fault", "configuration refused"),
            Self::ExtDiag => ("ext_diag", "Ext_Diag", "reports a fault"),
            Self::NotSupported => ("not_supported", "Not_Supported", "function not supported"),
            Self::PrmFault => ("prm_fault", "Prm_Fault", "parameters refused"),
            Self::PrmReq => ("prm_req", "Prm_Req", "needs parameters"),
            Self::StatDiag => ("stat_diag", "Stat_Diag", "has no valid data yet"),
            Self::WatchdogOn => ("wd_on", "WD_On", "watchdog on"),
            Self::FreezeMode => ("freeze_mode", "Freeze_Mode", "inputs frozen"),
            Self::SyncMode => ("sync_mode", "Sync_Mode", "outputs held for Sync"),
            Self::Overflow => ("overflow", "Ext_Diag_Overflow", "more diagnosis than fits"),
        }
    }
}
