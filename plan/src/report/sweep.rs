//! The same network planned with one thing changed, to find its best value.

use std::fmt::{self, Display};

use profilens_units::{BitRate, Counted, LineCoding, Page, Table, cell};
use serde::Serialize;

use super::micros::Micros;
use crate::network::{Lengths, Medium, MediumKind, Network, StatedTimers, Stream};
use crate::plan::Plan;
use crate::setup_warning::SetupWarning;
use crate::warning::WarningKind;

const RADIO_RATES: [u32; 6] = [250_000, 500_000, 1_000_000, 2_000_000, 5_500_000, 11_000_000];
const FRAME_LIMITS: [u8; 6] = [32, 64, 96, 128, 192, 255];

/// What a [`Sweep`] changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Variable {
    /// The rate of the RS-485 segments, or in [`Plan::sweep_radio_rates`] of the radio cells.
    BitRate,
    /// The upper limit on the lengths of requests and replies.
    LongestFrame,
    /// The domain of the mobility master.
    MobilityMaster,
}

/// The network lacks what a sweep would change.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum SweepError {
    /// No domain is RS-485.
    #[error("the network has no RS-485 segment whose bit rate could be changed")]
    NoWire,
    /// There is no mobility master.
    #[error("the network has no [mobility] table, so there is no mobility master to move")]
    NoMobility,
    /// There are repeaters, but no master whose traffic could be compared.
    #[error("the network lists no master; give a station `role = \"master\"`")]
    NoMaster,
}

/// A comparison of plans.
#[derive(Debug, Clone, Serialize)]
pub struct Sweep {
    variable: Variable,
    title: String,
    /// The `value` of the best choice.
    best: Option<String>,
    choices: Vec<Choice>,
}

#[derive(Debug, Clone, Serialize)]
struct Choice {
    value: String,
    is_current: bool,
    slot_us: Micros,
    /// Every stream once, and the token once round the ring.
    round_us: Micros,
    #[serde(skip_serializing_if = "Option::is_none")]
    mobility_us: Option<Micros>,
    /// Why it cannot be used as it stands.
    drawback: Option<String>,
}

impl Plan {
    /// One comparison, or for [`Variable::BitRate`] one for each RS-485 medium.
    pub fn sweep(&self, variable: Variable) -> Result<Vec<Sweep>, SweepError> {
        self.check_for_master()?;
        match variable {
            Variable::BitRate => Some(self.sweep_rates(MediumKind::Rs485, &BitRate::STANDARD))
                .filter(|sweeps| !sweeps.is_empty())
                .ok_or(SweepError::NoWire),
            Variable::LongestFrame => Ok(vec![self.sweep_lengths()]),
            Variable::MobilityMaster => Ok(vec![self.sweep_places()?]),
        }
    }

    /// One comparison of bit rates for each radio medium, whose framing keeps its length in bits.
    pub fn sweep_radio_rates(&self) -> Result<Vec<Sweep>, SweepError> {
        self.check_for_master()?;
        Ok(self.sweep_rates(MediumKind::Radio, &RADIO_RATES.map(BitRate::of)))
    }

    fn check_for_master(&self) -> Result<(), SweepError> {
        let lacks_master = self.masters().is_empty() && self.network().has_queues();
        if lacks_master { Err(SweepError::NoMaster) } else { Ok(()) }
    }

    fn sweep_rates(&self, kind: MediumKind, rates: &[BitRate]) -> Vec<Sweep> {
        let domains = self.network().domains();
        let mut media: Vec<Medium> = Vec::new();
        for medium in domains.iter().map(|domain| domain.medium) {
            if medium.kind == kind && !media.contains(&medium) {
                media.push(medium);
            }
        }
        let sweep = |medium: &Medium| {
            let choices = with_current(rates, [medium.rate()]).into_iter().map(|rate| {
                self.choice(rate.short(), rate == medium.rate(), |network| {
                    let coding = LineCoding { rate, ..medium.coding };
                    let changed = Medium::new(kind, coding, medium.length_known_bits, &network.bus);
                    for domain in
                        network.domains.iter_mut().filter(|domain| domain.medium == *medium)
                    {
                        domain.medium = changed;
                    }
                })
            });
            let names: Vec<_> =
                domains.iter().filter(|d| d.medium == *medium).map(|d| d.name.as_str()).collect();
            Sweep::new(
                Variable::BitRate,
                format!("Bit rate of {}", names.join(", ")),
                choices.collect(),
            )
        };
        media.iter().map(sweep).collect()
    }

