//! What a frame is for.

use std::fmt;

use crate::fdl::{RequestFunction, Sap};

/// Declares each service once, with its key for filters and JSON and its name for people.
macro_rules! services {
    ($($(#[$attribute:meta])* $variant:ident $key:literal $name:literal,)*) => {
        /// The service that a frame belongs to. A reply has the service of its request.
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
        pub enum Service {
            $(#[doc = concat!("Shown as `", $name, "`; `", $key, "` in filters and JSON.")] $(#[$attribute])* $variant,)*
        }

        impl Service {
            /// Every service, in the order of declaration.
            pub const ALL: &[Self] = &[$(Self::$variant,)*];

            /// The spelling in filters, JSON and tables.
            pub const fn key(self) -> &'static str {
                match self {
                    $(Self::$variant => $key,)*
                }
            }

            /// The name for people, which is the standard's where it has one.
            pub const fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }
    };
}

services! {
    /// Damaged octets, or a short acknowledge whose request was not heard.
    #[default]
    Unknown "unknown" "unknown",
    Token "token" "Token",
    FdlStatus "fdl_status" "FDL status",
    FdlIdent "fdl_ident" "FDL ident",
    LsapStatus "lsap_status" "LSAP status",
    DataExchange "data_exchange" "Data_Exchange",
    SlaveDiag "slave_diag" "Slave_Diag",
    SetPrm "set_prm" "Set_Prm",
    SetExtPrm "set_ext_prm" "Set_Ext_Prm",
    ChkCfg "chk_cfg" "Chk_Cfg",
    GetCfg "get_cfg" "Get_Cfg",
    GlobalControl "global_control" "Global_Control",
    SetSlaveAdd "set_slave_add" "Set_Slave_Add",
    RdInp "rd_inp" "Rd_Inp",
    RdOutp "rd_outp" "Rd_Outp",
    MasterMaster "master_master" "Master-master",
    Read "dpv1_read" "DP-V1 Read",
    Write "dpv1_write" "DP-V1 Write",
    DataTransport "dpv1_transport" "DP-V1 Transport",
    AlarmAck "dpv1_alarm_ack" "DP-V1 Alarm_Ack",
    Initiate "dpv1_initiate" "DP-V1 Initiate",
    Abort "dpv1_abort" "DP-V1 Abort",
    Idle "dpv1_idle" "DP-V1 Idle",
    /// On a DP-V1 SAP, but of no known function: mostly a poll whose request was not heard.
    Acyclic "dpv1" "DP-V1",
    TimeEvent "time_event" "Time Event",
    ClockValue "clock_value" "Clock Value",
    /// An isochronous master's request to itself.
    Filler "filler" "Filler",
    Ppi "ppi" "PPI",
    Mpi "mpi" "MPI/S7",
    NotDp "not_dp" "not DP",
    /// This and the handoff's messages have no fixed encoding: only a network file can name them.
    BeaconTrigger "beacon_trigger" "Beacon trigger",
    HandoffStart "handoff_start" "Start handoff",
    HandoffReady "handoff_ready" "Ready",
    HandoffPrepare "handoff_prepare" "Prepare",
    HandoffReadyForBeacons "handoff_ready_for_beacons" "Ready for beacons",
    HandoffStartBeacons "handoff_start_beacons" "Start beacons",
    HandoffInquiry "handoff_inquiry" "Inquiry",
    HandoffDiscovery "handoff_discovery" "Discovery",
    HandoffRouteUpdate "handoff_route_update" "Route update",
}

/// The SAP from which a master uses the DP-V0 services.
const MASTER_SAP: u8 = 62;
/// The SAP of a class 1 master's acyclic services, MS1.
const MS1_SAP: u8 = 51;
/// The SAP from which a class 2 master uses its connections, MS2.
const MS2_SAP: u8 = 50;
/// The slave's SAP that hands out MS2 connections. Those lie below it.
const RESOURCE_MANAGER_SAP: u8 = 49;

impl Service {
    /// What the function and SAPs of a request say, without a look at its data.
    #[inline(always)]
    pub fn of_request(
        function: RequestFunction,
        destination: Option<Sap>,
        source: Option<Sap>,
    ) -> Self {
        use RequestFunction as Function;
        let saps = (destination.map(|sap| sap.0), source.map(|sap| sap.0));
        match function {
            Function::SrdHigh | Function::SrdLow | Function::Msrd => Self::of_saps(saps),
            Function::FdlStatus => Self::FdlStatus,
            Function::Ident => Self::FdlIdent,
            Function::LsapStatus => Self::LsapStatus,
            Function::TimeEvent => Self::TimeEvent,
            Function::ClockValue => Self::ClockValue,
            Function::SdnHigh | Function::SdnLow => match saps {
                (Some(58), Some(MASTER_SAP) | None) => Self::GlobalControl,
                (Some(54), Some(54)) => Self::MasterMaster,
                _ => Self::NotDp,
            },
            Function::SdaHigh | Function::SdaLow | Function::Reserved => Self::NotDp,
        }
    }

    #[inline(always)]
    fn of_saps(saps: (Option<u8>, Option<u8>)) -> Self {
        match saps {
            (None, None | Some(MASTER_SAP)) => Self::DataExchange,
            (Some(62), Some(MASTER_SAP)) => Self::ChkCfg,
            (Some(61), Some(MASTER_SAP)) => Self::SetPrm,
            (Some(60), Some(MASTER_SAP)) => Self::SlaveDiag,
            (Some(59), Some(MASTER_SAP)) => Self::GetCfg,
            (Some(57), Some(MASTER_SAP)) => Self::RdOutp,
            (Some(56), Some(MASTER_SAP)) => Self::RdInp,
            (Some(55), Some(MASTER_SAP)) => Self::SetSlaveAdd,
            (Some(53), Some(MASTER_SAP)) => Self::SetExtPrm,
            (Some(54), Some(54)) => Self::MasterMaster,
            (Some(50 | 51), Some(MS1_SAP)) | (Some(0..=RESOURCE_MANAGER_SAP), Some(MS2_SAP)) => {
                Self::Acyclic
            }
            _ => Self::NotDp,
        }
    }

    /// Whether this is one of the DP-V1 services.
    #[inline]
    pub const fn is_acyclic(self) -> bool {
        matches!(
            self,
            Self::Read
                | Self::Write
                | Self::DataTransport
                | Self::AlarmAck
                | Self::Initiate
                | Self::Abort
                | Self::Idle
                | Self::Acyclic
        )
    }
}

impl fmt::Display for Service {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl serde::Serialize for Service {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.key())
    }
}
