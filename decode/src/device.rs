//! What is known of a slave, and what its data means given that knowledge.

use std::fmt;
use std::ops::Range;

use profilens_units::{Counted, Hex};

use crate::dp::{
    Block, Channel, Configuration, Diagnosis, Direction, Event, EventKind, Ident, PaValue, pa,
};
use crate::gsd::Gsd;

/// What is known of one slave. The default knows nothing.
#[derive(Debug, Clone, Copy, Default)]
pub struct Device<'a> {
    /// The device file for the slave's ident number.
    pub gsd: Option<&'a Gsd>,
    /// The configuration that the master last sent, or that the slave reported.
    pub configuration: Option<Configuration<'a>>,
    /// The slave was put into DP-V1 mode, or has answered a DP-V1 request.
    pub speaks_dpv1: bool,
    /// Read process data as PA values even where no configuration says so.
    pub assume_pa: bool,
}

/// One slot's share of the inputs or outputs, or all of them if the slots are unknown.
#[derive(Debug, Clone, PartialEq)]
pub struct Portion {
    /// The slot, counted from 1.
    pub slot: Option<usize>,
    /// Where the portion lies in the data.
    pub place: Range<usize>,
    /// The PA values that open it, each with its place in the data.
    pub values: Vec<(Range<usize>, PaValue)>,
}

impl Portion {
    /// Its PA values, then the rest in hex. `data` is what it was split from.
    pub fn text(&self, data: &[u8]) -> String {
        fmt::from_fn(|f| self.write_text(f, data)).to_string()
    }

    pub(crate) fn write_text(&self, f: &mut fmt::Formatter<'_>, data: &[u8]) -> fmt::Result {
        let end_of_values = self.values.last().map_or(self.place.start, |(at, _)| at.end);
        let rest = data.get(end_of_values..self.place.end).filter(|rest| !rest.is_empty());
        let mut separator = "";
        for (_, value) in &self.values {
            f.write_str(std::mem::replace(&mut separator, ", "))?;
            fmt::Display::fmt(value, f)?;
        }
        rest.map_or(Ok(()), |rest| write!(f, "{separator}{}", Hex(rest)))
    }
}

