//! The FDL fields of an intact or damaged frame.

use profilens_units::{Address, Counted};

use super::field::{Field, Value};
use crate::fdl::{
    Damage, Defect, Format, Pdu, RequestControl, ResponseControl, Telegram, Token, layout,
};
use crate::framing::Frame;

const EXTENSION_BIT: u8 = 0x80;
const SEGMENT_BIT: u8 = 0x40;

pub(super) fn layer(frame: &Frame<'_>) -> Field {
    let octets = frame.octets;
    let format = octets.first().copied().and_then(Format::of);
    let mut fields = format.map_or_else(Vec::new, |format| opening(format, octets));
    let at = format.map_or(1, Format::address_offset);
    match &frame.content {
        Ok(Telegram::ShortAck) => {}
        Ok(Telegram::Token(Token { from, to })) => fields.extend(addresses(at, *to, *from)),
        Ok(Telegram::Request(control, pdu)) => {
            fields.extend(message(frame, at, pdu, request_control(at + 2, *control)));
        }
        Ok(Telegram::Response(control, pdu)) => {
            fields.extend(message(frame, at, pdu, response_control(at + 2, *control)));
        }
        Err(damage) => fields.extend(damaged(frame, format, *damage)),
    }
    let length = Counted(frame.length() as u64, "octet");
    Field::group("fdl", "FDL", 0..octets.len(), fields)
        .shown_as(format_args!("{}, {length}", frame.kind().name()))
}

/// The delimiter and lengths.
fn opening(format: Format, octets: &[u8]) -> Vec<Field> {
    let mut fields = vec![Field::words("format", "Start delimiter", 0..1, format.name())];
    if let (Format::VariableData, &[_, length, repeat, _, ..]) = (format, octets) {
        fields.push(Field::octet("le", "Length", 1, length));
        fields.push(Field::octet("ler", "Length repeated", 2, repeat));
        fields.push(Field::octet("sd", "Start delimiter repeated", 3, octets[3]).in_hex());
    }
    fields
}

fn addresses(at: usize, destination: Address, source: Address) -> [Field; 2] {
    let mut to = Field::octet("da", "Destination", at, destination.number());
    if destination.is_broadcast() {
        to = to.meaning("all stations");
    }
    [to, Field::octet("sa", "Source", at + 1, source.number())]
}

fn message(frame: &Frame<'_>, at: usize, pdu: &Pdu<'_>, control: Field) -> Vec<Field> {
    let mut fields = Vec::from(addresses(at, pdu.destination, pdu.source));
    fields.push(control);
    fields.extend(extensions(frame.octets, at, pdu));
    let end = usize::from(pdu.data_offset) + pdu.data.len();
    let mut trailer = frame.octets.iter().copied().skip(end);
    for (at, (key, label)) in (end..).zip([("fcs", "Checksum"), ("ed", "End delimiter")]) {
        fields.extend(trailer.next().map(|octet| Field::octet(key, label, at, octet).in_hex()));
    }
    if frame.missing > 0 {
        let end = frame.octets.len();
        let missing = Value::Number(frame.missing.into());
        fields.push(Field::new("missing", "Octets not captured", end..end, missing));
    }
    fields
}

/// The chain of the destination's extension octets, then that of the source's.
fn extensions(octets: &[u8], address_offset: usize, pdu: &Pdu<'_>) -> Vec<Field> {
    let mut places = address_offset + layout::HEADER_LENGTH..pdu.data_offset.into();
    let names = [
        [("dsap", "Destination SAP"), ("d_segment", "Destination segment")],
        [("ssap", "Source SAP"), ("s_segment", "Source segment")],
    ];
    let mut fields = Vec::new();
    for (&address, [sap, segment]) in octets.iter().skip(address_offset).zip(names) {
        let mut previous = address;
        while previous & EXTENSION_BIT != 0
            && let Some(at) = places.next()
            && let Some(&octet) = octets.get(at)
        {
            let (key, label) = if octet & SEGMENT_BIT == 0 { sap } else { segment };
            let number = octet & !(EXTENSION_BIT | SEGMENT_BIT);
            fields.push(Field::octet(key, label, at, number));
            previous = octet;
        }
    }
    fields
}

fn request_control(at: usize, control: RequestControl) -> Field {
    let function = control.function();
    Field::octet("fc", "Frame control", at, control.0).in_hex().meaning(function).with([
        Field::words("function", "Function", at..at + 1, function),
        Field::octet("fcb", "Frame count bit", at, control.frame_count_bit().into()),
        Field::flag("fcv", "Frame count valid", at, control.frame_count_valid()),
    ])
}

fn response_control(at: usize, control: ResponseControl) -> Field {
    let status = control.status();
    Field::octet("fc", "Frame control", at, control.0).in_hex().meaning(status.code()).with([
        Field::words("status", "Status", at..at + 1, status.code()).meaning(status.meaning()),
        Field::words("station_type", "Station type", at..at + 1, control.station_type()),
    ])
}

fn damaged(frame: &Frame<'_>, format: Option<Format>, damage: Damage) -> Vec<Field> {
    let length = frame.octets.len();
    let place = |offset: usize| offset.min(length)..offset.saturating_add(1).min(length);
    let mut fields = Vec::new();
    if let Some(at) = format.map(Format::address_offset)
        && Damage::has_outline(frame.octets)
        && let Some(&[destination, source]) = frame.octets.get(at..at + 2)
    {
        let heard = addresses(at, Address::from_octet(destination), Address::from_octet(source));
        fields.extend(heard.map(|address| address.meaning("may be wrong")));
    }
    let offset = usize::from(damage.offset);
    fields.push(Field::words("defect", "Defect", place(offset), damage));
    if frame.errors.len() > 1 {
        let errors = frame.errors.iter().map(|error| {
            let defect = Defect::Character(error.fault);
            Field::words("error", "Character", place(error.offset), defect)
        });
        fields.push(Field::list("errors", "Bad characters", 0..length, errors.collect()));
    }
    fields
}
