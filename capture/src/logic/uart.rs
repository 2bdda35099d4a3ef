//! A UART receiver for 8E1 that works on edges, so that its cost does not grow with the sample rate.

use profilens_units::BitRate;

use super::characters::Characters;
use super::clock::{Tick, TickClock};
use crate::event::CharacterFault;
use crate::frames::SHORT_ACK;

const CHARACTER_BITS: u32 = 11;
const STOP_BIT: u32 = 1 << 10;
const DATA_AND_PARITY: u32 = 0x3FE;
const LAST_DATA_BIT: u8 = 0x80;
/// A character that starts this long after the one before belongs to another frame.
const ALONE_BITS: f64 = 13.0;
/// Pulses up to this part of a bit are noise. At four samples a bit, that is one sample.
const GLITCH_BITS: f64 = 0.35;

/// Edges that wait to be shown not to be part of a glitch.
#[derive(Debug, Clone, Copy)]
enum Unconfirmed {
    None,
    Edge(Tick),
    ShortPulse(Tick, Tick),
}

#[derive(Debug, Clone, Copy)]
struct Partial {
    start: Tick,
    /// The levels of the first `known` bits, the start bit lowest.
    bits: u32,
    known: u32,
}

#[derive(Debug, Clone)]
pub(crate) struct Uart {
    clock: TickClock,
    bits_per_tick: f64,
    glitch: Tick,
    unconfirmed: Unconfirmed,
    /// The line is at its idle level, after the confirmed edges.
    is_mark: bool,
    partial: Option<Partial>,
    /// That of the last whole character.
    last_start: Tick,
}

impl Uart {
    /// A line that is not idle at `start` is taken to be in a start bit, as after a trigger.
    pub fn new(clock: TickClock, rate: BitRate, start: Tick, is_mark: bool) -> Self {
        let bit = clock.ticks_per_bit(rate);
        Self {
            clock,
            bits_per_tick: bit.recip(),
            glitch: (bit * GLITCH_BITS) as Tick,
            unconfirmed: if is_mark { Unconfirmed::None } else { Unconfirmed::Edge(start) },
            is_mark: true,
            partial: None,
            last_start: start,
        }
    }

    /// The line changes level at `tick`. Ticks must not decrease.
    #[inline(always)]
    pub fn edge(&mut self, tick: Tick, out: &mut Characters) {
        self.unconfirmed = match self.unconfirmed {
            Unconfirmed::Edge(edge) if tick - edge > self.glitch => {
                self.confirm(edge, out);
                Unconfirmed::Edge(tick)
            }
            Unconfirmed::Edge(edge) => Unconfirmed::ShortPulse(edge, tick),
            // Either of two short pulses may be the glitch. This edge is off by its width at most.
            Unconfirmed::ShortPulse(from, to) if tick - to <= self.glitch => {
                Unconfirmed::Edge(from + (tick - to))
            }
            Unconfirmed::ShortPulse(..) | Unconfirmed::None => Unconfirmed::Edge(tick),
        };
    }

    /// No edge came before `now`. Returns the earliest tick at which a character is still to start.
    pub fn advance(&mut self, now: Tick, out: &mut Characters) -> Tick {
        let steady_until = match self.unconfirmed {
            Unconfirmed::Edge(edge) if now - edge <= self.glitch => edge,
            Unconfirmed::ShortPulse(from, to) if now - to <= self.glitch => from,
            settled => {
                if let Unconfirmed::Edge(edge) = settled {
                    self.confirm(edge, out);
                }
                self.unconfirmed = Unconfirmed::None;
                now
            }
        };
        self.hold(steady_until, out);
        self.partial.map_or(steady_until, |partial| partial.start)
    }

    /// The capture stops at `now`. A list of edges ends with the last rise, so the character under
    /// way counts if that rise came after its data bits, or if it is a short acknowledge. The last
    /// bits of any other would be a guess.
    pub fn finish(&mut self, now: Tick, out: &mut Characters) {
        self.advance(now, out);
        let is_alone = self.partial.is_some_and(|partial| {
            (partial.start - self.last_start) as f64 * self.bits_per_tick > ALONE_BITS
        });
        let mut last = Characters::default();
        self.advance(Tick::MAX, &mut last);
        if let ([start], [octet], []) = (&last.starts[..], &last.octets[..], &last.errors[..])
            && (*octet < LAST_DATA_BIT || (*octet == SHORT_ACK && is_alone))
        {
            out.push(*start, *octet, None);
        }
    }

    #[inline(always)]
    fn confirm(&mut self, edge: Tick, out: &mut Characters) {
        self.hold(edge, out);
        self.is_mark = !self.is_mark;
        match self.partial {
            None if !self.is_mark => {
                self.partial = Some(Partial { start: edge, bits: 0, known: 0 });
            }
            // The start bit did not last to its middle.
            Some(Partial { known: 0, .. }) => self.partial = None,
            _ => {}
        }
    }

    /// Gives the present level to every bit whose middle lies before `tick`.
    #[inline(always)]
    fn hold(&mut self, tick: Tick, out: &mut Characters) {
        let Some(partial) = &mut self.partial else {
            return;
        };
        // Signed integers convert to floating point in one instruction.
        let elapsed = (tick - partial.start).min(i64::MAX as Tick) as i64;
        let known = ((elapsed as f64 * self.bits_per_tick + 0.5) as u32).min(CHARACTER_BITS);
        partial.bits |= ((1 << known) - (1 << partial.known)) * u32::from(self.is_mark);
        partial.known = known;
        if known == CHARACTER_BITS {
            let Partial { start, bits, .. } = *partial;
            (self.partial, self.last_start) = (None, start);
            out.push(self.clock.time(start), (bits >> 1) as u8, fault_of(bits));
        }
    }
}

#[inline]
fn fault_of(bits: u32) -> Option<CharacterFault> {
    if bits & STOP_BIT == 0 {
        Some(CharacterFault::Framing)
    } else if (bits & DATA_AND_PARITY).count_ones() % 2 == 1 {
        Some(CharacterFault::Parity)
    } else {
        None
    }
}
