//! A slave's diagnosis, modules and process data, ready to be shown. All texts are safe to print.

use std::fmt;

use crate::findings::serialize::as_hex;
use profilens_decode::dp::{Direction, Flag, Identification, PaNumber, PaValue};
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, Hex, Nanos};
use serde::{Serialize, Serializer};

use super::connection::Connection;
use super::narration::Episode;
use super::slave::{Slave, SlaveCounts};

/// Its `Display` is one line.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct DiagnosisView {
    /// The reply that carried it.
    pub frame: FrameNumber,
    /// Ext_Diag: the slave itself calls this a fault.
    pub is_fault: bool,
    /// The status bits in words.
    pub status: Vec<&'static str>,
    /// What the blocks report, in the vendor's words where a device file has them.
    pub remarks: Vec<String>,
}

impl fmt::Display for DiagnosisView {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.status.join(", "))?;
        self.remarks.iter().try_for_each(|remark| write!(f, "; {remark}"))
    }
}

/// One identifier of a slave's configuration.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct SlotView {
    /// Counted from 1.
    pub slot: usize,
    /// In hex.
    pub identifier: String,
    /// `2 octets in, 1 word out`.
    pub size: String,
    /// Its name in the GSD file.
    pub module: Option<String>,
}

/// One slot's last inputs or outputs, or all of them if the configuration was not heard.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct SlotData {
    /// Counted from 1.
    pub slot: Option<usize>,
    /// Its name in the GSD file.
    pub module: Option<String>,
    /// As they were on the wire.
    #[serde(rename = "bytes", serialize_with = "as_hex")]
    pub octets: Vec<u8>,
    /// What the octets mean on a PA device.
    #[serde(serialize_with = "as_values")]
    pub values: Vec<PaValue>,
    /// The PA values with their status in words, then any other octets in hex.
    pub text: String,
}

impl Slave {
    /// The last one that a master read.
    pub fn diagnosis(&self) -> Option<DiagnosisView> {
        let diagnosis = self.last_diagnosis()?;
        Some(DiagnosisView {
            frame: self.diagnosis_frame,
            is_fault: diagnosis.status.has(Flag::ExtDiag),
            status: diagnosis.status.words().collect(),
            remarks: self.device().remarks(&diagnosis),
        })
    }

    /// The configuration that it accepted, else its own. Empty if neither was heard.
    pub fn slots(&self) -> Vec<SlotView> {
        let device = self.device();
        let Some(configuration) = device.configuration else {
            return Vec::new();
        };
        (1..)
            .zip(configuration.identifiers().zip(device.slot_names(configuration)))
            .map(|(slot, (identifier, module))| SlotView {
                slot,
                identifier: format!("{:#}", Hex(identifier.octets)),
                size: identifier.to_string(),
                module,
            })
            .collect()
    }

    /// The last inputs or outputs. With `assume_pa`, they are read as PA values in any case.
    pub fn process_data(&self, direction: Direction, assume_pa: bool) -> Vec<SlotData> {
        let data = match direction {
            Direction::Input => &self.inputs,
            Direction::Output => &self.outputs,
        };
        let mut device = self.device();
        device.assume_pa |= assume_pa;
        let names = device.configuration.map(|slots| device.slot_names(slots)).unwrap_or_default();
        let portions = device.portions(direction, data).into_iter();
        portions
            .filter(|portion| !portion.place.is_empty())
            .map(|portion| SlotData {
                slot: portion.slot,
                module: portion.slot.and_then(|slot| names.get(slot - 1)?.clone()),
                octets: data.get(portion.place.clone()).unwrap_or_default().to_vec(),
                values: portion.values.iter().map(|&(_, value)| value).collect(),
                text: portion.text(data),
            })
            .collect()
    }

    /// Whether its inputs look like PA values, although nothing says that they are.
    pub fn may_be_pa(&self) -> bool {
        let device = self.device();
        device.configuration.is_none() && !device.assume_pa && PaValue::is_likely(&self.inputs)
    }

    /// The longest poll interval less the shortest.
    pub fn jitter(&self) -> Option<Nanos> {
        Some(self.poll_interval().max()? - self.poll_interval().min()?)
    }
}

impl Serialize for Slave {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(Serialize)]
        struct Fields<'a> {
            master: Option<Address>,
            vendor: Option<&'a str>,
            problem: Option<String>,
            #[serde(flatten)]
            counts: SlaveCounts,
            watchdog_ns: Option<Nanos>,
            poll_interval: Option<Intervals>,
            diagnosis: Option<DiagnosisView>,
            slots: Vec<SlotView>,
            inputs: Vec<SlotData>,
            outputs: Vec<SlotData>,
            connections: &'a [Connection],
            identification: Option<&'a Identification>,
            story: Vec<Episode>,
        }
        #[derive(Serialize)]
        struct Intervals {
            count: u64,
            min_ns: Option<Nanos>,
            mean_ns: Option<Nanos>,
            p99_ns: Option<Nanos>,
            max_ns: Option<Nanos>,
            jitter_ns: Option<Nanos>,
            watchdog_margin_ns: Option<Nanos>,
            min_slave_interval_margin_ns: Option<Nanos>,
        }
        let series = self.poll_interval();
        Fields {
            master: self.master,
            vendor: self.gsd().map(|gsd| &*gsd.vendor),
            problem: self.problem(),
            counts: self.counts,
            watchdog_ns: self.watchdog().map(|watchdog| watchdog.time),
            poll_interval: (!series.is_empty()).then(|| Intervals {
                count: series.count(),
                min_ns: series.min(),
                mean_ns: series.mean(),
                p99_ns: series.p99(),
                max_ns: series.max(),
                jitter_ns: self.jitter(),
                watchdog_margin_ns: series.most.map(|margin| margin.room),
                min_slave_interval_margin_ns: series.least.map(|margin| margin.room),
            }),
            diagnosis: self.diagnosis(),
            slots: self.slots(),
            inputs: self.process_data(Direction::Input, false),
            outputs: self.process_data(Direction::Output, false),
            connections: &self.connections,
            identification: self.identification(),
            story: self.story(),
        }
        .serialize(serializer)
    }
}

fn as_values<S: Serializer>(values: &[PaValue], serializer: S) -> Result<S::Ok, S::Error> {
    #[derive(Serialize)]
    struct Fields {
        value: PaNumber,
        status: u8,
        meaning: String,
    }
    serializer.collect_seq(values.iter().map(|value| Fields {
        value: value.number,
        status: value.status.0,
        meaning: value.status.to_string(),
    }))
}
