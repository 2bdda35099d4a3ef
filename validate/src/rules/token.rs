//! The rules on the token: repeats, losses and rotation times.

use profilens_decode::link::{Insight, Link, Pass, PassKind};
use profilens_plan::Bound;
use profilens_units::{Address, AddressMap, Nanos};

use super::catalogue::Rule;
use super::expectations::Expectations;
use super::family::{BusState, Conclusions, Family};
use super::step::{Mark, Step};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::Judgement;
use crate::findings::ledger::Ledger;
use crate::stats::series::Margin;
use crate::stats::station::Stations;

/// T_TO of the master with address 0, in slot times. Every other master waits longer.
const LEAST_TIMEOUT_SLOTS: i64 = 6;

#[derive(Default)]
pub(crate) struct TokenRules {
    /// When each master last got the token.
    receipts: AddressMap<Option<Mark>>,
    /// A loss that the second token of a claim would confirm.
    suspected_loss: Option<Finding>,
    /// A lone master sends itself two tokens in a row also without a claim.
    doubles_anyway: bool,
    /// A handoff has stopped or changed the ring since the last token. Neither the silence nor
    /// the rotations across that are judged.
    is_interrupted: bool,
}

impl Family for TokenRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        for insight in step.insights {
            if let Insight::Dropped { master, .. } = *insight {
                self.receipts[master] = None;
            }
        }
        let Link::Token(pass) = *step.link else {
            if self.suspected_loss.is_some() {
                self.suspected_loss = None;
            }
            return;
        };
        self.is_interrupted = step.bridging.is_some_and(|bridging| bridging.follows_handoff);
        let BusState { expectations, stations, ledger, .. } = bus;
        if ledger.check(Rule::TokenRetry, pass.kind == PassKind::Retry && !step.lacks_frames) {
            ledger.report(Rule::TokenRetry, pass.to, Detail::Peer(pass.from));
        }
        ledger.check(Rule::TokenLost, false);
        let suspected = self.suspected_loss.take();
        known.is_claim =
            pass.from == pass.to && self.detect_loss(step, pass, suspected, expectations, ledger);
        if known.is_claim || pass.kind == PassKind::Claim || self.is_interrupted {
            self.receipts.values_mut().for_each(|receipt| *receipt = None);
        }
        if pass.kind == PassKind::Regular {
            known.rotation = self.rotate(step, pass.to, expectations.rotation(), stations, ledger);
        }
    }
}

impl TokenRules {
    #[inline(always)]
    fn rotate(
        &mut self,
        step: &Step<'_>,
        master: Address,
        bound: Option<Bound>,
        stations: &mut Stations,
        ledger: &mut Ledger,
    ) -> Option<Nanos> {
        let receipt = step.mark();
        let rotation = receipt?.since(std::mem::replace(&mut self.receipts[master], receipt)?)?;
        let series = &mut stations[master].timing.rotation;
        series.record(step.elapsed, rotation.time);
        if let Some(bound) = bound {
            Margin::tighten(&mut series.most, bound, bound.time - rotation.time);
            if ledger.count(Rule::TokenRotation, step.judge_period(rotation, bound.time)) {
                ledger.report_measured(
                    Rule::TokenRotation,
                    master,
                    step.measurement(rotation, Some(bound)),
                );
            }
        }
        Some(rotation.time)
    }

    /// Tells whether a token that a master sends to itself is part of a claim.
    fn detect_loss(
        &mut self,
        step: &Step<'_>,
        pass: Pass,
        suspected: Option<Finding>,
        expectations: &Expectations,
        ledger: &mut Ledger,
    ) -> bool {
        if let Some(loss) = suspected.filter(|loss| loss.station == Some(pass.from)) {
            ledger.raise(loss);
            return true;
        }
        let before = step.previous.map(|previous| &previous.link);
        let slot = expectations.slot(pass.from);
        let silent_for = |slots: i64| match step.idle.zip(slot) {
            Some((idle, slot)) => idle.at_least(slot.time * slots, step.allowance),
            None => Judgement::Inconclusive,
        };
        let timed_out = silent_for(LEAST_TIMEOUT_SLOTS) == Judgement::Pass;
        let was_offered = matches!(before, Some(Link::Token(offer)) if offer.from != offer.to);
        let is_out_of_turn = pass.kind == PassKind::Claim;
        let may_be_lost =
            timed_out || (is_out_of_turn && silent_for(LEAST_TIMEOUT_SLOTS / 2) != Judgement::Fail);
        if !may_be_lost || self.is_interrupted {
            self.doubles_anyway |=
                matches!(before, Some(Link::Token(before)) if before.from == before.to);
            return false;
        }
        if step.lacks_frames {
            ledger.tallies[Rule::TokenLost].inconclusive += 1;
            return false;
        }
        // A lone master that only paused can look the same, so there the slot time has to be right.
        let is_evident = is_out_of_turn || was_offered;
        let timeout = slot
            .filter(|_| !is_evident && self.doubles_anyway)
            .map(|slot| Bound { time: slot.time * LEAST_TIMEOUT_SLOTS, ..slot });
        let measurement = step.idle.and_then(|idle| step.measurement(idle, timeout));
        let loss = ledger.finding(Rule::TokenLost, Some(pass.from), measurement, Detail::None);
        if is_evident && timed_out {
            ledger.raise(loss);
            return true;
        }
        self.suspected_loss = Some(loss);
        is_out_of_turn
    }
}
