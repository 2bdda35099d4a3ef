//! The interface description block of pcapng.

use profilens_units::{BitRate, LineCoding, Nanos, Printable};

use super::block::{self, option};
use super::byte_order::ByteOrder;
use super::comment;
use super::payload::Payload;
use super::survey::Survey;
use crate::error::Refusal;
use crate::event::TapInfo;

const OPTIONS_AT: usize = 8;
const LONGEST_NAME: usize = 256;

/// How an interface counts time.
#[derive(Debug, Clone, Copy)]
pub(super) struct TimeBase {
    ticks_per_second: u128,
    /// The length of a tick, where that is a whole number of nanoseconds.
    whole_tick: Option<i64>,
    offset: Nanos,
}

impl TimeBase {
    const MICROSECONDS: u8 = 6;

    fn new(resolution: u8, offset: Nanos) -> Self {
        let base: u128 = if resolution & 0x80 == 0 { 10 } else { 2 };
        let ticks_per_second = base.saturating_pow((resolution & 0x7F).into());
        let is_whole = 1_000_000_000 % ticks_per_second == 0;
        Self {
            ticks_per_second,
            whole_tick: is_whole.then_some((1_000_000_000 / ticks_per_second) as i64),
            offset,
        }
    }

    fn resolution(self) -> Nanos {
        Nanos(1_000_000_000u128.div_ceil(self.ticks_per_second) as i64)
    }

    #[inline(always)]
    pub fn time(&self, ticks: u64) -> Nanos {
        let since_offset = match self.whole_tick {
            Some(tick) => Nanos(i64::try_from(ticks).unwrap_or(i64::MAX)) * tick,
            None => self.divide(ticks),
        };
        since_offset + self.offset
    }

    #[cold]
    fn divide(&self, ticks: u64) -> Nanos {
        let nanos = u128::from(ticks) * 1_000_000_000 / self.ticks_per_second;
        i64::try_from(nanos).map_or(Nanos::MAX, Nanos)
    }
}

pub(super) struct Description {
    pub tap: TapInfo,
    pub payload: Payload,
    pub time_base: TimeBase,
    /// The earlier interface of this section that stood for the same tap.
    pub replaces: Option<usize>,
}

impl Description {
    /// `position` counts the PROFIBUS taps before this one. Fails for a foreign link type.
    pub fn parse(
        body: &[u8],
        order: ByteOrder,
        survey: &Survey,
        position: usize,
    ) -> Result<Self, Refusal> {
        let options = || block::options(body, OPTIONS_AT, order);
        let find = |wanted| options().find(|&(code, _)| code == wanted).map(|(_, value)| value);
        let number = |code| find(code).and_then(|value| order.u64(value));

        let resolution = find(option::IF_RESOLUTION).and_then(<[u8]>::first);
        let time_base = TimeBase::new(
            resolution.copied().unwrap_or(TimeBase::MICROSECONDS),
            Nanos::from_secs(number(option::IF_OFFSET).unwrap_or(0).cast_signed()),
        );
        let link = order.u16(body, 0).unwrap_or(0);
        let payload = Payload::of(link, time_base.resolution(), survey, position)?;
        let rate = number(option::IF_SPEED).and_then(BitRate::new);
        let mut tap = TapInfo {
            name: find(option::IF_NAME).map(name),
            coding: rate.map(LineCoding::rs485),
            clock: payload.clock(time_base.resolution(), survey),
            // The first octet only tells the kind of filter.
            filtered: find(option::IF_FILTER).is_some_and(|filter| filter.len() > 1),
            ..TapInfo::default()
        };
        let mut replaces = None;
        for (_, text) in options().filter(|&(code, _)| code == option::COMMENT) {
            replaces = comment::read_tap(text, &mut tap).or(replaces);
        }
        tap.domain = tap.domain.map(|domain| name(domain.as_bytes()));
        Ok(Self { tap, payload, time_base, replaces })
    }
}

fn name(octets: &[u8]) -> String {
    let text = String::from_utf8_lossy(&octets[..octets.len().min(LONGEST_NAME)]);
    Printable(text.trim_end_matches('\0')).to_string()
}
