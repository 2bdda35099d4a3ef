//! Finds the caveats of one tap.

use profilens_capture::looks_swapped;
use profilens_capture::signal::{Limitation, Signal};
use profilens_plan::{Network, Role};
use profilens_units::{AddressSet, Nanos};

use super::Caveat;
use crate::findings::ledger::{Ledger, Tally};
use crate::findings::measurement::Span;
use crate::findings::signal::Distance;
use crate::pipeline::facts::Basis;
use crate::pipeline::tap::Tap;
use crate::rules::absence::absences;
use crate::rules::catalogue::Rule;
use crate::rules::properties::{Severity, Subject};
use crate::summary::tap::TapSummary;

pub(crate) fn all(summary: &TapSummary, tap: &Tap, ledger: &Ledger, has_plan: bool) -> Vec<Caveat> {
    let counts = summary.counts;
    if counts.looks_foreign() || counts.frames == 0 {
        let octets = counts.frame_octets + counts.damaged_octets + counts.cut_octets;
        let is_cut_frame =
            octets == counts.cut_octets && octets < 255 && !looks_swapped(&tap.opening);
        return vec![match counts.looks_foreign() && !is_cut_frame {
            false if counts.snapped > 0 => Caveat::Snapped(counts.snapped),
            false if tap.may_have_caused_damage() => Caveat::NothingIntact,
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
        // The tokens that seem to be missing were never sent.
        () if ledger.tallies[Rule::TokenSeized].violations > 0 => None,
        () if counts.looks_filtered()
            || ((tap.analysis.bus.coverage.lacks_frames()
                || tap.analysis.bus.coverage.has_unplaced_drops)
                && left_open(summary, ledger)) =>
        {
            Some(Caveat::LooksFiltered)
        }
        () if counts.token_passes == 0 && initiators.count() > 1 => Some(Caveat::NoTokens),
        () => (signs > 0).then_some(Caveat::FramesMissing { signs }),
    };
    // Checks that a good clock left open are the missing frames' doing.
    let is_explained = summary.facts.times_bits()
        && (tap.may_have_caused_damage()
            || tap.analysis.bus.damage.is_the_taps()
            || matches!(completeness, Some(Caveat::Filtered | Caveat::LooksFiltered)));
    let network = tap.analysis.bus.expectations.network();
    let planned = tap.analysis.bus.expectations.expected_stations().iter();
    let unheard: Vec<_> = planned
        .filter(|&address| summary.station(address).is_none() && !summary.silent.contains(&address))
        .collect();
    let (hidden, hidden_rules) = total(ledger, |_, tally| tally.not_observable);
    let is_unanswered = summary.stations.iter().all(|station| station.counts.replies == 0)
        && !(summary.silent.is_empty() && unheard.is_empty())
        && plans_replies(network);
    let is_other_network = tap.analysis.bus.is_other_network();
    [
        is_other_network.then_some(Caveat::OtherNetwork),
        (tap.analysis.bus.coverage.ends_in_silence || summary.final_silence.is_some())
            .then_some(Caveat::FellSilent(summary.final_silence)),
        tap.may_have_caused_damage().then_some(Caveat::Undersampled),
        (tap.analysis.bus.damage.is_the_taps() && !tap.may_have_caused_damage())
            .then_some(Caveat::Misheard(counts.damaged)),
        counts.is_mostly_damaged().then_some(Caveat::MostlyDamaged),
        tap.analysis.bus.coverage.is_excerpt.then_some(Caveat::Excerpt),
        timing(summary, ledger)
            .filter(|caveat| !(is_other_network && *caveat == Caveat::NoGaps))
            .filter(|caveat| !(is_explained && matches!(caveat, Caveat::Undecided { .. }))),
        (counts.holes > 0).then_some(Caveat::Holes(counts.holes)),
        (counts.clock_steps > 0).then_some(Caveat::ClockSteps(counts.clock_steps)),
        (counts.snapped > 0).then_some(Caveat::Snapped(counts.snapped)),
        completeness,
        is_unanswered.then_some(Caveat::NoReplies),
        still_starting(tap, ledger),
        unheard_streams(summary, tap),
        missing_handoff(summary, tap),
        (hidden > 0 && !is_other_network)
            .then_some(Caveat::NotObservable { checks: hidden, rules: hidden_rules }),
        (!unheard.is_empty()).then_some(Caveat::NotHeard(unheard)),
        (network.has_target_rotation() && network.masters().next().is_none())
            .then_some(Caveat::NoRotationBound),
        (!has_plan && summary.facts.is_timed()).then_some(Caveat::NoNetworkFile),
    ]
    .into_iter()
    .flatten()
    .chain(summary.signal.as_deref().into_iter().flat_map(|signal| of_signal(signal, ledger)))
    .collect()
}

fn of_signal(signal: &Signal, ledger: &Ledger) -> impl Iterator<Item = Caveat> {
    /// An echo has to last this many samples.
    const ECHO_SAMPLES: i64 = 4;
    /// An echo from nearer than this dies down within a bit at all but the highest rates.
    const SHORT_METRES: u32 = 20;
    let metres = Distance::of_echo(signal.sample_interval * ECHO_SAMPLES, Nanos::ZERO).metres;
    let reflections = match ledger.tallies[Rule::Reflection] {
        Tally { violations: 1.., .. } => None,
        _ if signal.limitations.contains(&Limitation::OneWire) => None,
        Tally { checked: 0, .. } => Some(Caveat::Reflections { beyond_metres: None }),
        _ => (metres > SHORT_METRES).then_some(Caveat::Reflections { beyond_metres: Some(metres) }),
    };
    signal.limitations.iter().map(|&limitation| Caveat::Levels(limitation)).chain(reflections)
}

/// The stations that are wanted and do not run, although no finding says that they never will.
fn still_starting(tap: &Tap, ledger: &Ledger) -> Option<Caveat> {
    let bus = &tap.analysis.bus;
    let at_fault: AddressSet = ledger
        .groups()
        .filter(|it| it.worst.severity == Severity::Error)
        .filter_map(|it| it.worst.station)
        .collect();
    let unheard =
        absences(bus).filter(|_| !bus.coverage.lacks_frames()).map(|(station, _)| station);
    let starting: AddressSet = unheard
        .chain(tap.analysis.rules.dp.starting(bus).iter())
        .filter(|&it| !at_fault.contains(it))
        .collect();
    (!starting.is_empty()).then(|| Caveat::StillStarting(starting.iter().collect()))
}

/// A ring between bridges may have nothing to do but pass the token, and streams may all be
/// unacknowledged.
fn plans_replies(network: &Network) -> bool {
    let streams = network.streams();
    !network.has_bridges()
        && (streams.is_empty() || streams.iter().any(|stream| stream.response.is_some()))
}

/// The streams whose deadline this tap could have judged, had it recognised one of their requests.
fn unheard_streams(summary: &TapSummary, tap: &Tap) -> Option<Caveat> {
    let unheard: Vec<_> = tap.analysis.rules.bridged.unheard_streams().collect();
    let is_due = |(_, due): &(_, Option<Nanos>)| due.is_some() && summary.duration > *due;
    (!unheard.is_empty()).then(|| Caveat::StreamsNotHeard {
        names: unheard.iter().map(|&(names, _)| names.join(" or ")).collect(),
        is_overdue: unheard.iter().any(is_due),
    })
}

fn missing_handoff(summary: &TapSummary, tap: &Tap) -> Option<Caveat> {
    let plan = tap.analysis.bus.expectations.view().plan();
    let bridged = plan.bridged()?;
    let planned = bridged.handoff()?.duration;
    // The plan warns of an interval that starves a stream, and nobody is held to it.
    let is_feasible = bridged.response_times().iter().all(|worst| worst.with_handoff.is_some());
    let interval = plan.network().handoff()?.interval.filter(|_| is_feasible);
    let is_overdue = |interval: &Nanos| summary.duration > Some(*interval * 2 + planned);
    (summary.handoff.as_ref()?.count == 0)
        .then(|| Caveat::NoHandoff { missed_interval: interval.filter(is_overdue) })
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
    let is_about_gaps = |rule: Rule| rule.properties().judges == Subject::Gap;
    let (judged, _) =
        total(ledger, |rule, tally| if is_about_gaps(rule) { tally.checked } else { 0 });
    (judged == 0).then_some(Caveat::NoGaps)
}

/// The sum of a count over all rules, and the rules that have some.
fn total(ledger: &Ledger, count: impl Fn(Rule, &Tally) -> u64) -> (u64, Vec<Rule>) {
    let counts = ledger.tallies.iter().map(|(rule, tally)| (rule, count(rule, tally)));
    let (rules, counts): (Vec<_>, Vec<u64>) = counts.filter(|&(_, count)| count > 0).unzip();
    (counts.iter().sum(), rules)
}
