//! Signs that two slaves share an address.

use profilens_decode::dp::Ident;

use super::slave::Slave;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;
use crate::stats::station::Stations;

/// Fewer garbled replies than this may be chance.
const CONVINCING_COLLISIONS: u64 = 10;

impl Slave {
    /// A device may be swapped, or take on a profile's number. It does not go back and forth.
    pub(super) fn note_other_ident(&mut self, former: Ident, present: Ident, ledger: &mut Ledger) {
        let idents = &mut self.startup.idents;
        let is_back = idents.former.replace(former) == Some(present);
        if is_back && !std::mem::replace(&mut idents.is_reported, true) {
            ledger.report(
                Rule::DuplicateAddress,
                self.address,
                Detail::TwoIdents { present, former },
            );
        }
    }
}

/// Two slaves that answer at once garble each other, while the rest of the bus stays clean.
pub(super) fn colliding_stations<'a>(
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
            detail: Detail::Garbled { damaged: garbled, replies: garbled + intact },
            ..group.worst.clone()
        })
    })
}
