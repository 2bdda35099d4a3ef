//! Who really sends a frame in one ring of a bridged network.
//!
//! Bridges pass frames on with their addresses unchanged. The token tells the sender: a frame from
//! elsewhere comes from the bridge master that holds it. With the real senders put in, a ring looks
//! like a plain segment to the linker and the rules.

use profilens_decode::fdl::{Pdu, RequestControl, ResponseStatus, Telegram};
use profilens_decode::framing::Frame;
use profilens_decode::link::{Arrival, Call, Insight, Link, Linker, PassKind};
use profilens_plan::{Handoff, Message, TapView};
use profilens_units::{Address, AddressMap, AddressSet};

use crate::rules::bridged::bridging::{Answer, Before, Bridging};

/// SDN: what a frame that is only passed on amounts to.
const UNANSWERED: RequestControl = RequestControl(0x46);

pub(super) struct BridgedRing {
    handoff: Option<Handoff>,
    /// For each station, the bridge masters of this ring that it can be behind.
    gateways: AddressMap<AddressSet>,
    /// The stations that roam, and can be here.
    visitors: AddressSet,
    /// The visitors that have shown to be here since the last handoff.
    present: AddressSet,
    /// The visitors that have not taken a token since the last handoff.
    may_have_left: AddressSet,
    holder: Option<Address>,
    /// For each station, the initiator and the sender of the last request to it.
    askers: AddressMap<Option<(Address, Address)>>,
    last: Option<Bridging>,
    /// The bridges here say "no data" with NR, so neither silence nor SC means that.
    says_no_data: bool,
    is_still: bool,
}

impl BridgedRing {
    pub fn new(view: &TapView) -> Option<Self> {
        let (network, here) = (view.plan().network(), view.domain_id());
        let mut gateways = AddressMap::<AddressSet>::default();
        for station in network.stations() {
            let places = station.domains().iter();
            gateways[station.address] =
                places.filter_map(|&place| network.gateway(here, place)).collect();
        }
        let visitors = network.stations().iter().filter(|s| s.roams.contains(&here));
        let visitors: AddressSet = visitors.map(|station| station.address).collect();
        network.has_bridges().then(|| Self {
            handoff: network.handoff().cloned(),
            gateways,
            visitors,
            present: AddressSet::default(),
            may_have_left: visitors,
            holder: None,
            askers: AddressMap::default(),
            last: None,
            says_no_data: false,
            is_still: false,
        })
    }

    fn may_be_away(&self, station: Address) -> bool {
        !self.gateways[station].is_empty()
    }

    fn is_away(&self, station: Address) -> bool {
        self.may_be_away(station) && !self.visitors.contains(station)
    }

    /// Takes the place of [`Linker::push`].
    #[inline(never)]
    pub fn link(&mut self, frame: &Frame<'_>, linker: &mut Linker) -> &Bridging {
        if frame.follows.is_some() {
            (self.holder, self.last, self.present) = (None, None, AddressSet::default());
        }
        let is_reply = self.is_reply(frame);
        let is_unanswered = !is_reply && frame.content.is_ok();
        let before = if is_unanswered { self.excuse_silence(linker) } else { Before::AsHeard };
        let (content, is_carried) = match frame.content {
            Ok(telegram) => {
                let (telegram, is_carried) = self.as_sent(telegram, is_reply);
                (Ok(telegram), is_carried)
            }
            damage => (damage, false),
        };
        let link = linker.push(&Frame { content, ..*frame });
        let mut bridging = Bridging {
            addressed: self.as_addressed(link, frame),
            is_carried,
            before,
            message: self.message(frame, is_reply),
            ..Bridging::plain(link)
        };
        self.note_reply(&mut bridging, frame);
        self.follow_ring(&mut bridging, linker);
        bridging.stray = self.stray(&bridging.link);
        bridging.may_be_away =
            bridging.addressed.call().is_some_and(|call| self.may_be_away(call.responder));
        self.last.insert(bridging)
    }

