//! What has changed since an earlier `check --json`.

use std::collections::{BTreeMap, BTreeSet};

use profilens_units::{BitRate, Printable};
use serde::Deserialize;

use crate::summary::result::{Summary, Verdict};

/// A margin has moved if it differs by this share of its bound, and by this many bits.
const NOTABLE_MARGIN: (f64, f64) = (0.1, 5.0);
/// A rate has changed if chance would give the difference less than once in 300 times.
const NOTABLE_DEVIATIONS: f64 = 3.0;

/// The parts of a result that are compared. All but the verdict and the stations may be absent.
#[derive(Debug, Deserialize)]
pub struct Baseline {
    verdict: Verdict,
    stations: Vec<Station>,
    bit_rate: Option<BitRate>,
    #[serde(default)]
    frames: u64,
    #[serde(default)]
    damaged: u64,
    #[serde(default)]
    rules: BTreeMap<String, Tally>,
    /// Absent from the results of versions that named no causes.
    causes: Option<Vec<Cause>>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Cause {
    cause: String,
    stations: Vec<u8>,
    message: String,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Station {
    address: u8,
    role: String,
    state: String,
    ident: Option<u16>,
    requests: u64,
    retries: u64,
    turnaround: Option<Figures>,
    idle1: Option<Figures>,
    idle2: Option<Figures>,
    rotation: Option<Figures>,
}

#[derive(Debug, Default, Deserialize)]
#[serde(default)]
struct Figures {
    lower: Option<Limit>,
    upper: Option<Limit>,
    slot: Option<Limit>,
}

#[derive(Debug, Clone, Copy, Deserialize)]
struct Limit {
    bound_bits: f64,
    margin_bits: f64,
}

#[derive(Debug, Default, Clone, Copy, Deserialize)]
#[serde(default)]
struct Tally {
    checked: u64,
    violations: u64,
    inconclusive: u64,
}

/// The text is no result of an earlier check.
#[derive(Debug, thiserror::Error)]
#[error("not the output of `profilens check --json`: {}", Printable(.0))]
pub struct BaselineError(serde_json::Error);

/// One difference from the baseline.
#[derive(Debug, Clone, PartialEq, serde::Serialize)]
pub struct Change {
    /// What has changed.
    pub kind: ChangeKind,
    /// The station's address, if the change concerns one.
    pub station: Option<u8>,
    /// The change is for the worse.
    pub is_worse: bool,
    /// Safe to print.
    pub message: String,
}

/// The things that are compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum ChangeKind {
    /// The verdict.
    Verdict,
    /// The bit rate.
    BitRate,
    /// A station is no longer heard.
    StationGone,
    /// A station was not heard before.
    StationNew,
    /// A station's role or state.
    State,
    /// A station's ident number.
    Device,
    /// The share of requests to a station that are repeated.
    RetryRate,
    /// The share of frames that are damaged.
    DamageRate,
    /// The room between a measured time and its bound.
    Margin,
    /// A rule's findings are new, or gone.
    Rule,
    /// A cause is new, or gone.
    Cause,
}

impl Baseline {
    /// Reads a [`Summary`] that was saved as JSON.
    pub fn parse(json: &str) -> Result<Self, BaselineError> {
        serde_json::from_str(json).map_err(BaselineError)
    }

    /// What is worse comes first.
    pub fn changes(&self, summary: &Summary) -> Result<Vec<Change>, BaselineError> {
        let now: Self = serde_json::to_value(summary)
            .and_then(serde_json::from_value)
            .map_err(BaselineError)?;
        let mut changes = Changes::default();
        self.compare_causes(&now, &mut changes);
        self.compare_bus(&now, &mut changes);
        let addresses: BTreeSet<_> =
            self.stations.iter().chain(&now.stations).map(|station| station.address).collect();
        for address in addresses {
            changes.station = Some(address);
            match (self.station(address), now.station(address)) {
                (Some(before), Some(now)) => before.compare(now, &mut changes),
                (Some(_), None) => changes.note(
                    ChangeKind::StationGone,
                    true,
                    format!("station {address} is no longer heard"),
                ),
                (None, _) => {
                    changes.note(ChangeKind::StationNew, false, format!("station {address} is new"))
                }
            }
        }
        changes.list.sort_by_key(|change| !change.is_worse);
        Ok(changes.list)
    }

    fn station(&self, address: u8) -> Option<&Station> {
        self.stations.iter().find(|station| station.address == address)
    }

    fn compare_causes(&self, now: &Self, changes: &mut Changes) {
        // Without a finding, even a result that names no causes had none.
        let was_clean =
            self.verdict == Verdict::Pass && self.rules.values().all(|tally| tally.violations == 0);
        let before = self.causes.as_deref().or(was_clean.then_some(&[]));
        let Some((before, causes)) = before.zip(now.causes.as_deref()) else {
            return;
        };
        for cause in causes.iter().filter(|cause| !cause.is_among(before)) {
            changes.note(
                ChangeKind::Cause,
                true,
                format!("{} is new: {}", cause.cause, cause.message),
            );
        }
        // A cause that could not be looked for this time has not been cured.
        let is_judged = now.verdict != Verdict::Inconclusive;
        for cause in before.iter().filter(|cause| is_judged && !cause.is_among(causes)) {
            changes.note(
                ChangeKind::Cause,
                false,
                format!("{} no longer shows; it was: {}", cause.cause, cause.message),
            );
        }
    }

