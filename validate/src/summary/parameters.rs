//! The bus parameters that a master is seen to work with.

use profilens_units::{Address, BitRate, Bits, Nanos};

use crate::means::estimate::{GapKind, Means};
use crate::rules::absence::highest_station_address;
use crate::rules::expectations::Inferred;
use crate::rules::family::BusState;
use crate::rules::inferred;

/// What a master shows of its settings. Each is `None` until it has had the occasion to.
/// Where the tap has [`Means`], the times are those.
#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct InferredParameters {
    /// T_SL, from its silence after unanswered requests.
    pub slot_bits: Option<Bits>,
    /// T_ID1, from its idle time after replies and tokens.
    pub idle1_bits: Option<Bits>,
    /// T_ID2, from its idle time after broadcasts. It is usually set to max T_SDR.
    pub idle2_bits: Option<Bits>,
    /// How often it repeated a request before it gave a station up.
    pub retry_limit: Option<u64>,
    /// HSA, from where its GAP polls wrap. Only the highest master shows it.
    pub highest_address: Option<Address>,
}

impl InferredParameters {
    /// `None` if the station has shown none.
    pub(super) fn of(
        master: Address,
        rate: Option<BitRate>,
        bus: &BusState,
        means: Option<&Means>,
    ) -> Option<Self> {
        let Inferred { slot, idle1, idle2 } = inferred::infer(master, bus);
        let bits = |time: Option<Nanos>| {
            Some(Bits(rate?.bits_in(time.filter(|_| bus.times_bits())?).0.round()))
        };
        let mean = |kind| {
            let estimate = means?.get(kind, master).filter(|gap| gap.is_direct)?.estimate;
            // A rougher mean would pass for a setting here, where it stands without its error.
            (estimate.error_bits.0 <= estimate.mean_bits.0 / 8.0)
                .then(|| Bits(estimate.mean_bits.0.round()))
        };
        let parameters = Self {
            slot_bits: bits(slot.map(|slot| slot - bus.uncertainty)).or(mean(GapKind::SlotTime)),
            idle1_bits: bits(idle1).or(mean(GapKind::UsualIdle1)),
            idle2_bits: bits(idle2).or(mean(GapKind::Idle2)),
            retry_limit: inferred::retry_limit(master, bus),
            highest_address: highest_station_address(bus)
                .filter(|&(shown_by, _)| shown_by == master)
                .map(|(_, it)| it),
        };
        (parameters != Self::default()).then_some(parameters)
    }
}
