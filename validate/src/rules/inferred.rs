//! The bus parameters that the masters show by what they do.

use profilens_units::{Address, Nanos};

use super::expectations::Inferred;
use super::family::BusState;
use crate::stats::series::Series;

/// From this many gaps of a kind on, each doubling of them gives a new estimate.
const SETTLED_GAPS: u64 = 64;

/// Estimates a master's settings again, if it is time to. `gaps` is how many it has shown of the
/// kind that has just ended.
#[inline(always)]
pub(crate) fn refine(master: Address, gaps: u64, bus: &mut BusState) {
    if gaps.is_power_of_two() {
        refine_now(master, gaps, bus);
    }
}

#[cold]
fn refine_now(master: Address, gaps: u64, bus: &mut BusState) {
    let (known, fresh) = (bus.expectations.inferred(master), infer(master, bus));
    let settled = |known: Option<Nanos>, fresh| {
        if gaps >= SETTLED_GAPS { Option::or(fresh, known) } else { known.or(fresh) }
    };
    let inferred = Inferred {
        slot: settled(known.slot, fresh.slot),
        idle1: settled(known.idle1, fresh.idle1),
        idle2: settled(known.idle2, fresh.idle2),
    };
    bus.expectations.set_inferred(master, inferred);
}

pub(crate) fn infer(master: Address, bus: &BusState) -> Inferred {
    let timing = &bus.stations[master].timing;
    let idle = |series| usual_shortest(series).filter(|_| bus.times_bits());
    Inferred {
        slot: measured_slot(master, bus),
        idle1: idle(&timing.idle1),
        idle2: idle(&timing.idle2),
    }
}

/// From the silence after unanswered requests, and never too short.
pub(crate) fn measured_slot(master: Address, bus: &BusState) -> Option<Nanos> {
    let slot = usual_shortest(&bus.stations[master].timing.silence)
        .filter(|_| !bus.coverage.lacks_frames())?;
    Some(slot + bus.uncertainty)
}

/// A master waits for its set time and then as long as it likes, so the short waits tell most.
fn usual_shortest(waits: &Series) -> Option<Nanos> {
    let (shortest, quartile) = waits.min().zip(waits.quantile(0.25))?;
    Some(if quartile - shortest <= shortest / 50 { shortest } else { quartile })
}

/// The most retries that a master was seen to make before it gave a station up.
pub(crate) fn retry_limit(master: Address, bus: &BusState) -> Option<u64> {
    let given_up =
        bus.stations.iter().filter(|(_, it)| it.counts.losses > 0 && it.last_asker == Some(master));
    given_up.map(|(_, station)| station.counts.worst_retry_run).max()
}
