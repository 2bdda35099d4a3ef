//! The state of one tap's analysis, and what happens to it between frames.

mod frame;
mod silence;

use profilens_capture::HoleCause;
use profilens_decode::framing::FrameTime;
use profilens_decode::link::Linker;
use profilens_plan::{Stream, TapView};
use profilens_units::{Address, BitRate, Nanos};

pub(crate) use self::frame::Audience;
use crate::bridged::Watch;
use crate::dp::{self, Devices, State, Tracker};
use crate::expectations::Expectations;
use crate::ledger::Ledger;
use crate::rules::{self, Mark, Previous, Tokens, Triggers};
use crate::station::{Station, Stations};
use crate::stats::{Activity, Trend};
use crate::{Finding, Rule, StreamTiming, TapFacts, TrafficCounts};

pub(crate) struct Analysis {
    pub linker: Linker,
    pub expectations: Expectations,
    pub ledger: Ledger,
    pub stations: Stations,
    /// In the order of the network's streams.
    pub streams: Vec<StreamTiming>,
    pub triggers: Triggers,
    pub dp: Tracker,
    /// Only for a network with bridges or deadlines.
    pub watch: Option<Box<Watch>>,
    pub counts: TrafficCounts,
    pub activity: Trend<Activity>,
    /// From the first frame's start to the last one's end, by the capture's clock.
    pub span: Option<(Nanos, Nanos)>,
    /// The capture says that it is filtered, or its start showed that.
    pub is_known_to_lack_frames: bool,
    /// Packets were dropped among the frames that have been judged already.
    pub has_unplaced_drops: bool,
    /// A triggered recording has left frames out.
    pub is_excerpt: bool,
    /// A recording says that its source did.
    pub ends_in_silence: bool,
    longest_pause: Nanos,
    tokens: Tokens,
    /// `None` while gaps cannot be judged.
    rate: Option<BitRate>,
    bit: Nanos,
    previous: Option<Previous>,
    previous_time: Option<FrameTime>,
    epoch: u64,
}

impl Analysis {
    pub fn new(facts: &TapFacts, view: TapView, devices: &Devices) -> Self {
        let mut analysis = Self {
            linker: Linker::default(),
            streams: vec![StreamTiming::default(); view.plan().streams().len()],
            dp: Tracker::new(devices, view.plan().network()),
            watch: Watch::new(&view),
            expectations: Expectations::new(view),
            ledger: Ledger::default(),
            stations: Stations::default(),
            triggers: Triggers::default(),
            counts: TrafficCounts::default(),
            activity: Trend::default(),
            span: None,
            is_known_to_lack_frames: false,
            has_unplaced_drops: false,
            is_excerpt: false,
            ends_in_silence: false,
            longest_pause: Nanos::ZERO,
            tokens: Tokens::default(),
            rate: None,
            bit: Nanos::ZERO,
            previous: None,
            previous_time: None,
            epoch: 0,
        };
        analysis.set_facts(facts);
        analysis
    }

    pub fn set_facts(&mut self, facts: &TapFacts) {
        self.rate = facts.certain_rate();
        self.expectations.set_coding(facts.coding);
        self.is_known_to_lack_frames |= facts.is_filtered;
        if let Some(rate) = self.rate {
            self.dp.review_limits();
            self.bit = rate.time_of(1);
            self.linker.set_bit_rate(rate);
            let slots =
                Address::stations().filter_map(|master| self.expectations.view().master(master));
            let slots =
                slots.filter(|master| master.rate == rate).map(|master| master.slot_in_force);
            self.linker.set_slot(
                slots.filter(|slot| slot.origin.is_binding()).map(|slot| slot.time).min(),
            );
            self.linker.expect_replies_from(self.expectations.view().earliest_reply());
        }
    }

    /// Starts from what a trial run over the capture's beginning found out.
    pub fn learn_from(&mut self, trial: &Self) {
        self.is_known_to_lack_frames |= trial.counts.lacks_frames() || trial.hides_requests();
        for master in Address::stations() {
            if let Some(slot) = trial.measured_slot(master) {
                self.expectations.set_measured_slot(master, slot);
            }
        }
    }

