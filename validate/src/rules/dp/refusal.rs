//! Telling a refused start-up from an old fault bit.
//!
//! A short acknowledge only confirms that Set_Prm or Chk_Cfg arrived. Whether the slave accepted
//! them shows in its next diagnosis, whose fault bits may also be left over from long ago.

use profilens_decode::dp::{Diagnosis, Flag, Parameters, Status};

use super::frame::DpFrame;
use super::memory::Refusal;
use super::slave::{Slave, State, replace};
use super::story::Event;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::Ledger;
use crate::findings::problem::Identity;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;

/// A slave that is still booting may let a few start-ups pass.
const FORGIVEN_ATTEMPTS: u64 = 4;

impl Slave {
    /// What the diagnosis holds against the start-up that was just heard.
    pub(super) fn refusal(
        &self,
        frame: &DpFrame<'_>,
        diagnosis: &Diagnosis<'_>,
        before: Option<Status>,
    ) -> Option<Refusal> {
        let offer = self.startup.open_offer()?;
        let status = diagnosis.status;
        if let Some(owner) =
            diagnosis.master.filter(|&owner| owner != offer.master && !status.has(Flag::PrmReq))
        {
            return Some(Refusal::Locked { owner, master: offer.master });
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
                Some(Refusal::WrongIdent(Identity::of(
                    sent,
                    frame.library.get(sent).map(AsRef::as_ref),
                )))
            }
            _ if parameters.is_some()
                && status.has(Flag::NotSupported)
                && status.has(Flag::PrmReq) =>
            {
                Some(Refusal::Unsupported)
            }
            _ if is_refused => Some(Refusal::Parameters),
            _ if is_fresh(Flag::CfgFault) && !status.has(Flag::PrmFault) => {
                offer.configuration.clone().map(Refusal::Configuration)
            }
            _ if status.has(Flag::PrmReq)
                && offer.configuration.is_some()
                && self.keeps_forgetting() =>
            {
                Some(Refusal::Forgotten)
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
        frame: &DpFrame<'_>,
        refusal: Refusal,
        ledger: &mut Ledger,
    ) {
        let (rule, state) = match refusal {
            Refusal::Configuration(_) => (Rule::ConfigurationFault, State::ConfigurationFault),
            _ => (Rule::ParameterFault, State::ParameterFault),
        };
        ledger.check(rule, true);
        self.counts.refusals += 1;
        (self.startup.old_refusals, self.polling.suspect) = (0, None);
        if let Some(offer) = &mut self.startup.offer {
            offer.is_open = false;
        }
        if !matches!(refusal, Refusal::Locked { .. }) {
            self.count_restart();
            self.leave(state);
        }
        if self.startup.reported.as_ref() != Some(&refusal) {
            ledger.report(rule, self.address, Detail::Problem(self.explain(&refusal).into()));
            self.startup.reported = Some(refusal.clone());
            self.startup.reported_at = frame.step.frame.number;
        }
        self.startup.refusal = Some(refusal);
    }

    /// The diagnosis shows a fault, but no start-up was heard that it could answer.
    pub(super) fn note_old_refusal(&mut self, status: Status) {
        if self.startup.reported.is_some() && !self.is_running() {
            return;
        }
        let is_parameters = status.has(Flag::PrmFault);
        self.count_restart();
        self.startup.old_refusals += 1;
        self.startup.refusal = Some(Refusal::Unheard { is_parameters });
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
        let Some(refusal @ Refusal::Unheard { is_parameters }) = &self.startup.refusal else {
            return;
        };
        let rule = if *is_parameters { Rule::ParameterFault } else { Rule::ConfigurationFault };
        let detail = Detail::Problem(self.explain(refusal).into());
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
    pub(super) fn told_configuration(&mut self, frame: &DpFrame<'_>, ledger: &mut Ledger) {
        self.story.tell(frame, Event::OwnConfiguration, frame.data);
        if self.own_configuration == frame.data {
            return;
        }
        replace(&mut self.own_configuration, frame.data);
        if let Some(refusal @ Refusal::Configuration(_)) = &self.startup.reported {
            let detail = Detail::Problem(self.explain(refusal).into());
            ledger.amend(Rule::ConfigurationFault, self.address, self.startup.reported_at, &detail);
        }
    }
}
