//! The request of Set_Prm and Set_Ext_Prm.

use std::fmt;
use std::ops::Range;

use nom::Parser;
use nom::bytes::complete::take;
use nom::combinator::rest;
use nom::number::complete::{be_u16, be_u32, u8 as octet};
use profilens_units::Nanos;

use super::grammar::{Parsed, read};
use super::ident::{Ident, ident};

/// What a master sends to a slave with Set_Prm.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Parameters<'a> {
    /// Holds [`Self::LOCK`] and the other request bits.
    pub requests: u8,
    /// WD_Fact_1 and WD_Fact_2. See [`Self::watchdog`] for the time that they give.
    pub watchdog_factors: [u8; 2],
    /// min T_SDR; 0 keeps the slave's value.
    pub min_tsdr_bits: u8,
    /// The model that the master expects.
    pub ident: Ident,
    /// The Global_Control groups that the slave joins. Bit 0 is group 1.
    pub groups: u8,
    /// Vendor data, which on a DP-V1 slave opens with three status octets.
    pub user_data: &'a [u8],
}

impl<'a> Parameters<'a> {
    /// The octets before the user data.
    pub const STANDARD_LENGTH: usize = 7;

    /// Lock_Req: the slave is to obey this master alone.
    pub const LOCK: u8 = 0x80;
    /// Unlock_Req: the slave is released for other masters.
    pub const UNLOCK: u8 = 0x40;
    /// Sync_Req: the slave has to support Sync.
    pub const SYNC: u8 = 0x20;
    /// Freeze_Req: the slave has to support Freeze.
    pub const FREEZE: u8 = 0x10;
    /// WD_On: the slave is to run its watchdog.
    pub const WATCHDOG_ON: u8 = 0x08;

    /// In the first DP-V1 status octet: the slave is to work in DP-V1 mode.
    pub const DPV1_ENABLE: u8 = 0x80;
    /// In the first DP-V1 status octet: the watchdog counts in 1 ms, and not in 10 ms.
    pub const WATCHDOG_BASE_1_MS: u8 = 0x04;
    /// In the third DP-V1 status octet: the user data goes on in [`ParameterBlock`]s.
    pub const STRUCTURED: u8 = 0x08;
    const RESERVED_STATUS_BITS: [u8; 3] = [0x1B, 0x02, 0x60];

    /// Reads a request's data. Gives `None` if it is too short.
    pub fn parse(data: &'a [u8]) -> Option<Self> {
        let fields = (octet, (octet, octet), octet, ident, octet, rest);
        let (requests, factors, min_tsdr_bits, ident, groups, user_data) = read(fields, data)?;
        Some(Self {
            requests,
            watchdog_factors: factors.into(),
            min_tsdr_bits,
            ident,
            groups,
            user_data,
        })
    }

    /// Whether a request bit such as [`Self::LOCK`] is set.
    pub const fn asks_for(&self, request: u8) -> bool {
        self.requests & request != 0
    }

    /// Whether the request locks the slave. Only then does the slave take all of the parameters.
    pub const fn locks(&self) -> bool {
        self.asks_for(Self::LOCK) && !self.asks_for(Self::UNLOCK)
    }

    /// Whether the user data opens like the status octets of a slave in DP-V1 mode.
    ///
    /// A plain slave's vendor data may do so by chance.
    pub fn enables_dpv1(&self) -> bool {
        self.user_data.first_chunk::<3>().is_some_and(|status| {
            let mut reserved = status.iter().zip(Self::RESERVED_STATUS_BITS);
            status[0] & Self::DPV1_ENABLE != 0 && reserved.all(|(octet, mask)| octet & mask == 0)
        })
    }

    /// The DP-V1 status octets. `is_dpv1` is what is known of the slave from elsewhere.
    pub fn dpv1_status(&self, is_dpv1: Option<bool>) -> Option<[u8; 3]> {
        let status = self.user_data.first_chunk()?;
        is_dpv1.unwrap_or_else(|| self.enables_dpv1()).then_some(*status)
    }

