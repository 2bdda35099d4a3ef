//! What every waveform reader feeds: samples of some channels in, events and measurements out.

use profilens_units::{BitRate, LineCoding, Nanos};

use super::channel::{Channel, Description};
use super::comparator::rounded_up;
use super::held::Held;
use super::measure::FEWEST_SAMPLES;
use super::receiver::Receiver;
use super::survey::{Survey, Tuning, Wires};
use crate::error::Refusal;
use crate::event::{Clock, ClockKind, Event, HoleCause, Stamp, TapId, TapInfo};
use crate::hint::Hint;
use crate::logic::channels;
use crate::notice::logic::{LogicNote, NoFramesReason};
use crate::notice::waveform::WaveformNote;
use crate::options::Options;
use crate::signal::{Limitation, Signal};
use crate::sink::{Sink, inform, warn};
use crate::source::BLOCK;

/// Of more channels, the user has to choose.
const MOST_CHANNELS: usize = 8;
/// The survey is tried with so many samples, and then with four times as many each time.
const FIRST_SURVEY: usize = 1 << 17;
/// Samples are averaged until a bit has no more, so that the longest frame fits into memory.
const MOST_SAMPLES_PER_BIT: f64 = 1024.0;
/// Seconds. Even at 9.6 kbit/s, samples this far apart need no averaging.
const COARSEST_INTERVAL: f64 = 1e-7;

/// What a file says of its waveform.
pub(super) struct Record {
    pub channels: Vec<Description>,
    /// Seconds from one sample to the next.
    pub interval: f64,
    pub limitation: Option<Limitation>,
}

pub(super) struct Scope {
    /// Those that are read. A reader fills their blocks alike, and then calls [`Self::process`].
    pub channels: Vec<Channel>,
    options: Options,
    /// Seconds from one of the file's samples to the next.
    interval: f64,
    /// So many of them are averaged into one.
    factor: usize,
    limitation: Option<Limitation>,
    /// The time of the file's next sample, in seconds.
    elapsed: f64,
    held: Held,
    next_survey: usize,
    /// Why the samples so far gave no frames.
    reason: Option<NoFramesReason>,
    receiver: Option<(Wires, Receiver)>,
    is_described: bool,
    signal: Option<Signal>,
}

impl Scope {
    pub fn new(record: Record, options: &Options) -> Result<Self, Refusal> {
        let stated = options.sample_rate.map(|rate| 1.0 / rate.per_second() as f64);
        let interval = stated.unwrap_or(record.interval);
        if !(1e-13..=10.0).contains(&interval) {
            let hint = Hint::SampleRate;
            return Err(Refusal::new(format!("states no usable sample rate: give {hint}")));
        }
        let channel = |index| Channel::new(index, &record.channels[index]);
        let channels: Vec<_> =
            select(&record.channels, options)?.into_iter().map(channel).collect();
        Ok(Self {
            held: Held::new(channels.len()),
            channels,
            options: options.clone(),
            interval,
            factor: 1,
            limitation: record.limitation,
            elapsed: 0.0,
            next_survey: FIRST_SURVEY,
            reason: None,
            receiver: None,
            is_described: false,
            signal: None,
        })
    }

    /// Takes the samples in the channels' blocks.
    pub fn process(&mut self, sink: Sink<'_>) {
        if !std::mem::replace(&mut self.is_described, true) {
            sink.event(Event::Tap(TapId(0), &self.tap_info(None)));
        }
        let count = self.channels[0].block.len();
        if count == 0 {
            return;
        }
        self.elapsed += count as f64 * self.interval;
        for channel in &mut self.channels {
            channel.examine();
            channel.average(self.factor);
        }
        if let Some((wires, receiver)) = &mut self.receiver {
            wires.subtract(|index| &self.channels[index].block, receiver.input());
            receiver.process(sink);
        }
        for (held, channel) in self.held.channels.iter_mut().zip(&self.channels) {
            held.extend_from_slice(&channel.block);
        }
        self.channels.iter_mut().for_each(|channel| channel.block.clear());
        if self.receiver.is_none() && (self.held.len() >= self.next_survey || self.held.is_full()) {
            self.survey_so_far(sink);
        }
    }

