//! The fields of the DP-V1 services.

use super::diagnosis::specifier;
use super::field::{Field, Value};
use crate::dp::acyclic::{self, ErrorCode, Message, Offer, Record};
use crate::dp::{Identification, Interpretation, Maintenance};
use crate::framing::FrameNumber;

const RECORD_HEADER_LENGTH: usize = 4;

pub(super) fn fields(message: &Message<'_>, data: &[u8]) -> Vec<Field> {
    let function = data.first().map(|&function| {
        let field = Field::octet("function", "Function", 0, function);
        field.in_hex().meaning(acyclic::service(function))
    });
    let own = match *message {
        Message::Record { record, length, data } => record_fields(record, length, data),
        Message::AlarmAck { slot, kind, specifier: acknowledged } => vec![
            Field::octet("slot", "Slot", 1, slot),
            Field::octet("type", "Alarm type", 2, kind.0).meaning(kind),
            specifier(3, acknowledged),
        ],
        Message::InitiateRequest { timeout, offer } => {
            with_offer(Field::time("timeout_ns", "Send timeout", 4..6, timeout), &offer)
        }
        Message::InitiateReply { max_length, offer } => {
            with_offer(Field::octet("max_length", "Longest data", 1, max_length), &offer)
        }
        Message::ResourceManager { sap, timeout } => vec![
            Field::octet("sap", "Assigned SAP", 1, sap.0),
            Field::time("timeout_ns", "Send timeout", 2..4, timeout),
        ],
        Message::Abort { subnet, reason } => vec![
            Field::octet("subnet", "Subnet", 1, subnet),
            Field::octet("reason", "Reason", 2, reason.0).in_hex().meaning(reason),
        ],
        Message::Idle => Vec::new(),
        Message::Error(error) => vec![error_field(error)],
    };
    function.into_iter().chain(own).collect()
}

/// The request that a poll or a polled reply belongs to.
pub(super) fn pairing(interpretation: Interpretation, own: FrameNumber) -> Option<Field> {
    let request = interpretation.acyclic_request(own)?;
    let known = |key, label, number| Field::new(key, label, 0..0, Value::Number(number));
    let frame = known("frame", "Frame", i64::try_from(request.0).ok()?);
    let record = interpretation.record().into_iter().flat_map(|record| {
        [known("slot", "Slot", record.slot.into()), known("index", "Index", record.index.into())]
    });
    let field = Field::group("request", "Request", 0..0, vec![frame]).with(record);
    Some(field.shown_as(format_args!("frame {request}")))
}

fn record_fields(record: Record, length: u8, data: &[u8]) -> Vec<Field> {
    let mut fields = vec![
        Field::octet("slot", "Slot", 1, record.slot),
        Field::octet("index", "Index", 2, record.index),
        Field::octet("length", "Length", 3, length),
    ];
    fields.extend(Field::any_octets("data", "Data", RECORD_HEADER_LENGTH, data));
    if let Some(call) = Maintenance::parse(record, data) {
        let number = Field::word("record", "I&M record", 2, call.number);
        let plate = call.identification().into_iter().flat_map(name_plate);
        let field = Field::group("im", format!("I&M{}", call.number), 0..data.len(), vec![number])
            .with(plate.map(|field| field.shifted(Maintenance::HEADER_LENGTH)));
        fields.push(field.shifted(RECORD_HEADER_LENGTH));
    }
    fields
}

fn name_plate(plate: Identification) -> [Field; 10] {
    [
        Field::word("manufacturer", "Manufacturer ID", 10, plate.manufacturer),
        Field::words("order_id", "Order ID", 12..32, plate.order_id),
        Field::words("serial_number", "Serial number", 32..48, plate.serial_number),
        Field::word("hardware_revision", "Hardware revision", 48, plate.hardware_revision),
        Field::words("software_revision", "Software revision", 50..54, plate.software_revision),
        Field::word("revision_counter", "Revision counter", 54, plate.revision_counter),
        Field::word("profile", "Profile ID", 56, plate.profile).in_hex(),
        Field::word("profile_type", "Profile type", 58, plate.profile_type).in_hex(),
        Field::words("version", "I&M version", 60..62, plate.version),
        Field::word("supported", "Supported records", 62, plate.supported).in_hex(),
    ]
}

fn with_offer(first: Field, offer: &Offer<'_>) -> Vec<Field> {
    let at = first.octets.end;
    let mut fields = vec![
        first,
        Field::word("features", "Features", at, offer.features).in_hex(),
        Field::word("profile_features", "Profile features", at + 2, offer.profile_features)
            .in_hex(),
        Field::word("profile", "Profile ident number", at + 4, offer.profile.0).in_hex(),
    ];
    fields.extend(Field::any_octets("addresses", "Addresses", at + 6, offer.addresses));
    fields
}

fn error_field(error: ErrorCode) -> Field {
    let parts = vec![
        Field::octet("decode", "Error_Decode", 1, error.decode).in_hex(),
        Field::octet("code", "Error_Code_1", 2, error.code).in_hex(),
        Field::words("meaning", "Meaning", 2..3, error.meaning()),
        Field::octet("detail", "Error_Code_2", 3, error.detail).in_hex(),
    ];
    Field::group("error", "Error", 1..4, parts).shown_as(error)
}
