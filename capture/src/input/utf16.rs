//! UTF-16 text, with or without a byte-order mark.

use std::io::{self, Cursor, Read};

use encoding_rs::{Decoder, Encoding, UTF_16BE, UTF_16LE};

use crate::frames::FrameCount;
use crate::source::BLOCK;

const EXAMINED: usize = 64;

/// The byte order, if `head` begins UTF-16 text.
///
/// A mark alone proves nothing: line noise and logic samples can begin with `FF FE` too.
pub(crate) fn encoding_of(head: &[u8]) -> Option<&'static Encoding> {
    let head = &head[..head.len().min(EXAMINED)];
    let (encoding, mark) = match head {
        [0xFF, 0xFE, ..] => (UTF_16LE, 2),
        [0xFE, 0xFF, ..] => (UTF_16BE, 2),
        [_, 0, _, 0, ..] => (UTF_16LE, 0),
        [0, _, 0, _, ..] => (UTF_16BE, 0),
        _ => return None,
    };
    let (text, _) = encoding.decode_without_bom_handling(&head[mark..head.len() & !1]);
    let is_plain = |c: char| c.is_ascii_graphic() || c.is_ascii_whitespace();
    let is_text = if mark == 0 {
        text.chars().filter(|&c| !is_plain(c)).count() * 8 <= text.chars().count()
    } else {
        (text.is_empty() || text.chars().any(is_plain)) && FrameCount::of(head).proven == 0
    };
    (is_text && text.chars().all(|c| is_plain(c) || !c.is_control())).then_some(encoding)
}

/// Whether more octets could change the answer of [`encoding_of`].
pub(super) fn is_undecided(head: &[u8]) -> bool {
    let is_marked = matches!(head, [0xFE | 0xFF] | [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]);
    let is_little = matches!(head, [] | [..0x80] | [_, 0] | [_, 0, _] | [_, 0, _, 0, ..]);
    let is_big = matches!(head, [0, _] | [0, _, 0, ..]);
    (is_marked || is_little || is_big) && head.len() < EXAMINED
}

pub(super) struct ToUtf8<R> {
    reader: R,
    decoder: Decoder,
    encoded: Vec<u8>,
    decoded: Cursor<Vec<u8>>,
}

impl<R> ToUtf8<R> {
    pub fn new(reader: R, encoding: &'static Encoding) -> Self {
        Self {
            reader,
            decoder: encoding.new_decoder_with_bom_removal(),
            encoded: vec![0; BLOCK],
            decoded: Cursor::default(),
        }
    }
}

impl<R: Read> Read for ToUtf8<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.decoded.position() == self.decoded.get_ref().len() as u64 {
            let count = self.reader.read(&mut self.encoded)?;
            if count == 0 {
                return Ok(0);
            }
            // Two octets become three at most, and a few may be left from the read before.
            let mut decoded = vec![0; count * 2 + 16];
            let encoded = &self.encoded[..count];
            let (_, _, written, _) = self.decoder.decode_to_utf8(encoded, &mut decoded, false);
            decoded.truncate(written);
            self.decoded = Cursor::new(decoded);
        }
        self.decoded.read(buffer)
    }
}
