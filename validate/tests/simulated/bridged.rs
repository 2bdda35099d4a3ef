//! Bridged networks: their simulation keeps the plan, and the validator agrees at every tap.

use std::collections::BTreeMap;
use std::sync::Arc;

use profilens_plan::{DomainId, Fault, Heard, Plan, Settings, Simulation};
use profilens_units::{Address, Nanos};
use profilens_validate::stats::Series;
use profilens_validate::summary::{State, TapSummary};
use profilens_validate::{Rule, Summary, Verdict};

use crate::bridged_networks::random_network;
use crate::verdicts::{assert_found, brief, check};
use crate::{all_taps, fixture, fixture_plan, for_each_seed_of, plan_of};

const NEW_FAULTS: [Fault; 3] = [Fault::ResponseTime, Fault::HandoffDuration, Fault::RingEntry];

/// One run, and what each tap heard of it.
fn run(
    plan: &Arc<Plan>,
    seed: u64,
    duration: Nanos,
    most_frames: usize,
) -> Vec<(DomainId, Vec<Heard>)> {
    let taps = all_taps(plan.network());
    let settings =
        Settings { seed, duration: Some(duration), taps: taps.clone(), ..Settings::default() };
    let mut heard: Vec<_> = taps.into_iter().map(|tap| (tap, Vec::new())).collect();
    for frame in Simulation::new(plan.clone(), &settings).unwrap().take(most_frames) {
        heard[frame.tap].1.push(frame);
    }
    heard
}

/// Without the allowance for clocks that the rules grant. Times are rounded to nanoseconds.
fn assert_within_bounds(tap: &TapSummary, place: &str) {
    let series = tap.series().into_iter().map(|(what, _, series)| (what, series));
    for (what, series) in
        series.chain(tap.long_series().into_iter().map(|(what, _, it)| (what, it)))
    {
        let room = series.most.map_or(Nanos::ZERO, |margin| margin.room);
        assert!(room >= Nanos(-3), "{place}: {what} is {} beyond its bound", -room);
    }
}

fn assert_clean(plan: &Arc<Plan>, tap: DomainId, frames: &[Heard]) -> Summary {
    let (summary, place) = (check(plan, tap, frames), &plan.network().domain(tap).name);
    assert!(summary.findings.is_empty(), "{place}: {:#?}", brief(&summary.findings));
    assert_eq!(summary.verdict, Verdict::Pass, "{place}: {}", summary.headline());
    assert_eq!((summary.counts.signs_of_missing_frames, summary.counts.retries), (0, 0), "{place}");
    assert_within_bounds(&summary.taps[0], place);
    summary
}

#[test]
fn a_clean_run_of_a_random_network_keeps_every_bound_and_passes_at_every_tap() {
    for_each_seed_of(random_network, 8, |seed| {
        let plan = plan_of(&random_network(seed));
        let most_frames = if cfg!(debug_assertions) { 20_000 } else { 40_000 };
        for (tap, frames) in run(&plan, seed, Nanos::from_secs(10), most_frames) {
            assert_clean(&plan, tap, &frames);
            // A capture may begin at any moment of a handoff or a transaction.
            let start = fastrand::Rng::with_seed(seed).usize(..frames.len() / 2);
            assert_clean(&plan, tap, &frames[start..frames.len().min(start + 3_000)]);
        }
    });
}

#[test]
fn each_fault_in_a_random_network_is_found_at_its_frame_and_station() {
    for_each_seed_of(random_network, 2, |seed| {
        let plan = plan_of(&random_network(seed));
        let taps = all_taps(plan.network());
        let others = Fault::ALL.iter().cycle().skip(seed as usize * 3).take(3);
        for (turn, &fault) in (seed as usize..).zip(NEW_FAULTS.iter().chain(others)) {
            assert_found(&plan, seed, taps[turn % taps.len()], fault);
        }
    });
}

fn example_at(domain: &str) -> (Summary, usize) {
    let plan = fixture_plan("bridged");
    let tap = plan.network().tap_domain(Some(domain)).unwrap();
    let taps = run(&plan, 3, Nanos::from_millis(1_400), usize::MAX);
    let (_, frames) = taps.iter().find(|(domain, _)| *domain == tap).unwrap();
    let is_put_off = |heard: &&Heard| matches!(heard.octets(), [0x10, _, _, 0x09, ..]);
    (assert_clean(&plan, tap, frames), frames.iter().filter(is_put_off).count())
}

#[test]
fn repeats_across_a_bridge_are_one_transaction_with_a_response_time() {
    let (summary, put_off) = example_at("Wired1");
    let tap = &summary.taps[0];
    assert!(put_off > 100);
    let stream = |name| {
        &tap.streams.iter().find(|it| it.stream.name == name).unwrap().measured.response_time
    };
    // The reply is there for the repeat one period of 20 ms later. A local one comes at once.
    assert!(stream("S7.4").quantile(0.5).unwrap() > Nanos::from_millis(19));
    assert!(stream("S7.3").quantile(0.5).unwrap() < Nanos::from_millis(2));
    assert!(stream("S1.1").is_empty());
    let remote = tap.station(Address::from_octet(21)).unwrap();
    assert_eq!((remote.state, remote.counts.unanswered), (State::DataExchange, 0));
    assert!(remote.timing.turnaround.is_empty());
    // Either of two bridges answers for the roaming slave, so the times are not its own.
    assert!(!tap.station(Address::from_octet(23)).unwrap().timing.is_direct);
}

