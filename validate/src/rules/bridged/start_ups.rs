//! A DP start-up across a bridge that never gets a reply.
//!
//! The bridge answers every request, so no other rule notices that the slave behind it is gone.

use profilens_decode::link::{Call, Link};
use profilens_plan::{Message, TapView};
use profilens_units::{Address, Nanos};

use super::bridging::{Answer, Bridging, is_start_up, planned};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::Judgement;
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;
use crate::rules::step::{Mark, Step};

/// Start-up frames are no stream, so they get this many times the time of the slowest one.
const PATIENCE: i64 = 2;

/// In order of master and slave.
pub(super) struct StartUps(Vec<StartUp>);

struct StartUp {
    ends: (Address, Address),
    patience: Nanos,
    master_roams: bool,
    /// The first request that the bridge put off.
    since: Option<Mark>,
    overdue: Option<Finding>,
}

impl StartUps {
    pub fn new(view: &TapView) -> Self {
        let (network, bounds) = (view.plan().network(), view.response_bounds());
        let pairs = bounds.chunk_by(|a, b| {
            (a.signature.from, a.signature.to) == (b.signature.from, b.signature.to)
        });
        let start_ups = pairs.filter_map(|bounds| {
            let mut longest = Nanos::ZERO;
            for bound in bounds {
                let worst = bound.planned.filter(|_| bound.is_observable)?;
                longest = longest
                    .max(network.handoff().map_or(Some(worst.plain), |_| worst.with_handoff)?);
            }
            let signature = bounds.first()?.signature;
            Some(StartUp {
                ends: (signature.from, signature.to),
                patience: longest * PATIENCE,
                master_roams: !network.station(signature.from)?.roams.is_empty(),
                since: None,
                overdue: None,
            })
        });
        Self(start_ups.collect())
    }

    pub fn overdue(&self) -> impl Iterator<Item = &Finding> {
        self.0.iter().flat_map(|start_up| &start_up.overdue)
    }

    pub fn observe(&mut self, step: &Step<'_>, bridging: &Bridging, ledger: &mut Ledger) {
        match bridging.addressed {
            _ if bridging.message == Some(Message::StartBeacons) => {
                let roaming = self.0.iter_mut().filter(|start_up| start_up.master_roams);
                roaming.for_each(|start_up| start_up.close(ledger));
            }
            Link::Reply(call, _) if !bridging.is_carried && is_start_up(&call) => {
                match (self.of(&call), bridging.answer) {
                    (Some(start_up), Answer::NotYet) => start_up.put_off(step, ledger),
                    (Some(start_up), _) => start_up.close(ledger),
                    (None, _) => {}
                }
            }
            _ => {}
        }
    }

    fn of(&mut self, call: &Call) -> Option<&mut StartUp> {
        let found = self.0.binary_search_by_key(&(call.initiator, call.responder), |it| it.ends);
        self.0.get_mut(found.ok()?)
    }
}

impl StartUp {
    fn close(&mut self, ledger: &mut Ledger) {
        self.since = None;
        self.overdue.take().into_iter().for_each(|finding| ledger.raise(finding));
    }

    fn put_off(&mut self, step: &Step<'_>, ledger: &Ledger) {
        let Some(waited) = step.mark().zip(self.since).and_then(|(now, since)| now.since(since))
        else {
            self.since = step.mark();
            return;
        };
        if step.judge_period(waited, self.patience) == Judgement::Fail {
            let ((master, slave), time) = (self.ends, self.patience);

            let measurement = step.measurement(waited, Some(planned(time)));
            self.overdue = Some(ledger.finding(
                Rule::ResponseTime,
                Some(slave),
                measurement,
                Detail::NoStartUp { master },
            ));
        }
    }
}
