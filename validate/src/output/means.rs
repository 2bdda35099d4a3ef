//! The mean gaps as a table, as JSON and in words.

use std::fmt;

use profilens_units::{Address, BitRate, Bits, Nanos, Table, cell};
use serde::Serialize;

use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::means::estimate::{Estimate, GapKind, MeanGap, Means, MeansObstacle};
use crate::stats::series::Margin;
use crate::summary::result::Summary;
use crate::summary::tap::TapSummary;

pub(crate) const TITLE: &str =
    "Mean gaps in bits; behind each margin stands its bound, in brackets";

pub(crate) fn table(summary: &Summary, tap: &TapSummary, means: &Means) -> Table {
    let mut table = Table::new([
        "mean of",
        ">addr",
        ">count",
        ">mean",
        ">error",
        ">to lower",
        ">to upper",
        ">to slot",
        "breaks",
    ]);
    for gap in means.shown() {
        let head = [
            gap.kind.name().to_owned(),
            gap.station.to_string(),
            gap.count.to_string(),
            format!("{:.1}", gap.estimate.mean_bits.0),
            format!("±{:.1}", gap.estimate.error_bits.0),
        ];
        let margins = [gap.least, gap.most, gap.slot];
        let margins = margins.map(|it| cell(it.map(|it| it.in_bits(means.rate))));
        let broken = cell(summary.finding_about(tap, gap).map(|finding| finding.rule));
        table.row(head.into_iter().chain(margins).chain([broken]));
    }
    table
}

impl Summary {
    /// The finding that a mean gave, if it misses a bound by more than its error.
    pub fn finding_about(&self, tap: &TapSummary, gap: &MeanGap) -> Option<&Finding> {
        self.findings.iter().find(|finding| {
            (finding.tap, finding.station) == (tap.facts.id, Some(gap.station))
                && matches!(finding.detail, Detail::Mean { of, .. } if of == gap.kind)
        })
    }
}

/// One station's, in JSON.
#[derive(Serialize)]
pub(super) struct Estimates {
    turnaround: Option<Estimate>,
    idle1: Option<Estimate>,
    idle2: Option<Estimate>,
    slot_time: Option<Estimate>,
    mobility_period: Option<Estimate>,
    slot_margin: Option<Estimate>,
}

impl Estimates {
    pub fn of(means: Option<&Means>, station: Address) -> Self {
        let estimate = |kind| means?.estimate(kind, station);
        let slot_margin = means.and_then(|means| {
            let gap = means.get(GapKind::Turnaround, station)?;
            let Margin { bound, room } = gap.slot?;
            // A slot time that nobody stated is itself a mean.
            let slots = means.gaps.iter().filter(|gap| gap.kind == GapKind::SlotTime);
            let inferred = slots.map(|gap| gap.estimate.error_bits.0).reduce(f64::max);
            let doubt = if bound.origin.is_binding() { 0.0 } else { inferred? };
            let error_bits = Bits(gap.estimate.error_bits.0 + doubt);
            Some(Estimate { mean_bits: means.rate.bits_in(room), error_bits })
        });
        Self {
            turnaround: estimate(GapKind::Turnaround),
            idle1: estimate(GapKind::Idle1),
            idle2: estimate(GapKind::Idle2),
            slot_time: estimate(GapKind::SlotTime),
            mobility_period: estimate(GapKind::MobilityPeriod),
            slot_margin,
        }
    }
}

/// One tap's, in JSON.
#[derive(Serialize)]
pub(super) struct MeansFields {
    obstacle: Option<MeansObstacle>,
    listen_for_ns: Option<Nanos>,
    read_uncertainty_ns: Option<Nanos>,
}

impl MeansFields {
    pub fn of(means: &Means) -> Self {
        let Means { obstacle, listen_for, read_uncertainty, .. } = *means;
        Self { obstacle, listen_for_ns: listen_for, read_uncertainty_ns: read_uncertainty }
    }
}

impl Margin {
    /// The room and the bound, in whole bits: `28 (100)`.
    pub fn in_bits(self, rate: BitRate) -> String {
        let bits = |time| rate.bits_in(time).0.round() + 0.0;
        format!("{:.0} ({:.0})", bits(self.room), bits(self.bound.time))
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.1} ± {:.1} bit", self.mean_bits.0, self.error_bits.0)
    }
}

impl Means {
    /// The gaps worth a row: the idle time between polls only where pauses make the other differ.
    pub fn shown(&self) -> impl Iterator<Item = &MeanGap> {
        self.gaps.iter().filter(|gap| {
            let all = self.estimate(GapKind::Idle1, gap.station);
            gap.kind != GapKind::UsualIdle1
                || all.is_none_or(|all| all.lowest().0 > gap.estimate.highest().0)
                || all.is_some_and(|all| all.error_bits.0 > 2.0 * gap.estimate.error_bits.0)
        })
    }

    /// What the means say and do not say, or why there are none, and how long to listen.
    pub fn remark(&self) -> impl fmt::Display + '_ {
        fmt::from_fn(|f| {
            f.write_str(match self.obstacle {
                None => "These are means: one within its bound does not show that every gap was.",
                Some(MeansObstacle::TooFewReads) => {
                    "No mean gaps yet: too few reads have ended inside a frame."
                }
                Some(MeansObstacle::CharacterTime) => {
                    "No mean gaps: by these reads a character does not take 11 bits, so gaps would \
                     be wrong too. An FTDI adapter with its latency timer at 1 ms suits best."
                }
                Some(MeansObstacle::SamePlaces) => {
                    "No mean gaps: the adapter's packets end at the same places in every bus \
                     cycle. To listen longer does not help; a logic analyser does."
                }
            })?;
            self.write_unmeasured(f)?;
            let Bits(useful) = Self::USEFUL_ERROR;
            match (self.listen_for.map(Rough), self.obstacle) {
                (None, _) => Ok(()),
                (Some(time), None) => {
                    write!(f, " For turnarounds to ±{useful} bit, listen for about {time} in all.")
                }
                (Some(time), _) => write!(f, " Listen for {time} or more."),
            }
        })
    }

    fn write_unmeasured(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let of_kind = |gaps: &[(GapKind, Address)]| {
            let stations: Vec<_> = gaps.iter().map(|(_, station)| station.to_string()).collect();
            format!("{} of {}", gaps[0].0.name(), stations.join(", "))
        };
        let kinds: Vec<_> = self.unmeasured.chunk_by(|a, b| a.0 == b.0).map(of_kind).collect();
        if kinds.is_empty() {
            return Ok(());
        }
        write!(f, " Too rare, or not to be told from the next gap: {}.", kinds.join("; "))
    }
}

/// A time to wait, rounded up.
struct Rough(Nanos);

impl fmt::Display for Rough {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0.as_secs() {
            seconds @ ..=50.0 => write!(f, "{} s", (seconds / 10.0).ceil() * 10.0),
            seconds @ ..=5400.0 => write!(f, "{} min", (seconds / 60.0).ceil()),
            seconds => write!(f, "{} h", (seconds / 3600.0).ceil()),
        }
    }
}
