//! The grammar of a frame.

use nom::error::{ErrorKind, ParseError};

use nom::{IResult, Input, Needed};
use profilens_capture::CharacterError;
use profilens_units::Address;

use super::control::{RequestControl, ResponseControl};
use super::damage::{Damage, Defect};
use super::layout::{
    self, END_DELIMITER, Format, HEADER_LENGTH, LENGTH_RANGE, REQUEST_BIT, SD2, SD3_DATA_LENGTH,
};
use super::telegram::{Pdu, Sap, Telegram, Token};

const EXTENSION_BIT: u8 = 0x80;
const SEGMENT_BIT: u8 = 0x40;
const SAP_MASK: u8 = 0x3F;

/// Why octets do not start with a frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Rejection {
    /// All is well so far, but the frame is not over.
    Incomplete,
    /// No further octets can make these a frame.
    Damaged(Damage),
}

/// Reads the frame at the start of `octets`, and tells its length.
#[inline(always)]
pub fn parse(octets: &[u8]) -> Result<(Telegram<'_>, usize), Rejection> {
    match frame(octets) {
        Ok((rest, telegram)) => Ok((telegram, octets.len() - rest.len())),
        Err(nom::Err::Incomplete(_)) => Err(Rejection::Incomplete),
        Err(nom::Err::Error(flaw) | nom::Err::Failure(flaw)) => {
            Err(Rejection::Damaged(Damage::at(octets.len() - flaw.remaining, flaw.defect)))
        }
    }
}

/// Reads what a snap length left of a frame of `length` octets.
///
/// Gives `None` unless the addresses and SAPs are all there. The data may be incomplete.
pub fn parse_partial(octets: &[u8], length: usize) -> Option<Telegram<'_>> {
    let format = Format::of(*octets.first()?).filter(|format| format.is_protected())?;
    if layout::announced_length(octets)? != length {
        return None;
    }
    let end = octets.len().min(length - layout::TRAILER_LENGTH);
    let (&header, unit) = octets.get(format.address_offset()..end)?.split_first_chunk()?;
    let extensions = header[..2].iter().filter(|&&address| address & EXTENSION_BIT != 0).count();
    (unit.len() >= extensions).then(|| message(format, header, unit))
}

impl Damage {
    /// Finds the first defect in rejected octets. It uses no context, so a recording of the same
    /// octets gets the same explanation.
    pub fn of(octets: &[u8], errors: &[CharacterError]) -> Self {
        if let Some(error) = errors.first() {
            return Self::at(error.offset, Defect::Character(error.fault));
        }
        match parse(octets) {
            Ok(_) => Self::at(0, Defect::Stray),
            Err(Rejection::Damaged(damage)) => damage,
            Err(Rejection::Incomplete) => {
                let announced = layout::announced_length(octets).and_then(|n| n.try_into().ok());
                Self::at(octets.len(), Defect::CutShort { announced })
            }
        }
    }
}

/// A defect, and how many octets were left where it was found.
#[derive(Debug)]
struct Flaw {
    remaining: usize,
    defect: Defect,
}

impl ParseError<&[u8]> for Flaw {
    fn from_error_kind(input: &[u8], _: ErrorKind) -> Self {
        Self { remaining: input.len(), defect: Defect::Stray }
    }

    fn append(_: &[u8], _: ErrorKind, other: Self) -> Self {
        other
    }
}

type Parsed<'a, T> = IResult<&'a [u8], T, Flaw>;

/// nom's own `take` and `u8` are not inlined, and those calls cost more than the rest of a frame.
#[inline(always)]
fn take(input: &[u8], length: usize) -> Parsed<'_, &[u8]> {
    input.slice_index(length).map(|length| input.take_split(length)).map_err(nom::Err::Incomplete)
}

#[inline(always)]
fn octet(input: &[u8]) -> Parsed<'_, u8> {
    let (&octet, rest) = input.split_first().ok_or(nom::Err::Incomplete(Needed::new(1)))?;
    Ok((rest, octet))
}

/// One octet, which `read` either accepts or names the defect of.
#[inline(always)]
fn field<T>(input: &[u8], read: impl FnOnce(u8) -> Result<T, Defect>) -> Parsed<'_, T> {
    let (rest, found) = octet(input)?;
    match read(found) {
        Ok(value) => Ok((rest, value)),
        Err(defect) => Err(nom::Err::Failure(Flaw { remaining: input.len(), defect })),
    }
}

#[inline(always)]
fn exactly(input: &[u8], expected: u8, defect: impl FnOnce(u8) -> Defect) -> Parsed<'_, ()> {
    field(input, |found| if found == expected { Ok(()) } else { Err(defect(found)) })
}

#[inline(always)]
fn frame(input: &[u8]) -> Parsed<'_, Telegram<'_>> {
    let (input, format) =
        field(input, |found| Format::of(found).ok_or(Defect::StartDelimiter { found }))?;
    let (input, length) = match format {
        Format::ShortAck => return Ok((input, Telegram::ShortAck)),
        Format::Token => return token(input),
        Format::NoData => (input, HEADER_LENGTH),
        Format::FixedData => (input, HEADER_LENGTH + SD3_DATA_LENGTH),
        Format::VariableData => variable_length(input)?,
    };
    let (input, covered) = take(input, length)?;
    let expected = layout::checksum(covered);
    let (input, ()) = exactly(input, expected, |found| Defect::Checksum { expected, found })?;
    let (input, ()) = exactly(input, END_DELIMITER, |found| Defect::EndDelimiter { found })?;
    let (&header, unit) =
        covered.split_first_chunk().ok_or(nom::Err::Incomplete(Needed::Unknown))?;
    Ok((input, message(format, header, unit)))
}

