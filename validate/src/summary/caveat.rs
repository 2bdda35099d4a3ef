//! What could not be judged, and why.

use std::fmt;

use profilens_capture::looks_swapped;
use profilens_plan::Role;
use profilens_units::{Address, BitRate, Counted, Nanos};

use super::TapSummary;
use crate::ledger::Ledger;
use crate::tap::Tap;
use crate::{Basis, Rule, Severity, Span};

/// Its `Display` gives the reason, and what would help.
#[derive(Debug, Clone, PartialEq)]
pub enum Caveat {
    NoFrames,
    Foreign {
        octets: u64,
    },
    SwappedWires,
    Untimed,
    UnknownRate {
        guess: Option<BitRate>,
    },
    /// Checks that the clock's uncertainty left open.
    Undecided {
        checks: u64,
        rules: Vec<Rule>,
        uncertainty: Span,
        is_widened: bool,
    },
    /// Too few frames for a single timing check.
    NoGaps,
    Holes(u64),
    ClockSteps(u64),
    Snapped(u64),
    Filtered,
    LooksFiltered,
    NoTokens,
    FramesMissing {
        signs: u64,
    },
    NotObservable {
        checks: u64,
        rules: Vec<Rule>,
    },
    NotHeard(Vec<Address>),
    NoRotationBound,
    NoNetworkFile,
}

impl Caveat {
    /// Whether a fault could have gone unnoticed that the capture was meant to show.
    pub fn prevents_pass(&self) -> bool {
        !matches!(
            self,
            Self::FramesMissing { .. }
                | Self::NotObservable { .. }
                | Self::NotHeard(_)
                | Self::NoRotationBound
                | Self::NoNetworkFile
        )
    }

    /// Whether there was nothing to analyse in the first place.
    pub fn is_about_the_input(&self) -> bool {
        matches!(self, Self::NoFrames | Self::Foreign { .. } | Self::SwappedWires)
    }

    /// A few words, to follow a verdict.
    pub fn brief(&self) -> &'static str {
        match self {
            Self::NoFrames => "no frame was heard",
            Self::Foreign { .. } => "this does not look like PROFIBUS",
            Self::SwappedWires => "the wires A and B look swapped",
            Self::Untimed => "the capture has no times",
            Self::UnknownRate { .. } => "the bit rate is not known",
            Self::Undecided { .. } => "not all timing could be judged",
            Self::NoGaps => "there was no gap to judge",
            Self::Holes(_) => "the capture has holes",
            Self::ClockSteps(_) => "the capture's clock steps back",
            Self::Snapped(_) => "frames are cut by a snap length",
            Self::Filtered | Self::LooksFiltered | Self::FramesMissing { .. } => {
                "frames are missing from the capture"
            }
            Self::NoTokens => "the capture has no token frames",
            Self::NoRotationBound => "token rotation has no bound",
            Self::NotObservable { .. } => "some gaps are hidden from this tap",
            Self::NotHeard(_) => "some planned stations were not heard",
            Self::NoNetworkFile => "there is no network file",
        }
    }
}

pub(super) fn all(summary: &TapSummary, tap: &Tap, ledger: &Ledger, has_plan: bool) -> Vec<Caveat> {
    let counts = summary.counts;
    if counts.looks_foreign() || counts.frames == 0 {
        let octets = counts.frame_octets + counts.damaged_octets + counts.cut_octets;
        let is_cut_frame =
            octets == counts.cut_octets && octets < 255 && !looks_swapped(&tap.opening);
        return vec![match counts.looks_foreign() && !is_cut_frame {
            false if counts.snapped > 0 => Caveat::Snapped(counts.snapped),
            false => Caveat::NoFrames,
            true if looks_swapped(&tap.opening) => Caveat::SwappedWires,
            true => Caveat::Foreign { octets },
        }];
    }
    let signs = counts.signs_of_missing_frames;
    let initiators = summary
        .stations
        .iter()
        .filter(|station| station.role == Role::Master && station.counts.requests_sent > 0);
    let completeness = match () {
        () if summary.facts.is_filtered => Some(Caveat::Filtered),
        () if counts.looks_filtered()
            || ((tap.analysis.lacks_frames() || tap.analysis.has_unplaced_drops)
                && left_open(summary, ledger)) =>
        {
            Some(Caveat::LooksFiltered)
        }
        () if counts.token_passes == 0 && initiators.count() > 1 => Some(Caveat::NoTokens),
        () => (signs > 0).then_some(Caveat::FramesMissing { signs }),
    };
    // Checks that a good clock left open are the missing frames' doing.
    let is_explained = summary.facts.times_bits()
        && matches!(completeness, Some(Caveat::Filtered | Caveat::LooksFiltered));
    let network = tap.analysis.expectations.network();
    let planned = tap.analysis.expectations.expected_stations().iter();
    let unheard: Vec<_> = planned
        .filter(|&address| summary.station(address).is_none() && !summary.silent.contains(&address))
        .collect();
    let (hidden, hidden_rules) = total(ledger, |_, tally| tally.not_observable);
    [
        timing(summary, ledger)
            .filter(|caveat| !(is_explained && matches!(caveat, Caveat::Undecided { .. }))),
        (counts.holes > 0).then_some(Caveat::Holes(counts.holes)),
        (counts.clock_steps > 0).then_some(Caveat::ClockSteps(counts.clock_steps)),
        (counts.snapped > 0).then_some(Caveat::Snapped(counts.snapped)),
        completeness,
        (hidden > 0).then_some(Caveat::NotObservable { checks: hidden, rules: hidden_rules }),
        (!unheard.is_empty()).then_some(Caveat::NotHeard(unheard)),
        (network.has_target_rotation() && network.masters().next().is_none())
            .then_some(Caveat::NoRotationBound),
        (!has_plan && summary.facts.is_timed()).then_some(Caveat::NoNetworkFile),
    ]
    .into_iter()
    .flatten()
    .collect()
}

