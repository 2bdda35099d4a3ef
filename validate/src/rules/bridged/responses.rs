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

use super::bridging::{Bridging, is_start_up};
use super::handoffs::Handoffs;
use super::stream_group::{Context, StreamGroup};
use crate::findings::finding::Finding;
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;
use crate::rules::step::{Mark, Step};
use crate::stats::station::Stations;
use crate::stats::timing::StreamTiming;

/// Acyclic services and the DP start-up, which no stream stands for.
const SERVICE_SAPS: std::ops::RangeFrom<Sap> = Sap(49)..;
/// The SAP from which a class 2 master runs its connections.
const CONNECTION_SAP: Sap = Sap(50);
/// Enough to show a fault. Further ones within one handoff's time add nothing.
const MOST_SUSPECTS: usize = 64;

pub(super) struct Responses {
    /// In order of signature.
    groups: Vec<StreamGroup>,
    /// Too late, unless a handoff turns out to have begun elsewhere.
    suspects: VecDeque<Suspect>,
    /// The first frame since one may have gone unheard, and the last.
    heard: Option<(Mark, Mark)>,
}

struct Suspect {
    finding: Finding,
    end: Mark,
    group: usize,
}

impl Responses {
    pub fn new(view: &TapView) -> Self {
        let bounds = view.response_bounds().into_iter();
        Self {
            groups: bounds.map(|bound| StreamGroup::new(bound, view.plan().network())).collect(),
            suspects: VecDeque::new(),
            heard: None,
        }
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    pub fn overdue(&self) -> impl Iterator<Item = &Finding> {
        self.groups.iter().flat_map(StreamGroup::overdue)
    }

    pub fn neglected(&self, stations: &Stations, ledger: &Ledger) -> Vec<Finding> {
        let neglect = |group: &StreamGroup| group.neglect(self.heard?, stations, ledger);
        self.groups.iter().filter_map(neglect).collect()
    }

    pub fn unheard(&self) -> impl Iterator<Item = (&[String], Option<Nanos>)> {
        self.groups.iter().filter_map(|group| Some((group.unheard()?, group.longest_pause())))
    }

    /// Returns the first attempt, if the frame repeats a request that has no reply yet.
    pub fn observe(
        &mut self,
        step: &Step<'_>,
        bridging: &Bridging,
        handoffs: Option<&Handoffs>,
        streams: &mut [StreamTiming],
        ledger: &mut Ledger,
    ) -> Option<FrameNumber> {
        self.heard = step.mark().map(|now| match self.heard {
            Some((start, _)) if now.since(start).is_some() => (start, now),
            _ => (now, now),
        });
        let context = &mut Context { step, handoffs, streams, ledger };
        while let Some(was_undisturbed) =
            self.suspects.front().and_then(|suspect| suspect.was_undisturbed(context))
        {
            if let Some(Suspect { finding, group, .. }) =
                self.suspects.pop_front().filter(|_| was_undisturbed)
            {
                self.groups[group].raise(finding, context);
            }
        }
        self.note_interruptions(bridging, context);

        let call = bridging
            .addressed
            .call()
            .filter(|_| !bridging.is_carried && bridging.message.is_none())?;
        let index = self.group_of(call, &bridging.addressed)?;
        let (group, is_request) = (&mut self.groups[index], call.frame == step.frame.number);
        if !group.bound.is_observable {
            context.ledger.tallies[Rule::ResponseTime].not_observable += u64::from(is_request);
            return None;
        }
        let channel = group.channel(call.responder_sap);
        let first_attempt = is_request.then(|| group.asked(channel, context)).flatten();
        let is_done = match bridging.addressed {
            Link::Unacknowledged(_) => true,
            Link::Reply(_, Arrival::Awaited | Arrival::Late) => {
                group.is_final(step, bridging.answer)
            }
            _ => false,
        };
        if is_done
            && let Some((finding, end)) = group.done(channel, context).zip(step.mark())
            && self.suspects.len() < MOST_SUSPECTS
        {
            self.suspects.push_back(Suspect { finding, end, group: index });
        }
        first_attempt.filter(|_| call.retries == 0)
    }

    fn group_of(&self, call: &Call, link: &Link) -> Option<usize> {
        let is_acknowledged = !matches!(link, Link::Unacknowledged(_));
        let is_service = call.is_gap_poll()
            || call.initiator_sap == Some(CONNECTION_SAP)
            || call.responder_sap.is_some_and(|sap| SERVICE_SAPS.contains(&sap));
        let signature =
            Signature::new(call.initiator, call.responder, call.length, is_acknowledged);
        let found = self.groups.binary_search_by_key(&signature, |group| group.bound.signature);
        found.ok().filter(|_| !(is_service && is_acknowledged))
    }

    /// A stream pauses while its slave is lost or starting, and while its master is in another cell.
    fn note_interruptions(&mut self, bridging: &Bridging, context: &mut Context<'_>) {
        let goes_to =
            |station: Address| move |group: &&mut StreamGroup| group.bound.signature.to == station;
        for insight in context.step.insights {
            if let Insight::Abandoned(call) = insight {
                let hit = self.groups.iter_mut().filter(goes_to(call.responder));
                hit.for_each(|group| group.pause(context.ledger));
            }
        }
        match bridging.addressed {
            _ if bridging.message == Some(Message::StartBeacons) => {
                let hit = self.groups.iter_mut().filter(|group| group.initiator_roams);
                hit.for_each(|group| group.pause(context.ledger));
            }
            Link::Request(call) if is_start_up(&call) => {
                let hit = self.groups.iter_mut().filter(goes_to(call.responder));
                hit.for_each(|group| group.restart(call.initiator, context.ledger));
            }
            _ => {}
        }
    }
}

impl Suspect {
    /// `None` while that is still open.
    fn was_undisturbed(&self, context: &Context<'_>) -> Option<bool> {
        let known = context.handoffs.zip(context.step.mark());
        known.map_or(Some(false), |(handoffs, now)| handoffs.was_undisturbed(self.end, now))
    }
}
