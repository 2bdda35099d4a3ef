//! From the edges of all channels to the characters of those that carry a bus.
//!
//! A channel's edges are kept until they reveal its bit rate and polarity. They are then decoded
//! from the first one, so finding the bus costs no frame.

use profilens_units::{BitRate, LineCoding, Nanos, Printable};

use super::channels;
use super::characters::{Merger, Queue};
use super::clock::{Tick, TickClock};
use super::faster_sender::FasterSender;
use super::grid::{self, FEWEST_SAMPLES};
use super::tuning::{self, Trace, Trial};
use super::uart::Uart;
use crate::error::Refusal;
use crate::event::{Clock, ClockKind, Event, HoleCause, Stamp, TapId, TapInfo};
use crate::notice::logic::{LogicNote, NoFramesReason};
use crate::options::Options;
use crate::sink::{Sink, inform, warn};

/// About fifty frames.
const EDGES_TO_TUNE: usize = 4096;
/// How long, in the capture's time, a few edges wait for more.
const SECONDS_TO_TUNE: f64 = 0.2;
const SECONDS_TO_COMPLAIN: f64 = 3.0;
/// So many edges without a frame on one channel are another signal.
const FOREIGN_EDGES: u64 = 500_000;
/// The bus may still begin on a channel that has been silent so far, but not for ever.
const FOREIGN_EDGES_BESIDE_SILENCE: u64 = 8_000_000;

enum State {
    Ignored,
    /// No level has been seen yet.
    Unseen,
    Buffered(Trace),
    Decoded(Uart, BitRate, Box<FasterSender>),
}

struct Channel {
    name: String,
    /// Set for the channels that the user named, and for the one that was found.
    tap: Option<usize>,
    state: State,
    is_high: bool,
    /// The number of edges at the last attempt to tune.
    edges_tried: usize,
    /// Those that were given up without having decoded.
    edges_dropped: u64,
}

pub(super) struct Analyser {
    clock: TickClock,
    options: Options,
    channels: Vec<Channel>,
    /// The user has named no channel, so the one with the most frames is read.
    chooses_channel: bool,
    merger: Merger,
    is_described: bool,
    first_tick: Option<Tick>,
    last_attempt: Tick,
    has_complained: bool,
    has_given_up: bool,
}

impl Analyser {
    pub const CHANNEL_LIMIT: usize = 128;

    pub fn new(names: Vec<String>, clock: TickClock, options: &Options) -> Result<Self, Refusal> {
        if !(1..=Self::CHANNEL_LIMIT).contains(&names.len()) {
            let (count, limit) = (names.len(), Self::CHANNEL_LIMIT);
            let reason = format!("has {count} logic channels; 1 to {limit} can be read");
            return Err(Refusal::new(reason));
        }
        let named = channels::select(&names, options)?;
        let channel = |(index, name)| {
            let tap = named.iter().position(|&chosen| chosen == index);
            Channel {
                name: Printable(name).to_string(),
                tap,
                state: if tap.is_some() || named.is_empty() {
                    State::Unseen
                } else {
                    State::Ignored
                },
                is_high: true,
                edges_tried: 0,
                edges_dropped: 0,
            }
        };
        let mut merger = Merger::default();
        merger.queues.resize(named.len().max(1), Queue::default());
        Ok(Self {
            clock,
            options: options.clone(),
            channels: names.into_iter().enumerate().map(channel).collect(),
            chooses_channel: named.is_empty(),
            merger,
            is_described: false,
            first_tick: None,
            last_attempt: 0,
            has_complained: false,
            has_given_up: false,
        })
    }

    pub fn is_wanted(&self, channel: usize) -> bool {
        !matches!(self.channels[channel].state, State::Ignored)
    }

    /// The channel has this level from `tick` on. Ticks must not decrease.
    #[inline]
    pub fn set(&mut self, channel: usize, tick: Tick, is_high: bool) {
        let known = &mut self.channels[channel];
        if let State::Unseen = known.state {
            self.first_tick.get_or_insert(tick);
            known.is_high = is_high;
            known.state = State::Buffered(Trace { start: tick, is_high, edges: Vec::new() });
        } else if known.is_high != is_high {
            self.toggle(channel, &[tick]);
        }
    }