    /// Whether the frame answers the one before it.
    fn is_reply(&self, frame: &Frame<'_>) -> bool {
        match (self.last.map(|last| last.addressed), &frame.content) {
            (Some(Link::Request(_)), Ok(Telegram::ShortAck)) => true,
            (Some(Link::Request(call)), Ok(Telegram::Response(_, pdu))) => {
                pdu.source == call.responder
                    && (pdu.destination == call.initiator || pdu.destination.is_broadcast())
            }
            _ => false,
        }
    }

    /// Lets the linker forget the last request, if it was normal that nobody answered.
    fn excuse_silence(&self, linker: &mut Linker) -> Before {
        let Some(Bridging { link: Link::Request(call), is_carried, message, .. }) = self.last
        else {
            return Before::AsHeard;
        };
        let may_be_absent =
            self.may_be_away(call.responder) && !self.present.contains(call.responder);
        if call.is_gap_poll() || !may_be_absent {
            return Before::AsHeard;
        }
        let is_bridge_mute = !self.says_no_data || self.holder.is_none();
        if is_carried || is_bridge_mute || message == Some(Message::Discovery) {
            linker.excuse_silence();
        }
        if is_carried { Before::PassedOn(call) } else { Before::AsHeard }
    }

    /// The bridge master that sends a frame of `source`, unless that is here itself.
    fn carrier(&self, source: Address) -> Option<Address> {
        let gateways = self.gateways[source];
        let holder = self.holder.filter(|&holder| gateways.contains(holder));
        holder.or_else(|| gateways.iter().next().filter(|_| self.is_away(source)))
    }

    /// The bridge master that sends a reply on, which another one then takes out of this ring.
    fn reply_carrier(&self, pdu: &Pdu<'_>) -> Option<Address> {
        let leaves = |carrier: &Address| {
            self.gateways[pdu.destination].iter().any(|other| other != *carrier)
        };
        let mut candidates = self.gateways[pdu.source].iter().filter(leaves);
        candidates.find(|&carrier| self.holder.is_none_or(|holder| holder == carrier))
    }

