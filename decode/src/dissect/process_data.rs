//! The fields of a configuration, and of the inputs and outputs that it lays out.

use std::ops::Range;

use profilens_units::Hex;

use super::field::{Field, Value};
use crate::device::{Device, Portion};
use crate::dp::{Configuration, Direction, Identifier, PaValue};

pub(super) fn fields(device: &Device<'_>, direction: Direction, data: &[u8]) -> Vec<Field> {
    let mut fields = vec![match direction {
        Direction::Input => Field::octets("inputs", "Inputs", 0, data),
        Direction::Output => Field::octets("outputs", "Outputs", 0, data),
    }];
    match &device.portions(direction, data)[..] {
        [whole @ Portion { slot: None, .. }] => fields.extend(values(whole)),
        portions => {
            let names = device.configuration.map(|slots| device.slot_names(slots));
            let slots = portions.iter().filter_map(|portion| {
                let number = portion.slot?;
                let name = names.as_ref()?.get(number - 1)?.as_deref();
                let octets = data.get(portion.place.clone())?;
                let field = slot(number, name, portion.place.clone())
                    .with([Field::octets("data", "Data", portion.place.start, octets)])
                    .with(values(portion));
                Some(field.shown_as(Hex(octets)))
            });
            fields.push(Field::list("slots", "By slot", 0..data.len(), slots.collect()));
        }
    }
    fields
}

fn slot(number: usize, name: Option<&str>, place: Range<usize>) -> Field {
    let own = Field::new("slot", "Number", place.clone(), Value::Number(number as i64));
    let module = name.map(|name| Field::words("module", "Module", place.clone(), name));
    Field::group("slot", format!("Slot {number}"), place, vec![own]).with(module)
}

fn values(portion: &Portion) -> Option<Field> {
    let items: Vec<_> = portion.values.iter().map(value).collect();
    (!items.is_empty()).then(|| Field::list("values", "PA values", portion.place.clone(), items))
}

fn value((place, value): &(Range<usize>, PaValue)) -> Field {
    let status_at = place.end - 1;
    let parts = vec![
        Field::new("value", "Number", place.start..status_at, Value::Measure(value.number)),
        Field::octet("status", "Status", status_at, value.status.0).in_hex(),
        Field::words("meaning", "Meaning", status_at..place.end, value.status),
    ];
    Field::group("value", "Value", place.clone(), parts).shown_as(value)
}

pub(super) fn configuration(device: &Device<'_>, configuration: Configuration<'_>) -> Vec<Field> {
    let octets = configuration.octets();
    let whole = 0..octets.len();
    let total = |key, label, direction| {
        let length = Value::Number(configuration.length(direction) as i64);
        Field::new(key, label, whole.clone(), length)
    };
    let slots: Vec<_> = (1..)
        .zip(configuration.identifiers().zip(device.slot_names(configuration)))
        .map(|(number, (parsed, name))| identifier(number, name.as_deref(), &parsed))
        .collect();
    let end = slots.last().map_or(0, |last| last.octets.end);
    let mut fields = vec![
        total("input_length", "Input octets", Direction::Input),
        total("output_length", "Output octets", Direction::Output),
        Field::list("slots", "Slots", 0..end, slots),
    ];
    fields.extend(Field::any_octets("unreadable", "Identifier cut short", end, &octets[end..]));
    fields
}

fn identifier(number: usize, name: Option<&str>, identifier: &Identifier<'_>) -> Field {
    let length = identifier.octets.len();
    let format = if identifier.is_special() { "special" } else { "compact" };
    let extent = |key, label, direction, at: usize| {
        let extent = identifier.extent(direction)?;
        let at = if identifier.is_special() { at } else { 0 };
        let parts = vec![
            Field::octet("length", "Octets", at, extent.length() as u8),
            Field::flag("consistent", "Consistent as a whole", at, extent.is_consistent),
        ];
        Some(Field::group(key, label, at..at + 1, parts).shown_as(extent))
    };
    let input_at = 1 + usize::from(identifier.output.is_some());
    let vendor_at = length - identifier.vendor_data.len();
    slot(number, name, 0..length)
        .with([
            Field::octets("identifier", "Identifier", 0, identifier.octets),
            Field::words("format", "Format", 0..1, format),
        ])
        .with(extent("output", "Outputs", Direction::Output, 1))
        .with(extent("input", "Inputs", Direction::Input, input_at))
        .with(Field::any_octets("vendor_data", "Vendor data", vendor_at, identifier.vendor_data))
        .shown_as(identifier)
        .shifted(identifier.offset)
}