#[inline(always)]
fn variable_length(input: &[u8]) -> Parsed<'_, usize> {
    let (input, length) = field(input, |found| {
        if LENGTH_RANGE.contains(&found) { Ok(found) } else { Err(Defect::Length { found }) }
    })?;
    let (input, ()) = exactly(input, length, |found| Defect::LengthRepeat { length, found })?;
    let (input, ()) = exactly(input, SD2, |found| Defect::RepeatedDelimiter { found })?;
    Ok((input, length.into()))
}

#[inline(always)]
fn token(input: &[u8]) -> Parsed<'_, Telegram<'_>> {
    let station = |found| {
        Address::new(found)
            .filter(|address| !address.is_broadcast())
            .ok_or(Defect::TokenAddress { found })
    };
    let (input, to) = field(input, station)?;
    let (input, from) = field(input, station)?;
    Ok((input, Telegram::Token(Token { from, to })))
}

#[inline(always)]
fn message(format: Format, [da, sa, control]: [u8; HEADER_LENGTH], unit: &[u8]) -> Telegram<'_> {
    let (data, destination_sap) = extension(da, unit);
    let (data, source_sap) = extension(sa, data);
    let data_offset = format.address_offset() + HEADER_LENGTH + unit.len() - data.len();
    let pdu = Pdu {
        destination: Address::from_octet(da),
        source: Address::from_octet(sa),
        destination_sap,
        source_sap,
        data_offset: data_offset as u8,
        data,
    };
    if control & REQUEST_BIT != 0 {
        Telegram::Request(RequestControl(control), pdu)
    } else {
        Telegram::Response(ResponseControl(control), pdu)
    }
}

/// Takes the chain of extension octets that an address announces.
///
/// An announced extension may be absent: error replies in SD1 format keep the bit.
#[inline(always)]
fn extension(address: u8, mut unit: &[u8]) -> (&[u8], Option<Sap>) {
    let mut sap = None;
    let mut previous = address;
    while previous & EXTENSION_BIT != 0
        && let Some((&octet, rest)) = unit.split_first()
    {
        if octet & SEGMENT_BIT == 0 {
            sap = Some(Sap(octet & SAP_MASK));
        }
        (previous, unit) = (octet, rest);
    }
    (unit, sap)
}

#[cfg(test)]
mod tests {
    use super::*;

    const DIAGNOSIS_REQUEST: [u8; 11] =
        [0x68, 0x05, 0x05, 0x68, 0x85, 0x82, 0x6D, 0x3C, 0x3E, 0xEE, 0x16];

    fn pdu(octets: &[u8]) -> Pdu<'_> {
        let (telegram, length) = parse(octets).unwrap();
        assert_eq!(length, octets.len());
        *telegram.pdu().unwrap()
    }

    #[test]
    fn all_five_formats_are_read() {
        let status = pdu(&[0x10, 0x05, 0x02, 0x49, 0x50, 0x16]);
        assert_eq!((status.destination.number(), status.source.number()), (5, 2));

        let diagnosis = pdu(&DIAGNOSIS_REQUEST);
        assert_eq!(diagnosis.destination_sap, Some(Sap(60)));
        assert_eq!((diagnosis.source_sap, diagnosis.data), (Some(Sap(62)), &[][..]));

        let fixed = [0xA2, 0x02, 0x05, 0x08, 1, 2, 3, 4, 5, 6, 7, 8, 0x33, 0x16];
        assert_eq!((pdu(&fixed).data, pdu(&fixed).data_offset), (&fixed[4..12], 4));

        let token = Token { from: Address::from_octet(2), to: Address::from_octet(3) };
        assert_eq!(parse(&[0xDC, 0x03, 0x02]), Ok((Telegram::Token(token), 3)));
        assert_eq!(parse(&[0xE5, 0x10]), Ok((Telegram::ShortAck, 1)));
    }

    #[test]
    fn a_segment_address_is_skipped_on_the_way_to_the_sap() {
        let frame = [0x68, 0x06, 0x06, 0x68, 0x85, 0x02, 0x5D, 0xC1, 0x3C, 0x07, 0xE8, 0x16];
        let pdu = pdu(&frame);
        assert_eq!((pdu.destination_sap, pdu.source_sap), (Some(Sap(60)), None));
        assert_eq!((pdu.data, pdu.data_offset), (&[7][..], 9));
    }

    #[test]
    fn every_proper_prefix_is_incomplete() {
        for length in 0..DIAGNOSIS_REQUEST.len() {
            assert_eq!(parse(&DIAGNOSIS_REQUEST[..length]), Err(Rejection::Incomplete));
        }
    }

    #[test]
    fn a_defect_is_named_with_its_offset() {
        let expectations = [
            (0, Defect::StartDelimiter { found: 0 }),
            (1, Defect::Length { found: 0 }),
            (2, Defect::LengthRepeat { length: 5, found: 0 }),
            (3, Defect::RepeatedDelimiter { found: 0 }),
            (9, Defect::Checksum { expected: 0xEE, found: 0 }),
            (10, Defect::EndDelimiter { found: 0 }),
        ];
        for (offset, defect) in expectations {
            let mut frame = DIAGNOSIS_REQUEST;
            frame[offset] = 0;
            assert_eq!(parse(&frame), Err(Rejection::Damaged(Damage::at(offset, defect))));
        }
    }

    #[test]
    fn a_snapped_frame_is_read_once_its_saps_are_there() {
        assert_eq!(parse_partial(&DIAGNOSIS_REQUEST[..8], 11), None);
        let whole = parse(&DIAGNOSIS_REQUEST).unwrap().0;
        assert_eq!(parse_partial(&DIAGNOSIS_REQUEST[..9], 11), Some(whole));
    }
}