    /// The frame as its real sender would have addressed it, and whether that is a bridge master.
    fn as_sent<'a>(&mut self, telegram: Telegram<'a>, is_reply: bool) -> (Telegram<'a>, bool) {
        match telegram {
            Telegram::Request(control, pdu) => {
                let carrier = self.carrier(pdu.source);
                let source = carrier.unwrap_or(pdu.source);
                let is_passing = carrier.is_some() && self.is_away(pdu.destination);
                self.askers[pdu.destination] = Some((pdu.source, source));
                let control = if is_passing { UNANSWERED } else { control };
                (Telegram::Request(control, Pdu { source, ..pdu }), carrier.is_some())
            }
            Telegram::Response(control, pdu) => {
                match self.reply_carrier(&pdu).filter(|_| !is_reply) {
                    Some(source) => (Telegram::Request(UNANSWERED, Pdu { source, ..pdu }), true),
                    None => {
                        let asker = self.askers[pdu.source]
                            .filter(|&(initiator, _)| initiator == pdu.destination);
                        let destination = asker.map_or(pdu.destination, |(_, sender)| sender);
                        (Telegram::Response(control, Pdu { destination, ..pdu }), false)
                    }
                }
            }
            Telegram::ShortAck | Telegram::Token(_) => (telegram, false),
        }
    }

    fn as_addressed(&self, link: Link, frame: &Frame<'_>) -> Link {
        let restore = |call: Call| match self.askers[call.responder] {
            Some((initiator, sender)) if sender == call.initiator => Call { initiator, ..call },
            _ => call,
        };
        match (link, &frame.content) {
            (Link::Unacknowledged(call), &Ok(Telegram::Request(control, _))) => {
                Link::Unacknowledged(Call { control, ..restore(call) })
            }
            (Link::Unacknowledged(_), _) => Link::Unmatched,
            (Link::Request(call), _) => Link::Request(restore(call)),
            (Link::Reply(call, arrival), _) => Link::Reply(restore(call), arrival),
            (Link::Damaged(call), _) => Link::Damaged(call.map(restore)),
            (Link::Token(_) | Link::Unmatched, _) => link,
        }
    }

    fn message(&self, frame: &Frame<'_>, is_reply: bool) -> Option<Message> {
        let handoff = self.handoff.as_ref()?;
        let own = frame.content.as_ref().ok()?.pdu().and_then(|pdu| {
            let mut saps =
                [pdu.destination_sap, pdu.source_sap.filter(|_| is_reply)].into_iter().flatten();
            saps.find_map(|sap| handoff.message(sap.0, pdu.data))
        });
        // What a stream's responder sends back is process data, whatever its SAPs.
        match self.last.filter(|_| is_reply) {
            Some(request) => request.message.map(|asked| own.unwrap_or(asked)),
            None => own,
        }
    }

    fn note_reply(&mut self, bridging: &mut Bridging, frame: &Frame<'_>) {
        let call = match (&mut bridging.link, bridging.addressed) {
            (Link::Reply(call, _), Link::Reply(addressed, _)) => {
                bridging.is_carried = call.initiator != addressed.initiator;
                call
            }
            // A reply on its way back is not held to the limit on requests.
            (Link::Unacknowledged(call), Link::Unmatched) => return call.length = 0,
            _ => return,
        };
        let responder = call.responder;
        if bridging.is_carried || bridging.message.is_some() || call.is_gap_poll() {
            if self.visitors.contains(responder) {
                self.present.insert(responder);
            }
            return;
        }
        if !self.may_be_away(responder) || self.present.contains(responder) {
            return;
        }
        let gateways = self.gateways[responder];
        let gateway = gateways.iter().next().filter(|_| gateways.len() == 1);
        bridging.answer = match frame.content {
            Ok(Telegram::Response(control, _)) if control.status() == ResponseStatus::NoData => {
                Answer::NotYet
            }
            Ok(Telegram::ShortAck) if !self.says_no_data => Answer::Unclear,
            _ => Answer::Final,
        };
        bridging.stand_in =
            gateway.filter(|_| self.is_away(responder) || bridging.answer == Answer::NotYet);
        if bridging.answer == Answer::NotYet {
            // It shows that the bridge is alive, but not that the responder is.
            self.says_no_data = true;
            call.responder = gateway.unwrap_or(responder);
        }
    }

    /// In a handoff the ring stands still, and roaming masters leave and enter it.
    fn follow_ring(&mut self, bridging: &mut Bridging, linker: &mut Linker) {
        use Message::*;
        if self.last.is_some_and(|last| last.message == Some(StartBeacons)) {
            // The gap holds the beacons, and is no idle time.
            bridging.before = Before::Unknown;
        }
        if let Some(message @ (Prepare | ReadyForBeacons | Inquiry | StartBeacons | Discovery)) =
            bridging.message
        {
            (self.is_still, self.may_have_left) = (true, self.visitors);
            if message == StartBeacons {
                self.present = AddressSet::default();
            }
            // The domain manager may have kept the token in silence.
            if self.last.is_some_and(|last| matches!(last.link, Link::Token(_))) {
                bridging.before = Before::Unknown;
            }
        }
        if let Some(master) = linker.token_taker() {
            self.may_have_left.remove(master);
        }
        linker.retain_insights(|insight| match *insight {
            Insight::Dropped { master, .. } => !self.may_have_left.contains(master),
            _ => true,
        });
        match &mut bridging.link {
            Link::Token(pass) => {
                let is_change = self.may_have_left.contains(pass.to);
                if is_change && pass.kind == PassKind::Retry {
                    pass.kind = PassKind::RingChange;
                }
                bridging.follows_handoff = self.is_still || is_change;
                (self.holder, self.is_still) = (Some(pass.to), false);
                bridging.addressed = bridging.link;
            }
            // The octets may have been a token.
            Link::Damaged(None) => self.holder = None,
            _ => {}
        }
    }

    /// Tokens and FDL status do not cross bridges, so their senders are here.
    fn stray(&self, link: &Link) -> Option<Address> {
        let station = match *link {
            Link::Token(pass) => pass.from,
            Link::Reply(call, Arrival::Awaited) if call.is_gap_poll() => call.responder,
            _ => return None,
        };
        self.is_away(station).then_some(station)
    }
}
