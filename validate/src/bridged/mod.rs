//! Bridged networks, and response times in any network.
//!
//! [`senders`] makes one ring of a bridged network look like a plain segment, so that all other
//! rules apply as they are. [`responses`] and [`handoffs`] judge what spans many frames.

mod class;
mod handoffs;
mod responses;
mod senders;
mod start_ups;

use profilens_decode::dp::{Reading, Service};
use profilens_decode::fdl::Sap;
use profilens_decode::framing::{Frame, FrameNumber};
use profilens_decode::link::{Call, Link, Linker};
use profilens_plan::{Bound, Message, Origin, TapView};
use profilens_units::{Address, Nanos};

pub use self::handoffs::HandoffTiming;
use self::handoffs::Handoffs;
use self::responses::Responses;
use self::senders::Senders;
use self::start_ups::StartUps;
use crate::dp::Tracker;
use crate::ledger::Ledger;
use crate::rules::{Previous, Step, Tokens};
use crate::station::Stations;
use crate::{Finding, StreamTiming};

/// What one tap follows beyond a plain segment's rules.
pub(crate) struct Watch {
    senders: Option<Senders>,
    handoffs: Option<Handoffs>,
    responses: Responses,
    start_ups: StartUps,
}

/// A frame's part in the traffic, where its addresses need not name its sender.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cast {
    /// With the stations that really sent and awaited it. The rules of a segment take this one.
    pub link: Link,
    /// With the addresses that it carries.
    pub addressed: Link,
    /// The bridge master that gave this reply in another station's name.
    pub stand_in: Option<Address>,
    /// A bridge master sends it on for a station elsewhere.
    is_carried: bool,
    answer: Answer,
    /// The handoff message that it is, or else that it answers.
    message: Option<Message>,
}

/// Whether a reply ends its transaction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Answer {
    Final,
    /// A bridge has no reply yet.
    NotYet,
    /// A short acknowledge from a bridge that may say "not yet" that way.
    Unclear,
}

impl Cast {
    pub fn handoff_service(&self) -> Option<Service> {
        Some(match self.message? {
            Message::Start => Service::HandoffStart,
            Message::Ready => Service::HandoffReady,
            Message::Prepare => Service::HandoffPrepare,
            Message::ReadyForBeacons => Service::HandoffReadyForBeacons,
            Message::StartBeacons => Service::HandoffStartBeacons,
            Message::Inquiry => Service::HandoffInquiry,
            Message::Discovery => Service::HandoffDiscovery,
            Message::RouteUpdate => Service::HandoffRouteUpdate,
        })
    }

    fn plain(link: Link) -> Self {
        Self {
            link,
            addressed: link,
            stand_in: None,
            is_carried: false,
            answer: Answer::Final,
            message: None,
        }
    }
}

fn planned(time: Nanos) -> Bound {
    Bound { time, origin: Origin::Planned }
}

/// Get_Cfg, Slave_Diag, Set_Prm or Chk_Cfg.
fn is_start_up(call: &Call) -> bool {
    call.responder_sap.is_some_and(|sap| (Sap(59)..=Sap(62)).contains(&sap))
}

impl Watch {
    /// `None` for a network with neither bridges nor deadlines.
    pub fn new(view: &TapView) -> Option<Box<Self>> {
        let (senders, responses) = (Senders::new(view), Responses::new(view));
        (senders.is_some() || !responses.is_empty()).then(|| {
            Box::new(Self {
                senders,
                handoffs: Handoffs::new(view),
                responses,
                start_ups: StartUps::new(view),
            })
        })
    }

    /// Takes the place of [`Linker::push`].
    pub fn link(
        &mut self,
        frame: &Frame<'_>,
        linker: &mut Linker,
        previous: &mut Option<Previous>,
        tokens: &mut Tokens,
    ) -> Cast {
        match &mut self.senders {
            Some(senders) => senders.link(frame, linker, previous, tokens),
            None => Cast::plain(linker.push(frame)),
        }
    }

    /// Returns the first attempt, if the frame repeats a request that has no reply yet.
    pub fn observe(
        &mut self,
        step: &Step<'_>,
        cast: &Cast,
        streams: &mut [StreamTiming],
        ledger: &mut Ledger,
    ) -> Option<FrameNumber> {
        if let Some(senders) = &mut self.senders {
            senders.report_stray(cast, ledger);
            self.start_ups.observe(step, cast, ledger);
        }
        if let Some(handoffs) = &mut self.handoffs {
            handoffs.observe(step, cast, ledger);
        }
        self.responses.observe(step, cast, self.handoffs.as_ref(), streams, ledger)
    }

    /// Takes the place of [`Tracker::observe`].
    pub fn observe_dp(
        &self,
        step: &Step<'_>,
        cast: &Cast,
        dp: &mut Tracker,
        ledger: &mut Ledger,
    ) -> Reading {
        let mut step = Step { link: &cast.addressed, ..*step };
        if cast.answer == Answer::NotYet || cast.message.is_some() {
            return dp.overhear(&step, ledger);
        }
        // Only in its own domain does the tap hear every request that a slave gets, and no others.
        let slave = cast.addressed.call().map(|call| call.responder);
        if self
            .senders
            .as_ref()
            .zip(slave)
            .is_some_and(|(senders, slave)| senders.may_be_away(slave))
        {
            step.epoch = u64::MAX - step.frame.number.0;
        }
        dp.observe(&step, ledger)
    }

    /// What is overdue by now, for the case that the capture ends before it comes.
    pub fn open_findings(&self) -> impl Iterator<Item = Finding> {
        let handoffs = self.handoffs.iter().flat_map(Handoffs::overdue);
        handoffs.chain(self.responses.overdue()).chain(self.start_ups.overdue()).cloned()
    }

    /// The periodic streams whose next request is overdue by more than their deadline.
    pub fn neglected_streams(&self, stations: &Stations, ledger: &Ledger) -> Vec<Finding> {
        self.responses.neglected(stations, ledger)
    }

    /// The streams with a deadline that were never heard, and how long that may last for each.
    pub fn unheard_streams(&self) -> impl Iterator<Item = (&str, Option<Nanos>)> {
        self.responses.unheard()
    }

    /// Starts the statistics again.
    pub fn reset(&mut self) {
        self.handoffs.iter_mut().for_each(Handoffs::reset);
    }

    pub fn handoff_timing(&self) -> Option<HandoffTiming> {
        self.handoffs.as_ref().map(Handoffs::timing)
    }
}
