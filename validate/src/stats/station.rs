//! What one tap has heard of one station.

use profilens_decode::link::Call;
use profilens_plan::Role;
use profilens_units::{AddressMap, Nanos};

use super::series::Series;
use super::trend::Extremes;

pub(crate) type Stations = AddressMap<Station>;

/// What one station sent, and what it was asked.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize)]
pub struct StationCounts {
    /// Intact frames that it sent.
    pub frames: u64,
    /// As a master: GAP polls, broadcasts and retries included.
    pub requests_sent: u64,
    /// Tokens passed to it.
    pub tokens: u64,
    /// Requests that it had to answer, retries included and GAP polls not.
    pub requests: u64,
    /// FDL status requests to it.
    pub gap_polls: u64,
    /// Intact replies and acknowledges that it sent.
    pub replies: u64,
    /// Requests to it that were repeats.
    pub retries: u64,
    /// The most retries of one request.
    pub worst_retry_run: u64,
    /// Requests to it that nothing answered, GAP polls aside.
    pub unanswered: u64,
    /// Replies that came after the master had stopped waiting.
    pub late_replies: u64,
    /// Damaged frames where its reply was due.
    pub damaged_replies: u64,
    /// Requests that it refused.
    pub negative_replies: u64,
    /// How often it fell silent after it had answered.
    pub losses: u64,
}

/// A station's durations as the tap sees them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct StationTiming {
    /// From a request to its reply: T_SDR, plus what repeaters add unless `is_direct`.
    pub turnaround: Series,
    /// T_ID1: a master's wait after a reply or token. Empty unless `is_direct`.
    pub idle1: Series,
    /// T_ID2: a master's wait after an unacknowledged request. Empty unless `is_direct`.
    pub idle2: Series,
    /// A master's wait for a reply that did not come, which shows its slot time.
    pub silence: Series,
    /// T_RR: between two tokens to this master.
    pub rotation: Series,
    /// The station sits in the tap's domain.
    pub is_direct: bool,
    /// The waits of `idle1` that kept their bound.
    pub(crate) lawful_idle: Extremes,
}

impl StationTiming {
    /// The T_ID1 that the master really works with: its shortest wait, leaving rare faults aside.
    pub fn usual_idle(&self) -> Option<Nanos> {
        let median = self.idle1.quantile(0.5)?;
        Some(self.lawful_idle.get().map_or(median, |(shortest, _)| shortest.min(median)))
    }
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Station {
    pub role: Role,
    pub counts: StationCounts,
    pub timing: StationTiming,
    pub is_lost: bool,
    /// The last thing it did was to accept another address, so silence at this one is right.
    pub has_moved: bool,
    was_heard_before_reset: bool,
    /// Unanswered requests since it was last heard.
    pub silent_attempts: u64,
    /// The last request that it left unanswered, and when that became clear.
    pub last_silence: Option<(Call, Option<Nanos>)>,
}

impl Station {
    #[inline]
    pub fn is_heard(&self) -> bool {
        self.counts.frames > 0 || self.was_heard_before_reset
    }

    /// The waits in vain stay, since the slot time is estimated from them.
    pub fn reset(&mut self) {
        self.was_heard_before_reset = self.is_heard();
        self.counts = StationCounts::default();
        self.timing = StationTiming {
            silence: std::mem::take(&mut self.timing.silence),
            is_direct: self.timing.is_direct,
            ..StationTiming::default()
        };
    }

    /// Counts a frame from this station, and tells whether it is the first.
    #[inline]
    pub fn hear(&mut self) -> bool {
        self.is_lost = false;
        self.silent_attempts = 0;
        self.counts.frames += 1;
        self.counts.frames == 1
    }

    /// Marks the station as lost, and tells whether that is news.
    pub fn lose(&mut self) -> bool {
        let is_news = self.is_heard() && !self.is_lost && !self.has_moved;
        self.is_lost |= is_news;
        self.counts.losses += u64::from(is_news);
        is_news
    }
}
