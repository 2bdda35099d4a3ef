//! A compact encoding of what the history keeps. It never leaves the process, so it has no version.

use profilens_capture::{CharacterError, CharacterFault, HoleCause, TapId};
use profilens_decode::dp::Interpretation;
use profilens_decode::fdl::{RequestControl, Sap};
use profilens_decode::framing::{Break, FrameNumber, FrameTime};
use profilens_decode::link::{Arrival, Call, Link, Pass, PassKind};
use profilens_units::{Address, Nanos};
use profilens_validate::{Interval, Relayed, Rule, Severity};

use super::limits::{Limits, Pause};

/// A value whose encoding is short.
pub(super) trait Wire: Sized {
    fn put(&self, out: &mut Fields<'_>);
    fn take(input: &mut &[u8]) -> Option<Self>;
}

/// Up to 255 octets of values. Its index needs no check, which makes it far quicker than a vector.
pub(super) struct Fields<'a> {
    octets: &'a mut [u8; 256],
    len: u8,
}

impl Fields<'_> {
    #[inline(always)]
    fn push(&mut self, octet: u8) {
        self.octets[usize::from(self.len)] = octet;
        self.len += 1;
    }
}

#[inline(always)]
pub(super) fn put_fields(out: &mut Vec<u8>, put: impl FnOnce(&mut Fields<'_>)) {
    let mut fields = Fields { octets: &mut [0; _], len: 0 };
    put(&mut fields);
    out.extend_from_slice(&fields.octets[..fields.len.into()]);
}

/// A type that is kept as another one.
macro_rules! wire_as {
    ($($type:ty: $into:expr, $from:expr;)*) => {$(
        impl Wire for $type {
            #[inline(always)]
            fn put(&self, out: &mut Fields<'_>) {
                let into: fn(Self) -> _ = $into;
                into(*self).put(out);
            }

            #[inline]
            fn take(input: &mut &[u8]) -> Option<Self> {
                Wire::take(input).and_then($from)
            }
        }
    )*};
}

macro_rules! wire_structs {
    ($($type:ident { $($field:ident)* })*) => {$(
        impl Wire for $type {
            #[inline(always)]
            fn put(&self, out: &mut Fields<'_>) {
                $(self.$field.put(out);)*
            }

            #[inline]
            fn take(input: &mut &[u8]) -> Option<Self> {
                Some(Self { $($field: Wire::take(input)?),* })
            }
        }
    )*};
}

/// Each variant has its tag. The compiler points here when one is missing.
macro_rules! wire_enums {
    ($($type:ident { $($tag:literal $variant:ident $(($($field:ident)*))?)* })*) => {$(
        impl Wire for $type {
            #[inline(always)]
            fn put(&self, out: &mut Fields<'_>) {
                match self {$(
                    Self::$variant $(($($field),*))? => {
                        out.push($tag);
                        $($($field.put(out);)*)?
                    }
                )*}
            }

            #[inline]
            fn take(input: &mut &[u8]) -> Option<Self> {
                match u8::take(input)? {
                    $($tag => {
                        $($(let $field = Wire::take(input)?;)*)?
                        Some(Self::$variant $(($($field),*))?)
                    })*
                    _ => None,
                }
            }
        }
    )*};
}

wire_as! {
    bool: u8::from, |flag: u8| Some(flag != 0);
    usize: |count| count as u64, |count: u64| count.try_into().ok();
    Nanos: |time| (time.0 << 1 ^ time.0 >> 63).cast_unsigned(),
        |zigzag: u64| Some(Nanos((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed()));
    Address: Address::number, Address::new;
    FrameNumber: |number| number.0, |number| Some(FrameNumber(number));
    Interpretation: Interpretation::to_octets, Interpretation::from_octets;
    RequestControl: |control| control.0, |octet| Some(RequestControl(octet));
    Rule: |rule| rule as usize, |index: usize| Rule::ALL.get(index).copied();
    Sap: |sap| sap.0, |number| Some(Sap(number));
    TapId: |tap| tap.0, |number| Some(TapId(number));
}

wire_structs! {
    Call { frame initiator responder control responder_sap initiator_sap length retries }
    CharacterError { offset fault }
    FrameTime { start end uncertainty pause gap_unknown }
    Interval { time uncertainty }
    Limits { pause least most slot first_character }
    Pass { from to kind }
    Relayed { frame tap after }
}

wire_enums! {
    Arrival { 0 Awaited 1 Late 2 Duplicate }
    Break { 0 Hole 1 ClockStep }
    CharacterFault { 0 Parity 1 Framing 2 ParityOrFraming 3 Unreadable }
    HoleCause { 0 Unplugged 1 Overrun 2 Dropped 3 Unreadable 4 Paused 5 DroppedEarlier 6 Skipped 7 Silence }
    Link {
        0 Request(call) 1 Unacknowledged(call) 2 Reply(call arrival)
        3 Unmatched 4 Token(pass) 5 Damaged(call)
    }
    PassKind { 0 Regular 1 Retry 2 RingChange 3 Claim }
    Pause { 0 Turnaround 1 AfterReply 2 AfterToken 3 AfterUnacknowledged 4 Mobility 5 Silence }
    Severity { 0 Warning 1 Error }
}

impl Wire for u8 {
    #[inline(always)]
    fn put(&self, out: &mut Fields<'_>) {
        out.push(*self);
    }

    #[inline]
    fn take(input: &mut &[u8]) -> Option<Self> {
        input.split_off_first().copied()
    }
}

impl<const N: usize> Wire for [u8; N] {
    #[inline(always)]
    fn put(&self, out: &mut Fields<'_>) {
        self.iter().for_each(|&octet| out.push(octet));
    }

    #[inline]
    fn take(input: &mut &[u8]) -> Option<Self> {
        input.split_off(..N)?.try_into().ok()
    }
}

/// Seven bits to an octet, lowest first. The eighth says that more follow.
impl Wire for u64 {
    #[inline(always)]
    fn put(&self, out: &mut Fields<'_>) {
        let mut rest = *self;
        while rest >= 0x80 {
            out.push(rest as u8 | 0x80);
            rest >>= 7;
        }
        out.push(rest as u8);
    }

    #[inline]
    fn take(input: &mut &[u8]) -> Option<Self> {
        let mut value = 0;
        for shift in (0..Self::BITS).step_by(7) {
            let octet = u8::take(input)?;
            value |= Self::from(octet & 0x7F) << shift;
            if octet < 0x80 {
                return Some(value);
            }
        }
        None
    }
}

impl<T: Wire> Wire for Option<T> {
    #[inline(always)]
    fn put(&self, out: &mut Fields<'_>) {
        self.is_some().put(out);
        if let Some(value) = self {
            value.put(out);
        }
    }

    #[inline]
    fn take(input: &mut &[u8]) -> Option<Self> {
        match bool::take(input)? {
            true => T::take(input).map(Some),
            false => Some(None),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_of_any_size_and_sign_come_back() {
        for time in [0, 1, -1, 63, 64, -65, i64::MAX, i64::MIN].map(Nanos) {
            let mut out = Vec::new();
            put_fields(&mut out, |out| time.put(out));
            assert_eq!(Nanos::take(&mut &out[..]), Some(time));
            assert_eq!(Nanos::take(&mut &out[..out.len() - 1]), None);
        }
    }
}