    /// The channel, whose level has been [`set`](Self::set), changes at each of `edges`.
    #[inline]
    pub fn toggle(&mut self, channel: usize, edges: &[Tick]) {
        let channel = &mut self.channels[channel];
        let was_high = channel.is_high;
        channel.is_high ^= edges.len() % 2 == 1;
        match (&mut channel.state, channel.tap) {
            (State::Decoded(uart, _, faster), Some(tap)) => {
                let out = &mut self.merger.queues[tap].characters;
                let errors = out.errors.len();
                for &edge in edges {
                    uart.edge(edge, out);
                }
                if out.errors.len() > errors || faster.is_listening() {
                    faster.listen(was_high, edges);
                }
            }
            (State::Buffered(trace), _) => trace.edges.extend(edges),
            _ => {}
        }
    }

    /// All edges before `now` have been given. Hands on what they decode to.
    pub fn advance(&mut self, now: Tick, sink: Sink<'_>) {
        self.describe_once(sink);
        let is_overdue = self.seconds(now - self.last_attempt) > SECONDS_TO_TUNE;
        let is_backlog_full = self.merger.backlog() > Merger::BACKLOG_LIMIT;
        let has_enough_edges = |(channel, trace): (&Channel, &Trace)| {
            let count = trace.edges.len();
            count >= EDGES_TO_TUNE || (count > channel.edges_tried && is_overdue)
        };
        if self.traces().any(has_enough_edges) || is_backlog_full {
            self.last_attempt = now;
            self.tune(Trial::is_proven, sink);
            self.drop_old_edges(is_backlog_full);
        }
        self.complain(now, sink);
        let mut horizon = now;
        for channel in &mut self.channels {
            horizon = horizon.min(match (&mut channel.state, channel.tap) {
                (State::Decoded(uart, _, faster), Some(tap)) => {
                    faster.tell(&channel.name, sink);
                    uart.advance(now, &mut self.merger.queues[tap].characters)
                }
                (State::Buffered(trace), _) => *trace.edges.first().unwrap_or(&now),
                _ => now,
            });
        }
        self.merger.flush(self.clock.time(horizon), sink);
        sink.event(Event::Listened(self.clock.time(horizon)));
    }

    /// Edges after `now` were lost.
    pub fn interrupt(&mut self, now: Tick, cause: HoleCause, sink: Sink<'_>) {
        self.drain(now, sink);
        for channel in &mut self.channels {
            if let State::Buffered(trace) = &mut channel.state {
                channel.edges_dropped += trace.edges.len() as u64;
                channel.edges_tried = 0;
                trace.shorten(0);
            }
        }
        for tap in 0..self.merger.queues.len() {
            sink.event(Event::Hole(TapId(tap as u8), cause));
        }
    }

    /// Like [`Self::interrupt`], but a channel that is not known to be the bus spares the others.
    pub fn interrupt_channel(&mut self, index: usize, now: Tick, cause: HoleCause, sink: Sink<'_>) {
        self.describe_once(sink);
        self.tune(Trial::is_proven, sink);
        if self.channels[index].tap.is_some() {
            self.interrupt(now, cause, sink);
        } else if let Channel { state: State::Buffered(trace), edges_dropped, .. } =
            &mut self.channels[index]
        {
            *edges_dropped += trace.edges.len() as u64;
            trace.shorten(0);
        }
    }

    pub fn finish(&mut self, now: Tick, sink: Sink<'_>) {
        self.drain(now, sink);
        for reason in self.reasons() {
            warn(sink, LogicNote::NoFrames { reason });
        }
        sink.event(Event::Listened(self.clock.time(now)));
    }

    /// The times have turned out to be no better than this.
    pub fn coarsen(&mut self, uncertainty: Nanos, sink: Sink<'_>) {
        if uncertainty <= self.clock.uncertainty {
            return;
        }
        self.clock.uncertainty = uncertainty;
        for (channel, tap, rate) in self.decoded() {
            sink.event(Event::Tap(tap, &self.tap_info(Some(channel), Some(rate))));
        }
        for queue in &mut self.merger.queues {
            queue.set_uncertainty(self.options.accuracy.unwrap_or(uncertainty));
        }
    }

