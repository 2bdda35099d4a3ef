//! Characters that an analyser's own software has decoded, one to a row.

use profilens_units::{BitRate, LineCoding, Nanos, Printable};

use super::channels;
use super::characters::{Characters, Merger, Queue};
use super::clock::TickClock;
use super::grid;
use super::table::Rows;
use crate::error::Refusal;
use crate::event::{CharacterFault, Clock, ClockKind, Event, HoleCause, Stamp, TapId, TapInfo};
use crate::frames::FrameCount;
use crate::hint::Hint;
use crate::notice::logic::LogicNote;
use crate::options::Options;
use crate::sink::{Sink, inform};
use crate::source::Flow;

pub(super) struct Row<'a> {
    /// The name of the decoder that the row comes from.
    pub channel: &'a [u8],
    pub content: Content,
}

pub(super) enum Content {
    Character {
        /// The leading edge of the start bit. In an untimed export, anything that ascends.
        start: Nanos,
        octet: u8,
        fault: Option<CharacterFault>,
    },
    /// A fault of the character before.
    Fault(CharacterFault),
    Other,
}

/// The way in which one program writes its rows.
pub(super) trait Dialect: Clone + Send {
    const FORMAT: &'static str;

    fn parse<'a>(&mut self, row: &'a [u8]) -> Option<Row<'a>>;

    /// How finely the latest times are written, where that changes from row to row.
    fn resolution(&self) -> Nanos {
        Nanos::ZERO
    }
}

/// The characters of each channel in the first rows.
pub(super) fn preview(mut dialect: impl Dialect, rows: &[&[u8]]) -> Vec<(Vec<u8>, Characters)> {
    let mut channels: Vec<(Vec<u8>, Characters)> = Vec::new();
    for row in rows.iter().filter_map(|row| dialect.parse(row)) {
        if let Content::Character { start, octet, fault } = row.content {
            let known = channels.iter().position(|(name, _)| name == row.channel);
            let at = known.unwrap_or_else(|| {
                channels.push((row.channel.to_vec(), Characters::default()));
                channels.len() - 1
            });
            channels[at].1.push(start, octet, fault);
        }
    }
    channels
}

pub(super) struct Decoded<D> {
    dialect: D,
    /// For each tap, the channel as the rows name it.
    channels: Vec<Vec<u8>>,
    taps: Vec<TapInfo>,
    is_described: bool,
    /// What is still to be said before the first characters.
    notes: Vec<LogicNote>,
    merger: Merger,
    latest: Nanos,
}

impl<D: Dialect> Decoded<D> {
    pub fn new(
        dialect: D,
        rows: &[&[u8]],
        clock: Clock,
        options: &Options,
    ) -> Result<Self, Refusal> {
        let seen = preview(dialect.clone(), rows);
        let name = |(name, _): &(Vec<u8>, _)| Printable(String::from_utf8_lossy(name)).to_string();
        let names: Vec<_> = seen.iter().map(name).collect();
        let mut chosen = channels::select(&names, options)?;
        let mut notes = Vec::new();
        if chosen.is_empty() {
            let frames = |&at: &usize| std::cmp::Reverse(FrameCount::of(&seen[at].1.octets).framed);
            let mut ranking: Vec<_> = (0..seen.len()).collect();
            ranking.sort_by_key(frames);
            chosen.extend(ranking.first());
            if let [best, others @ ..] = &ranking[..]
                && !others.is_empty()
            {
                let others: Vec<_> = others.iter().map(|&at| &*names[at]).collect();
                notes.push(channels::choice_note(&names[*best], &others));
            }
        }
        let is_timed = clock.kind != ClockKind::Untimed;
        let describe = |&at: &usize| {
            let Characters { octets, starts, .. } = &seen[at].1;
            let rate =
                standard_rate(starts).filter(|_| is_timed && FrameCount::of(octets).proven > 0);
            let sample = rate
                .filter(|_| options.sample_rate.is_none())
                .and_then(|rate| sample_time(starts, clock, rate));
            let clock =
                Clock { uncertainty: clock.uncertainty.max(sample.unwrap_or_default()), ..clock };
            if let Some((found, given)) = rate.zip(options.bit_rate)
                && !found.is_close_to(given)
            {
                let reason = format!(
                    "its characters come at {found}, not at the {given} of {}",
                    Hint::BitRate
                );
                return Err(Refusal::new(reason));
            }
            Ok(options.apply_to(TapInfo {
                name: Some(names[at].clone()).filter(|name| !name.is_empty()),
                coding: rate.map(LineCoding::rs485),
                clock,
                stamp: Some(Stamp::Start),
                ..TapInfo::default()
            }))
        };
        let taps = chosen.iter().map(describe).collect::<Result<Vec<_>, _>>()?;
        let mut merger = Merger::default();
        merger.queues.extend(taps.iter().map(Queue::for_tap));
        Ok(Self {
            dialect,
            channels: chosen.iter().map(|&at| seen[at].0.clone()).collect(),
            taps,
            is_described: false,
            notes,
            merger,
            latest: Nanos::ZERO,
        })
    }