/// Whether a check stayed open, or a station silent, that a complete capture would have settled.
fn left_open(summary: &TapSummary, ledger: &Ledger) -> bool {
    !summary.silent.is_empty() || total(ledger, |_, tally| tally.inconclusive).0 > 0
}

fn timing(summary: &TapSummary, ledger: &Ledger) -> Option<Caveat> {
    let facts = &summary.facts;
    if !facts.is_timed() {
        return Some(Caveat::Untimed);
    }
    if facts.rate_basis == Basis::Guessed {
        return Some(Caveat::UnknownRate { guess: facts.rate() });
    }
    let (checks, rules) =
        total(
            ledger,
            |rule, tally| {
                if rule.level() == Severity::Error { tally.inconclusive } else { 0 }
            },
        );
    if checks > 0 {
        let uncertainty = Span(facts.clock.uncertainty.max(Nanos(1)), facts.rate());
        return Some(Caveat::Undecided {
            checks,
            rules,
            uncertainty,
            is_widened: facts.is_widened,
        });
    }
    let gap_rules = Rule::SlotTime..=Rule::IdleTime2;
    let (judged, _) =
        total(ledger, |rule, tally| if gap_rules.contains(&rule) { tally.checked } else { 0 });
    (judged == 0).then_some(Caveat::NoGaps)
}

/// The sum of a count over all rules, and the rules that have some.
fn total(ledger: &Ledger, count: impl Fn(Rule, &crate::Tally) -> u64) -> (u64, Vec<Rule>) {
    let counts = ledger.tallies.iter().map(|(rule, tally)| (rule, count(rule, tally)));
    let (rules, counts): (Vec<_>, Vec<u64>) = counts.filter(|&(_, count)| count > 0).unzip();
    (counts.iter().sum(), rules)
}

fn list<T: ToString>(items: &[T]) -> String {
    items.iter().map(T::to_string).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Caveat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoFrames => f.write_str("No whole frame was heard. Check that the bus runs and the tap is connected."),
            Self::Foreign { octets } => write!(
                f,
                "This does not look like PROFIBUS: next to none of {} form frames. \
                 It is another protocol, or was captured at the wrong bit rate or not with 8E1.",
                Counted(*octets, "octet")
            ),
            Self::SwappedWires => f.write_str(
                "The octets are what PROFIBUS frames turn into when A and B are swapped. \
                 Swap the two wires at the tap and capture again.",
            ),
            Self::Untimed => f.write_str(
                "The capture has no times, so no timing rule was judged. The protocol rules were. \
                 A logic analyser shows the timing.",
            ),
            Self::UnknownRate { guess } => {
                f.write_str("The capture does not state its bit rate and the times do not settle it")?;
                if let Some(rate) = guess {
                    write!(f, " ({rate} would fit)")?;
                }
                f.write_str(", so no gap was judged. Give it with --baud or --network.")
            }
            Self::Undecided { checks, rules, uncertainty, is_widened } => {
                write!(f, "{} could go either way ({}). ", Counted(*checks, "check"), list(rules))?;
                write!(f, "Times may be off by {}", uncertainty.0)?;
                if let Some(rate) = uncertainty.1 {
                    write!(f, ", which is {}", rate.bits_in(uncertainty.0))?;
                }
                if *is_widened {
                    f.write_str(", since frames overlap or all times are round")?;
                }
                f.write_str(". Use a logic analyser, or say with --accuracy that the times are better.")
            }
            Self::NoGaps => f.write_str("The capture is too short to hold a gap that a timing rule applies to."),
            Self::Holes(count) => write!(f, "The source missed traffic in {}. Nothing was judged across them.", Counted(*count, "place")),
            Self::ClockSteps(count) => write!(f, "The clock steps back {}. Nothing was judged across a step.", Counted(*count, "time")),
            Self::Snapped(count) => write!(f, "A snap length cut the end off {}, so faults in them can go unseen.", Counted(*count, "frame")),
            Self::Filtered => f.write_str("The capture was filtered, so a missing or late frame proves nothing."),
            Self::LooksFiltered => f.write_str(
                "The capture looks filtered or lossy: the stations act on frames that it does not have. \
                 A missing or late frame therefore proves nothing.",
            ),
            Self::NoTokens => f.write_str("Several masters take turns, but the capture has no token frames, so the ring was not judged."),
            Self::FramesMissing { signs } => write!(f, "In {} the stations act on a frame that the capture does not have.", Counted(*signs, "place")),
            Self::NotObservable { checks, rules } => write!(
                f,
                "{} ({}) concern stations in other domains, and need a tap there.",
                Counted(*checks, "check"),
                list(rules)
            ),
            Self::NotHeard(stations) => write!(f, "Planned, but not heard: station {}.", list(stations)),
            Self::NoRotationBound => f.write_str("Token rotation has no bound until the network file lists the masters beside `target_rotation`."),
Self::NoNetworkFile => f.write_str(
                "Without --network, most bounds are assumed, and missing one is only a warning. \
                 `profilens learn` writes a network file to start from.",
            ),
        }
    }
}
