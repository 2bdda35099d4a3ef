//! The token ring: who holds the token, and who follows whom.

use profilens_units::{Address, AddressMap};

use super::step::{Inference, Pass, PassKind};
use crate::fdl::Token;
use crate::framing::FrameNumber;

/// The logical ring of masters, as their token frames show it.
#[derive(Default)]
pub struct Ring {
    state: State,
    successors: AddressMap<Option<Address>>,
    /// The last master known to have held the token.
    anchor: Option<Address>,
    /// The master that the last frame showed to have taken the token.
    pub(super) taker: Option<Address>,
}

#[derive(Debug, Clone, Copy, Default)]
enum State {
    /// No token has been heard since the start, a hole or damage.
    #[default]
    Unknown,
    Held(Address),
    /// The receiver has not spoken yet.
    Offered {
        token: Token,
        frame: FrameNumber,
        repeats: u8,
    },
}

impl Ring {
    /// The masters in the order that the token visits them, from the lowest address.
    pub fn members(&self) -> Vec<Address> {
        let mut walk = Vec::new();
        let mut next = self.anchor;
        while let Some(master) = next.filter(|master| !walk.contains(master)) {
            walk.push(master);
            next = self.successors[master];
        }
        match next.and_then(|again| walk.iter().position(|&master| master == again)) {
            Some(cycle_start) => drop(walk.drain(..cycle_start)),
            // Less than one rotation was heard.
            None => walk.extend(self.successors.iter().filter_map(|(from, to)| to.map(|_| from))),
        }
        walk.sort_unstable();
        walk.dedup();
        walk
    }

    /// The master that last took the token from `master`.
    pub fn successor(&self, master: Address) -> Option<Address> {
        self.successors[master]
    }

    pub(super) fn forget_holder(&mut self) {
        self.state = State::Unknown;
    }

    /// Notes that `master` sent a request.
    #[inline(always)]
    pub(super) fn speak(&mut self, master: Address, inferences: &mut Vec<Inference>) {
        match self.state {
            State::Held(holder) if holder == master => {}
            State::Unknown => {}
            _ => {
                if !self.settle(master, inferences) {
                    inferences.push(Inference::FrameMissing);
                }
                self.state = State::Held(master);
            }
        }
    }

    #[inline(always)]
    pub(super) fn pass(
        &mut self,
        token: Token,
        frame: FrameNumber,
        inferences: &mut Vec<Inference>,
    ) -> Pass {
        let Token { from, to } = token;
        let mut repeats = 0;
        let state = self.state;
        let kind = match state {
            State::Offered { token: offered, repeats: before, .. } if offered == token => {
                repeats = before.saturating_add(1);
                let is_new = self.successors[from] != Some(to);
                if is_new && repeats == 1 { PassKind::RingChange } else { PassKind::Retry }
            }
            // A master that gives up on its successor tries more than once first.
            State::Offered { token: offered, repeats: 0, .. }
                if from == to && from == offered.from =>
            {
                PassKind::Claim
            }
            _ if self.settle(from, inferences) => PassKind::Regular,
            _ if from == to => PassKind::Claim,
            _ => {
                inferences.push(Inference::FrameMissing);
                PassKind::Regular
            }
        };
        self.anchor = Some(from);
        if from == to {
            self.successors[from] = Some(from);
            self.state = State::Held(from);
        } else {
            self.state = State::Offered { token, frame, repeats };
        }
        Pass { from, to, kind }
    }

    /// Completes a pending token pass now that `master` sends. Tells whether it held the token.
    #[inline(always)]
    fn settle(&mut self, master: Address, inferences: &mut Vec<Inference>) -> bool {
        match self.state {
            State::Unknown => true,
            State::Held(holder) => holder == master,
            State::Offered { token: Token { from, to }, .. } if to == master => {
                self.successors[from] = Some(to);
                self.anchor = Some(to);
                self.taker = Some(to);
                true
            }
            State::Offered { token, frame, repeats } if token.from == master && repeats > 0 => {
                self.successors[token.to] = None;
                inferences.push(Inference::Dropped { master: token.to, frame });
                true
            }
            State::Offered { .. } => false,
        }
    }
}
