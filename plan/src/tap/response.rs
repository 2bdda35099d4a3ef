//! The bounds on response times, for streams as a tap can tell them apart.

use std::collections::BTreeMap;

use profilens_units::{Address, Nanos};

use super::view::TapView;
use crate::bridged::Worst;
use crate::network::Stream;
use crate::standard::EMPTY_LENGTH;

/// What a request shows of its stream.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Signature {
    /// The master.
    pub from: Address,
    /// The responder, or the broadcast address.
    pub to: Address,
    length: u8,
    /// Whether the request asks for a reply.
    pub is_acknowledged: bool,
}

impl Signature {
    /// `length` is the request's, in characters of its RS-485 form.
    pub fn new(from: Address, to: Address, length: u8, is_acknowledged: bool) -> Self {
        /// A file may state 7 to 9 characters, which no frame has. They stand for 6 or 10.
        const SHORTEST_WITH_DATA: u8 = 10;
        let is_short = length <= SHORTEST_WITH_DATA;
        Self { from, to, length: if is_short { EMPTY_LENGTH } else { length }, is_acknowledged }
    }

    fn of(stream: &Stream) -> Self {
        Self::new(stream.from, stream.to, stream.request, stream.response.is_some())
    }
}

/// The streams of one signature. Each value is the most lenient of theirs, unless it says otherwise.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct ResponseBound {
    /// What their requests look like.
    pub signature: Signature,
    /// Indices into the network's streams.
    pub streams: Vec<usize>,
    /// `None` if any of them has no period.
    pub period: Option<Nanos>,
    /// `None` if any of them has no deadline.
    pub deadline: Option<Nanos>,
    /// The earliest deadline that any of them has.
    pub strictest_deadline: Option<Nanos>,
    /// Only in a bridged network.
    pub planned: Option<Worst>,
    /// The length of the shortest reply that any of them expects.
    pub shortest_reply: Option<u8>,
    /// The tap is in the initiator's domain, at least at times, and can tell when.
    pub is_observable: bool,
}

impl TapView {
    /// For each stream with a deadline, and for all of a bridged network. In order of signature.
    pub fn response_bounds(&self) -> Vec<ResponseBound> {
        let mut alike = BTreeMap::<_, Vec<_>>::new();
        for (index, stream) in self.plan().network().streams().iter().enumerate() {
            alike.entry(Signature::of(stream)).or_default().push(index);
        }
        let bounds =
            alike.into_iter().map(|(signature, streams)| self.response_bound(signature, streams));
        bounds
            .filter(|bound| bound.planned.is_some() || bound.strictest_deadline.is_some())
            .collect()
    }

    fn response_bound(&self, signature: Signature, streams: Vec<usize>) -> ResponseBound {
        let network = self.plan().network();
        let members = || streams.iter().map(|&index| &network.streams()[index]);
        let planned = self.plan().bridged().map(|bridged| {
            let times = streams.iter().map(|&index| bridged.response_times()[index]);
            Worst {
                plain: times.clone().map(|worst| worst.plain).max().unwrap_or_default(),
                with_handoff: longest(times.map(|worst| worst.with_handoff)),
            }
        });
        let (places, tap) = (network.places(signature.from), self.domain_id());
        ResponseBound {
            signature,
            period: longest(members().map(|stream| stream.period)),
            deadline: longest(members().map(|stream| stream.deadline)),
            strictest_deadline: members().filter_map(|stream| stream.deadline).min(),
            planned,
            shortest_reply: members().filter_map(|stream| stream.response).min(),
            is_observable: places == [tap]
                || (places.contains(&tap) && network.handoff().is_some()),
            streams,
        }
    }
}

/// `None`, for no limit, is longer than any time.
fn longest(mut times: impl Iterator<Item = Option<Nanos>>) -> Option<Nanos> {
    times.try_fold(Nanos::ZERO, |longest, time| Some(longest.max(time?)))
}
