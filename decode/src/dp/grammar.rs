//! What the DP parsers share.

use nom::{IResult, Parser};

/// A DP parser can only fail by running out of octets, so its error says nothing.
pub(super) type Parsed<'a, T> = IResult<&'a [u8], T, ()>;

/// Runs a parser on the start of `data`.
#[inline]
pub(super) fn read<'a, T>(
    mut parser: impl Parser<&'a [u8], Output = T, Error = ()>,
    data: &'a [u8],
) -> Option<T> {
    parser.parse(data).ok().map(|(_, value)| value)
}
