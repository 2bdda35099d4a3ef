//! The rules on the token: repeats, losses and rotation times.

use profilens_decode::link::{Insight, Link, Pass, PassKind};
use profilens_plan::Bound;
use profilens_units::{Address, AddressMap, Nanos};

use super::{Mark, Step};
use crate::expectations::Expectations;
use crate::ledger::Ledger;
use crate::station::Stations;
use crate::stats::Margin;
use crate::{Detail, Finding, Judgement, Rule};

/// T_TO of the master with address 0, in slot times. Every other master waits longer.
const LEAST_TIMEOUT_SLOTS: i64 = 6;

#[derive(Default)]
pub(crate) struct Tokens {
    /// When each master last got the token.
    receipts: AddressMap<Option<Mark>>,
    /// A loss that the second token of a claim would confirm.
    suspected_loss: Option<Finding>,
    /// A lone master sends itself two tokens in a row also without a claim.
    doubles_anyway: bool,
    is_interrupted: bool,
}

/// What a token frame turned out to be.
#[derive(Default)]
pub(crate) struct TokenOutcome {
    pub rotation: Option<Nanos>,
    pub is_claim: bool,
}

impl Tokens {
    /// Says whether a handoff has stopped or changed the ring since the last token. Neither the
    /// silence nor the rotations across that are judged.
    pub fn set_interrupted(&mut self, is_interrupted: bool) {
        self.is_interrupted = is_interrupted;
        if is_interrupted {
            self.receipts.values_mut().for_each(|receipt| *receipt = None);
        }
    }

    /// `before` is the frame before this one.
    #[inline(always)]
    pub fn observe(
        &mut self,
        step: &Step<'_>,
        before: Option<&Link>,
        expectations: &Expectations,
        stations: &mut Stations,
        ledger: &mut Ledger,
    ) -> TokenOutcome {
        for insight in step.insights {
            if let Insight::Dropped { master, .. } = *insight {
                self.receipts[master] = None;
            }
        }
        let Link::Token(pass) = *step.link else {
            if self.suspected_loss.is_some() {
                self.suspected_loss = None;
            }
            return TokenOutcome::default();
        };
        if ledger.check(Rule::TokenRetry, pass.kind == PassKind::Retry && !step.lacks_frames) {
            ledger.report(Rule::TokenRetry, pass.to, Detail::Peer(pass.from));
        }
        ledger.check(Rule::TokenLost, false);
        let suspected = self.suspected_loss.take();
        let is_claim = pass.from == pass.to
            && self.watch_for_loss(step, pass, before, suspected, expectations, ledger);
        if is_claim || pass.kind == PassKind::Claim {
            self.receipts.values_mut().for_each(|receipt| *receipt = None);
        }
        let rotation = (pass.kind == PassKind::Regular)
            .then(|| self.rotate(step, pass.to, expectations.rotation(), stations, ledger))
            .flatten();
        TokenOutcome { rotation, is_claim }
    }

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
                let measurement = step.measurement(rotation, Some(bound));
                ledger.raise(ledger.finding(
                    Rule::TokenRotation,
                    Some(master),
                    measurement,
                    Detail::None,
                ));
            }
        }
        Some(rotation.time)
    }

    /// Tells whether a token that a master sends to itself is part of a claim.
    fn watch_for_loss(
        &mut self,
        step: &Step<'_>,
        pass: Pass,
        before: Option<&Link>,
        suspected: Option<Finding>,
        expectations: &Expectations,
        ledger: &mut Ledger,
    ) -> bool {
        if let Some(loss) = suspected.filter(|loss| loss.station == Some(pass.from)) {
            ledger.raise(loss);
            return true;
        }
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