    fn drain(&mut self, now: Tick, sink: Sink<'_>) {
        self.describe_once(sink);
        self.tune(Trial::is_credible, sink);
        for channel in &mut self.channels {
            if let (State::Decoded(uart, _, faster), Some(tap)) = (&mut channel.state, channel.tap)
            {
                faster.try_rates();
                faster.tell(&channel.name, sink);
                uart.finish(now, &mut self.merger.queues[tap].characters);
            }
        }
        self.merger.flush(Nanos::MAX, sink);
    }

    fn seconds(&self, ticks: Tick) -> f64 {
        ticks as f64 / self.clock.ticks_per_second
    }

    fn traces(&self) -> impl Iterator<Item = (&Channel, &Trace)> {
        self.channels.iter().filter_map(|channel| match &channel.state {
            State::Buffered(trace) => Some((channel, trace)),
            _ => None,
        })
    }

    fn decoded(&self) -> impl Iterator<Item = (&Channel, TapId, BitRate)> {
        self.channels.iter().filter_map(|channel| match channel.state {
            State::Decoded(_, rate, _) => Some((channel, TapId(channel.tap? as u8), rate)),
            _ => None,
        })
    }

    /// Says once that the first seconds, and once that very many edges, have given no frames.
    fn complain(&mut self, now: Tick, sink: Sink<'_>) {
        let is_late = self.seconds(now - self.first_tick.unwrap_or(now)) > SECONDS_TO_COMPLAIN;
        if is_late && !std::mem::replace(&mut self.has_complained, true) {
            for reason in self.reasons() {
                inform(sink, LogicNote::NoFramesYet { reason });
            }
        }
        let dropped = || self.traces().map(|(channel, _)| channel.edges_dropped);
        let edges = dropped().max().unwrap_or(0);
        let may_begin = !is_late && dropped().any(|count| count == 0);
        let limit = if may_begin { FOREIGN_EDGES_BESIDE_SILENCE } else { FOREIGN_EDGES };
        if edges >= limit
            && self.decoded().next().is_none()
            && !std::mem::replace(&mut self.has_given_up, true)
        {
            for reason in self.reasons() {
                warn(sink, LogicNote::NoFramesInEdges { edges: limit, reason });
            }
        }
    }

    /// For each tap without frames, the reason.
    fn reasons(&self) -> Vec<NoFramesReason> {
        let busiest = self.traces().max_by_key(|(_, trace)| trace.edges.len());
        let named = self.traces().filter(|(channel, _)| channel.tap.is_some());
        named
            .chain(busiest.filter(|(channel, _)| channel.tap.is_none()))
            .map(|(channel, trace)| {
                tuning::diagnose(&channel.name, trace, self.clock, &self.options)
            })
            .collect()
    }

    /// Starts to decode each named channel that is ready, or else the best of all.
    fn tune(&mut self, is_enough: fn(Trial) -> bool, sink: Sink<'_>) {
        let mut ready = Vec::new();
        for (index, channel) in self.channels.iter_mut().enumerate() {
            if let State::Buffered(trace) = &channel.state
                && !trace.edges.is_empty()
            {
                channel.edges_tried = trace.edges.len();
                let best = Trial::best(trace, self.clock, &self.options);
                ready.extend(best.filter(|&best| is_enough(best)).map(|best| (index, best)));
            }
        }
        if self.chooses_channel && !ready.is_empty() {
            ready.sort_by_key(|(_, best)| {
                (std::cmp::Reverse(best.score()), best.settings.is_inverted)
            });
            let name = |(index, _): &(usize, _)| self.channels[*index].name.as_str();
            let others: Vec<_> = ready[1..].iter().map(name).collect();
            if !others.is_empty() {
                inform(sink, channels::choice_note(name(&ready[0]), &others));
            }
            ready.truncate(1);
            for (index, channel) in self.channels.iter_mut().enumerate() {
                match index == ready[0].0 {
                    true => channel.tap = Some(0),
                    false => channel.state = State::Ignored,
                }
            }
        }
        for (index, trial) in ready {
            self.start_decoding(index, trial, sink);
        }
    }

