//! Takes off what is wrapped around a capture: gzip, then a text encoding.

use std::io::{self, Cursor, Read};

use flate2::read::MultiGzDecoder;

use super::utf16;

const GZIP: &[u8] = b"\x1F\x8B\x08";
const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";

type Reader = Box<dyn Read + Send>;

pub(super) fn peel(reader: impl Read + Send + 'static) -> io::Result<Reader> {
    let mut reader: Reader = Box::new(reader);
    let head = peek(&mut reader, |head| is_short_of(GZIP, head))?;
    let is_gzip = head == GZIP;
    reader = Box::new(Cursor::new(head).chain(reader));
    if is_gzip {
        reader = Box::new(MultiGzDecoder::new(reader));
    }

    let head = peek(&mut reader, |head| is_short_of(UTF8_MARK, head) || utf16::is_undecided(head))?;
    if head == UTF8_MARK {
        return Ok(reader);
    }
    let encoding = utf16::encoding_of(&head);
    reader = Box::new(Cursor::new(head).chain(reader));
    Ok(match encoding {
        Some(encoding) => Box::new(utf16::ToUtf8::new(reader, encoding)),
        None => reader,
    })
}

fn is_short_of(magic: &[u8], head: &[u8]) -> bool {
    head.len() < magic.len() && magic.starts_with(head)
}

/// Reads octet by octet, so that a pipe is never asked for more than the question needs.
fn peek(reader: &mut Reader, needs_more: impl Fn(&[u8]) -> bool) -> io::Result<Vec<u8>> {
    let mut head = Vec::new();
    while needs_more(&head) && reader.take(1).read_to_end(&mut head)? > 0 {}
    Ok(head)
}