    /// The watchdog, if it is switched on. `is_dpv1` is as for [`Self::dpv1_status`].
    pub fn watchdog(&self, is_dpv1: Option<bool>) -> Option<Watchdog> {
        let [first, second] = self.watchdog_factors.map(i64::from);
        let short = Nanos::from_millis(first * second);
        if !self.asks_for(Self::WATCHDOG_ON) || short == Nanos::ZERO {
            return None;
        }
        // Many plain slaves take this bit as DP-V1 slaves do. To others it is vendor data.
        let has_base_bit =
            self.user_data.first().is_some_and(|octet| octet & Self::WATCHDOG_BASE_1_MS != 0);
        let is_short = has_base_bit && self.dpv1_status(is_dpv1).is_some();
        Some(Watchdog {
            time: if is_short { short } else { short * 10 },
            shortest: if has_base_bit { short } else { short * 10 },
        })
    }
}

/// How long a slave waits for its master before it leaves data exchange.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Watchdog {
    /// The watchdog time; the longer one where the time base is in doubt.
    pub time: Nanos,
    /// A tenth of `time` where the slave may or may not count in milliseconds; else the same.
    pub shortest: Nanos,
}

impl fmt::Display for Watchdog {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.shortest == self.time {
            self.time.fmt(f)
        } else {
            f.pad(&format!("{} (or {})", self.time, self.shortest))
        }
    }
}

/// One block of structured parameters.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct ParameterBlock<'a> {
    /// Structure_Type: what the block is for.
    pub kind: u8,
    /// The slot that it applies to.
    pub slot: u8,
    /// What follows the header.
    pub data: &'a [u8],
}

impl<'a> ParameterBlock<'a> {
    /// The octets before the data: length, type, slot and a reserved one.
    pub const HEADER_LENGTH: u8 = 4;
    const ISOCHRONOUS: u8 = 4;

    /// The whole blocks at the start of `data`, each with its place there.
    pub fn all(data: &'a [u8]) -> impl Iterator<Item = (Range<usize>, Self)> {
        let mut rest = data;
        std::iter::from_fn(move || {
            let start = data.len() - rest.len();
            let (after, block) = Self::parse(rest).ok()?;
            rest = after;
            Some((start..data.len() - after.len(), block))
        })
    }

    fn parse(input: &'a [u8]) -> Parsed<'a, Self> {
        let length = octet.map_opt(|length: u8| length.checked_sub(Self::HEADER_LENGTH));
        let (input, (length, kind, slot, _)) = (length, octet, octet, octet).parse(input)?;
        take(length).map(|data| Self { kind, slot, data }).parse(input)
    }

    /// The block's type in words.
    pub const fn name(&self) -> &'static str {
        match self.kind {
            2 => "PrmCmd",
            3 => "DXB links",
            Self::ISOCHRONOUS => "isochronous mode",
            7 => "DXB subscriber",
            8 => "time",
            0x81 => "user parameters",
            _ => "other",
        }
    }

    /// T_PLL_W: the jitter of the cycle that the slave is to put up with, if this is the block of
    /// isochronous mode.
    pub fn pll_window(&self) -> Option<Nanos> {
        let fields = (take(20usize), be_u16);
        let (_, twelfths) = read(fields, self.data).filter(|_| self.kind == Self::ISOCHRONOUS)?;
        Some(Nanos(twelfths.into()) * 1000 / 12)
    }

    /// The times of isochronous mode, if this is their block.
    pub fn isochronous(&self) -> Option<Isochronous> {
        let fields = (octet, be_u32, be_u16, octet, be_u32, be_u16, be_u16);
        let (_, cycle_base, cycle, _, io_base, input, output) =
            read(fields, self.data).filter(|_| self.kind == Self::ISOCHRONOUS)?;
        // The bases count in twelfths of a microsecond.
        let time = |count: u16, base: u32| Nanos(i64::from(count) * i64::from(base)) * 1000 / 12;
        Some(Isochronous {
            cycle: time(cycle, cycle_base),
            input_lead: time(input, io_base),
            output_lag: time(output, io_base),
        })
    }
}

/// The times that a slave keeps in isochronous mode.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Isochronous {
    /// T_DP: the length of a bus cycle.
    pub cycle: Nanos,
    /// T_I: how long before a cycle starts the inputs are sampled.
    pub input_lead: Nanos,
    /// T_O: how long after a cycle starts the outputs are applied.
    pub output_lag: Nanos,
}
