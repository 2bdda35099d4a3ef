//! Takes back the findings against bounds that the capture shows not to be this bus's.

use profilens_plan::Origin;

use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;
use crate::rules::family::BusState;

/// Masters that wait this often for longer than the standard's slot time are set to a longer one.
const CONVINCING_WAITS: u64 = 10;

pub(super) fn dismiss_refuted_bounds(bus: &BusState, ledger: &mut Ledger) {
    let origin = |finding: &Finding| Some(finding.measurement?.bound?.origin);
    let was_waited_for = |finding: &Finding| {
        finding.rule == Rule::SlotTime
            && origin(finding) == Some(Origin::Assumed)
            && !matches!(finding.detail, Detail::Late { .. })
    };
    let waits = ledger.groups().filter(|group| was_waited_for(&group.worst));
    if waits.map(|group| group.count).sum::<u64>() >= CONVINCING_WAITS {
        ledger.dismiss_groups(was_waited_for);
    }
    if bus.is_other_network() {
        ledger.dismiss_groups(|finding| {
            matches!(origin(finding), Some(Origin::Configured | Origin::Planned | Origin::Derived))
                && !matches!(finding.detail, Detail::Late { .. })
        });
    }
}
