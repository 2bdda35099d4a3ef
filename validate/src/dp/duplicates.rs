//! Signs that two slaves share an address.

use profilens_decode::dp::Ident;

use super::Slave;
use crate::ledger::Ledger;
use crate::station::Stations;
use crate::{Detail, Finding, Rule, Severity};

/// Fewer garbled replies than this may be chance.
const CONVINCING_COLLISIONS: u64 = 10;

/// A slave's ident numbers since it was last silent.
#[derive(Debug, Clone, Default)]
pub(super) struct Idents {
    former: Option<Ident>,
    is_reported: bool,
}

impl Slave {
    /// A device may be swapped, or take on a profile's number. It does not go back and forth.
    pub(super) fn note_other_ident(&mut self, former: Ident, present: Ident, ledger: &mut Ledger) {
        let idents = &mut self.startup.idents;
        let is_back = idents.former.replace(former) == Some(present);
        if is_back && !std::mem::replace(&mut idents.is_reported, true) {
            let sentence = format!(
                "slave {} reports ident numbers {present} and {former} by turns: two devices may share the address",
                self.address
            );
            ledger.report(Rule::DuplicateAddress, self.address, Detail::Sentence(sentence));
        }
    }
}

/// Two slaves that answer at once garble each other, while the rest of the bus stays clean.
pub(crate) fn colliding_stations<'a>(
    stations: &'a Stations,
    ledger: &'a Ledger,
) -> impl Iterator<Item = Finding> + 'a {
    let all_damage = ledger.tallies[Rule::DamagedFrame].violations;
    let all_replies: u64 = stations.iter().map(|(_, station)| station.counts.replies).sum();
    let damage = ledger.groups().filter(|group| group.worst.rule == Rule::DamagedFrame);
    damage.filter_map(move |group| {
        let address = group.worst.station?;
        let counts = stations[address].counts;
        let (garbled, intact) = (counts.damaged_replies, counts.replies);
        let stands_out = garbled >= CONVINCING_COLLISIONS.max(intact)
            && all_damage.saturating_sub(garbled) <= garbled / 10
            && all_replies - intact >= CONVINCING_COLLISIONS;
        stands_out.then(|| Finding {
            rule: Rule::DuplicateAddress,
            severity: Severity::Warning,
            detail: Detail::Sentence(format!(
                "{garbled} of {} replies of station {address} were garbled, and hardly any others: two devices may share the address",
                garbled + intact
            )),
            ..group.worst.clone()
        })
    })
}