    fn compare_bus(&self, now: &Self, changes: &mut Changes) {
        if self.verdict != now.verdict {
            let is_worse = self.verdict == Verdict::Pass || now.verdict == Verdict::Fail;
            changes.note(
                ChangeKind::Verdict,
                is_worse,
                format!("the verdict went from {} to {}", self.verdict, now.verdict),
            );
        }
        if let Some((before, now)) =
            self.bit_rate.zip(now.bit_rate).filter(|(before, now)| !before.is_close_to(*now))
        {
            changes.note(
                ChangeKind::BitRate,
                false,
                format!("the bit rate went from {before} to {now}"),
            );
        }
        let damage =
            |result: &Self| Rate(result.damaged, result.frames.saturating_add(result.damaged));
        changes.rate(
            ChangeKind::DamageRate,
            "the share of damaged frames",
            damage(self),
            damage(now),
        );
        for (rule, tally) in &now.rules {
            let before = self.rules.get(rule).copied().unwrap_or_default();
            match (before.violations, tally.violations) {
                (0, count @ 1..) => changes.note(
                    ChangeKind::Rule,
                    true,
                    format!("{rule} findings are new: {count}"),
                ),
                // A rule that could not be judged this time has not been cured.
                (count @ 1.., 0) if tally.checked > 0 && tally.inconclusive == 0 => {
                    changes.note(
                        ChangeKind::Rule,
                        false,
                        format!("{rule} findings are gone; there were {count}"),
                    );
                }
                _ => {}
            }
        }
    }
}

impl Cause {
    fn is_among(&self, others: &[Self]) -> bool {
        others.iter().any(|other| (&other.cause, &other.stations) == (&self.cause, &self.stations))
    }
}

impl Station {
    fn compare(&self, now: &Self, changes: &mut Changes) {
        let address = self.address;
        for (before, now) in [(&self.role, &now.role), (&self.state, &now.state)] {
            if before != now && !before.is_empty() {
                let is_worse = before == "data-exchange" || now == "lost" || now.ends_with("fault");
                changes.note(
                    ChangeKind::State,
                    is_worse,
                    format!("station {address} went from {before} to {now}"),
                );
            }
        }
        if let Some((before, now)) = self.ident.zip(now.ident).filter(|(before, now)| before != now)
        {
            let message = format!(
                "station {address} is another device: ident 0x{now:04X} instead of 0x{before:04X}"
            );
            changes.note(ChangeKind::Device, true, message);
        }
        let retries = |station: &Self| Rate(station.retries, station.requests);
        changes.rate(
            ChangeKind::RetryRate,
            &format!("the retry rate of station {address}"),
            retries(self),
            retries(now),
        );
        for ((name, before), (_, now)) in self.margins().into_iter().zip(now.margins()) {
            let Some((before, now)) = before.zip(now) else {
                continue;
            };
            let loss = before.margin_bits - now.margin_bits;
            let is_notable =
                loss.abs() >= (now.bound_bits * NOTABLE_MARGIN.0).max(NOTABLE_MARGIN.1);
            if is_notable {
                let message = format!(
                    "the margin of station {address} to {name} went from {} to {} bit",
                    before.margin_bits, now.margin_bits
                );
                changes.note(ChangeKind::Margin, loss > 0.0, message);
            }
        }
    }

    fn margins(&self) -> [(&'static str, Option<Limit>); 6] {
        let turnaround = self.turnaround.as_ref();
        [
            ("the slot time", turnaround.and_then(|figures| figures.slot)),
            ("its longest turnaround", turnaround.and_then(|figures| figures.upper)),
            ("its shortest turnaround", turnaround.and_then(|figures| figures.lower)),
            ("T_ID1", self.idle1.as_ref().and_then(|figures| figures.lower)),
            ("T_ID2", self.idle2.as_ref().and_then(|figures| figures.lower)),
            ("the longest rotation", self.rotation.as_ref().and_then(|figures| figures.upper)),
        ]
    }
}

/// So many events in so many trials.
#[derive(Debug, Clone, Copy)]
struct Rate(u64, u64);

impl Rate {
    fn share(self) -> f64 {
        self.0 as f64 / self.1 as f64
    }

    /// The test for two proportions. Going from none to some, or back, always counts.
    fn differs_from(self, other: Self) -> bool {
        let pooled = Self(self.0.saturating_add(other.0), self.1.saturating_add(other.1)).share();
        let deviation =
            (pooled * (1.0 - pooled) * (1.0 / self.1 as f64 + 1.0 / other.1 as f64)).sqrt();
        let is_evident = (self.share() - other.share()).abs() > NOTABLE_DEVIATIONS * deviation;
        self.1 > 0 && other.1 > 0 && (is_evident || (self.0 == 0) != (other.0 == 0))
    }
}

#[derive(Default)]
struct Changes {
    list: Vec<Change>,
    station: Option<u8>,
}

impl Changes {
    fn note(&mut self, kind: ChangeKind, is_worse: bool, message: String) {
        self.list.push(Change {
            kind,
            station: self.station,
            is_worse,
            message: Printable(message).to_string(),
        });
    }

    fn rate(&mut self, kind: ChangeKind, what: &str, before: Rate, now: Rate) {
        if now.differs_from(before) {
            let shown =
                |rate: Rate| format!("{:.2} % ({} of {})", rate.share() * 100.0, rate.0, rate.1);
            self.note(
                kind,
                now.share() > before.share(),
                format!("{what} went from {} to {}", shown(before), shown(now)),
            );
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_rate_changes_when_chance_cannot_explain_it() {
        assert!(!Rate(12, 10_000).differs_from(Rate(10, 10_000)));
        assert!(Rate(40, 10_000).differs_from(Rate(10, 10_000)));
        assert!(Rate(1, 10_000).differs_from(Rate(0, 10_000)));
        assert!(!Rate(1, 10_000).differs_from(Rate(0, 0)));
    }
}
