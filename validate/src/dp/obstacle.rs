//! Why a slave does not start, in one sentence.

use profilens_decode::dp::{Configuration, Device, Flag, Ident, Parameters, Service};
use profilens_decode::fdl::ResponseStatus;
use profilens_units::{Address, Hex};

use super::{Slave, State};

/// A configuration of more octets than this is summed up, not spelt out.
const LONGEST_QUOTE: usize = 16;
const MOST_REMARKS: usize = 3;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Obstacle {
    WrongIdent {
        sent: Ident,
        model: Option<String>,
    },
    /// Set_Prm asks for a function that the slave lacks.
    Unsupported,
    /// Refused although the ident number is right.
    Parameters,
    /// The identifiers that were refused. Empty if a snap length cut them.
    Configuration(Vec<u8>),
    Locked {
        owner: Address,
        master: Address,
    },
    /// A fault bit, from a start-up that the capture does not have.
    Unheard {
        is_parameters: bool,
    },
    /// It took parameters and configuration without complaint, and asks for parameters again.
    Forgotten,
    /// A negative reply to a step of the start-up.
    Service(Service, ResponseStatus),
}

impl Obstacle {
    pub fn sentence(&self, slave: &Slave) -> String {
        let device = slave.device();
        let master = slave.startup.offer.as_ref().map(|offer| offer.master).or(slave.startup.asker);
        let master =
            master.map_or_else(|| "the master".to_owned(), |master| format!("master {master}"));
        let own_ident =
            slave.reported_ident().map(|ident| device.ident_text(ident)).unwrap_or_default();
        let cause = match self {
            Self::WrongIdent { sent, model } => {
                let model = model.as_ref().map(|model| format!(" ({model})")).unwrap_or_default();
                format!(
                    "refuses Set_Prm: {master} sends ident number {sent}{model}, but the slave reports {own_ident}"
                )
            }
            Self::Unsupported => {
                format!(
                    "refuses Set_Prm: {master} asks for a function that it lacks{}",
                    unsupported(slave)
                )
            }
            Self::Parameters => format!(
                "refuses Set_Prm from {master} although ident number {own_ident} is right, so it objects to a parameter{}",
                remarks(slave, &device)
            ),
            Self::Configuration(sent) => {
                format!("refuses Chk_Cfg: {}", configuration_fault(&master, sent, slave, &device))
            }
            Self::Locked { owner, master } => {
                format!("ignores Set_Prm from master {master}: it is locked by master {owner}")
            }
            Self::Unheard { is_parameters } => {
                let (what, bit) = if *is_parameters {
                    ("parameters", "Prm_Fault")
                } else {
                    ("configuration", "Cfg_Fault")
                };
                format!(
                    "reports that it refused its {what} ({bit}), in a start-up that the capture does not show{}",
                    remarks(slave, &device)
                )
            }
            Self::Forgotten => format!(
                "acknowledges Set_Prm and Chk_Cfg from {master} but asks for parameters again, and names no fault{}",
                remarks(slave, &device)
            ),
            Self::Service(service, status) => {
                format!("answers {service} with {}: {}", status.code(), status.meaning())
            }
        };
        format!("slave {} {cause}", slave.address)
    }
}

impl Slave {
    /// Why the slave is not exchanging data with a master that wants it to. Safe to print.
    pub fn problem(&self) -> Option<String> {
        let address = self.address;
        let obstacle = self.startup.obstacle.as_ref();
        if let Some(expiry) = self.startup.expiry.filter(|_| !self.is_running())
            && let Some(bound) = expiry.bound
            && matches!(obstacle, None | Some(Obstacle::Forgotten))
        {
            let (silence, watchdog) = (expiry.measured.time, bound.time);
            return Some(format!(
                "slave {address} dropped out: it was not polled for {silence}, and its watchdog allows {watchdog}"
            ));
        }
        let cause = match (self.state, obstacle) {
            (State::Lost, _) => "has stopped answering".to_owned(),
            (_, Some(obstacle)) => return Some(obstacle.sentence(self)),
            (State::Starting, None) => self.pending_step(),
            // The capture may have ended before the reply to a single request.
            _ if self.has_answered || self.startup.diagnosis_requests < 2 => return None,
            _ if self.startup.was_garbled => {
                "has given no readable answer: its replies are damaged".to_owned()
            }
            _ => format!(
                "never answered master {}: it is off, not connected or at another address",
                self.startup.asker?
            ),
        };
        Some(format!("slave {address} {cause}"))
    }

