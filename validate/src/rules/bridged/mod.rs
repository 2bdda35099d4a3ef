//! The rules on what spans many frames: response times in any network, and handoffs between the
//! cells of a bridged one.

pub mod bridging;
pub mod handoffs;
mod responses;
mod start_ups;
mod stream_group;

use profilens_decode::framing::FrameNumber;
use profilens_plan::TapView;
use profilens_units::{AddressSet, Nanos};

use self::handoffs::{HandoffTiming, Handoffs};
use self::responses::Responses;
use self::start_ups::StartUps;
use super::catalogue::Rule;
use super::family::{BusState, Conclusions, Family};
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;

pub(crate) struct BridgedRules {
    handoffs: Option<Handoffs>,
    responses: Responses,
    start_ups: StartUps,
    /// The stations that have been reported for being in the wrong domain.
    strays: AddressSet,
}

impl BridgedRules {
    pub fn new(view: &TapView) -> Self {
        Self {
            handoffs: Handoffs::new(view),
            responses: Responses::new(view),
            start_ups: StartUps::new(view),
            strays: AddressSet::default(),
        }
    }

    /// The streams with a deadline that were never heard, and how long that may last for each.
    pub fn unheard_streams(&self) -> impl Iterator<Item = (&[String], Option<Nanos>)> {
        self.responses.unheard()
    }

    pub fn handoff_timing(&self) -> Option<HandoffTiming> {
        self.handoffs.as_ref().map(Handoffs::timing)
    }

    #[inline(never)]
    fn follow(&mut self, step: &Step<'_>, bus: &mut BusState) -> Option<FrameNumber> {
        let (bridging, ledger) = (&step.bridging_or_plain(), &mut bus.ledger);
        if let Some(station) = bridging.stray.filter(|&station| self.strays.insert(station)) {
            let domain = bus.expectations.view().domain().name.clone();
            ledger.report(Rule::UnplannedStation, station, Detail::OtherDomain { domain });
        }
        if step.bridging.is_some() {
            self.start_ups.observe(step, bridging, ledger);
        }
        if let Some(handoffs) = &mut self.handoffs {
            handoffs.observe(step, bridging, ledger);
        }
        self.responses.observe(step, bridging, self.handoffs.as_ref(), &mut bus.streams, ledger)
    }
}

impl Family for BridgedRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
        if step.bridging.is_some() || !self.responses.is_empty() {
            known.repeat_of = self.follow(&step.copied(), bus);
            bus.coverage.counts.transactions -= u64::from(known.repeat_of.is_some());
        }
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        let handoffs = self.handoffs.iter().flat_map(Handoffs::overdue);
        open.extend(
            handoffs.chain(self.responses.overdue()).chain(self.start_ups.overdue()).cloned(),
        );
        if !bus.coverage.lacks_frames() {
            open.extend(self.responses.neglected(&bus.stations, &bus.ledger));
        }
    }

    fn reset(&mut self) {
        self.handoffs.iter_mut().for_each(Handoffs::reset);
    }
}
