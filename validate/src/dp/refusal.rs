//! Telling a refused start-up from an old fault bit.
//!
//! A short acknowledge only confirms that Set_Prm or Chk_Cfg arrived. Whether the slave accepted
//! them shows in its next diagnosis, whose fault bits may also be left over from long ago.

use profilens_decode::dp::{Diagnosis, Flag, Parameters, Status};

use super::obstacle::Obstacle;
use super::slave::replace;
use super::story::Event;
use super::{Scene, Slave, State};
use crate::ledger::Ledger;
use crate::{Detail, Finding, Rule, Severity};

/// A slave that is still booting may let a few start-ups pass.
const FORGIVEN_ATTEMPTS: u64 = 4;

impl Slave {
    /// What the diagnosis holds against the start-up that was just heard.
    pub(super) fn refusal(
        &self,
        scene: &Scene<'_>,
        diagnosis: &Diagnosis<'_>,
        before: Option<Status>,
    ) -> Option<Obstacle> {
        let offer = self.startup.open_offer()?;
        let status = diagnosis.status;
        if let Some(owner) =
            diagnosis.master.filter(|&owner| owner != offer.master && !status.has(Flag::PrmReq))
        {
            return Some(Obstacle::Locked { owner, master: offer.master });
        }
        // A slave that is still checking the offer may go on showing the last one's fault.
        let is_fresh = |flag| {
            status.has(flag)
                && (status.has(Flag::PrmReq) || !before.is_some_and(|before| before.has(flag)))
        };
        let parameters = Parameters::parse(&offer.parameters);
        let sent =
            parameters.map(|parameters| parameters.ident).filter(|&sent| sent != diagnosis.ident);
        let is_refused = !offer.parameters.is_empty() && is_fresh(Flag::PrmFault);
        match sent {
            Some(sent) if is_refused || status.has(Flag::PrmReq) && !status.has(Flag::CfgFault) => {
                let model = scene.library.get(sent).map(|gsd| gsd.model.clone());
                Some(Obstacle::WrongIdent { sent, model })
            }
            _ if parameters.is_some()
                && status.has(Flag::NotSupported)
                && status.has(Flag::PrmReq) =>
            {
                Some(Obstacle::Unsupported)
            }
            _ if is_refused => Some(Obstacle::Parameters),
            _ if is_fresh(Flag::CfgFault) && !status.has(Flag::PrmFault) => {
                offer.configuration.clone().map(Obstacle::Configuration)
            }
            _ if status.has(Flag::PrmReq)
                && offer.configuration.is_some()
                && self.keeps_forgetting() =>
            {
                Some(Obstacle::Forgotten)
            }
            _ => None,
        }
    }

    /// Whether start-ups come to nothing again and again, and its watchdog is not to blame.
    fn keeps_forgetting(&self) -> bool {
        self.startup.futile_attempts >= FORGIVEN_ATTEMPTS
            && self.startup.expiry.is_none()
            && self.polling.suspect.is_none()
    }

    pub(super) fn report_refusal(
        &mut self,
        scene: &Scene<'_>,
        obstacle: Obstacle,
        ledger: &mut Ledger,
    ) {
        let (rule, state) = match obstacle {
            Obstacle::Configuration(_) => (Rule::ConfigurationFault, State::ConfigurationFault),
            _ => (Rule::ParameterFault, State::ParameterFault),
        };
        ledger.check(rule, true);
        self.counts.refusals += 1;
        (self.startup.old_refusals, self.polling.suspect) = (0, None);
        if let Some(offer) = &mut self.startup.offer {
            offer.is_open = false;
        }
        if !matches!(obstacle, Obstacle::Locked { .. }) {
            self.count_restart();
            self.leave(state);
        }
        if self.startup.reported.as_ref() != Some(&obstacle) {
            let sentence = obstacle.sentence(self);
            ledger.report(rule, self.address, Detail::Sentence(sentence));
            self.startup.reported = Some(obstacle.clone());
            self.startup.reported_at = scene.step.frame.number;
        }
        self.startup.obstacle = Some(obstacle);
    }

    /// The diagnosis shows a fault, but no start-up was heard that it could answer.
    pub(super) fn note_old_refusal(&mut self, status: Status) {
        if self.startup.reported.is_some() && !self.is_running() {
            return;
        }
        let is_parameters = status.has(Flag::PrmFault);
        self.count_restart();
        self.startup.old_refusals += 1;
        self.startup.obstacle = Some(Obstacle::Unheard { is_parameters });
        if self.startup.open_offer().is_some() {
            self.state = State::Starting;
        } else {
            self.leave(if is_parameters {
                State::ParameterFault
            } else {
                State::ConfigurationFault
            });
        }
    }

    /// At the end of the capture, a refusal that nothing has lifted is a finding after all.
    pub(super) fn report_old_refusal(&mut self, ledger: &mut Ledger) {
        let Some(obstacle @ Obstacle::Unheard { is_parameters }) = &self.startup.obstacle else {
            return;
        };
        let rule = if *is_parameters { Rule::ParameterFault } else { Rule::ConfigurationFault };
        let detail = Detail::Sentence(obstacle.sentence(self));
        // One diagnosis alone may have been the first step of a start-up that went well.
        let severity =
            if self.startup.old_refusals > 1 { Severity::Error } else { Severity::Warning };
        let frame = self.diagnosis_frame;
        ledger.raise(Finding {
            frame,
            severity,
            ..ledger.finding(rule, Some(self.address), None, detail)
        });
    }

    /// Masters often read Get_Cfg only after a refusal, which it then explains.
    pub(super) fn told_configuration(&mut self, scene: &Scene<'_>, ledger: &mut Ledger) {
        self.story.tell(scene, Event::OwnConfiguration, scene.data);
        if self.own_configuration == scene.data {
            return;
        }
        replace(&mut self.own_configuration, scene.data);
        if let Some(obstacle @ Obstacle::Configuration(_)) = &self.startup.reported {
            let sentence = obstacle.sentence(self);
            ledger.reword(
                Rule::ConfigurationFault,
                self.address,
                self.startup.reported_at,
                &sentence,
            );
        }
    }
}
