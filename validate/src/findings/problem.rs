//! Why a DP slave is not exchanging data, as data.

use profilens_decode::dp::{Ident, Service};
use profilens_decode::fdl::ResponseStatus;
use profilens_decode::gsd::Gsd;
use profilens_units::{Address, Nanos};
use serde::Serialize;

use super::serialize::{as_code, as_hex, as_name};

/// Why a slave does not run. Its `Display` is one sentence, safe to print.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Problem {
    /// The slave's address.
    pub slave: Address,
    /// The master that tries to start it, if one was heard.
    pub master: Option<Address>,
    /// What stands in the way.
    #[serde(flatten)]
    pub obstacle: Obstacle,
    /// What its extended diagnosis says, in the vendor's words where a GSD file has them.
    pub remarks: Vec<String>,
}

/// What keeps a slave from data exchange.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "obstacle", rename_all = "kebab-case")]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's comment explains its fields")]
pub enum Obstacle {
    /// Set_Prm carries another ident number than the slave reports.
    WrongIdent { sent: Identity, reported: Option<Identity> },
    /// Set_Prm asks for a function that the slave lacks, probably one of these.
    Unsupported { functions: Vec<&'static str> },
    /// It refuses Set_Prm although the ident number is right.
    Parameters { device: Option<Identity> },
    /// It refuses Set_Prm, whose user parameters have more octets than its GSD file allows.
    ParameterLength { length: usize, limit: u32 },
    /// It refuses a Chk_Cfg without any identifier.
    EmptyConfiguration,
    /// Its master has stopped polling it, and has not released it.
    NotPolled,
    /// It refuses Chk_Cfg. Each list of identifiers is empty if it was not heard whole.
    Configuration {
        #[serde(serialize_with = "as_hex")]
        sent: Vec<u8>,
        #[serde(serialize_with = "as_hex")]
        own: Vec<u8>,
        slot: Option<WrongSlot>,
    },
    /// Another master holds it. Some masters then send Set_Prm all the same.
    Locked { owner: Address, ignores_parameters: bool },
    /// It shows Prm_Fault or Cfg_Fault from a start-up that the capture does not have.
    EarlierRefusal { is_parameters: bool },
    /// It takes parameters and configuration without complaint, and asks for parameters again.
    Forgets,
    /// It gives a negative reply to a step of the start-up.
    Refuses {
        #[serde(serialize_with = "as_name")]
        service: Service,
        #[serde(serialize_with = "as_code")]
        status: ResponseStatus,
    },
    /// It was not polled for longer than its watchdog allows.
    Expired {
        #[serde(rename = "silence_ns")]
        silence: Nanos,
        #[serde(rename = "watchdog_ns")]
        watchdog: Nanos,
    },
    /// It has stopped answering.
    Lost,
    /// All its replies were damaged.
    Garbled,
    /// It has never answered.
    Absent,
    /// It gets no Set_Prm, and is not the planned device.
    Unexpected { reported: Identity, planned: Ident },
    /// It waits for Set_Prm.
    AwaitsParameters,
    /// It waits for Chk_Cfg.
    AwaitsConfiguration,
    /// The master has yet to read whether Chk_Cfg was accepted.
    AwaitsDiagnosis,
    /// It has its parameters, and reports Station_Not_Ready.
    NotReady,
    /// It is configured, and reports Stat_Diag.
    NoValidData,
}

/// The first slot, counted from 1, in which Chk_Cfg does not fit the slave.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[expect(missing_docs, reason = "each variant's comment explains its fields")]
pub enum WrongSlot {
    /// The modules in the master and in the slave, by name or identifier. `None` is no module.
    Differs { slot: usize, in_master: Option<String>, in_slave: Option<String> },
    /// The slave's GSD file has no such module.
    Unlisted { slot: usize },
}

/// A type of device.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Identity {
    /// Its ident number.
    pub ident: Ident,
    /// From its GSD file.
    pub model: Option<String>,
}

impl Identity {
    pub(crate) fn of(ident: Ident, gsd: Option<&Gsd>) -> Self {
        let gsd = gsd.filter(|gsd| gsd.ident == ident && !gsd.model.is_empty());
        Self { ident, model: gsd.map(|gsd| gsd.model.clone()) }
    }
}
