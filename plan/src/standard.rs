//! The bus parameters that apply where a network file states none.

use profilens_units::BitRate;

/// T_SYN: the idle bits that a receiver on RS-485 needs before a request or token.
pub(crate) const SYNC_BITS: u64 = 33;
/// The least min T_SDR.
pub(crate) const MIN_TURNAROUND_BITS: u64 = 11;
/// What a master must have received when its slot time ends.
pub const FIRST_CHARACTER_BITS: u64 = 11;
pub(crate) const GAP_FACTOR: u8 = 10;
pub(crate) const HIGHEST_ADDRESS: u8 = 126;

pub(crate) const SHORT_ACKNOWLEDGE_LENGTH: u8 = 1;
pub(crate) const TOKEN_LENGTH: u8 = 3;
/// A frame without data, such as a GAP poll or its reply.
pub const EMPTY_LENGTH: u8 = 6;
pub(crate) const LONGEST_LENGTH: u8 = 255;
/// The characters of a frame with data, other than its SAPs and data.
pub(crate) const FRAMING_LENGTH: u8 = 9;
/// Set_Prm and the reply to Slave_Diag, without vendor data. Any DP slave may need them at any time.
pub(crate) const START_UP_LENGTHS: (u8, u8) = (18, 17);

/// The defaults that depend on the bit rate.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Defaults {
    pub slot_bits: u64,
    pub max_turnaround_bits: u64,
    pub setup_bits: u64,
    pub quiet_bits: u64,
    pub retries: u8,
}

impl Defaults {
    /// Vendors disagree at the two PA rates. There the most lenient values apply.
    pub fn at(rate: BitRate) -> Self {
        let (slot_bits, max_turnaround_bits, setup_bits, quiet_bits, retries) =
            match rate.per_second() {
                31_000..31_500 => (320, 250, 1, 0, 1),
                45_000..46_000 => (640, 400, 1, 0, 1),
                ..190_000 => (100, 60, 1, 0, 1),
                190_000..505_000 => (200, 100, 1, 0, 1),
                505_000..2_970_000 => (300, 150, 1, 0, 1),
                2_970_000..5_940_000 => (400, 250, 4, 3, 2),
                5_940_000..11_880_000 => (600, 450, 8, 6, 3),
                _ => (1000, 800, 16, 9, 4),
            };
        Self { slot_bits, max_turnaround_bits, setup_bits, quiet_bits, retries }
    }
}