    fn start_decoding(&mut self, index: usize, trial: Trial, sink: Sink<'_>) {
        let rate = trial.settings.rate;
        if let State::Buffered(trace) = &self.channels[index].state
            && !self.clock.knows_sample_rate
            && let Some(sample) = grid::sample_time(&trace.edges, self.clock, rate)
        {
            self.coarsen(sample, sink);
        }
        let channel = &self.channels[index];
        let (State::Buffered(trace), Some(tap)) = (&channel.state, channel.tap) else {
            return;
        };
        let info = self.tap_info(Some(channel), Some(rate));
        sink.event(Event::Tap(TapId(tap as u8), &info));
        let name = || channel.name.clone();
        let inverted = trial.settings.is_inverted;
        inform(sink, LogicNote::ChannelDecodes { channel: name(), bit_rate: rate, inverted });
        let known_rates = [self.options.bit_rate, self.options.expected_bit_rate];
        if !BitRate::STANDARD.contains(&rate) && !known_rates.contains(&Some(rate)) {
            warn(sink, LogicNote::UnusualBitRate { bit_rate: rate });
        }
        if info.undersampled {
            warn(sink, LogicNote::Undersampled { channel: name() });
        }
        if channel.edges_dropped > 0 {
            let time = self.clock.time(trace.start) - self.clock.time(self.first_tick.unwrap_or(0));
            warn(sink, LogicNote::StartNotDecoded { channel: name(), duration_ns: time });
            sink.event(Event::Hole(TapId(tap as u8), HoleCause::Unreadable));
        }
        let queue = &mut self.merger.queues[tap];
        *queue = Queue::for_tap(&info);
        let uart = trace.decode(self.clock, trial.settings, &mut queue.characters);
        queue.characters.drop_cut_burst(self.clock.time(trace.start), queue.spacing);
        let mut faster = Box::new(FasterSender::new(self.clock, trial.settings));
        if !queue.characters.errors.is_empty() {
            faster.listen(trace.is_high, &trace.edges);
        }
        self.channels[index].state = State::Decoded(uart, rate, faster);
    }

    /// Drops old edges of channels that do not decode, which would otherwise fill the memory and
    /// hold back the other channels.
    fn drop_old_edges(&mut self, is_backlog_full: bool) {
        for channel in &mut self.channels {
            if let State::Buffered(trace) = &mut channel.state
                && (trace.edges.len() >= EDGES_TO_TUNE
                    || (is_backlog_full && !trace.edges.is_empty()))
            {
                let before = trace.edges.len();
                trace.shorten(if is_backlog_full { 0 } else { EDGES_TO_TUNE / 4 });
                channel.edges_tried = trace.edges.len();
                channel.edges_dropped += (before - trace.edges.len()) as u64;
            }
        }
    }

    fn describe_once(&mut self, sink: Sink<'_>) {
        if std::mem::replace(&mut self.is_described, true) {
            return;
        }
        for tap in 0..self.merger.queues.len() {
            let channel = self.channels.iter().find(|channel| channel.tap == Some(tap));
            sink.event(Event::Tap(TapId(tap as u8), &self.tap_info(channel, None)));
        }
    }

    fn tap_info(&self, channel: Option<&Channel>, rate: Option<BitRate>) -> TapInfo {
        // The uncertainty is rounded up to whole nanoseconds.
        let samples_in_a_bit = |rate: BitRate| {
            let stated = rate.bits_in(self.clock.uncertainty - Nanos(1)).0.recip();
            stated.min(self.clock.ticks_per_bit(rate))
        };
        self.options.apply_to(TapInfo {
            name: channel.map(|channel| channel.name.clone()),
            coding: rate.map(LineCoding::rs485),
            undersampled: rate.is_some_and(|rate| samples_in_a_bit(rate) < FEWEST_SAMPLES),
            clock: Clock {
                kind: ClockKind::Samples,
                uncertainty: self.clock.uncertainty,
                is_wall_clock: self.clock.is_wall_clock,
            },
            stamp: Some(Stamp::Start),
            ..TapInfo::default()
        })
    }
}
