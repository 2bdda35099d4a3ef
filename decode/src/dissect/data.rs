//! The service layer for programs. Most frames hold process data, which is serialised without first
//! building its tree and the texts for people.

use std::fmt::{self, Display};

use profilens_units::Hex;
use serde::{Serialize, Serializer};

use super::dissection::{Dissection, Payload};
use super::field::Field;
use crate::device::{Device, Portion};
use crate::dp::{Direction, PaNumber, PaStatus};

impl Dissection<'_> {
    /// Serialises as [`Self::service_layer`] does, and is quicker.
    pub fn service_data(&self) -> Option<impl Serialize> {
        let names_its_request = self.interpretation.acyclic_request(self.frame.number).is_some();
        match self.payload() {
            Payload::Nothing if !names_its_request => None,
            Payload::Opaque(data) if !names_its_request => {
                Some(Data::Opaque { data: Packed(data) })
            }
            Payload::ProcessData(direction, data) if !names_its_request => {
                Some(Data::of_process(&self.device, direction, data))
            }
            _ => self.service_layer().map(Data::Tree),
        }
    }
}

#[derive(Serialize)]
#[serde(untagged)]
enum Data<'a> {
    Tree(Field),
    Opaque {
        data: Packed<'a>,
    },
    Process {
        #[serde(skip_serializing_if = "Option::is_none")]
        inputs: Option<Packed<'a>>,
        #[serde(skip_serializing_if = "Option::is_none")]
        outputs: Option<Packed<'a>>,
        #[serde(skip_serializing_if = "Vec::is_empty")]
        values: Vec<PaData>,
        #[serde(skip_serializing_if = "Option::is_none")]
        slots: Option<Vec<Slot<'a>>>,
    },
}

#[derive(Serialize)]
struct Slot<'a> {
    slot: usize,
    #[serde(skip_serializing_if = "Option::is_none")]
    module: Option<String>,
    data: Packed<'a>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    values: Vec<PaData>,
}

#[derive(Serialize)]
struct PaData {
    value: PaNumber,
    status: u8,
    #[serde(serialize_with = "as_text")]
    meaning: PaStatus,
}

impl<'a> Data<'a> {
    fn of_process(device: &Device<'_>, direction: Direction, data: &'a [u8]) -> Self {
        let (values, slots) = match &device.portions(direction, data)[..] {
            [whole @ Portion { slot: None, .. }] => (values(whole), None),
            portions => {
                let mut names = device.configuration.map(|slots| device.slot_names(slots));
                let slots = portions.iter().filter_map(|portion| {
                    let slot = portion.slot?;
                    let module = names.as_mut()?.get_mut(slot - 1)?.take();
                    let data = Packed(data.get(portion.place.clone())?);
                    Some(Slot { slot, module, data, values: values(portion) })
                });
                (Vec::new(), Some(slots.collect()))
            }
        };
        let flowing = |wanted| (direction == wanted).then_some(Packed(data));
        let (inputs, outputs) = (flowing(Direction::Input), flowing(Direction::Output));
        Self::Process { inputs, outputs, values, slots }
    }
}

fn values(portion: &Portion) -> Vec<PaData> {
    let values = portion.values.iter().map(|(_, value)| value);
    values.map(|it| PaData { value: it.number, status: it.status.0, meaning: it.status }).collect()
}

/// Octets that serialise as hex without blanks.
#[derive(Debug, Clone, Copy)]
pub struct Packed<'a>(pub &'a [u8]);

impl Display for Packed<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Hex(self.0).write(f, false)
    }
}

impl Serialize for Packed<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

fn as_text<S: Serializer>(value: &impl Display, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(value)
}