    /// The step of the start-up that is due, where nothing has gone wrong so far.
    fn pending_step(&self) -> String {
        let offer = self.startup.offer.as_ref().filter(|offer| offer.is_open);
        let diagnosis = self.last_diagnosis();
        let has = |flag| diagnosis.is_some_and(|diagnosis| diagnosis.status.has(flag));
        let remarks = || remarks(self, &self.device());
        let owner = diagnosis.and_then(|diagnosis| diagnosis.master);
        match (offer, owner.zip(self.startup.asker)) {
            (Some(offer), _) if offer.configuration.is_none() => {
                format!("has had Set_Prm from master {}, and waits for Chk_Cfg", offer.master)
            }
            _ if has(Flag::StatDiag) && !has(Flag::PrmReq) => {
                format!("is configured, but has no valid data yet (Stat_Diag){}", remarks())
            }
            (Some(offer), _) if has(Flag::PrmReq) || !has(Flag::NotReady) => {
                format!(
                    "has had Chk_Cfg from master {}, which has yet to read the result",
                    offer.master
                )
            }
            (None, Some((owner, asker))) if owner != asker && !has(Flag::PrmReq) => {
                format!("is locked by master {owner}, so master {asker} cannot start it")
            }
            _ if has(Flag::NotReady) && !has(Flag::PrmReq) => {
                format!("has its parameters, but is not ready yet{}", remarks())
            }
            _ => match self.ident_mismatch() {
                Some((reported, planned)) => format!(
                    "gets no Set_Prm: it reports ident number {}, but the network file says {planned}",
                    self.device().ident_text(reported)
                ),
                None => "waits for Set_Prm, which no master has sent".to_owned(),
            },
        }
    }
}

/// What the slave's extended diagnosis adds, to end a sentence with.
fn remarks(slave: &Slave, device: &Device<'_>) -> String {
    let mut remarks =
        slave.last_diagnosis().map(|diagnosis| device.remarks(&diagnosis)).unwrap_or_default();
    if remarks.is_empty() {
        return String::new();
    }
    let more = remarks.len().saturating_sub(MOST_REMARKS);
    remarks.truncate(MOST_REMARKS);
    remarks.extend((more > 0).then(|| format!("{more} more")));
    format!("; its diagnosis says: {}", remarks.join("; "))
}

fn unsupported(slave: &Slave) -> String {
    let is_suspect = |&(request, feature): &(u8, &str)| {
        slave.startup.parameters().is_some_and(|parameters| parameters.asks_for(request))
            && slave.gsd().is_none_or(|gsd| !gsd.features.contains(&feature))
    };
    let suspects =
        [(Parameters::SYNC, "sync"), (Parameters::FREEZE, "freeze")].into_iter().filter(is_suspect);
    let names: Vec<_> = suspects.map(|(_, feature)| feature).collect();
    if names.is_empty() { String::new() } else { format!(", probably {}", names.join(" or ")) }
}

fn configuration_fault(master: &str, sent: &[u8], slave: &Slave, device: &Device<'_>) -> String {
    let own = &slave.own_configuration;
    if sent.is_empty() {
        return format!(
            "the modules that {master} sends are not the slave's{}",
            remarks(slave, device)
        );
    }
    let opening = format!("{master} sends {}", quoted(sent));
    if own == sent {
        return format!(
            "{opening}, although that is what the slave reports as its own{}",
            remarks(slave, device)
        );
    }
    if own.is_empty() {
        let remarks = remarks(slave, device);
        return format!(
            "{opening}, which does not match its modules{}{remarks}",
            unlisted_slot(sent, device)
        );
    }
    format!("{opening}, but the slave has {}; {}", quoted(own), first_difference(sent, own, device))
}

fn quoted(octets: &[u8]) -> String {
    let sums = Configuration(octets);
    if octets.len() <= LONGEST_QUOTE {
        format!("{} ({sums})", Hex(octets))
    } else {
        sums.to_string()
    }
}

/// The first slot that is none of the device file's modules.
fn unlisted_slot(sent: &[u8], device: &Device<'_>) -> String {
    let has_modules = device.gsd.is_some_and(|gsd| !gsd.modules.is_empty());
    let unlisted = device.slot_names(Configuration(sent)).iter().position(Option::is_none);
    match unlisted.filter(|_| has_modules) {
        Some(index) => format!("; its GSD file has no module like the one in slot {}", index + 1),
        None => String::new(),
    }
}

fn first_difference(sent: &[u8], own: &[u8], device: &Device<'_>) -> String {
    let [sent, own] = [sent, own].map(Configuration);
    let pairs = sent.identifiers().zip(own.identifiers());
    let index = pairs.take_while(|(sent, own)| sent.octets == own.octets).count();
    let slot = |configuration: Configuration<'_>| {
        let Some(identifier) = configuration.identifiers().nth(index) else {
            return "nothing".to_owned();
        };
        let names = device.gsd.map(|gsd| gsd.module_names(configuration)).unwrap_or_default();
        match names.get(index).map(Vec::as_slice) {
            Some([name]) => format!("\"{name}\""),
            _ => format!("{} ({identifier})", Hex(identifier.octets)),
        }
    };
    format!("slot {} is {} in the master and {} in the slave", index + 1, slot(sent), slot(own))
}
