//! Simulated captures through the whole pipeline: pcapng, decoder and validator.

use std::io::Cursor;
use std::sync::Arc;

use profilens_capture::{Clock, ClockKind, HoleCause, PcapngWriter, Record, Stamp, TapId, TapInfo};
use profilens_plan::{DEMO_NETWORK, Domain, DomainId, Fault, Heard, Plan, Settings, Simulation};
use profilens_units::Nanos;
use profilens_validate::{Finding, Rule, Session, Summary, Verdict};

use crate::{all_taps, fixture_plan, for_each_seed, plan_of, random_plan};

const FIXTURES: [&str; 7] = [
    "segment",
    "hybrid",
    "hybrid-mobile",
    "hybrid-mobile-central",
    "hybrid-mobile-dedicated",
    "dp-pa-93k",
    "dp-pa-45k",
];

pub fn check(plan: &Arc<Plan>, tap: DomainId, frames: &[Heard]) -> Summary {
    check_capture(plan.network().domain(tap), Some(plan), frames, false)
}

pub fn check_capture(
    domain: &Domain,
    plan: Option<&Arc<Plan>>,
    frames: &[Heard],
    ends_in_silence: bool,
) -> Summary {
    let uncertainty = Nanos(1);
    let info = TapInfo {
        domain: Some(domain.name.clone()),
        coding: Some(domain.coding()),
        clock: Clock { kind: ClockKind::Stated, uncertainty, is_wall_clock: false },
        stamp: Some(Stamp::Start),
        ..TapInfo::default()
    };
    let mut writer = PcapngWriter::new(Vec::new()).unwrap();
    writer.tap(TapId(0), &info).unwrap();
    for heard in frames {
        let (octets, time) = (heard.octets(), Some(heard.start));
        writer.packet(&Record { octets, time, uncertainty, ..Record::default() }).unwrap();
    }
    if ends_in_silence {
        writer.hole(TapId(0), HoleCause::Silence).unwrap();
    }
    let capture = Cursor::new(writer.finish().unwrap());
    let mut source =
        profilens_capture::open_reader("simulated", capture, &Default::default()).unwrap();
    let settings = profilens_validate::Settings { plan: plan.cloned(), ..Default::default() };
    Session::run(settings, source.as_mut(), &mut ()).unwrap()
}

pub fn brief(findings: &[Finding]) -> Vec<String> {
    findings
        .iter()
        .take(6)
        .map(|finding| format!("{} at {}: {finding}", finding.rule, finding.frame))
        .collect()
}

pub fn assert_passes_at_every_tap(plan: &Arc<Plan>, seed: u64) {
    for tap in all_taps(plan.network()) {
        let settings = Settings { seed, taps: vec![tap], ..Settings::default() };
        let frames: Vec<_> = Simulation::new(plan.clone(), &settings).unwrap().take(800).collect();
        let summary = check(plan, tap, &frames);
        let place = format!("seed {seed}, {}", plan.network().domain(tap).name);
        assert!(summary.findings.is_empty(), "{place}: {:#?}", brief(&summary.findings));
        // A lone master that nobody answers leaves nothing to judge beyond a repeater.
        let is_monologue =
            summary.stations().count() == 1 && summary.verdict == Verdict::Inconclusive;
        assert!(
            summary.verdict == Verdict::Pass || is_monologue,
            "{place}: {}",
            summary.headline()
        );
        assert_eq!(summary.counts.frames, 800, "{place}");
    }
}

#[test]
fn a_network_of_unacknowledged_streams_passes_without_a_reply() {
    let network = "bit_rate = '1.5M'
        streams = [{ from = 'A', to = 'B', request = 20 }]
        bus = { gap_factor = 100, target_rotation = '1ms' }
        stations.A = { address = 2, role = 'master' }
        stations.B = { address = 1 }";
    let plan = crate::plan_of(network);
    let simulation = Simulation::new(plan.clone(), &Settings::default()).unwrap();
    let summary =
        check(&plan, all_taps(plan.network())[0], &simulation.take(100).collect::<Vec<_>>());
    assert_eq!((summary.stations().count(), summary.verdict), (1, Verdict::Pass));
}

