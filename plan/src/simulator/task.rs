//! A stream as its master works it off, with the DP start-up that comes first.

use profilens_units::Address;

use super::device::{Answer, Service, State};
use super::dp::Parameters;
use crate::time::Time;

#[derive(Debug, Clone)]
pub(super) struct Task {
    pub to: Address,
    pub request: u8,
    pub work: Work,
    pub period: Option<Time>,
    /// From when it waits to be sent.
    pub due: Time,
}

#[derive(Debug, Clone)]
pub(super) enum Work {
    Unacknowledged {
        sap: u8,
        filler: u8,
    },
    Other {
        sap: u8,
        reply: u8,
    },
    /// `start_up` is `None` if the plan leaves no room for one, so that the slave is running already.
    DataExchange {
        reply: u8,
        start_up: Option<StartUp>,
    },
}

/// What a master knows about one of its DP slaves.
#[derive(Debug, Clone)]
pub(super) struct StartUp {
    pub step: Step,
    pub parameters: Parameters,
    pub configuration: Vec<u8>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Step {
    Find,
    SetParameters,
    CheckConfiguration,
    AwaitReadiness,
    GetConfiguration,
    ReadDiagnosis,
    Done,
}

impl Task {
    pub fn start_up(&self) -> Option<&StartUp> {
        match &self.work {
            Work::DataExchange { start_up, .. } => start_up.as_ref(),
            _ => None,
        }
    }

    pub fn start_up_mut(&mut self) -> Option<&mut StartUp> {
        match &mut self.work {
            Work::DataExchange { start_up, .. } => start_up.as_mut(),
            _ => None,
        }
    }

    pub fn skip_start_up(&mut self) {
        if let Work::DataExchange { start_up, .. } = &mut self.work {
            *start_up = None;
        }
    }

    pub fn is_starting(&self) -> bool {
        self.start_up().is_some_and(|start_up| start_up.step != Step::Done)
    }

    /// What to ask for next. `None` for an unacknowledged stream.
    pub fn service(&self) -> Option<Service<'_>> {
        let (reply, start_up) = match &self.work {
            Work::Unacknowledged { .. } => return None,
            Work::Other { sap, reply } => return Some(Service::Other(*sap, self.request, *reply)),
            Work::DataExchange { reply, start_up } => (*reply, start_up.as_ref()),
        };
        Some(match start_up.map(|start_up| (start_up.step, start_up)) {
            Some((Step::Find | Step::AwaitReadiness | Step::ReadDiagnosis, _)) => {
                Service::Diagnosis
            }
            Some((Step::SetParameters, known)) => Service::SetParameters(known.parameters),
            Some((Step::CheckConfiguration, known)) => {
                Service::CheckConfiguration(&known.configuration)
            }
            Some((Step::GetConfiguration, _)) => Service::GetConfiguration,
            Some((Step::Done, _)) | None => Service::DataExchange(self.request, reply),
        })
    }

    /// Takes the outcome of the last request, which was sent at `now`.
    pub fn advance(&mut self, answer: Option<Answer>, now: Time) {
        if let Some(start_up) = self.start_up_mut() {
            start_up.step = match (start_up.step, answer) {
                (_, None | Some(Answer::NotEnabled)) | (Step::GetConfiguration, _) => Step::Find,
                (_, Some(Answer::Diagnosis(State::Locked))) => Step::Find,
                (Step::Find, _) => Step::SetParameters,
                (Step::SetParameters, _) => Step::CheckConfiguration,
                (Step::CheckConfiguration, _) => Step::AwaitReadiness,
                (Step::AwaitReadiness | Step::ReadDiagnosis, Some(Answer::Diagnosis(state))) => {
                    match state {
                        State::ExchangesData => Step::Done,
                        State::RefusedConfiguration => Step::GetConfiguration,
                        State::NotReady => Step::AwaitReadiness,
                        _ => Step::SetParameters,
                    }
                }
                (Step::Done, Some(Answer::NewDiagnosis)) => Step::ReadDiagnosis,
                (Step::AwaitReadiness | Step::ReadDiagnosis | Step::Done, _) => Step::Done,
            };
        }
        self.due = match self.period {
            Some(period) if !self.is_starting() => (self.due + period).max(now),
            _ => now,
        };
    }
}
