//! What DP masters and slaves put into their frames.

use profilens_units::Nanos;

use super::frame::{FRAMING, SAP_FRAMING};
use crate::standard::{EMPTY_LENGTH, SHORT_ACKNOWLEDGE_LENGTH};
use crate::time::Time;

pub(super) mod sap {
    pub const GLOBAL_CONTROL: u8 = 58;
    pub const GET_CFG: u8 = 59;
    pub const SLAVE_DIAG: u8 = 60;
    pub const SET_PRM: u8 = 61;
    pub const CHK_CFG: u8 = 62;
    pub const MASTER: u8 = 62;
}

pub(super) const DIAGNOSIS_LENGTH: u8 = SAP_FRAMING + 6;
/// Module 0, input 0, a word: line break.
pub(super) const LINE_BREAK: [u8; 3] = [0x80, 0x40, 0xA6];
pub(super) const CHANNEL_DIAGNOSIS_LENGTH: u8 = DIAGNOSIS_LENGTH + LINE_BREAK.len() as u8;
pub(super) const SET_PRM_LENGTH: u8 = SAP_FRAMING + 7;
pub(super) const GLOBAL_CONTROL_LENGTH: u8 = SAP_FRAMING + 2;
/// Data_Exchange carries up to 244 octets each way.
pub(super) const LONGEST_DATA_EXCHANGE: u8 = FRAMING + 244;

/// A float and its status.
const PA_VALUE_LENGTH: usize = 5;
const PA_INPUT: u8 = 0x94;
const PA_GOOD: u8 = 0x80;

fn holds_pa_values(octets: usize) -> bool {
    octets.is_multiple_of(PA_VALUE_LENGTH) && octets <= 8 * PA_VALUE_LENGTH
}

/// The Chk_Cfg identifiers of a slave whose Data_Exchange frames have these lengths.
pub(super) fn configuration(request: u8, reply: u8) -> Vec<u8> {
    const INPUT: u8 = 0x10;
    const OUTPUT: u8 = 0x20;
    const EMPTY_SLOT: u8 = 0x00;
    let modules = |direction: u8, octets: u8| {
        (0..octets).step_by(16).map(move |done| direction | ((octets - done).min(16) - 1))
    };
    let (outputs, inputs) = (request.saturating_sub(FRAMING), reply.saturating_sub(FRAMING));
    let mut identifiers = if holds_pa_values(inputs.into()) {
        vec![PA_INPUT; usize::from(inputs) / PA_VALUE_LENGTH]
    } else {
        modules(INPUT, inputs).collect()
    };
    identifiers.extend(modules(OUTPUT, outputs));
    if identifiers.is_empty() {
        identifiers.push(EMPTY_SLOT);
    }
    identifiers
}

/// The lengths of the Data_Exchange request and reply of a slave with these Chk_Cfg identifiers.
pub(super) fn exchange_lengths(identifiers: &[u8]) -> (u8, u8) {
    const IN_WORDS: u8 = 0x40;
    let size =
        |octet: u8, mask: u8| (usize::from(octet & mask) + 1) << u8::from(octet & IN_WORDS != 0);
    let (mut outputs, mut inputs, mut rest) = (0, 0, identifiers.iter().copied());
    while let Some(first) = rest.next() {
        if first & 0x30 != 0 {
            outputs += usize::from(first & 0x20 != 0) * size(first, 0x0F);
            inputs += usize::from(first & 0x10 != 0) * size(first, 0x0F);
            continue;
        }
        // The special format has a length octet for each direction, and then the vendor's octets.
        for (flag, total) in [(0x80, &mut outputs), (0x40, &mut inputs)] {
            *total += (first & flag != 0)
                .then(|| rest.next())
                .flatten()
                .map_or(0, |octet| size(octet, 0x3F));
        }
        rest.by_ref().take(usize::from(first & 0x0F) % 15).for_each(drop);
    }
    let length = |octets: usize, without_data| match octets {
        0 => without_data,
        _ => (usize::from(FRAMING) + octets).min(LONGEST_DATA_EXCHANGE.into()) as u8,
    };
    (length(outputs, EMPTY_LENGTH), length(inputs, SHORT_ACKNOWLEDGE_LENGTH))
}

