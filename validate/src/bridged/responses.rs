//! Response times: from when a request was queued until its reply is in.
//!
//! A tap cannot see into a master's queue, so it measures from the latest time at which the request
//! can have been queued: its first appearance, or one period after the request before it. The real
//! response time is never shorter.

use std::collections::VecDeque;

use profilens_decode::fdl::Sap;
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::{Arrival, Call, Insight, Link};
use profilens_plan::{Message, Signature, TapView};
use profilens_units::{Address, Nanos};

use super::class::{Class, Scene};
use super::handoffs::Handoffs;
use super::{Cast, is_start_up};
use crate::ledger::Ledger;
use crate::rules::{Mark, Step};
use crate::station::Stations;
use crate::{Finding, Rule, StreamTiming};

/// Acyclic services and the DP start-up, which no stream stands for.
const SERVICE_SAPS: std::ops::RangeFrom<Sap> = Sap(49)..;
/// The SAP from which a class 2 master runs its connections.
const CONNECTION_SAP: Sap = Sap(50);
/// Enough to show a fault. Further ones within one handoff's time add nothing.
const MOST_SUSPECTS: usize = 64;

pub(super) struct Responses {
    /// In order of signature.
    classes: Vec<Class>,
    /// Too late, unless a handoff turns out to have begun elsewhere.
    suspects: VecDeque<Suspect>,
    /// The first frame since one may have gone unheard, and the last.
    heard: Option<(Mark, Mark)>,
}

struct Suspect {
    finding: Finding,
    end: Mark,
    class: usize,
}

impl Responses {
    pub fn new(view: &TapView) -> Self {
        let bounds = view.response_bounds().into_iter();
        Self {
            classes: bounds.map(|bound| Class::new(bound, view.plan().network())).collect(),
            suspects: VecDeque::new(),
            heard: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.classes.is_empty()
    }

    pub fn overdue(&self) -> impl Iterator<Item = &Finding> {
        self.classes.iter().flat_map(Class::overdue)
    }

    pub fn neglected(&self, stations: &Stations, ledger: &Ledger) -> Vec<Finding> {
        let neglect = |class: &Class| class.neglect(self.heard?, stations, ledger);
        self.classes.iter().filter_map(neglect).collect()
    }

    pub fn unheard(&self) -> impl Iterator<Item = (&str, Option<Nanos>)> {
        self.classes.iter().filter_map(|class| Some((class.unheard()?, class.longest_pause())))
    }

    /// Returns the first attempt, if the frame repeats a request that has no reply yet.
    pub fn observe(
        &mut self,
        step: &Step<'_>,
        cast: &Cast,
        handoffs: Option<&Handoffs>,
        streams: &mut [StreamTiming],
        ledger: &mut Ledger,
    ) -> Option<FrameNumber> {
        self.heard = step.mark().map(|now| match self.heard {
            Some((start, _)) if now.since(start).is_some() => (start, now),
            _ => (now, now),
        });
        let scene = &mut Scene { step, handoffs, streams, ledger };
        while let Some(was_calm) = self.suspects.front().and_then(|suspect| suspect.was_calm(scene))
        {
            if let Some(Suspect { finding, class, .. }) =
                self.suspects.pop_front().filter(|_| was_calm)
            {
                self.classes[class].raise(finding, scene);
            }
        }
        self.note_interruptions(cast, scene);

        let call = cast.addressed.call().filter(|_| !cast.is_carried && cast.message.is_none())?;
        let index = self.class_of(call, &cast.addressed)?;
        let (class, is_request) = (&mut self.classes[index], call.frame == step.frame.number);
        if !class.bound.is_observable {
            scene.ledger.tallies[Rule::ResponseTime].not_observable += u64::from(is_request);
            return None;
        }
        let lane = class.lane(call.responder_sap);
        let first_attempt = is_request.then(|| class.asked(lane, scene)).flatten();
        let is_done = match cast.addressed {
            Link::Unacknowledged(_) => true,
            Link::Reply(_, Arrival::Awaited | Arrival::Late) => class.is_final(step, cast.answer),
            _ => false,
        };
        if is_done
            && let Some((finding, end)) = class.done(lane, scene).zip(step.mark())
            && self.suspects.len() < MOST_SUSPECTS
        {
            self.suspects.push_back(Suspect { finding, end, class: index });
        }
        first_attempt.filter(|_| call.retries == 0)
    }

    fn class_of(&self, call: &Call, link: &Link) -> Option<usize> {
        let is_acknowledged = !matches!(link, Link::Unacknowledged(_));
        let is_service = call.is_gap_poll()
            || call.initiator_sap == Some(CONNECTION_SAP)
            || call.responder_sap.is_some_and(|sap| SERVICE_SAPS.contains(&sap));
        let signature =
            Signature::new(call.initiator, call.responder, call.length, is_acknowledged);
        let found = self.classes.binary_search_by_key(&signature, |class| class.bound.signature);
        found.ok().filter(|_| !(is_service && is_acknowledged))
    }

    /// A stream pauses while its slave is lost or starting, and while its master is in another cell.
    fn note_interruptions(&mut self, cast: &Cast, scene: &mut Scene<'_>) {
        let goes_to =
            |station: Address| move |class: &&mut Class| class.bound.signature.to == station;
        for insight in scene.step.insights {
            if let Insight::Abandoned(call) = insight {
                let hit = self.classes.iter_mut().filter(goes_to(call.responder));
                hit.for_each(|class| class.pause(scene.ledger));
            }
        }
        match cast.addressed {
            _ if cast.message == Some(Message::StartBeacons) => {
                let hit = self.classes.iter_mut().filter(|class| class.initiator_roams);
                hit.for_each(|class| class.pause(scene.ledger));
            }
            Link::Request(call) if is_start_up(&call) => {
                let hit = self.classes.iter_mut().filter(goes_to(call.responder));
                hit.for_each(|class| class.restart(call.initiator, scene.ledger));
            }
            _ => {}
        }
    }
}

impl Suspect {
    /// `None` while that is still open.
    fn was_calm(&self, scene: &Scene<'_>) -> Option<bool> {
        let known = scene.handoffs.zip(scene.step.mark());
        known.map_or(Some(false), |(handoffs, now)| handoffs.was_calm(self.end, now))
    }
}