    pub fn with_note(mut self, note: Option<LogicNote>) -> Self {
        self.notes.extend(note);
        self
    }
}

/// The time from one sample to the next, if the starts of the characters show it.
fn sample_time(starts: &[Nanos], clock: Clock, rate: BitRate) -> Option<Nanos> {
    let ticks: Vec<_> = starts.iter().map(|start| start.0.max(0).cast_unsigned()).collect();
    grid::sample_time(
        &ticks,
        TickClock { uncertainty: clock.uncertainty, ..TickClock::of_nanos() },
        rate,
    )
}

/// The PROFIBUS rate at which most characters follow each other without a gap.
fn standard_rate(starts: &[Nanos]) -> Option<BitRate> {
    let mut spacings: Vec<_> = starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    spacings.sort_unstable();
    let usual = *spacings.get(spacings.len() / 3)?;
    let fits = |rate: &BitRate| (10.4..11.6).contains(&rate.bits_in(usual).0);
    BitRate::STANDARD.into_iter().find(fits)
}

impl<D: Dialect> Rows for Decoded<D> {
    fn format(&self) -> &'static str {
        D::FORMAT
    }

    fn row(&mut self, row: &[u8], _: Sink<'_>) -> Option<()> {
        let row = self.dialect.parse(row)?;
        if let Some(tap) = self.channels.iter().position(|name| name == row.channel) {
            let characters = &mut self.merger.queues[tap].characters;
            match row.content {
                Content::Character { start, octet, fault } => {
                    characters.push(start, octet, fault);
                    self.latest = start;
                }
                Content::Fault(fault) => characters.mark_last(fault),
                Content::Other => {}
            }
        }
        Some(())
    }

    fn interrupt(&mut self, sink: Sink<'_>) {
        self.flush(Flow::End, sink);
        for tap in 0..self.channels.len() {
            sink.event(Event::Hole(TapId(tap as u8), HoleCause::Unreadable));
        }
    }

    fn flush(&mut self, flow: Flow, sink: Sink<'_>) {
        let resolution = self.dialect.resolution();
        let is_described = std::mem::replace(&mut self.is_described, true);
        for ((info, queue), tap) in self.taps.iter_mut().zip(&mut self.merger.queues).zip(0..) {
            let clock = &mut info.clock;
            let is_coarser = clock.kind == ClockKind::Samples && resolution > clock.uncertainty;
            if is_coarser {
                clock.uncertainty = resolution;
                queue.set_uncertainty(resolution);
            }
            if is_coarser || !is_described {
                sink.event(Event::Tap(TapId(tap), info));
            }
        }
        for note in self.notes.drain(..) {
            inform(sink, note);
        }
        // The next row may still name a fault of the latest character.
        let horizon = if flow == Flow::More { self.latest } else { Nanos::MAX };
        self.merger.flush(horizon, sink);
    }
}