    /// Whether a master seems to sit on the token in silence, time after time, while work that it must
    /// have is not heard. Its predecessor would repeat the token, so that work was filtered out.
    fn hides_requests(&self) -> bool {
        const HABITUAL_WAITS: u64 = 3;
        let streams = self.expectations.network().streams();
        let is_unasked = |stream: &Stream| {
            stream.response.is_some() && self.stations[stream.to].counts.requests == 0
        };
        self.stations.iter().any(|(master, station)| {
            let mut own = streams.iter().filter(|stream| stream.from == master);
            let lacks_work = self.counts.transactions == 0
                || own.any(|stream| station.counts.requests_sent == 0 || is_unasked(stream));
            let waits = &station.timing.idle1;
            let Some(slot) = waits.slot.filter(|slot| slot.room < Nanos::ZERO) else {
                return false;
            };
            let late = waits.histogram().buckets().filter(|bucket| bucket.to >= slot.bound.time);
            lacks_work && late.map(|bucket| bucket.count).sum::<u64>() >= HABITUAL_WAITS
        })
    }

    pub fn reset(&mut self) {
        self.is_known_to_lack_frames = self.lacks_frames();
        let earlier = std::mem::take(&mut self.ledger);
        self.ledger.place = earlier.place;
        for group in earlier.groups() {
            if self.still_holds(&group.worst) {
                self.ledger.raise(group.worst.clone());
            }
        }
        self.stations.values_mut().for_each(Station::reset);
        self.streams.fill(StreamTiming::default());
        self.expectations.reset();
        self.dp.reset();
        self.longest_pause = Nanos::ZERO;
        self.watch.iter_mut().for_each(|watch| watch.reset());
        (self.counts, self.activity, self.span, self.triggers.timing) = Default::default();
    }

    /// Whether this is a fault that is raised once and has not ended. To forget it would let a
    /// broken bus pass.
    fn still_holds(&self, finding: &Finding) -> bool {
        finding.station.is_some_and(|station| match finding.rule {
            Rule::StationLost => self.stations[station].is_lost,
            Rule::ParameterFault | Rule::ConfigurationFault => {
                self.dp.slave(station).state() != State::DataExchange
            }
            Rule::UnsupportedRate => true,
            _ => false,
        })
    }

    pub fn note_hole(&mut self, cause: HoleCause) {
        match cause {
            HoleCause::Skipped => self.is_excerpt = true,
            HoleCause::Silence => self.ends_in_silence = true,
            _ => self.counts.holes += 1,
        }
        self.has_unplaced_drops |= cause == HoleCause::DroppedEarlier;
    }

    pub fn lacks_frames(&self) -> bool {
        self.is_known_to_lack_frames || self.counts.lacks_frames()
    }

    /// A master waits for one slot time and then as long as it likes, so the short waits tell most.
    pub fn measured_slot(&self, master: Address) -> Option<Nanos> {
        let silence = &self.stations[master].timing.silence;
        let uncertainty = self.previous_time.map_or(Nanos::ZERO, |time| time.uncertainty);
        let is_narrow =
            |quartile: &Nanos| silence.min().is_some_and(|min| *quartile - min <= min / 50);
        let quartile = silence.quantile(0.25).filter(|_| !self.lacks_frames())?;
        Some(if is_narrow(&quartile) { silence.min()? } else { quartile } + uncertainty)
    }

    /// Ends the capture, and gives the findings that this settles.
    pub fn finish(&mut self) -> &[Finding] {
        self.ledger.start_frame(self.ledger.place);
        self.linker.finish();
        let lacks_frames = self.lacks_frames();
        rules::settle_presence(
            self.linker.insights(),
            lacks_frames,
            &self.expectations,
            &mut self.stations,
            &mut self.ledger,
        );
        let end = self.previous_time.filter(|_| !lacks_frames);
        self.dp.finish(end.map(|time| Mark::new(time, self.epoch)), &mut self.ledger);
        self.ledger.fresh()
    }

    fn neglected_streams(&self) -> Vec<Finding> {
        let watch = self.watch.as_ref().filter(|_| !self.lacks_frames());
        watch.map(|watch| watch.neglected_streams(&self.stations, &self.ledger)).unwrap_or_default()
    }

    /// Findings that hold for now, but that later frames can still take back.
    pub fn open_findings(&self) -> Vec<Finding> {
        let missing = rules::missing_stations(&self.expectations, &self.stations, &self.ledger);
        missing
            .filter(|_| !self.lacks_frames())
            .chain(self.triggers.overdue())
            .chain(self.watch.iter().flat_map(|watch| watch.open_findings()))
            .chain(self.neglected_streams())
            .chain(dp::colliding_stations(&self.stations, &self.ledger))
            .collect()
    }
}
