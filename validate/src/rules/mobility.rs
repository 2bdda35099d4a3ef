//! The interval between beacon triggers.

use profilens_decode::link::Link;
use profilens_plan::Bound;
use profilens_units::Address;

use super::catalogue::Rule;
use super::family::{BusState, Conclusions, Family};
use super::step::{Mark, Step};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Interval, Judgement};
use crate::findings::ledger::Ledger;
use crate::stats::series::{Margin, Series};

#[derive(Default)]
pub(crate) struct MobilityRules {
    /// The last trigger, or else the first frame since one may have gone unheard.
    last: Option<Mark>,
    last_was_trigger: bool,
    /// Set while a trigger is overdue, for the case that the capture ends before it comes.
    overdue: Option<Finding>,
}

impl Family for MobilityRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        let Some((master, bound)) = bus.expectations.mobility() else {
            return;
        };
        known.is_beacon_trigger = matches!(step.link, Link::Unacknowledged(_))
            && step.frame.content.is_ok_and(|telegram| bus.expectations.is_trigger(&telegram));
        self.judge_interval(&step.copied(), known.is_beacon_trigger, master, bound, bus);
    }

    fn open_findings(&self, _: &BusState, open: &mut Vec<Finding>) {
        open.extend(self.overdue.clone());
    }
}

impl MobilityRules {
    fn judge_interval(
        &mut self,
        step: &Step<'_>,
        is_trigger: bool,
        master: Address,
        bound: Option<Bound>,
        BusState { ledger, mobility, .. }: &mut BusState,
    ) {
        mobility.triggers += u64::from(is_trigger);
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
                self.record(step, interval, bound, &mut mobility.interval);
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

    fn record(
        &self,
        step: &Step<'_>,
        interval: Interval,
        bound: Option<Bound>,
        series: &mut Series,
    ) {
        if !self.last_was_trigger {
            return;
        }
        series.record(step.elapsed, interval.time);
        if let Some(bound) = bound {
            Margin::tighten(&mut series.most, bound, bound.time - interval.time);
        }
    }
}
