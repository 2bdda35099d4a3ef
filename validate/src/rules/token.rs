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

/// A token with the sync time before and after it.
const TOKEN_ROOM_BITS: i64 = 3 * 33;
/// Fewer tokens than this may just have gone unheard.
const CONVINCING_SEIZURES: u64 = 4;
/// In a running ring, a master polls one address with each token.
const LEAST_SWEEP_POLLS: u64 = 8;

#[derive(Default)]
pub(crate) struct TokenRules {
    /// When each master last got the token.
    receipts: AddressMap<Option<Mark>>,
    /// The GAP polls since the last token.
    gap_polls: u64,
    /// The master that last got the token, and the one that passed it, unless damage hides that.
    holder: Option<(Address, Address)>,
    /// The master that had the token when another first sent without it.
    rightful: Option<Address>,
    /// The masters that sent without the token where a lost frame could explain it: how often, and
    /// the first time.
    unproven: Vec<(u64, Finding)>,
    /// A loss that the second token of a claim would confirm.
    suspected_loss: Option<Finding>,
    /// A lone master sends itself two tokens in a row also without a claim.
    doubles_anyway: bool,
    /// A handoff has stopped or changed the ring since the last token. Neither the silence nor
    /// the rotations across that are judged.
    is_interrupted: bool,
    /// What a suspected loss is, if the second token of the claim does not follow.
    suspected_seizure: Option<Finding>,
    /// A token out of turn, until the next frame shows whether noise made it of the holder's.
    odd_token: Option<(Pass, Finding)>,
}