#[test]
fn a_cell_hears_every_phase_and_a_wire_has_no_beacons() {
    let counts = |domain| {
        let handoff = example_at(domain).0.taps[0].handoff.clone().unwrap();
        (handoff.count, handoff.phases.each_ref().map(Series::count), handoff.phases[2].min())
    };
    // "Start beacons" of 11 characters, its idle time, and 7 beacons of 90 µs.
    let beacons = Nanos((48 + 88 + 65) * 500 + 7 * 90_000);
    assert_eq!(counts("Radio1"), (2, [2, 2, 2, 2], Some(beacons)));
    assert_eq!(counts("Wired1"), (2, [2, 2, 0, 2], None));
}

#[test]
fn the_example_shows_each_new_fault_and_nothing_else() {
    let plan = fixture_plan("bridged");
    let mut shown = Vec::new();
    for (fault, tap) in NEW_FAULTS
        .into_iter()
        .flat_map(|f| all_taps(plan.network()).into_iter().map(move |t| (f, t)))
    {
        if let Some(findings) = assert_found(&plan, 0, tap, fault) {
            assert_eq!(findings.len(), 1, "{fault}: {:#?}", brief(&findings));
            shown.push(format!("{fault} {}", plan.network().domain(tap).name));
        }
    }
    // Wired2 has no initiator, and masters only roam between cells.
    shown.retain(|it| !it.starts_with("handoff-duration"));
    let expected = [
        "response-time Radio1",
        "response-time Wired1",
        "response-time Radio2",
        "ring-entry Radio1",
        "ring-entry Radio2",
    ];
    assert_eq!(shown, expected);
}

#[test]
fn a_slave_that_is_gone_behind_a_bridge_fails_at_its_initiator_too() {
    let plan = fixture_plan("bridged");
    let [there, here] =
        ["Wired2", "Radio1"].map(|name| plan.network().tap_domain(Some(name)).unwrap());
    for fault in [Fault::MissingStation, Fault::StationLost] {
        let settings = Settings {
            duration: Some(Nanos::from_millis(1_100)),
            taps: vec![there, here],
            faults: vec![fault],
            ..Settings::default()
        };
        let frames = Simulation::new(plan.clone(), &settings).unwrap();
        let frames: Vec<_> = frames.filter(|heard| heard.domain == here).collect();
        let findings = check(&plan, here, &frames).findings;
        let found: Vec<_> =
            findings.iter().map(|it| (it.rule, it.station.map(Address::number))).collect();
        assert!(
            !found.is_empty() && found.iter().all(|&it| it == (Rule::ResponseTime, Some(22))),
            "{fault}: {found:?}"
        );
    }
}

/// For each kind of bound, the largest share of it that was measured, and that time.
#[derive(Default)]
struct Closest(BTreeMap<String, (f64, Nanos)>);

impl Closest {
    fn add(&mut self, plan: &Arc<Plan>, seed: u64, duration: Nanos, is_by_name: bool) {
        for (tap, frames) in run(plan, seed, duration, 200_000) {
            let summary = assert_clean(plan, tap, &frames);
            let rotations =
                summary.taps[0].series().into_iter().filter(|(what, ..)| *what == "rotation");
            let rotations = rotations.map(|(what, _, series)| (what, "", series));
            for (what, name, series) in summary.taps[0].long_series().into_iter().chain(rotations) {
                let Some(margin) = series.most else { continue };
                let measured = margin.bound.time - margin.room;
                let key = format!("{what} {}", if is_by_name { name } else { "" });
                let known = self.0.entry(key).or_default();
                *known = (
                    known.0.max(measured.as_secs() / margin.bound.time.as_secs()),
                    known.1.max(series.max().unwrap()),
                );
            }
        }
    }

    fn print(&self, title: &str) {
        for (what, (share, longest)) in &self.0 {
            println!(
                "{title}: {what} reaches {:.0} % of its bound; the longest is {longest}",
                100.0 * share
            );
        }
    }
}

/// Each seed shifts the handoffs against the streams' periods. Prints how close, with `--nocapture`.
#[test]
fn a_search_for_the_worst_handoff_stays_within_the_bounds() {
    let (mut example, mut random) = (Closest::default(), Closest::default());
    for_each_seed_of(random_network, 1, |seed| {
        let interval = format!("interval = '{}us'", 200_000 + 137 * seed);
        let text = fixture("bridged").replace("interval = \"1s\"", &interval);
        example.add(&plan_of(&text), seed, Nanos::from_secs(2), true);
        random.add(&plan_of(&random_network(seed)), seed, Nanos::from_secs(2), false);
    });
    assert!(example.0.contains_key("handoff phase 2 "));
    example.print("bridged.toml");
    random.print("random networks");
}
