//! The timing of a new network file, from mean gaps.

use std::fmt;

use profilens_plan::FIRST_CHARACTER_BITS;

use super::learnt::{LEAST_IDLE_BITS, LEAST_TURNAROUND_BITS};
use crate::means::estimate::{GapKind, Means};

/// T_ID1 with the standard's least T_SET and T_QUI.
const DEFAULT_IDLE_BITS: f64 = 37.0;

/// The keys of `[bus]`. Single gaps scatter around their means, so no bound is drawn tightly.
pub(super) fn write_bus(f: &mut fmt::Formatter<'_>, means: &Means) -> fmt::Result {
    let of = |kind| means.gaps.iter().filter(move |gap| gap.kind == kind && gap.is_direct);
    let least = |kind| {
        of(kind).map(|gap| gap.estimate).min_by(|a, b| a.mean_bits.0.total_cmp(&b.mean_bits.0))
    };
    writeln!(
        f,
        "# These times are from means. Single gaps were not measured, and may lie outside."
    )?;
    let slot = least(GapKind::SlotTime);
    let turnarounds = means.gaps.iter().filter(|gap| gap.kind == GapKind::Turnaround);
    if let Some(slowest) = turnarounds.clone().map(|gap| gap.estimate.highest().0).reduce(f64::max)
    {
        // Stations may use all of max T_SDR, which is what T_ID2 is set to.
        let assumed =
            turnarounds.filter_map(|gap| Some(means.rate.bits_in(gap.most?.bound.time).0));
        let allowed =
            least(GapKind::Idle2).map(|idle| idle.mean_bits.0).or(assumed.reduce(f64::min));
        let in_slot = slot.map_or(f64::MAX, |slot| slot.mean_bits.0 - FIRST_CHARACTER_BITS as f64);
        let max = allowed.unwrap_or_default().floor().max(slowest.ceil()).min(in_slot.floor());
        let max = (max as u64).max(LEAST_TURNAROUND_BITS);
        writeln!(f, "turnaround = {{ min = \"{LEAST_TURNAROUND_BITS}bit\", max = \"{max}bit\" }}")?;
    }
    if let Some(idle) = least(GapKind::UsualIdle1) {
        let bits = (idle.lowest().0.min(DEFAULT_IDLE_BITS) as u64).max(LEAST_IDLE_BITS);
        writeln!(f, "min_idle = \"{bits}bit\" # the quickest master waited {idle}")?;
    }
    if let Some(slot) = slot.filter(|slot| slot.mean_bits.0 >= LEAST_IDLE_BITS as f64) {
        let bits = slot.mean_bits.0.round();
        writeln!(
            f,
            "slot_time = \"{bits}bit\" # the silence after unanswered requests was {slot}"
        )?;
    }
    Ok(())
}