    /// The next sample comes `skipped` seconds late, or after an unknown time.
    pub fn interrupt(&mut self, cause: HoleCause, skipped: f64, sink: Sink<'_>) {
        self.process(sink);
        if skipped.is_finite() {
            self.elapsed += skipped.max(0.0);
        }
        self.channels.iter_mut().for_each(Channel::interrupt);
        match &mut self.receiver {
            Some((_, receiver)) => receiver.interrupt(nanos(self.elapsed), cause, sink),
            None => self.held.interrupt(self.elapsed, cause),
        }
    }

    pub fn finish(&mut self, sink: Sink<'_>) {
        self.process(sink);
        if self.receiver.is_none() {
            match self.survey().tune() {
                Some(tuning) => self.start_receiving(&tuning, sink),
                None => self.note_the_reason(),
            }
        }
        let mut signal = Signal {
            channels: self.channels.iter().map(Channel::range).collect(),
            sample_interval: rounded_up(self.averaged_interval()),
            ..Signal::default()
        };
        if let Some((wires, mut receiver)) = self.receiver.take() {
            receiver.flush(sink);
            let samples_per_bit = receiver.samples_per_bit() * self.factor as f64;
            let clipping = (wires.iter())
                .filter_map(|wire| self.channels[wire].clipping(samples_per_bit))
                .max_by_key(|&clipping| clipping == Limitation::LevelsClipped);
            signal.limitations.extend(self.limitation.into_iter().chain(clipping));
            receiver.into_meter().complete(&mut signal);
        } else {
            for channel in &signal.channels {
                inform(sink, WaveformNote::range(channel, nanos(self.elapsed), self.is_in_volts()));
            }
            let reason = self.reason.take().unwrap_or(NoFramesReason::Silent);
            warn(sink, LogicNote::NoFrames { reason });
        }
        sink.event(Event::Listened(nanos(self.elapsed)));
        self.signal = Some(signal);
    }

    pub fn take_signal(&mut self) -> Option<Signal> {
        self.signal.take()
    }

    fn averaged_interval(&self) -> f64 {
        self.interval * self.factor as f64
    }

    fn is_in_volts(&self) -> bool {
        self.limitation != Some(Limitation::NoScale)
    }