/// Returns all findings, or `None` if the network cannot show the fault there.
pub fn assert_found(
    plan: &Arc<Plan>,
    seed: u64,
    tap: DomainId,
    fault: Fault,
) -> Option<Vec<Finding>> {
    let settings = Settings {
        seed,
        duration: Some(Nanos::ZERO),
        taps: vec![tap],
        faults: vec![fault],
        fault_interval: None,
    };
    let frames: Vec<_> = Simulation::new(plan.clone(), &settings).ok()?.collect();
    let (frame, injected) =
        frames.iter().find_map(|heard| Some((heard.number, heard.injected?))).unwrap();
    let findings = check(plan, tap, &frames).findings;
    // Silence is named at whichever request makes it certain.
    let is_silence = matches!(fault, Fault::MissingStation | Fault::StationLost);
    let is_there = |finding: &Finding| finding.frame.0 == frame || is_silence;
    let is_it = |finding: &Finding| {
        finding.rule.name() == fault.rule()
            && finding.station == Some(injected.station)
            && is_there(finding)
    };
    let place = &plan.network().domain(tap).name;
    assert!(
        findings.iter().any(is_it),
        "seed {seed}, {place}: {injected:?} at {frame}, but {:#?}",
        brief(&findings)
    );
    Some(findings)
}

#[test]
fn a_clean_run_of_a_random_network_passes_at_every_tap() {
    for_each_seed(40, |seed| assert_passes_at_every_tap(&random_plan(seed), seed));
}

#[test]
fn a_clean_run_of_each_example_passes_at_every_tap() {
    let examples = FIXTURES.map(fixture_plan);
    let plain =
        ["bit_rate = '9.6k'", "bit_rate = '45.45k'", "bit_rate = '12M'", DEMO_NETWORK].map(plan_of);
    examples.iter().chain(&plain).for_each(|plan| assert_passes_at_every_tap(plan, 1));
}

#[test]
fn each_fault_in_a_random_network_is_found_at_its_frame_and_station() {
    for_each_seed(8, |seed| {
        let plan = random_plan(seed);
        let taps = all_taps(plan.network());
        for (turn, &fault) in (seed as usize..).zip(Fault::ALL) {
            let findings =
                assert_found(&plan, seed, taps[turn % taps.len()], fault).unwrap_or_default();
            // However soon the reply to a retry comes, it is not a late reply to the first attempt.
            let is_late = |finding: &Finding| finding.rule == Rule::SlotTime;
            assert!(
                fault != Fault::Retry || !findings.iter().any(is_late),
                "seed {seed}: {:#?}",
                brief(&findings)
            );
        }
    });
}

#[test]
fn the_demo_network_shows_every_fault_and_nothing_but_its_consequences() {
    let plan = plan_of(DEMO_NETWORK);
    let tap = plan.network().tap_domain(None).unwrap();
    let needs_bridges = |fault: &&Fault| matches!(fault, Fault::HandoffDuration | Fault::RingEntry);
    for &fault in Fault::ALL.iter().filter(|fault| !needs_bridges(fault)) {
        let consequences: &[&str] = match fault {
            Fault::SlotTime | Fault::EarlyRetry | Fault::DamagedFrame | Fault::StationLost => {
                &["retry"]
            }
            // The slave has no inputs to give for many polls.
            Fault::ResponseTime => &["data-length"],
            Fault::Watchdog => &["negative-reply", "master-stall"],
            _ => &[],
        };
        let mut others = assert_found(&plan, 0, tap, fault).unwrap();
        others.retain(|f| f.rule.name() != fault.rule() && !consequences.contains(&f.rule.name()));
        assert!(others.is_empty(), "{fault}: {:#?}", brief(&others));
    }
}

#[test]
fn recurring_faults_are_found_every_time() {
    let plan = plan_of(DEMO_NETWORK);
    let settings = Settings {
        duration: Some(Nanos::from_secs(5)),
        fault_interval: Some(Nanos::from_millis(300)),
        ..Settings::demo()
    };
    let frames: Vec<_> = Simulation::new(plan.clone(), &settings).unwrap().collect();
    let findings = check(&plan, frames[0].domain, &frames).findings;
    let injected: Vec<_> =
        frames.iter().filter_map(|heard| Some((heard.number, heard.injected?.fault))).collect();
    assert_eq!(injected.len(), 16);
    for (frame, fault) in injected {
        let is_it =
            |finding: &Finding| finding.rule.name() == fault.rule() && finding.frame.0 == frame;
        assert!(findings.iter().any(is_it), "{fault} at {frame}");
    }
}

#[test]
fn a_reply_within_five_bits_of_a_retry_is_punctual_where_the_file_allows_it() {
    let plan = fixture_plan("dp-pa-93k");
    let tap = plan.network().tap_domain(None).unwrap();
    assert_eq!(assert_found(&plan, 0, tap, Fault::Retry).unwrap().len(), 1);
    assert!(assert_found(&plan, 0, tap, Fault::SlotTime).is_some());
}
