//! How much a tap heard, and how much it evidently did not.

use profilens_decode::fdl::Damage;
use profilens_decode::framing::{Break, Frame};
use profilens_decode::link::{Link, PassKind};

/// How much a tap heard, and how much it evidently did not.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
pub struct TrafficCounts {
    /// Intact frames.
    pub frames: u64,
    /// Runs of octets that are no intact frame.
    pub damaged: u64,
    /// Requests, answered or not, without their retries.
    pub transactions: u64,
    /// Tokens, without their repeats.
    pub token_passes: u64,
    /// Repeated requests.
    pub retries: u64,
    /// The octets of the intact frames.
    pub frame_octets: u64,
    /// The octets of the damaged ones.
    pub damaged_octets: u64,
    /// Octets of frames that the capture's start or end, a hole or a snap length made unreadable.
    pub cut_octets: u64,
    /// Frames whose end a snap length cut off.
    pub snapped: u64,
    /// Places where the source says that it missed traffic.
    pub holes: u64,
    /// Places where the capture's clock steps back.
    pub clock_steps: u64,
    /// Places where the stations act on a frame that the capture does not have.
    pub signs_of_missing_frames: u64,
    /// Octets of frames that have at least the outline of an SD1, SD2 or SD3 frame, and of tokens.
    #[serde(skip)]
    telling_octets: u64,
}

impl TrafficCounts {
    #[inline(always)]
    pub(crate) fn count(&mut self, frame: &Frame<'_>, link: &Link, misses_frame: bool) {
        let octets = frame.octets.len() as u64;
        match link {
            Link::Damaged(_) => {
                self.damaged += 1;
                self.damaged_octets += octets;
                self.telling_octets += if Damage::has_outline(frame.octets) { octets } else { 0 };
                return;
            }
            Link::Request(call) if call.retries > 0 => self.retries += 1,
            Link::Request(_) | Link::Unacknowledged(_) => self.transactions += 1,
            Link::Token(pass) => self.token_passes += u64::from(pass.kind != PassKind::Retry),
            Link::Reply(..) | Link::Unmatched => {}
        }
        self.frames += 1;
        self.frame_octets += octets;
        self.telling_octets += if octets > 1 { octets } else { 0 };
        self.snapped += u64::from(frame.missing > 0);
        self.clock_steps += u64::from(frame.follows == Some(Break::ClockStep));
        self.signs_of_missing_frames += u64::from(misses_frame);
    }

    /// Whether frames are missing often enough that the absence of another proves nothing.
    #[inline]
    pub(crate) fn lacks_frames(&self) -> bool {
        self.signs_of_missing_frames >= 2 && self.signs_of_missing_frames * 1000 >= self.frames
    }

    /// Whether so many are missing that the rest cannot speak for the bus.
    pub(crate) fn looks_filtered(&self) -> bool {
        self.signs_of_missing_frames >= 2 && self.signs_of_missing_frames * 50 >= self.frames
    }

    /// Whether there is more damage than a bus that runs can have.
    pub(crate) fn is_mostly_damaged(&self) -> bool {
        self.damaged >= 10 && self.damaged_octets * 3 >= self.frame_octets
    }

    /// Whether there are octets, but next to none of them have the shape of a frame.
    pub(crate) fn looks_foreign(&self) -> bool {
        let rejected = self.damaged_octets + self.cut_octets;
        self.snapped == 0 && self.telling_octets * 20 < rejected
    }
}

impl std::ops::Add for TrafficCounts {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        macro_rules! sum {
            ($($field:ident)*) => { Self { $($field: self.$field + other.$field,)* } };
        }
        sum!(frames damaged transactions token_passes retries frame_octets damaged_octets cut_octets
            snapped holes clock_steps signs_of_missing_frames telling_octets)
    }
}