impl Family for TokenRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        if self.odd_token.is_some() {
            self.settle_odd_token(&step.copied(), &mut bus.ledger);
        }
        for insight in step.insights {
            if let Insight::Dropped { master, .. } = *insight {
                self.receipts[master] = None;
            } else if let Insight::FrameMissing = insight {
                self.note_unpassed(&step.copied(), bus);
            }
        }
        if step.frame.content.is_err() || step.frame.follows.is_some() {
            (self.holder, self.suspected_seizure) = (None, None);
        }
        let Link::Token(pass) = *step.link else {
            self.gap_polls +=
                u64::from(matches!(step.link, Link::Request(call) if call.is_gap_poll()));
            if self.suspected_loss.is_some() {
                self.suspected_loss = None;
                self.suspected_seizure
                    .take()
                    .into_iter()
                    .for_each(|seizure| self.report_seizure(seizure, &mut bus.ledger));
            }
            return;
        };
        self.is_interrupted = step.bridging.is_some_and(|bridging| bridging.follows_handoff);
        let BusState { expectations, stations, ledger, .. } = bus;
        if ledger.check(Rule::TokenRetry, pass.kind == PassKind::Retry && !step.lacks_frames) {
            ledger.report(Rule::TokenRetry, pass.to, Detail::Peer(pass.from));
        }
        ledger.check(Rule::TokenLost, false);
        ledger.check(Rule::TokenSeized, false);
        let suspected = self.suspected_loss.take();
        known.is_claim = pass.from == pass.to
            && self.detect_loss(&step.copied(), pass, suspected, expectations, ledger);
        self.holder = Some((pass.to, pass.from));
        // A master that sets the ring up polls its whole GAP at once, which is no rotation.
        let has_swept = std::mem::take(&mut self.gap_polls) >= LEAST_SWEEP_POLLS;
        if known.is_claim || pass.kind == PassKind::Claim || self.is_interrupted || has_swept {
            self.receipts.values_mut().for_each(|receipt| *receipt = None);
        }
        if pass.kind == PassKind::Regular {
            known.rotation = self.rotate(step, pass.to, expectations.rotation(), stations, ledger);
        }
    }

    /// If the only frames that seem to be missing are tokens, then none is.
    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        let unpassed: u64 = self.unproven.iter().map(|(count, _)| count).sum();
        let is_whole = bus.coverage.counts.signs_of_missing_frames * 4 <= unpassed * 5
            && !bus.coverage.is_filtered;
        if is_whole
            && unpassed >= CONVINCING_SEIZURES
            && bus.ledger.tallies[Rule::TokenSeized].violations == 0
        {
            let findings = self.unproven.iter().map(|(_, finding)| finding);
            open.extend(findings.filter(|it| it.station != self.rightful).cloned());
        }
    }

    fn reset(&mut self) {
        (self.unproven, self.rightful) = Default::default();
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
        let receipt = step.mark()?;
        let rotation = receipt.since(self.receipts[master].replace(receipt)?)?;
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

    /// The finding for `master` sending now, unless it had the token or has just offered it.
    fn seizure(&self, master: Address, step: &Step<'_>, ledger: &Ledger) -> Option<Finding> {
        let (holder, passer) = self.holder.filter(|_| step.bridging.is_none())?;
        let is_just_offered =
            passer == master && step.previous.is_some_and(|it| matches!(it.link, Link::Token(_)));
        (holder != master && !is_just_offered)
            .then(|| ledger.finding(Rule::TokenSeized, Some(master), None, Detail::Peer(holder)))
    }

    /// The master whose token was seized goes on with it, and is not to blame.
    /// A token has no checksum. If the holder now sends one that differs in one address only, it is
    /// repeating a token that arrived garbled.
    #[cold]
    fn settle_odd_token(&mut self, step: &Step<'_>, ledger: &mut Ledger) {
        let Some((odd, seizure)) = self.odd_token.take() else {
            return;
        };
        match *step.link {
            Link::Token(pass) if seizure.detail == Detail::Peer(pass.from) && pass.to == odd.to => {
                self.holder = Some((pass.from, pass.from));
            }
            _ if step.lacks_frames => self.keep_unproven(seizure),
            _ => self.report_seizure(seizure, ledger),
        }
    }

    fn report_seizure(&mut self, seizure: Finding, ledger: &mut Ledger) {
        if !self.is_rightful(&seizure) {
            ledger.raise(seizure);
        }
    }

    fn is_rightful(&mut self, seizure: &Finding) -> bool {
        if let Detail::Peer(holder) = seizure.detail {
            self.rightful.get_or_insert(holder);
        }
        seizure.station == self.rightful
    }

    /// Takes in a frame that follows one which the capture does not have, or else lacks its token.
    #[cold]
    fn note_unpassed(&mut self, step: &Step<'_>, bus: &mut BusState) {
        let master = match *step.link {
            Link::Request(call) | Link::Unacknowledged(call) => call.initiator,
            // A token has no checksum, so noise makes up senders. A real one shows by its requests.
            Link::Token(pass)
                if pass.from != pass.to
                    && bus.stations[pass.from].counts.requests_sent == 0
                    && (!bus.damage.incidents.is_empty()
                        || !bus.stations[pass.from].is_heard()) =>
            {
                return;
            }
            Link::Token(pass) => pass.from,
            _ => return,
        };
        let Some(seizure) = self.seizure(master, step, &bus.ledger) else {
            return;
        };
        // It goes on over a claim, so the token was not lost, and the claimant came first.
        if let Some(claim) = self.suspected_seizure.take() {
            self.report_seizure(claim, &mut bus.ledger);
        }
        self.holder = Some((master, master));
        let room = step.allowance.bit * TOKEN_ROOM_BITS;
        let is_adjacent = !step.lacks_frames
            && !bus.expectations.network().has_queues()
            && step.previous.is_some_and(|previous| previous.link != Link::Unmatched);
        if is_adjacent
            && step.idle.is_some_and(|idle| idle.at_least(room, step.allowance) == Judgement::Fail)
        {
            return self.report_seizure(seizure, &mut bus.ledger);
        }
        self.keep_unproven(seizure);
    }

    fn keep_unproven(&mut self, seizure: Finding) {
        self.is_rightful(&seizure);
        match self.unproven.iter_mut().find(|(_, first)| first.station == seizure.station) {
            Some((count, _)) => *count += 1,
            None => self.unproven.push((1, seizure)),
        }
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
        self.suspected_seizure = None;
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
        let mut seizure = self.seizure(pass.from, step, ledger).filter(|_| is_out_of_turn);
        // A second token makes the capture look as if it lacked frames. It still shows who began.
        if let Some(unproven) = seizure.take_if(|_| step.lacks_frames).filter(|_| !timed_out) {
            self.odd_token = Some((pass, unproven));
        }
        if !may_be_lost || self.is_interrupted {
            self.odd_token = seizure.map(|seizure| (pass, seizure)).or(self.odd_token.take());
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
        let loss = ledger.finding(
            Rule::TokenLost,
            Some(pass.from),
            measurement,
            self.holder.map_or(Detail::None, |(holder, _)| Detail::Peer(holder)),
        );
        if is_evident && timed_out {
            ledger.raise(loss);
            return true;
        }
        (self.suspected_loss, self.suspected_seizure) = (Some(loss), seizure);
        is_out_of_turn
    }
}
