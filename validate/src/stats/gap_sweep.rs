//! The order in which one master polls its GAP.

use profilens_units::Address;

/// A master skips the addresses of slaves that it knows, and damage hides a poll now and then.
const LONGEST_STEP: u8 = 4;

#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct GapSweep {
    /// The last address polled, and whether it followed on the one before.
    last: Option<(Address, bool)>,
    /// The address after which the polls start again from below. For the highest master that is HSA.
    pub top: Option<Address>,
    /// Polls that are neither the next step of a sweep nor the start of one.
    pub jumps: u64,
}

impl GapSweep {
    /// `follows_on` is false if a poll may have gone unheard since the last.
    pub fn poll(&mut self, master: Address, polled: Address, follows_on: bool) {
        let (own, now) = (master.number(), polled.number());
        let is_start = now == own + 1 || now == 0;
        let is_next = self
            .last
            .is_some_and(|(last, _)| (1..=LONGEST_STEP).contains(&now.wrapping_sub(last.number())));
        match self.last {
            Some((last, true)) if is_start && polled <= last && follows_on => {
                self.top = Some(last.max(master))
            }
            Some(_) if !is_start && !is_next => self.jumps += 1,
            _ => {}
        }
        self.top.take_if(|top| polled > *top);
        self.last = Some((polled, is_start || is_next));
    }
}
