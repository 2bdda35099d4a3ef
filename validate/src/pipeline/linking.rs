//! Finds each frame's part in the traffic. This needs no rule, so it can run ahead of them.

use profilens_decode::framing::Frame;
use profilens_decode::link::{Delay, Inference, Link, Linker};
use profilens_plan::TapView;
use profilens_units::{Address, BitRate};

use super::bridged_ring::BridgedRing;
use crate::rules::bridged::bridging::Bridging;

/// Aligned like [`Analysis`](super::analysis::Analysis).
#[repr(align(128))]
pub(crate) struct Linking {
    pub linker: Linker,

    /// Only for a network with bridges.
    bridged_ring: Option<Box<BridgedRing>>,
}

/// A frame's part in the traffic.
#[derive(Clone, Copy)]
pub(crate) struct Linked<'a> {
    pub link: Link,
    /// For a reply: the time since its own request, also if other frames came between.
    pub delay: Option<Delay>,

    pub inferences: &'a [Inference],
    /// Only in a ring of a bridged network.
    pub bridging: Option<&'a Bridging>,
}

impl Linking {
    pub fn new(view: &TapView) -> Self {
        Self { linker: Linker::default(), bridged_ring: BridgedRing::new(view).map(Box::new) }
    }

    /// Tells the linker how soon and how late a reply can come.
    pub fn set_rate(&mut self, rate: BitRate, view: &TapView) {
        let masters = Address::stations().filter_map(|master| view.master(master));
        let slots = masters.filter(|master| master.rate == rate).map(|master| master.slot_in_force);
        self.linker.set_bit_rate(rate);
        self.linker
            .set_slot(slots.filter(|slot| slot.origin.is_binding()).map(|slot| slot.time).min());
        self.linker.expect_replies_from(view.earliest_reply());
    }

    /// Takes the tap's next frame.
    #[inline(always)]
    pub fn push(&mut self, frame: &Frame<'_>) -> Linked<'_> {
        let Self { linker, bridged_ring } = self;
        let bridging = bridged_ring.as_mut().map(|ring| ring.link(frame, linker));
        let link = match bridging {
            Some(bridging) => bridging.link,
            None => linker.push(frame),
        };
        Linked { link, delay: linker.delay(), inferences: linker.inferences(), bridging }
    }
}