/// The same number of modules, the first of them a wrong one.
pub(super) fn wrong_configuration(right: &[u8]) -> Vec<u8> {
    let mut wrong = right.to_vec();
    if let Some(first) = wrong.first_mut() {
        *first = if *first == 0x11 { 0x13 } else { 0x11 };
    }
    wrong
}

/// The two factors of a DP watchdog.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Watchdog(u8, u8);

impl Watchdog {
    const TICK: Nanos = Nanos::from_millis(10);

    /// `None` if no watchdog is that long.
    pub fn of_at_least(time: Time) -> Option<Self> {
        let ticks = time.count_of(Self::TICK.into()).max(2);
        let second = u8::try_from(ticks.div_ceil(u8::MAX.into())).ok()?;
        Some(Self(u8::try_from(ticks.div_ceil(second.into())).ok()?, second))
    }

    pub fn time(self) -> Time {
        Time::from(Self::TICK) * (u64::from(self.0) * u64::from(self.1))
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Parameters {
    pub ident: u16,
    pub watchdog: Option<Watchdog>,
    /// Zero leaves the slave's own value.
    pub min_turnaround_bits: u8,
}

impl Parameters {
    pub fn octets(self) -> [u8; 7] {
        const LOCK: u8 = 0x80;
        const WATCHDOG_ON: u8 = 0x08;
        const NO_GROUP: u8 = 0;
        let status = self.watchdog.map_or(LOCK, |_| LOCK | WATCHDOG_ON);
        let Watchdog(first, second) = self.watchdog.unwrap_or(Watchdog(1, 1));
        let [high, low] = self.ident.to_be_bytes();
        [status, first, second, self.min_turnaround_bits, high, low, NO_GROUP]
    }
}

/// A value that climbs and falls by one for each step.
fn wave(step: u32) -> u16 {
    const HEIGHT: u32 = 2_000;
    (step % (2 * HEIGHT)).abs_diff(HEIGHT) as u16
}

/// Analogue channels that drift with `step`.
pub(super) fn fill_words(data: &mut [u8], step: u32) {
    for (channel, word) in (0..).zip(data.chunks_mut(2)) {
        let value = wave(step.wrapping_add(channel * 337)).to_be_bytes();
        word.copy_from_slice(&value[2 - word.len()..]);
    }
}

/// The inputs that go with [`configuration`].
pub(super) fn fill_inputs(data: &mut [u8], step: u32) {
    if !holds_pa_values(data.len()) {
        return fill_words(data, step);
    }
    for (channel, value) in (0..).zip(data.chunks_exact_mut(PA_VALUE_LENGTH)) {
        let reading = 20.0 + f32::from(wave(step.wrapping_add(channel * 337))) / 32.0;
        value[..4].copy_from_slice(&reading.to_be_bytes());
        value[4] = PA_GOOD;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn modules_add_up_to_the_data_of_the_frames() {
        // 18 octets in and 4 out; two PA values in; nothing.
        assert_eq!(configuration(13, 27), [0x1F, 0x11, 0x23]);
        assert_eq!(configuration(6, 19), [0x94, 0x94]);
        assert_eq!(configuration(6, 1), [0x00]);
    }

    #[test]
    fn a_configuration_gives_the_lengths_of_its_frames() {
        // 6 words each way; 5 octets out and 7 in, with 2 of the vendor's; an empty slot.
        assert_eq!(exchange_lengths(&[0xF5, 0xC2, 0x84, 0x86, 0x13, 0x23, 0x00]), (9 + 17, 9 + 19));
        assert_eq!(exchange_lengths(&[0x10]), (6, 10));
    }

    #[test]
    fn a_watchdog_is_never_shorter_than_asked() {
        let of = |millis| Watchdog::of_at_least(Nanos::from_millis(millis).into());
        assert_eq!(of(985), Some(Watchdog(99, 1)));
        assert_eq!(of(2_570), Some(Watchdog(129, 2)));
        assert_eq!(of(650_251), None);
    }
}