impl Device<'_> {
    /// Whether the slave speaks DP-V1; `None` if neither a device file nor the traffic tells.
    pub fn is_dpv1(&self) -> Option<bool> {
        self.gsd.map(|gsd| gsd.is_dpv1).or(self.speaks_dpv1.then_some(true))
    }

    /// Drops the device file if it describes another model than `ident`.
    pub fn as_model(self, ident: Ident) -> Self {
        Self { gsd: self.gsd.filter(|gsd| gsd.ident == ident), ..self }
    }

    /// `0x80E0 (ET 200S)`, or just the number.
    pub fn ident_text(&self, ident: Ident) -> String {
        match self.as_model(ident).gsd {
            Some(gsd) if !gsd.model.is_empty() => format!("{ident} ({})", gsd.model),
            _ => ident.to_string(),
        }
    }

    /// A name for each slot of `configuration`, as far as the device file gives one.
    pub fn slot_names(&self, configuration: Configuration<'_>) -> Vec<Option<String>> {
        let Some(gsd) = self.gsd else {
            return vec![None; configuration.identifiers().count()];
        };
        let name = |candidates: Vec<&str>| match candidates[..] {
            [] => None,
            [only] => Some(only.to_owned()),
            [first, second] => Some(format!("{first} or {second}")),
            [first, ..] => Some(format!(
                "one of {}, such as {first}",
                Counted(candidates.len() as u64, "module")
            )),
        };
        let names = gsd.module_names(configuration);
        names.into_iter().map(name).collect()
    }

    /// A quick test that spares most slaves the work of [`Self::portions`].
    pub fn may_have_pa_values(&self) -> bool {
        let mut slots = self.configuration.iter().flat_map(|slots| slots.identifiers());
        self.assume_pa || slots.any(|slot| pa::may_hold_values(&slot))
    }

    /// Splits process data by slot, if the configuration accounts for exactly this much.
    pub fn portions(&self, direction: Direction, data: &[u8]) -> Vec<Portion> {
        let portion = |slot, place: Range<usize>, mut lengths: Vec<usize>| {
            if lengths.is_empty() && self.assume_pa {
                lengths = pa::assumed_lengths(place.len());
            }
            let values = consecutive(place.start, lengths)
                .filter_map(|at| Some((at.clone(), PaValue::parse(data.get(at)?)?)));
            Portion { slot, values: values.collect(), place }
        };
        let fits = |configuration: &Configuration| configuration.length(direction) == data.len();
        let Some(slots) = self.configuration.filter(fits).map(|c| c.identifiers()) else {
            return vec![portion(None, 0..data.len(), Vec::new())];
        };
        let places = consecutive(0, slots.clone().map(|slot| slot.length(direction)));
        (1..)
            .zip(slots.zip(places))
            .filter(|(_, (_, place))| !place.is_empty())
            .map(|(slot, (identifier, place))| {
                portion(Some(slot), place, pa::value_lengths(&identifier, direction))
            })
            .collect()
    }

    /// What the blocks of a diagnosis report, in the vendor's words where those are known.
    pub fn remarks(&self, diagnosis: &Diagnosis<'_>) -> Vec<String> {
        let device = self.as_model(diagnosis.ident);
        diagnosis
            .blocks(device.is_dpv1() == Some(true))
            .flat_map(|(_, block)| device.block_remarks(&block))
            .collect()
    }

    /// Empty for a block that reports nothing.
    pub fn block_remarks(&self, block: &Block<'_>) -> Vec<String> {
        match *block {
            Block::Device(body) => {
                let texts = self.vendor_texts(None, body);
                if texts.is_empty() && !is_blank(body) {
                    return vec![format!("device data {}", Hex(body))];
                }
                texts
            }
            Block::Event(event) => self.event_remarks(&event),
            Block::Modules(bitmap) => Block::marked_modules(bitmap)
                .map(|module| format!("slot {}: fault", module + 1))
                .collect(),
            Block::Channel(channel) => vec![format!(
                "slot {}, {} {}: {}",
                channel.module + 1,
                channel.direction().unwrap_or("channel"),
                channel.number(),
                self.channel_error(channel),
            )],
            Block::Unreadable(octets) if !is_blank(octets) => {
                vec![format!("unreadable block {}", Hex(octets))]
            }
            Block::Revision(_) | Block::Unreadable(_) => Vec::new(),
        }
    }

    /// A channel's error in the vendor's words, else the standard's, else as a number.
    pub fn channel_error(&self, channel: Channel) -> String {
        let error = channel.error();
        let vendor_text = self.gsd.and_then(|gsd| gsd.diagnosis.channel_error(error));
        vendor_text
            .or(channel.standard_error())
            .map_or_else(|| format!("error {error}"), str::to_owned)
    }

    fn event_remarks(&self, event: &Event<'_>) -> Vec<String> {
        let kind = event.kind;
        let is_described = self.gsd.is_some_and(|gsd| gsd.diagnosis.describes_type(kind.0));
        // Texts without a type describe the device's status, never the data of an alarm.
        let mut remarks = match (is_described, kind.is_alarm()) {
            (true, _) => self.vendor_texts(Some(kind.0), event.body),
            (false, false) => self.vendor_texts(None, event.body),
            (false, true) => Vec::new(),
        };
        if remarks.is_empty() {
            let slots = event.faulty_slots();
            remarks.extend(slots.map(|(slot, fault)| format!("slot {slot}: {fault}")));
        }
        let is_untold =
            remarks.is_empty() && kind != EventKind::MODULE_STATUS && !is_blank(event.data);
        if kind.is_alarm() || is_untold {
            let mut headline = format!("{kind} in slot {}", event.slot);
            if let Some(change) = event.specifier.change() {
                headline = format!("{headline} {change}");
            }
            if is_untold {
                headline = format!("{headline}: {}", Hex(event.data));
            }
            remarks.insert(0, headline);
        }
        remarks
    }

    fn vendor_texts(&self, block_type: Option<u8>, body: &[u8]) -> Vec<String> {
        self.gsd
            .iter()
            .flat_map(|gsd| gsd.diagnosis.matching(block_type, body))
            .map(str::to_owned)
            .collect()
    }
}

fn is_blank(octets: &[u8]) -> bool {
    octets.iter().all(|&octet| octet == 0)
}

/// Ranges of these lengths, one after the other.
fn consecutive(
    start: usize,
    lengths: impl IntoIterator<Item = usize>,
) -> impl Iterator<Item = Range<usize>> {
    lengths.into_iter().scan(start, |next, length| {
        let start = std::mem::replace(next, *next + length);
        Some(start..*next)
    })
}
