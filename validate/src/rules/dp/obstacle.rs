//! Why a slave does not run.

use profilens_decode::dp::{Configuration, Device, Flag, Parameters};
use profilens_units::{Address, Hex};

use super::memory::Refusal;
use super::slave::{Slave, State};
use crate::findings::problem::{Identity, Obstacle, Problem, WrongSlot};

impl Slave {
    /// [`Self::obstacle`] as a sentence that is safe to print.
    pub fn problem(&self) -> Option<String> {
        self.obstacle().as_ref().map(Problem::to_string)
    }

    /// Why the slave is not exchanging data with a master that wants it to.
    pub fn obstacle(&self) -> Option<Problem> {
        let refusal = self.startup.refusal.as_ref();
        let (obstacle, master) = if let Some(expiry) =
            self.startup.expiry.filter(|_| !self.is_running())
            && let Some(bound) = expiry.bound
            && matches!(refusal, None | Some(Refusal::Forgotten))
        {
            (Obstacle::Expired { silence: expiry.measured.time, watchdog: bound.time }, self.master)
        } else {
            match (self.state, refusal) {
                (State::Lost, _) => (Obstacle::Lost, self.master),
                (State::Present, _) if self.startup.is_neglected => {
                    (Obstacle::NotPolled, self.master)
                }
                (_, Some(refusal)) => return Some(self.explain(refusal)),
                (State::Starting, None) => self.pending_step(),
                // The capture may have ended before the reply to a single request.
                _ if self.has_answered || self.startup.diagnosis_requests < 2 => return None,
                _ if self.startup.was_garbled => (Obstacle::Garbled, self.startup.asker),
                _ => (Obstacle::Absent, self.startup.asker),
            }
        };
        Some(self.problem_with(obstacle, master))
    }

    /// A refusal with all that the slave and its GSD file have said about it.
    pub(super) fn explain(&self, refusal: &Refusal) -> Problem {
        let mut master =
            self.startup.offer.as_ref().map(|offer| offer.master).or(self.startup.asker);
        let reported = self.reported_ident().map(|ident| Identity::of(ident, self.gsd()));
        let obstacle = match *refusal {
            Refusal::WrongIdent(ref sent) => Obstacle::WrongIdent { sent: sent.clone(), reported },
            Refusal::Unsupported => Obstacle::Unsupported { functions: self.doubtful_functions() },
            Refusal::Parameters => {
                let length =
                    self.startup.parameters().map_or(0, |parameters| parameters.user_data.len());
                match self.gsd().and_then(|gsd| gsd.max_user_parameter_length) {
                    Some(limit) if length > limit as usize => {
                        Obstacle::ParameterLength { length, limit }
                    }
                    _ => Obstacle::Parameters { device: reported },
                }
            }
            Refusal::Configuration(ref sent)
                if sent.is_empty() && !self.startup.is_configuration_cut =>
            {
                Obstacle::EmptyConfiguration
            }
            Refusal::Configuration(ref sent) => {
                let own = self.own_configuration.clone();
                let slot = wrong_slot(sent, &own, &self.device());
                Obstacle::Configuration { sent: sent.clone(), own, slot }
            }
            Refusal::Locked { owner, master: refused } => {
                master = Some(refused);
                Obstacle::Locked { owner, ignores_parameters: true }
            }
            Refusal::Unheard { is_parameters } => Obstacle::EarlierRefusal { is_parameters },
            Refusal::Forgotten => Obstacle::Forgets,
            Refusal::Service(service, status) => Obstacle::Refuses { service, status },
        };
        self.problem_with(obstacle, master)
    }

    pub(super) fn problem_with(&self, obstacle: Obstacle, master: Option<Address>) -> Problem {
        let remarks = self.last_diagnosis().map(|diagnosis| self.device().remarks(&diagnosis));
        Problem { slave: self.address, master, obstacle, remarks: remarks.unwrap_or_default() }
    }

    /// The step of the start-up that is due, where nothing has gone wrong so far, and its master.
    fn pending_step(&self) -> (Obstacle, Option<Address>) {
        let (offer, asker) = (self.startup.open_offer(), self.startup.asker);
        let diagnosis = self.last_diagnosis();
        let has = |flag| diagnosis.is_some_and(|diagnosis| diagnosis.status.has(flag));
        let owner = diagnosis.and_then(|diagnosis| diagnosis.master);
        let obstacle = match (offer, owner.zip(asker)) {
            (Some(offer), _) if offer.configuration.is_none() => Obstacle::AwaitsConfiguration,
            _ if has(Flag::StatDiag) && !has(Flag::PrmReq) => Obstacle::NoValidData,
            (Some(_), _) if has(Flag::PrmReq) || !has(Flag::NotReady) => Obstacle::AwaitsDiagnosis,
            (None, Some((owner, asker))) if owner != asker && !has(Flag::PrmReq) => {
                Obstacle::Locked { owner, ignores_parameters: false }
            }
            _ if has(Flag::NotReady) && !has(Flag::PrmReq) => Obstacle::NotReady,
            _ => self.ident_mismatch().map_or(Obstacle::AwaitsParameters, |(reported, planned)| {
                Obstacle::Unexpected { reported: Identity::of(reported, self.gsd()), planned }
            }),
        };
        (obstacle, offer.map(|offer| offer.master).or(asker))
    }

    /// The functions that Set_Prm asks for, and that no GSD file says the slave has.
    fn doubtful_functions(&self) -> Vec<&'static str> {
        let is_doubtful = |&(request, feature): &(u8, &str)| {
            self.startup.parameters().is_some_and(|parameters| parameters.asks_for(request))
                && self.gsd().is_none_or(|gsd| !gsd.features.contains(&feature))
        };
        let functions = [(Parameters::SYNC, "sync"), (Parameters::FREEZE, "freeze")];
        functions.into_iter().filter(is_doubtful).map(|(_, feature)| feature).collect()
    }
}

/// The first slot that differs from the slave's own, or else from every module of its GSD file.
fn wrong_slot(sent: &[u8], own: &[u8], device: &Device<'_>) -> Option<WrongSlot> {
    if sent.is_empty() || sent == own {
        return None;
    }
    if own.is_empty() {
        device.gsd.filter(|gsd| !gsd.modules.is_empty())?;
        let index = device.slot_names(Configuration(sent)).iter().position(Option::is_none)?;
        return Some(WrongSlot::Unlisted { slot: index + 1 });
    }
    let [sent, own] = [sent, own].map(Configuration);
    let pairs = sent.identifiers().zip(own.identifiers());
    let index = pairs.take_while(|(sent, own)| sent.octets == own.octets).count();
    let module = |configuration: Configuration<'_>| {
        let identifier = configuration.identifiers().nth(index)?;
        let names = device.gsd.map(|gsd| gsd.module_names(configuration)).unwrap_or_default();
        Some(match names.get(index).map(Vec::as_slice) {
            Some([name]) => format!("\"{name}\""),
            _ => format!("{} ({identifier})", Hex(identifier.octets)),
        })
    };
    Some(WrongSlot::Differs { slot: index + 1, in_master: module(sent), in_slave: module(own) })
}
