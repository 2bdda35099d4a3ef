//! The interval between beacon triggers.

use profilens_decode::link::Link;
use profilens_plan::Bound;
use profilens_units::Address;

use super::{Mark, Step};
use crate::expectations::Expectations;
use crate::ledger::Ledger;
use crate::stats::{Margin, Series};
use crate::{Detail, Finding, Interval, Judgement, Rule};

#[derive(Debug, Clone, Default, PartialEq)]
pub struct MobilityTiming {
    pub triggers: u64,
    /// The silence after a trigger.
    pub period: Series,
    /// From one trigger to the next.
    pub interval: Series,
}

#[derive(Default)]
pub(crate) struct Triggers {
    pub timing: MobilityTiming,
    /// The last trigger, or else the first frame since one may have gone unheard.
    last: Option<Mark>,
    last_was_trigger: bool,
    /// Set while a trigger is overdue, for the case that the capture ends before it comes.
    overdue: Option<Finding>,
}

impl Triggers {
    /// Tells whether the frame is a trigger.
    #[inline(always)]
    pub fn observe(
        &mut self,
        step: &Step<'_>,
        expectations: &Expectations,
        ledger: &mut Ledger,
    ) -> bool {
        let Some((master, bound)) = expectations.mobility() else {
            return false;
        };
        let is_trigger = matches!(step.link, Link::Unacknowledged(_))
            && step.frame.content.is_ok_and(|telegram| expectations.is_trigger(&telegram));
        self.judge(step, is_trigger, master, bound, ledger);
        is_trigger
    }

    fn judge(
        &mut self,
        step: &Step<'_>,
        is_trigger: bool,
        master: Address,
        bound: Option<Bound>,
        ledger: &mut Ledger,
    ) {
        self.timing.triggers += u64::from(is_trigger);
        let Some(now) = step.mark() else {
            if is_trigger && bound.is_some() {
                ledger.count(Rule::MobilityInterval, Judgement::Inconclusive);
            }
            return;
        };
        let interval = self.last.and_then(|last| now.since(last));
        let finding = |ledger: &Ledger, interval| {
            ledger.finding(
                Rule::MobilityInterval,
                Some(master),
                step.measurement(interval, bound),
                Detail::None,
            )
        };
        let judgement =
            interval.zip(bound).map(|(interval, bound)| step.judge_period(interval, bound.time));
        match (interval, is_trigger) {
            (Some(interval), false) => {
                if judgement == Some(Judgement::Fail) {
                    self.overdue = Some(finding(ledger, interval));
                }
                return;
            }
            (Some(interval), true) => {
                self.record(step, interval, bound);
                self.overdue = None;
                if judgement
                    .is_some_and(|judgement| ledger.count(Rule::MobilityInterval, judgement))
                {
                    ledger.raise(finding(ledger, interval));
                }
            }
            (None, _) => self.overdue.take().into_iter().for_each(|overdue| ledger.raise(overdue)),
        }
        (self.last, self.last_was_trigger) = (Some(now), is_trigger);
    }

    pub fn overdue(&self) -> Option<Finding> {
        self.overdue.clone()
    }

    fn record(&mut self, step: &Step<'_>, interval: Interval, bound: Option<Bound>) {
        if !self.last_was_trigger {
            return;
        }
        self.timing.interval.record(step.elapsed, interval.time);
        if let Some(bound) = bound {
            Margin::tighten(&mut self.timing.interval.most, bound, bound.time - interval.time);
        }
    }
}
