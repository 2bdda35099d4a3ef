//! Planned beside measured, and the settings that follow from the difference.

use profilens_plan::{Setting, Stream, StreamPlan};
use profilens_units::{Address, BitRate, Bits, Nanos};

use crate::means::estimate::{GapKind, Means};
use crate::pipeline::analysis::Analysis;
use crate::stats::timing::StreamTiming;

/// One stream, planned and measured.
#[derive(Debug, Clone)]
pub struct StreamSummary {
    /// As the network file describes it.
    pub stream: Stream,
    /// Its bounds.
    pub planned: StreamPlan,
    /// Its times at this tap.
    pub measured: StreamTiming,
    /// The longest transaction with its master's usual idle time, if the tap is in the master's domain.
    pub worst_duration: Option<Nanos>,
}

impl StreamSummary {
    pub(super) fn all(analysis: &Analysis) -> Vec<Self> {
        let plan = analysis.bus.expectations.view().plan();
        let streams =
            plan.network().streams().iter().zip(plan.streams()).zip(&analysis.bus.streams);
        streams
            .map(|((stream, planned), measured)| {
                let idle = analysis.bus.stations[stream.from]
                    .timing
                    .usual_idle()
                    .filter(|_| measured.is_at_initiator);
                Self {
                    stream: stream.clone(),
                    planned: planned.clone(),
                    measured: measured.clone(),
                    worst_duration: idle.map(|idle| measured.longest_exchange + idle),
                }
            })
            .collect()
    }

    /// How much longer the planned duration is than the worst one measured: 0.1 is 10 %.
    pub fn pessimism(&self) -> Option<f64> {
        let worst = self.worst_duration.filter(|&worst| worst > Nanos::ZERO)?;
        Some(self.planned.duration.as_secs() / worst.as_secs() - 1.0)
    }
}

/// A master's idle times and slot time, in bits of its own medium. Where the tap has
/// [`Means`], the measured values are those.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
pub struct MasterCalibration {
    /// T_ID1 by the plan.
    pub planned_idle1_bits: u64,
    /// T_ID2 by the plan.
    pub planned_idle2_bits: u64,
    /// The shortest wait after a reply or token, rare faults aside.
    pub measured_idle1_bits: Bits,
    /// The median.
    pub measured_idle2_bits: Option<Bits>,
    /// Measured minus set, or else planned: what the master's hardware adds, if that value was entered.
    pub idle_overhead_bits: i64,
    /// What to configure so that the idle times on the wire are the planned ones.
    pub idle1_to_enter_bits: u64,
    /// The same for T_ID2.
    pub idle2_to_enter_bits: u64,
    /// The slot time that the plan advises.
    pub planned_slot_bits: u64,
    /// From its silence after unanswered requests.
    pub measured_slot_bits: Option<Bits>,
    /// The planned value, raised to cover the slowest answer that was measured.
    pub slot_to_enter_bits: u64,
}

impl MasterCalibration {
    pub(super) fn of(analysis: &Analysis, master: Address, means: Option<&Means>) -> Option<Self> {
        let view = analysis.bus.expectations.view();
        let plan = view.master(master)?;
        let settings = view.plan().settings(plan);
        let measured = match means {
            Some(means) => Measured::of_means(means, master)?,
            None => Measured::of_gaps(analysis, master, plan.rate)?,
        };
        let excess = measured.surely_idle1.0 - plan.rate.bits_in(plan.idle1.time).0;
        // As much of the excess as the line can explain is not the master's.
        let line = plan.rate.bits_in(view.line_delay().unwrap_or_default() * 2).0;
        let mut overhead = (excess - line.min(excess.max(0.0))).round();
        // The error of a mean is no sign that the master waits too little.
        overhead =
            overhead.max((overhead + measured.idle1.0 - measured.surely_idle1.0).round().min(0.0));
        // A master that waits too little was not set as planned, so the planned value stands.
        let to_enter = |setting: Setting| setting.advised_with_overhead(overhead.max(0.0) as u64);
        let slowest_bits = measured.slowest_reply.map_or(0, |bits| bits.rounded().ceil() as u64);
        Some(Self {
            planned_idle1_bits: plan.idle1_bits,
            planned_idle2_bits: plan.idle2_bits,
            measured_idle1_bits: measured.idle1,
            measured_idle2_bits: measured.idle2,
            idle_overhead_bits: overhead as i64,
            idle1_to_enter_bits: to_enter(settings.idle_time_1),
            idle2_to_enter_bits: to_enter(settings.idle_time_2),
            planned_slot_bits: settings.slot_time.needed_bits,
            measured_slot_bits: measured.slot,
            slot_to_enter_bits: settings
                .slot_time
                .needed_bits
                .saturating_add(slowest_bits.saturating_sub(plan.slot_bits))
                .max(plan.slot_to_enter_bits),
        })
    }
}

/// What a master was seen to do.
struct Measured {
    idle1: Bits,
    /// Less the error of a mean.
    surely_idle1: Bits,
    idle2: Option<Bits>,
    slot: Option<Bits>,
    slowest_reply: Option<Bits>,
}

impl Measured {
    fn of_gaps(analysis: &Analysis, master: Address, rate: BitRate) -> Option<Self> {
        let (stations, bits) = (&analysis.bus.stations, |time| rate.bits_in(time));
        let idle1 = bits(stations[master].timing.usual_idle()?);
        let slowest = stations.iter().filter_map(|(_, it)| it.timing.turnaround.max()).max();
        Some(Self {
            idle1,
            surely_idle1: idle1,
            idle2: stations[master].timing.idle2.quantile(0.5).map(bits),
            slot: analysis.measured_slot(master).map(bits),
            slowest_reply: slowest.map(bits),
        })
    }

    fn of_means(means: &Means, master: Address) -> Option<Self> {
        let own = |kind| Some(means.get(kind, master).filter(|gap| gap.is_direct)?.estimate);
        let idle1 = own(GapKind::UsualIdle1)?;
        let turnarounds = means.gaps.iter().filter(|gap| gap.kind == GapKind::Turnaround);
        Some(Self {
            idle1: idle1.mean_bits,
            surely_idle1: idle1.lowest(),
            idle2: own(GapKind::Idle2).or(own(GapKind::MobilityPeriod)).map(|it| it.mean_bits),
            slot: own(GapKind::SlotTime).map(|it| it.mean_bits),
            slowest_reply: turnarounds
                .map(|gap| gap.estimate.highest().0)
                .reduce(f64::max)
                .map(Bits),
        })
    }
}
