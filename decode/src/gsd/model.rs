//! The contents of a device file.

use profilens_units::{BitRate, Nanos};

use super::diagnosis::DiagnosisTexts;
use crate::dp::{Configuration, Ident};

/// What one device file says, as far as it matters on the wire.
///
/// Every text is trimmed and safe to print.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Gsd {
    /// Ident_Number: the model that the file describes.
    pub ident: Ident,
    /// Vendor_Name.
    pub vendor: String,
    /// Model_Name.
    pub model: String,
    /// The revision of the device, in the vendor's own form.
    pub revision: String,
    /// The vendor's order number.
    pub order_number: String,
    /// The version of the file format.
    pub gsd_revision: u32,
    /// The file describes a master, and not a slave.
    pub is_master: bool,
    /// The device's modules are chosen in the project, and not fixed.
    pub is_modular: bool,
    /// The device puts alarms and status blocks in its diagnosis.
    pub is_dpv1: bool,
    /// The optional services that the device supports, such as `sync`.
    pub features: Vec<&'static str>,
    /// The supported bit rates, slowest first. Empty if the file names none.
    pub rates: Vec<RateSupport>,
    /// The least time between two polls.
    pub min_slave_interval: Option<Nanos>,
    /// The most modules that the device takes.
    pub max_modules: Option<u32>,
    /// The most input octets of all modules together.
    pub max_input_length: Option<u32>,
    /// The most output octets of all modules together.
    pub max_output_length: Option<u32>,
    /// The most octets of user parameters in Set_Prm.
    pub max_user_parameter_length: Option<u32>,
    /// The modules that can be configured, in the file's order.
    pub modules: Vec<Module>,
    /// The vendor's texts for the extended diagnosis.
    pub diagnosis: DiagnosisTexts,
    /// The first lines whose keyword is known but whose value could not be read.
    pub skipped_lines: Vec<usize>,
}

/// A bit rate that a device supports.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
pub struct RateSupport {
    /// The rate.
    pub bit_rate: BitRate,
    /// MaxTsdr: the longest that the device takes to reply.
    pub max_tsdr_bits: Option<u32>,
}

/// A module that a device can be configured with.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Module {
    /// The vendor's name for it.
    pub name: String,
    /// The module's part of Chk_Cfg: one identifier or several.
    pub identifiers: Vec<u8>,
}

impl Gsd {
    /// The rate of MBP, which only PA devices use.
    const MBP_RATE: BitRate = BitRate::of(31_250);

    /// What the file says about this rate; `None` if the device does not support it.
    pub fn support_for(&self, rate: BitRate) -> Option<&RateSupport> {
        self.rates.iter().find(|support| support.bit_rate.is_close_to(rate))
    }

    /// Whether the device sits on MBP, where a coupler may show it at any rate.
    pub fn is_mbp_device(&self) -> bool {
        self.support_for(Self::MBP_RATE).is_some()
    }

    /// For each identifier of a configuration, the names of the modules that it may belong to.
    ///
    /// Many modules share their identifiers, so there are often several.
    pub fn module_names(&self, configuration: Configuration<'_>) -> Vec<Vec<&str>> {
        let octets = configuration.octets();
        let starts: Vec<usize> = configuration
            .identifiers()
            .map(|identifier| identifier.offset)
            .chain([octets.len()])
            .collect();
        let count = starts.len() - 1;
        let mut fits = Vec::new();
        for (first, &start) in starts.iter().enumerate() {
            for module in &self.modules {
                if octets[start..].starts_with(&module.identifiers)
                    && let Ok(end) = starts.binary_search(&(start + module.identifiers.len()))
                {
                    fits.push((first, end, module.name.as_str()));
                }
            }
        }
        keep_complete_tilings(&mut fits, count);
        let mut names = vec![Vec::new(); count];
        for (first, end, name) in fits {
            for candidates in &mut names[first..end] {
                if candidates.last() != Some(&name) {
                    candidates.push(name);
                }
            }
        }
        names
    }
}

/// Drops the modules that leave their neighbours without a match, if any choice matches all.
///
/// `fits` is in ascending order of the first identifier.
fn keep_complete_tilings(fits: &mut Vec<(usize, usize, &str)>, count: usize) {
    let mut from_start = vec![false; count + 1];
    let mut to_end = from_start.clone();
    (from_start[0], to_end[count]) = (true, true);
    for &(first, end, _) in fits.iter() {
        from_start[end] |= from_start[first];
    }
    for &(first, end, _) in fits.iter().rev() {
        to_end[first] |= to_end[end];
    }
    if from_start[count] {
        fits.retain(|&(first, end, _)| from_start[first] && to_end[end]);
    }
}
