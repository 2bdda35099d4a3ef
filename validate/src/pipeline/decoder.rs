//! What the frames before it make of a frame. This needs no rule, so it can run ahead of them.

use profilens_decode::dp::{Interpretation, Interpreter};
use profilens_decode::framing::Frame;
use profilens_decode::link::{Delay, Inference, Link, Linker};
use profilens_plan::TapView;
use profilens_units::{Address, BitRate};

use super::bridged_ring::BridgedRing;
use crate::rules::bridged::bridging::Bridging;

pub(crate) struct Decoder {
    pub linker: Linker,
    interpreter: Interpreter,
    /// Only for a network with bridges.
    bridged_ring: Option<Box<BridgedRing>>,
}

/// A frame's part in the traffic, and its service.
#[derive(Clone, Copy)]
pub(crate) struct Decoded<'a> {
    pub link: Link,
    /// For a reply: the time since its own request, also if other frames came between.
    pub delay: Option<Delay>,
    pub reading: Interpretation,
    pub inferences: &'a [Inference],
    /// Only in a ring of a bridged network.
    pub bridging: Option<&'a Bridging>,
}

impl Decoder {
    pub fn new(view: &TapView) -> Self {
        Self {
            linker: Linker::default(),
            interpreter: Interpreter::default(),
            bridged_ring: BridgedRing::new(view).map(Box::new),
        }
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

    /// Hands `then` what it makes of the tap's next frame.
    #[inline(always)]
    pub fn push(&mut self, frame: &Frame<'_>, then: impl FnOnce(Decoded<'_>)) {
        let Self { linker, interpreter, bridged_ring } = self;
        let (link, reading, bridging) = match bridged_ring {
            None => {
                let link = linker.push(frame);
                (link, interpreter.read(frame, &link), None)
            }
            Some(ring) => {
                let bridging = ring.link(frame, linker);
                (bridging.link, interpreter.read(frame, &bridging.addressed), Some(bridging))
            }
        };
        then(Decoded {
            link,
            delay: linker.delay(),
            reading,
            inferences: linker.inferences(),
            bridging,
        });
    }
}
