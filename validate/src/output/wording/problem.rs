//! Why a slave does not run, in one sentence.

use std::fmt;

use profilens_decode::dp::Configuration;
use profilens_units::{Hex, cell};

use crate::findings::problem::{Identity, Obstacle, Problem, WrongSlot};

/// A configuration of more octets than this is summed up, not spelt out.
const LONGEST_QUOTE: usize = 16;
const MOST_REMARKS: usize = 3;

impl fmt::Display for Identity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.ident.fmt(f)?;
        self.model.iter().try_for_each(|model| write!(f, " ({model})"))
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let master = self.master.map_or("the master".into(), |master| format!("master {master}"));
        let remarks = remarks(&self.remarks);
        write!(f, "slave {} ", self.slave)?;
        f.write_str(&match &self.obstacle {
            Obstacle::WrongIdent { sent, reported } => format!(
                "refuses Set_Prm: {master} sends ident number {sent}, but the slave reports {}",
                cell(reported.as_ref())
            ),
            Obstacle::Unsupported { functions } => {
                let guess = if functions.is_empty() { "" } else { ", probably " };
                let functions = functions.join(" or ");
                format!("refuses Set_Prm: {master} asks for a function that it lacks{guess}{functions}")
            }
            Obstacle::Parameters { device } => format!(
                "refuses Set_Prm from {master} although ident number {} is right, \
                 so it objects to a parameter{remarks}",
                cell(device.as_ref())
            ),
            Obstacle::Configuration { sent, own, slot } => {
                format!("refuses Chk_Cfg: {}", configuration(&master, sent, own, slot.as_ref(), &remarks))
            }
            Obstacle::Locked { owner, ignores_parameters: true } => {
                format!("ignores Set_Prm from {master}: it is locked by master {owner}")
            }
            Obstacle::Locked { owner, .. } => {
                format!("is locked by master {owner}, so {master} cannot start it")
            }
            Obstacle::EarlierRefusal { is_parameters } => format!(
                "reports that it refused its {}, in a start-up that the capture does not show{remarks}",
                if *is_parameters { "parameters (Prm_Fault)" } else { "configuration (Cfg_Fault)" }
            ),
            Obstacle::Forgets => format!(
                "acknowledges Set_Prm and Chk_Cfg from {master} but asks for parameters again, \
                 and names no fault{remarks}"
            ),
            Obstacle::Refuses { service, status } => {
                format!("answers {service} with {}: {}", status.code(), status.meaning())
            }
            Obstacle::Expired { silence, watchdog } => format!(
                "dropped out: it was not polled for {silence}, and its watchdog allows {watchdog}"
            ),
            Obstacle::ParameterLength { length, limit } => format!(
                "refuses Set_Prm: {master} sends {length} octets of user parameters, and its GSD file allows {limit}"
            ),
            Obstacle::EmptyConfiguration => format!("refuses Chk_Cfg: {master} sends an empty configuration, with no module at all"),
            Obstacle::NotPolled => format!("is no longer polled by {master}"),
            Obstacle::Lost => "has stopped answering".into(),
            Obstacle::Garbled => "has given no readable answer: its replies are damaged".into(),
            Obstacle::Absent => {
                format!("never answered {master}: it is off, not connected or at another address")
            }
            Obstacle::Unexpected { reported, planned } => format!(
                "gets no Set_Prm: it reports ident number {reported}, but the network file says {planned}"
            ),
            Obstacle::AwaitsParameters => "waits for Set_Prm, which no master has sent".into(),
            Obstacle::AwaitsConfiguration => {
                format!("has had Set_Prm from {master}, and waits for Chk_Cfg")
            }
            Obstacle::AwaitsDiagnosis => {
                format!("has had Chk_Cfg from {master}, which has yet to read the result")
            }
            Obstacle::NotReady => format!("has its parameters, but is not ready yet{remarks}"),
            Obstacle::NoValidData => {
                format!("is configured, but has no valid data yet (Stat_Diag){remarks}")
            }
        })
    }
}

/// What the slave's extended diagnosis adds, to end a sentence with.
fn remarks(all: &[String]) -> String {
    let (quoted, others) = all.split_at(all.len().min(MOST_REMARKS));
    match (quoted.join("; "), others.len()) {
        _ if all.is_empty() => String::new(),
        (quoted, 0) => format!("; its diagnosis says: {quoted}"),
        (quoted, more) => format!("; its diagnosis says: {quoted}; {more} more"),
    }
}

fn configuration(
    master: &str,
    sent: &[u8],
    own: &[u8],
    slot: Option<&WrongSlot>,
    remarks: &str,
) -> String {
    if sent.is_empty() {
        return format!("the modules that {master} sends are not the slave's{remarks}");
    }
    let opening = format!("{master} sends {}", quoted(sent));
    match slot {
        _ if own == sent => {
            format!("{opening}, although that is what the slave reports as its own{remarks}")
        }
        Some(WrongSlot::Differs { slot, in_master, in_slave }) => {
            let [in_master, in_slave] =
                [in_master, in_slave].map(|module| module.as_deref().unwrap_or("nothing"));
            format!(
                "{opening}, but the slave has {}; \
                 slot {slot} is {in_master} in the master and {in_slave} in the slave",
                quoted(own)
            )
        }
        Some(WrongSlot::Unlisted { slot }) => format!(
            "{opening}, which does not match its modules; \
             its GSD file has no module like the one in slot {slot}{remarks}"
        ),
        None => format!("{opening}, which does not match its modules{remarks}"),
    }
}

pub(super) fn quoted(octets: &[u8]) -> String {
    let sums = Configuration(octets);
    if octets.len() <= LONGEST_QUOTE {
        format!("{} ({sums})", Hex(octets))
    } else {
        sums.to_string()
    }
}
