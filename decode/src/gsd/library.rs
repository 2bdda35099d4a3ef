//! Device files by ident number.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use super::model::{Gsd, RateSupport};
use crate::dp::Ident;

/// One description for each ident number.
///
/// Languages and revisions of a device share its number. Names and texts come from the newest
/// English file. The wire does not tell which revision is installed, so limits are the most
/// lenient of all the files.
#[derive(Debug, Clone, Default)]
pub struct Library(BTreeMap<Ident, (Preference, Arc<Gsd>)>);

/// Compared field by field; the greater wins.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Preference {
    is_slave: bool,
    /// `.gse` is English, and `.gsd`, the vendor's default language, mostly is.
    may_be_english: bool,
    revision: Vec<u64>,
    is_english: bool,
    gsd_revision: u32,
}

impl Library {
    /// Adds a file, whose extension tells its language.
    pub fn add(&mut self, mut gsd: Gsd, extension: &str) {
        let preference = Preference::of(&gsd, extension);
        match self.0.entry(gsd.ident) {
            Entry::Vacant(entry) => {
                entry.insert((preference, Arc::new(gsd)));
            }
            Entry::Occupied(mut entry) => {
                let (held_preference, held) = entry.get_mut();
                let held = Arc::make_mut(held);
                if preference > *held_preference {
                    *held_preference = preference;
                    std::mem::swap(held, &mut gsd);
                }
                widen_limits(held, &gsd);
            }
        }
    }

    /// The description of the model with this ident number.
    pub fn get(&self, ident: Ident) -> Option<&Arc<Gsd>> {
        self.0.get(&ident).map(|(_, gsd)| gsd)
    }
}

impl Preference {
    fn of(gsd: &Gsd, extension: &str) -> Self {
        let is_english = extension.eq_ignore_ascii_case("gse");
        let numbers = gsd.revision.split(|c: char| !c.is_ascii_digit());
        Self {
            is_slave: !gsd.is_master,
            may_be_english: is_english || extension.eq_ignore_ascii_case("gsd"),
            revision: numbers.filter_map(|digits| digits.parse().ok()).collect(),
            is_english,
            gsd_revision: gsd.gsd_revision,
        }
    }
}

fn widen_limits(held: &mut Gsd, other: &Gsd) {
    held.min_slave_interval = held.min_slave_interval.min(other.min_slave_interval);
    for support in &other.rates {
        let rate = |support: &RateSupport| support.bit_rate;
        match held.rates.binary_search_by_key(&support.bit_rate, rate) {
            Ok(at) => {
                let bits = &mut held.rates[at].max_tsdr_bits;
                *bits = support.max_tsdr_bits.max(*bits);
            }
            Err(at) => held.rates.insert(at, *support),
        }
    }
}