    fn survey(&self) -> Survey<'_> {
        Survey {
            channels: &self.held.channels,
            interval: self.averaged_interval(),
            is_in_volts: self.is_in_volts(),
            options: &self.options,
        }
    }

    fn survey_so_far(&mut self, sink: Sink<'_>) {
        self.next_survey = self.next_survey.max(4 * self.held.len());
        let survey = self.survey();
        match survey.tune() {
            Some(tuning) if tuning.is_settled => self.start_receiving(&tuning, sink),
            _ if !self.held.is_full() => {}
            _ if survey.interval < COARSEST_INTERVAL
                && survey.pulse_samples() > MOST_SAMPLES_PER_BIT =>
            {
                self.halve_the_rate();
            }
            Some(tuning) => self.start_receiving(&tuning, sink),
            None => {
                self.note_the_reason();
                self.held.drop_oldest(self.averaged_interval());
            }
        }
    }

    fn note_the_reason(&mut self) {
        if matches!(self.reason, None | Some(NoFramesReason::Silent)) {
            self.reason = Some(self.survey().diagnose(|index| &self.channels[index].name));
        }
    }

    fn halve_the_rate(&mut self) {
        self.held.halve(&mut self.channels, self.factor);
        self.factor *= 2;
    }

    fn start_receiving(&mut self, tuning: &Tuning, sink: Sink<'_>) {
        let Tuning { wires, thresholds, rate, .. } = *tuning;
        let bit = 1.0 / f64::from(rate.per_second());
        while bit / self.averaged_interval() > MOST_SAMPLES_PER_BIT {
            self.halve_the_rate();
        }
        let info = self.tap_info(Some((wires, rate)));
        sink.event(Event::Tap(TapId(0), &info));
        self.tell_of(tuning, &info, sink);
        let (held, interval) = (std::mem::take(&mut self.held), self.averaged_interval());
        let start = nanos(held.stretches[0].start);
        let mut receiver = Receiver::new(thresholds, rate, interval, start, info.clock.uncertainty);
        for (index, stretch) in held.stretches.iter().enumerate() {
            if let Some(cause) = stretch.hole {
                receiver.interrupt(nanos(stretch.start), cause, sink);
            }
            let end = held.stretches.get(index + 1).map_or(held.len(), |next| next.first);
            for from in (stretch.first..end).step_by(BLOCK) {
                let block = from..end.min(from + BLOCK);
                wires.subtract(|wire| &held.channels[wire][block.clone()], receiver.input());
                receiver.process(sink);
            }
        }
        self.receiver = Some((wires, receiver));
    }

    fn tell_of(&self, tuning: &Tuning, info: &TapInfo, sink: Sink<'_>) {
        let channel = || info.name.clone().unwrap_or_default();
        let (bit_rate, inverted) = (tuning.rate, tuning.wires.plus.is_none());
        if !tuning.others.is_empty() {
            let others = tuning.others.iter().map(|&it| self.channels[it].name.clone()).collect();
            inform(sink, LogicNote::ChannelChosen { channel: channel(), others });
        }
        inform(sink, LogicNote::ChannelDecodes { channel: channel(), bit_rate, inverted });
        let known_rates = [self.options.bit_rate, self.options.expected_bit_rate];
        if !BitRate::STANDARD.contains(&bit_rate) && !known_rates.contains(&Some(bit_rate)) {
            warn(sink, LogicNote::UnusualBitRate { bit_rate });
        }
        if info.undersampled {
            warn(sink, LogicNote::Undersampled { channel: channel() });
        }
        if tuning.wires.iter().any(|wire| self.held.has_dropped_traffic(wire)) {
            let duration_ns = nanos(self.held.stretches[0].start);
            warn(sink, LogicNote::StartNotDecoded { channel: channel(), duration_ns });
            sink.event(Event::Hole(TapId(0), HoleCause::Unreadable));
        }
    }

    fn tap_info(&self, decoded: Option<(Wires, BitRate)>) -> TapInfo {
        let interval = self.averaged_interval();
        let name = |wires: Wires| {
            let names: Vec<_> = wires.iter().map(|wire| &*self.channels[wire].name).collect();
            names.join(" - ")
        };
        let is_too_fast =
            |rate: BitRate| f64::from(rate.per_second()) * interval * FEWEST_SAMPLES > 1.0;
        self.options.apply_to(TapInfo {
            name: decoded.map(|(wires, _)| name(wires)),
            coding: decoded.map(|(_, rate)| LineCoding::rs485(rate)),
            undersampled: decoded.is_some_and(|(_, rate)| is_too_fast(rate)),
            clock: Clock {
                kind: ClockKind::Samples,
                uncertainty: rounded_up(interval),
                is_wall_clock: false,
            },
            stamp: Some(Stamp::Start),
            ..TapInfo::default()
        })
    }
}

/// The channels that the user names, or else all.
fn select(all: &[Description], options: &Options) -> Result<Vec<usize>, Refusal> {
    let names: Vec<_> = all.iter().map(|channel| channel.name.clone()).collect();
    let hint = Hint::Channels;
    if options.channels.len() > 2 || options.domains.len() > 1 {
        return Err(Refusal::new(format!(
            "a waveform is read as one tap: give {hint} once for B minus A, or twice for B and A"
        )));
    }
    match channels::named(&names, &options.channels)? {
        named if !named.is_empty() => Ok(named),
        _ if all.is_empty() => Err(Refusal::new("holds no analogue channel")),
        _ if all.len() > MOST_CHANNELS => {
            let count = all.len();
            Err(Refusal::new(format!("has {count} analogue channels: choose with {hint}")))
        }
        _ => Ok((0..all.len()).collect()),
    }
}

fn nanos(seconds: f64) -> Nanos {
    Nanos((seconds * 1e9).round() as i64)
}