    fn sweep_lengths(&self) -> Sweep {
        let (network, limits) = (self.network(), self.network().bus.limits());
        let longest = |stream: &Stream| stream.request.max(stream.response.unwrap_or(0));
        let trigger = network.mobility().map(|mobility| mobility.trigger.length);
        let least = limits.request.min.max(limits.response.min).max(trigger.unwrap_or(0));
        let needed = network.streams().iter().map(longest).max().map(|needed| needed.max(least));
        let current = limits.request.max.max(limits.response.max);

        let mut lengths = with_current(&FRAME_LIMITS, needed.into_iter().chain([current]));
        lengths.retain(|&max| max >= least);
        let choices = lengths.into_iter().map(|max| {
            let mut choice = self.choice(max.to_string(), max == current, |network| {
                if max != current {
                    limit_frames(network, max);
                }
            });
            if let cut @ 1.. =
                network.streams().iter().filter(|stream| longest(stream) > max).count()
            {
                choice.drawback = Some(format!("cuts {} short", Counted(cut as u64, "stream")));
            }
            choice
        });
        Sweep::new(Variable::LongestFrame, "Longest frame".to_owned(), choices.collect())
    }

    fn sweep_places(&self) -> Result<Sweep, SweepError> {
        let network = self.network();
        let master = network.mobility().and_then(|mobility| network.station(mobility.master));
        let master = master.ok_or(SweepError::NoMobility)?;
        let fixed =
            network.domain_ids().filter(|&domain| !self.queues.topology.sites.moves(domain));
        let choices = fixed.map(|domain| {
            self.choice(network.domain(domain).name.clone(), domain == master.domain, |network| {
                for station in network.stations.iter_mut().filter(|s| s.address == master.address) {
                    station.domain = domain;
                }
            })
        });
        Ok(Sweep::new(
            Variable::MobilityMaster,
            format!("Domain of {}", master.name),
            choices.collect(),
        ))
    }

    fn choice(&self, value: String, is_current: bool, change: impl FnOnce(&mut Network)) -> Choice {
        let mut network = self.network().clone();
        // Each choice would be set up with timers of its own.
        network.bus.timers = StatedTimers::default();
        for station in &mut network.stations {
            station.timers = StatedTimers::default();
        }
        change(&mut network);
        let plan = Plan::new(network.with_made_up_stations().unwrap_or(network), self.options);
        let has = |kind| plan.warnings().iter().any(|warning| warning.kind == kind);
        let is_too_long =
            |warning: &SetupWarning| matches!(warning, SetupWarning::SegmentTooLong { .. });
        let drawbacks = [
            (plan.setup_warnings().iter().any(is_too_long), "a segment is too long"),
            (has(WarningKind::RegisterLimit), "a setting exceeds 65,535 bit"),
            (has(WarningKind::ToolLimit), "a setting exceeds 16,383 bit"),
            (has(WarningKind::Deadline) && plan.token_cycle().is_some(), "misses a deadline"),
        ];
        Choice {
            value,
            is_current,
            slot_us: Micros(plan.slot()),
            round_us: Micros(plan.cycle.streams_once.nanos()),
            mobility_us: plan.mobility().map(|mobility| Micros(mobility.duration)),
            drawback: drawbacks
                .into_iter()
                .find(|(applies, _)| *applies)
                .map(|(_, why)| why.to_owned()),
        }
    }
}

fn with_current<T: Copy + Ord>(usual: &[T], current: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut values: Vec<_> = usual.iter().copied().chain(current).collect();
    values.sort_unstable();
    values.dedup();
    values
}

fn limit_frames(network: &mut Network, max: u8) {
    let limits = network.bus.limits();
    network.bus.request_length = Some(Lengths { max, ..limits.request });
    network.bus.response_length = Some(Lengths { max, ..limits.response });
    for stream in &mut network.streams {
        stream.request = stream.request.min(max);
        stream.response = stream.response.map(|length| length.min(max));
    }
}

impl Sweep {
    fn new(variable: Variable, title: String, choices: Vec<Choice>) -> Self {
        let usable = choices.iter().filter(|choice| choice.drawback.is_none());
        let best = usable.min_by_key(|choice| {
            let period = choice.mobility_us.filter(|_| variable == Variable::MobilityMaster);
            // A change must gain something.
            (period, choice.round_us, choice.slot_us, !choice.is_current)
        });
        Self { variable, title, best: best.map(|choice| choice.value.clone()), choices }
    }
}

/// Headings carry ANSI styles.
impl Display for Sweep {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table =
            Table::new([">", "", ">Slot time", ">All streams once", ">Mobility period", ""]);
        for choice in &self.choices {
            let is_best = self.best.as_ref() == Some(&choice.value);
            table.row([
                choice.value.clone(),
                cell(choice.is_current.then_some("(now)")),
                choice.slot_us.0.to_string(),
                choice.round_us.0.to_string(),
                cell(choice.mobility_us.map(|time| time.0)),
                cell(choice.drawback.as_deref().or(is_best.then_some("best"))),
            ]);
        }
        let mut page = Page::new(f, usize::MAX);
        page.table(&self.title, &table)?;
        let merit = match self.variable {
            Variable::MobilityMaster => "the shortest mobility period",
            _ => "the shortest time for all streams once",
        };
        match &self.best {
            Some(best) => page.paragraph(format_args!("Best: {best}, with {merit}.")),
            None => page.paragraph("None of these can be used as it stands."),
        }
    }
}
