//! The framing of pcapng: blocks and their options.

use super::byte_order::ByteOrder;

pub(super) const SECTION: u32 = 0x0A0D_0D0A;
pub(super) const INTERFACE: u32 = 1;
pub(super) const OLD_PACKET: u32 = 2;
pub(super) const SIMPLE_PACKET: u32 = 3;
pub(super) const STATISTICS: u32 = 5;
pub(super) const PACKET: u32 = 6;
pub(super) const BYTE_ORDER_MAGIC: u32 = 0x1A2B_3C4D;

/// The type, and the length both before and after the body.
pub(super) const FRAMING: usize = 12;
const LONGEST: usize = 16 << 20;

/// Option codes. Apart from the comment, each belongs to one type of block.
pub(super) mod option {
    pub const COMMENT: u16 = 1;
    pub const SHB_APPLICATION: u16 = 4;
    pub const IF_NAME: u16 = 2;
    pub const IF_SPEED: u16 = 8;
    pub const IF_RESOLUTION: u16 = 9;
    pub const IF_FILTER: u16 = 11;
    pub const IF_OFFSET: u16 = 14;
    pub const EPB_FLAGS: u16 = 2;
    pub const EPB_DROP_COUNT: u16 = 4;
    pub const ISB_INTERFACE_DROPS: u16 = 5;
    pub const ISB_SYSTEM_DROPS: u16 = 7;
}

/// Bits of `epb_flags`.
pub(super) mod flag {
    pub const CHECKSUM_ERROR: u32 = 1 << 24;
    pub const SYMBOL_ERROR: u32 = 1 << 31;
    /// Every error but a wrong gap between frames, which leaves the frame whole.
    pub const DAMAGE: u32 = 0xF7 << 24;
}

/// The byte order of the section that `data` begins with.
pub(super) fn section_order(data: &[u8]) -> Option<ByteOrder> {
    [ByteOrder::Little, ByteOrder::Big].into_iter().find(|order| {
        order.u32(data, 0) == Some(SECTION) && order.u32(data, 8) == Some(BYTE_ORDER_MAGIC)
    })
}

pub(super) enum Next<'a> {
    Block { kind: u32, body: &'a [u8] },
    Incomplete,
    Damaged,
}

#[inline(always)]
pub(super) fn next(data: &[u8], mut order: ByteOrder) -> Next<'_> {
    let Some(kind) = order.u32(data, 0).filter(|_| data.len() >= FRAMING) else {
        return Next::Incomplete;
    };
    if kind == SECTION {
        match section_order(data) {
            Some(own) => order = own,
            None => return Next::Damaged,
        }
    }
    let length = order.u32(data, 4).unwrap_or(0) as usize;
    if !(FRAMING..=LONGEST).contains(&length) || !length.is_multiple_of(4) {
        return Next::Damaged;
    }
    match order.u32(data, length - 4) {
        None => Next::Incomplete,
        Some(repeat) if repeat as usize != length => Next::Damaged,
        Some(_) => Next::Block { kind, body: &data[8..length - 4] },
    }
}

/// The fixed part of a packet block.
pub(super) struct PacketBody<'a> {
    pub interface: u32,
    pub ticks: u64,
    pub octets: &'a [u8],
    /// What the snap length cut off.
    pub missing: u32,
}

impl<'a> PacketBody<'a> {
    const DATA_AT: usize = 20;

    #[inline(always)]
    pub fn parse(body: &'a [u8], order: ByteOrder) -> Option<Self> {
        let (header, data) = body.split_first_chunk::<{ PacketBody::DATA_AT }>()?;
        let captured = order.u32(header, 12)?;
        Some(Self {
            interface: order.u32(header, 0)?,
            ticks: u64::from(order.u32(header, 4)?) << 32 | u64::from(order.u32(header, 8)?),
            octets: data.get(..captured as usize)?,
            missing: order.u32(header, 16)?.saturating_sub(captured),
        })
    }

    #[inline]
    pub fn options_at(octets: &[u8]) -> usize {
        Self::DATA_AT + octets.len().next_multiple_of(4)
    }
}

/// The block that `data` begins with, if it is a whole packet without options, and what follows.
#[inline(always)]
pub(super) fn plain_packet(data: &[u8], order: ByteOrder) -> Option<(PacketBody<'_>, &[u8])> {
    let Next::Block { kind: PACKET, body } = next(data, order) else {
        return None;
    };
    let packet = PacketBody::parse(body, order)?;
    let is_plain = packet.missing == 0
        && !packet.octets.is_empty()
        && PacketBody::options_at(packet.octets) == body.len();
    is_plain.then_some((packet, &data[body.len() + FRAMING..]))
}

/// The options that begin at `at` in a block's body, as code and value.
pub(super) fn options(
    body: &[u8],
    mut at: usize,
    order: ByteOrder,
) -> impl Iterator<Item = (u16, &[u8])> {
    std::iter::from_fn(move || {
        let code = order.u16(body, at).filter(|&code| code != 0)?;
        let length = usize::from(order.u16(body, at + 2)?);
        let value = body.get(at + 4..at + 4 + length)?;
        at += 4 + length.next_multiple_of(4);
        Some((code, value))
    })
}

/// Builds one little-endian block in a buffer that is used again.
pub(super) struct Builder<'a> {
    buffer: &'a mut Vec<u8>,
    has_options: bool,
}

impl<'a> Builder<'a> {
    pub fn new(buffer: &'a mut Vec<u8>, kind: u32, words: &[u32]) -> Self {
        buffer.clear();
        for word in [kind, 0].iter().chain(words) {
            buffer.extend(word.to_le_bytes());
        }
        Self { buffer, has_options: false }
    }

    pub fn data(&mut self, data: &[u8]) {
        self.buffer.extend(data);
        self.buffer.resize(self.buffer.len().next_multiple_of(4), 0);
    }

    /// A value that is too long for an option is cut.
    pub fn option(&mut self, code: u16, value: &[u8]) {
        let length = u16::try_from(value.len()).unwrap_or(u16::MAX);
        self.buffer.extend(code.to_le_bytes());
        self.buffer.extend(length.to_le_bytes());
        self.data(&value[..length.into()]);
        self.has_options = true;
    }

    pub fn finish(mut self) -> &'a [u8] {
        if self.has_options {
            self.option(0, &[]);
        }
        let length = (self.buffer.len() as u32 + 4).to_le_bytes();
        self.buffer[4..8].copy_from_slice(&length);
        self.buffer.extend(length);
        self.buffer
    }
}
