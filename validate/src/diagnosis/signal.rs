//! What an oscilloscope's waveform shows: terminators, and stations with a weak signal.

use profilens_units::{Address, AddressSet, Volts};

use super::catalogue::CauseKind;
use super::cause::Cause;
use super::cause::Confidence::{Certain, Likely, Possible};
use super::evidence::{AFTERMATH, Evidence, LOST_FRAMES};
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::signal::{Reflection, SignalFault, Signature};
use crate::rules::catalogue::Rule;

/// Between what two powered terminators of three give, 0.73 V, and one of two, 0.55 V.
const TWO_OF_THREE_POWERED: Volts = Volts(0.65);

/// The unexplained findings of one signal rule, with their evidence.
fn faults(evidence: &Evidence<'_>, rule: Rule) -> Vec<(Finding, SignalFault)> {
    let findings = evidence.groups(&[rule]).into_iter().map(|group| group.worst);
    let with_fault = |finding: Finding| match finding.detail {
        Detail::Signal(fault) => Some((finding, fault)),
        _ => None,
    };
    findings.filter_map(with_fault).collect()
}

/// A terminator that is missing or extra also moves every amplitude, and can destroy any frame.
pub(super) fn reflection(evidence: &mut Evidence<'_>) {
    let Some((finding, SignalFault::Reflection(found))) = faults(evidence, Rule::Reflection).pop()
    else {
        return;
    };
    let is_open = found.signature.is_of_an_open_end();
    // With no terminator the line floats, and an extra one without power loads the other two.
    let idle = faults(evidence, Rule::IdleLevel).pop().filter(|(_, fault)| match *fault {
        SignalFault::LowIdle { is_floating, .. } if is_open => is_floating,
        SignalFault::LowIdle { idle_v, .. } => idle_v > TWO_OF_THREE_POWERED,
        _ => false,
    });
    let cause = if is_open { open_end(found, idle.is_some()) } else { extra_terminator(found) }
        .because(finding.to_string())
        .because(idle.as_ref().map(|(finding, _)| finding.to_string()));
    // Neither fault takes more than a third off an amplitude, so a station far below the limit
    // has a fault of its own.
    let is_marginal = |fault: &SignalFault| matches!(fault, SignalFault::Weak { amplitude_v, .. } if *amplitude_v > Volts(2.0));
    let weak = faults(evidence, Rule::WeakSignal).into_iter();
    let marginal: AddressSet =
        weak.filter(|(_, fault)| is_marginal(fault)).filter_map(|(it, _)| it.station).collect();
    let follows = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]);
    evidence.conclude(cause, |group| match group.worst.rule {
        Rule::Reflection => true,
        Rule::HighSignal => is_open,
        Rule::WeakSignal => group.is_at(marginal),
        Rule::IdleLevel => idle.is_some(),
        _ => follows(group),
    });
}

fn open_end(found: Reflection, is_floating: bool) -> Cause {
    let what = match is_floating {
        true => "the segment has an open end, and no powered terminator",
        false => "an end of the segment has no terminator",
    };
    let confidence = if found.signature == Signature::Overswing { Possible } else { Likely };
    Cause::new(CauseKind::TerminationMissing, confidence, [], placed(what, found)).remedy(
        "Switch on the terminator at each end of the segment, in a connector whose cable comes \
         in at the incoming terminals. If both are on, look for a broken wire at that distance.",
    )
}

fn extra_terminator(found: Reflection) -> Cause {
    let message = placed("a terminator is switched on between the ends", found);
    Cause::new(CauseKind::TerminationExtra, Likely, [], message).remedy(
        "Leave only the two terminators at the ends switched on. Some devices have one of their \
         own inside. A branch in the cable looks the same.",
    )
}

fn placed(what: &str, found: Reflection) -> String {
    found.distance.map_or(what.to_owned(), |distance| format!("{what}, {distance}"))
}

pub(super) fn idle_level(evidence: &mut Evidence<'_>) {
    let Some((finding, SignalFault::LowIdle { is_floating, .. })) =
        faults(evidence, Rule::IdleLevel).pop()
    else {
        return;
    };
    let (confidence, message, remedy) = match is_floating {
        true => (
            Certain,
            "no terminator has power, so the idle line floats",
            "Power the stations at both ends, or fit active terminators. Each terminator needs \
             5 V between pins 6 and 5 of its connector.",
        ),
        false => (
            Likely,
            "one of the two terminators has no power",
            "Look for the end whose station is off or unplugged, or lacks 5 V between pins 6 and 5. \
             Power it, or fit an active terminator.",
        ),
    };
    let cause = Cause::new(CauseKind::TerminationUnpowered, confidence, [], message)
        .because(finding.to_string())
        .remedy(remedy);
    // Half the idle level is still far from a receiver's threshold, and damages no frame.
    let follows = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]);
    evidence
        .conclude(cause, |group| group.is(&[Rule::IdleLevel]) || (is_floating && follows(group)));
}

pub(super) fn amplitudes(evidence: &mut Evidence<'_>) {
    let weak = evidence.stations_with(&[Rule::WeakSignal]);
    if weak.len() > 1 {
        several_weak(evidence, weak);
    }
    for rule in [Rule::WeakSignal, Rule::HighSignal] {
        for (finding, _) in faults(evidence, rule) {
            finding
                .station
                .into_iter()
                .for_each(|station| one_station(evidence, station, &finding));
        }
    }
}

fn several_weak(evidence: &mut Evidence<'_>, weak: AddressSet) {
    let message = format!("{} reach the probe with too weak a signal", weak.named("station"));
    let mut cause = Cause::new(CauseKind::LineQuality, Possible, weak.iter(), message).remedy(
        "Record again at the other end. If the others are weak there, look for a bad contact or \
         too much cable between the two groups. Stations behind a repeater all show its signal.",
    );
    cause.evidence.extend(faults(evidence, Rule::WeakSignal).iter().map(|it| it.0.to_string()));
    let follows = evidence.bus_wide(&[LOST_FRAMES, AFTERMATH]);
    evidence.conclude(cause, |group| group.is(&[Rule::WeakSignal]) || follows(group));
}

fn one_station(evidence: &mut Evidence<'_>, station: Address, finding: &Finding) {
    let is_weak = finding.rule == Rule::WeakSignal;
    let (confidence, what) = if is_weak { (Likely, "weak") } else { (Possible, "strong") };
    let message = format!("the signal of station {station} is too {what}");
    let cause = Cause::new(CauseKind::StationLink, confidence, [station], message)
        .because(finding.to_string())
        .remedy(finding.rule.guidance().remedy);
    if is_weak {
        evidence.explained_senders.insert(station);
    }
    evidence.conclude(cause, |group| {
        let follows = is_weak && (group.is(LOST_FRAMES) || group.is(AFTERMATH));
        group.is_about(station) && (group.worst.rule == finding.rule || follows)
    });
}
