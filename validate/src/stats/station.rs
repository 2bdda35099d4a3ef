//! What one tap has heard of one station.

use profilens_decode::fdl::ResponseStatus;
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::Call;
use profilens_plan::Role;
use profilens_units::{Address, AddressMap, Nanos};

use super::bit_clock::BitClock;
use super::gap_sweep::GapSweep;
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
    /// It has sent Set_Prm or Data_Exchange, which a programming device or a panel does not.
    pub is_dp_master: bool,
    /// Of its intact frames, and of the requests to it.
    pub octets_sent: u64,
    pub octets_asked: u64,
    pub vain_requests: VainRequests,
    /// The retries after which a master gave up, as it does with a station that is away.
    pub futile_retries: u64,
    /// The requests that it missed while another station's late reply was on the line.
    pub missed_under_late_replies: u64,
    /// It has got a slave's diagnosis.
    pub has_read_diagnosis: bool,
    /// The requests that it left unanswered before it was first heard, until it runs.
    pub missed: VainRequests,
    /// Its master asked for it in vain from the capture's start, on a bus that was running.
    pub was_away: bool,
    /// The first request that it left unanswered was a Data_Exchange, so it had been running.
    pub had_run: bool,
    /// Its master has taken it out of data exchange, and it has not run since. It may boot anew.
    pub is_released: bool,
    /// Its last negative reply to a Data_Exchange.
    pub last_refusal: Option<ResponseStatus>,
    /// The last master to get no reply from it, GAP polls aside. A tool does not replace a DP master.
    pub last_asker: Option<Address>,
    pub status_only: StatusOnly,
    /// Its shortest turnaround in the survey of the capture's start.
    pub quickest_surveyed: Option<Nanos>,
    /// A finding has said that its replies may be late because of the line.
    pub is_line_suspected: bool,
    /// As a master: its waits for a reply that ended well before the slot time.
    pub impatience: u64,
    pub gap_sweep: GapSweep,
    /// The epoch of its last GAP poll.
    pub gap_poll_epoch: u64,
    pub bit_clock: BitClock,
    /// Unanswered requests since it was last heard.
    pub silent_attempts: u64,
    /// The first of them, and the number of its frames until then. Noise does not interrupt this.
    pub silent_since: (FrameNumber, u64),
    /// The last request that it left unanswered, and when that became clear.
    pub last_silence: Option<(Call, Option<Nanos>)>,
}

/// The requests to a station that have not brought it to answer, or a slave to data exchange.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct VainRequests {
    pub count: u64,
    /// Those from before any station last took a step of its start-up.
    early: u64,
    /// The frames of the first and the last.
    pub since: FrameNumber,
    pub last: FrameNumber,
    /// For how long a DP master has kept asking, and when it last did.
    pub waited: Nanos,
    last_time: Option<Nanos>,
}

impl VainRequests {
    /// However long the others took, a start-up is over this many requests after their last step.
    const LONGEST_PATIENCE: u64 = 100;

    /// What a cycle counts for where there is no clock: a short one, so that no slave is hurried.
    const UNTIMED_CYCLE: Nanos = Nanos::from_millis(1);
    /// A master that pauses for longer was not waiting for the station all that time.
    const LONGEST_CYCLE: Nanos = Nanos::from_secs(2);

    /// Adds the request in `frame`. Only one that `is_wanted` by a DP master counts as waiting.
    pub fn add(&mut self, frame: FrameNumber, time: Option<Nanos>, is_wanted: bool) {
        if self.count == 0 {
            self.since = frame;
        }
        (self.count, self.last) = (self.count + 1, frame);
        if is_wanted {
            self.waited += time.map_or(Self::UNTIMED_CYCLE, |time| {
                let before = self.last_time.replace(time).unwrap_or(time);
                (time - before).clamp(Nanos::ZERO, Self::LONGEST_CYCLE)
            });
        }
    }

    pub fn note_start_up(&mut self) {
        self.early = self.count;
    }

    /// Whether there are `least` of them. While the bus starts up, a station gets twice as many
    /// after the last of the others came up, and twice as long as those took.
    pub fn outlasts(self, least: u64, is_starting: bool) -> bool {
        let patience = (self.early * 2).clamp((least * 2).max(10), Self::LONGEST_PATIENCE);
        if is_starting { self.count - self.early >= patience } else { self.count >= least }
    }
}

/// Signs that a station answers FDL status, and no other request.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct StatusOnly {
    /// It left a request unanswered, and all that it has answered since is FDL status.
    pub is_suspected: bool,
    /// How often it was lost again after that.
    pub losses: u64,
    /// Its master has not begun a new sequence since, as it should.
    pub lacks_first_request: bool,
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
        (self.octets_sent, self.octets_asked, self.impatience, self.gap_sweep.jumps) = (0, 0, 0, 0);
        (self.bit_clock, self.is_line_suspected) = Default::default();
        (self.futile_retries, self.missed_under_late_replies) = (0, 0);
        self.timing = StationTiming {
            silence: std::mem::take(&mut self.timing.silence),
            is_direct: self.timing.is_direct,
            ..StationTiming::default()
        };
    }

    /// The requests that it seems not to have heard, although it answered their retry.
    pub fn unheard_requests(&self) -> u64 {
        let StationCounts { retries, damaged_replies, late_replies, .. } = self.counts;
        retries.saturating_sub(self.futile_retries + damaged_replies + late_replies)
    }

    /// Noise falls into the time for a reply now and then, also where no station answers.
    pub fn is_damage_chance(&self) -> bool {
        self.counts.damaged_replies * 4 < self.counts.unanswered
    }

    /// Counts a frame from this station.
    #[inline]
    pub fn hear(&mut self) {
        self.is_lost = false;
        self.silent_attempts = 0;
        self.counts.frames += 1;
    }

    /// Marks the station as lost, and tells whether that is news.
    pub fn lose(&mut self) -> bool {
        let is_news = self.is_heard() && !self.is_lost && !self.has_moved && !self.is_released;
        self.is_lost |= is_news;
        self.counts.losses += u64::from(is_news);
        is_news
    }
}
