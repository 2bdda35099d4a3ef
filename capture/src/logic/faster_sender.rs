//! Finds a master that sends at a higher bit rate than the bus.
//!
//! The bus's UART makes only a stray character of its frames. So after an error the next edges are
//! decoded at each higher rate, where its tokens stand out whenever they fell on an idle line.

use profilens_units::BitRate;

use super::characters::Characters;
use super::clock::{Tick, TickClock};
use super::tuning::{Trace, UartSettings};
use crate::frames::{TOKEN, TOKEN_LENGTH};
use crate::notice::logic::LogicNote;
use crate::sink::{Sink, warn};

/// About fifty frames.
const EDGES_PER_TRIAL: usize = 4096;
const FEWEST_TICKS_PER_BIT: f64 = 2.9;
/// After this many trials, each one waits for more errors than the one before.
const EAGER_TRIALS: u64 = 32;
const HIGHEST_ADDRESS: u8 = 126;
/// Noise gives a token now and then, so only the latest ones are remembered.
const MOST_TOKENS: usize = 16;

#[derive(Debug)]
pub(super) struct FasterSender {
    clock: TickClock,
    bus: UartSettings,
    /// The edges since an error.
    trace: Option<Trace>,
    trials: u64,
    errors_to_skip: u64,
    tokens: Vec<(BitRate, [u8; TOKEN_LENGTH])>,
    is_found: bool,
    news: Option<BitRate>,
}

impl FasterSender {
    pub fn new(clock: TickClock, bus: UartSettings) -> Self {
        let (trace, tokens, news) = Default::default();
        Self { clock, bus, trace, trials: 0, errors_to_skip: 0, tokens, is_found: false, news }
    }

    /// Whether it wants edges that have given no error.
    #[inline]
    pub fn is_listening(&self) -> bool {
        self.trace.is_some()
    }

    /// Takes in edges that the bus's UART has had. `was_high` is the level before them.
    #[cold]
    pub fn listen(&mut self, was_high: bool, edges: &[Tick]) {
        let Some(&start) = edges.first().filter(|_| !self.is_found) else { return };
        if self.trace.is_none() && self.errors_to_skip > 0 {
            self.errors_to_skip -= 1;
            return;
        }
        let trace = self.trace.get_or_insert(Trace { start, is_high: was_high, edges: Vec::new() });
        trace.edges.extend(edges);
        if trace.edges.len() >= EDGES_PER_TRIAL {
            self.try_rates();
        }
    }

    /// Decodes the edges that it holds.
    pub fn try_rates(&mut self) {
        let Some(trace) = self.trace.take() else { return };
        self.trials += 1;
        self.errors_to_skip = self.trials.saturating_sub(EAGER_TRIALS).saturating_pow(2);
        let (clock, bus) = (self.clock, self.bus);
        let is_possible = |&rate: &BitRate| {
            rate.per_second() / 3 > bus.rate.per_second() / 2
                && clock.ticks_per_bit(rate) >= FEWEST_TICKS_PER_BIT
        };
        for rate in BitRate::STANDARD.into_iter().filter(is_possible) {
            let mut characters = Characters::default();
            trace.decode(clock, UartSettings { rate, ..bus }, &mut characters);
            for token in tokens(&characters, rate) {
                // Noise never takes the same shape twice.
                if self.tokens.contains(&(rate, token)) {
                    (self.is_found, self.news) = (true, Some(rate));
                    return;
                }
                self.tokens.truncate(MOST_TOKENS - 1);
                self.tokens.insert(0, (rate, token));
            }
        }
    }

    /// Says once what it has found on `channel`.
    pub fn tell(&mut self, channel: &str, sink: Sink<'_>) {
        if let Some(bit_rate) = self.news.take() {
            warn(sink, LogicNote::FasterSender { channel: channel.to_owned(), bit_rate });
        }
    }
}

/// Those without an error or a pause.
fn tokens(characters: &Characters, rate: BitRate) -> impl Iterator<Item = [u8; TOKEN_LENGTH]> {
    let (two_characters, tolerance) = (rate.time_of(22), rate.time_of(1));
    characters.octets.windows(TOKEN_LENGTH).enumerate().filter_map(move |(at, octets)| {
        let &[TOKEN, to @ ..=HIGHEST_ADDRESS, from @ ..=HIGHEST_ADDRESS] = octets else {
            return None;
        };
        let length = characters.starts[at + 2] - characters.starts[at];
        let has_error = characters.errors.iter().any(|error| (at..=at + 2).contains(&error.offset));
        (!has_error && (length - two_characters).abs() <= tolerance).then_some([TOKEN, to, from])
    })
}
