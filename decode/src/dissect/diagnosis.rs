//! The fields of a Slave_Diag reply.

use std::ops::Range;

use super::field::{Field, Value};
use crate::device::Device;
use crate::dp::{Block, Channel, Diagnosis, Event, Flag, Specifier};

pub(super) fn fields(device: &Device<'_>, diagnosis: &Diagnosis<'_>) -> Vec<Field> {
    let device = device.as_model(diagnosis.ident);
    let status = diagnosis.status;
    let flag = |flag: Flag| Field::flag(flag.key(), flag.name(), flag.octet(), status.has(flag));
    let master = match diagnosis.master {
        Some(master) => Field::octet("master", "Master", 3, master.number()),
        None => Field::group("master", "Master", 3..4, Vec::new()).shown_as("none"),
    };
    let mut fields = vec![
        Field::group("status", "Status", 0..3, Flag::ALL.map(flag).into())
            .shown_as(status.words().collect::<Vec<_>>().join(", ")),
        master,
        Field::word("ident", "Ident number", 4, diagnosis.ident.0)
            .shown_as(device.ident_text(diagnosis.ident)),
    ];
    if !diagnosis.extended.is_empty() {
        let blocks = diagnosis
            .blocks(device.is_dpv1() == Some(true))
            .map(|(place, parsed)| block(&device, place, &parsed));
        let start = Diagnosis::STANDARD_LENGTH;
        let place = start..start + diagnosis.extended.len();
        fields.push(Field::list("blocks", "Extended diagnosis", place, blocks.collect()));
    }
    fields
}

fn block(device: &Device<'_>, place: Range<usize>, block: &Block<'_>) -> Field {
    let data = |at, octets| Vec::from_iter(Field::any_octets("data", "Data", at, octets));
    let (kind, label, own) = match *block {
        Block::Device(body) => ("device", "Device block", data(1, body)),
        Block::Event(event) if event.kind.is_alarm() => ("alarm", "Alarm", event_fields(&event)),
        Block::Event(event) => ("status", "Status block", event_fields(&event)),
        Block::Modules(bitmap) => ("modules", "Module block", vec![marked_slots(bitmap)]),
        Block::Channel(channel) => ("channel", "Channel block", channel_fields(device, channel)),
        Block::Revision(number) => {
            let revision = Field::octet("revision", "Revision", 0, number);
            ("revision", "Revision block", vec![revision])
        }
        Block::Unreadable(octets) => ("unreadable", "Unreadable block", data(0, octets)),
    };
    let whole = 0..place.len();
    let remarks = device.block_remarks(block);
    let headline =
        if remarks.is_empty() { "nothing to report".to_owned() } else { remarks.join("; ") };
    let remarks =
        remarks.iter().map(|remark| Field::words("remark", "Reports", whole.clone(), remark));
    let remarks = Some(Field::list("remarks", "Meaning", whole.clone(), remarks.collect()));
    Field::group("block", label, whole, vec![Field::words("kind", "Kind", 0..1, kind)])
        .with(own)
        .with(remarks.filter(|list| !list.children.is_empty()))
        .shown_as(headline)
        .shifted(place.start)
}

fn marked_slots(bitmap: &[u8]) -> Field {
    let slots = Block::marked_modules(bitmap).map(|module| {
        let at = 1 + module / 8;
        Field::new("slot", "Slot", at..at + 1, Value::Number(module as i64 + 1))
    });
    Field::list("slots", "Slots with a fault", 1..1 + bitmap.len(), slots.collect())
}

fn channel_fields(device: &Device<'_>, channel: Channel) -> Vec<Field> {
    let direction = channel.direction().unwrap_or("unspecified");
    vec![
        Field::octet("slot", "Slot", 0, channel.module + 1),
        Field::words("direction", "Direction", 1..2, direction),
        Field::octet("channel", "Channel", 1, channel.number()),
        Field::words("width", "Channel width", 2..3, channel.width()),
        Field::octet("error", "Error", 2, channel.error()).meaning(device.channel_error(channel)),
    ]
}

fn event_fields(event: &Event<'_>) -> Vec<Field> {
    let mut fields = vec![
        Field::octet("type", "Type", 1, event.kind.0).in_hex().meaning(event.kind),
        Field::octet("slot", "Slot", 2, event.slot),
        specifier(3, event.specifier),
    ];
    fields.extend(Field::any_octets("data", "Data", 4, event.data));
    fields
}

pub(super) fn specifier(at: usize, specifier: Specifier) -> Field {
    let change = specifier.change().unwrap_or("unspecified");
    let extra = specifier.wants_extra_acknowledge();
    let parts = vec![
        Field::words("change", "Change", at..at + 1, change),
        Field::flag("extra_acknowledge", "Extra acknowledge", at, extra),
        Field::octet("sequence", "Sequence number", at, specifier.sequence()),
    ];
    Field::group("specifier", "Specifier", at..at + 1, parts).shown_as(change)
}
