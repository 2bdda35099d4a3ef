//! Simulated faults of the plant, and the causes that they are diagnosed as.

use std::sync::Arc;

use profilens_plan::{DEMO_NETWORK, Plan, PlantFault, Settings, Simulation};
use profilens_units::{Address, AddressSet, Nanos};
use profilens_validate::diagnosis::CauseKind;
use profilens_validate::{Rule, Severity, Summary};

use crate::verdicts::check_capture;
use crate::{fixture_plan, for_each_seed, for_each_seed_of, plan_of, random_plan};

/// A PLC with four slaves, and a panel at a higher address, at one of three bit rates.
fn line(seed: u64) -> String {
    let rate = ["500k", "1.5M", "93.75k"][seed as usize % 3];
    format!(
        "bit_rate = '{rate}'
        streams = [
          {{ from = 'PLC', to = 'A', request = 13, response = 13 }},
          {{ from = 'PLC', to = 'B', request = 11, response = 1 }},
          {{ from = 'PLC', to = 'C', request = 21, response = 29 }},
          {{ from = 'PLC', to = 'D', request = 6, response = 19 }},
          {{ from = 'Panel', to = 'A', request = 11, response = 17 }},
        ]
        [bus]
        turnaround = {{ min = '11bit', max = '100bit' }}
        min_idle = '60bit'
        slot_time = '300bit'
        retries = 1
        highest_address = 20
        gap_factor = 1
        [stations]
        PLC = {{ address = 2, role = 'master' }}
        Panel = {{ address = 18, role = 'master' }}
        A = {{ address = 4 }}
        B = {{ address = 7 }}
        C = {{ address = 10 }}
        D = {{ address = 13 }}"
    )
}

/// The result of a check, and the stations that really have each fault.
fn run(
    plan: &Arc<Plan>,
    settings: &Settings,
    faults: &[PlantFault],
    has_network_file: bool,
) -> (Summary, Vec<AddressSet>) {
    let mut simulation = Simulation::of_faulty_plant(plan.clone(), settings, faults).unwrap();
    let frames: Vec<_> = simulation.by_ref().collect();
    let injected = frames.iter().filter_map(|heard| heard.injected);
    let truth = injected.map(|injected| AddressSet::from_iter([injected.station]));
    let truth = truth.chain(simulation.onsets().iter().map(|onset| onset.stations)).collect();
    let (domain, stated) =
        (plan.network().domain(frames[0].domain), has_network_file.then_some(plan));
    (check_capture(domain, stated, &frames, simulation.fell_silent()), truth)
}

fn shortest(seed: u64) -> Settings {
    Settings { seed, duration: Some(Nanos::ZERO), ..Settings::default() }
}

/// The first cause, and every other one that is an error.
fn leading(summary: &Summary) -> Vec<(&'static str, Vec<Address>)> {
    let causes = summary.diagnosis.iter().enumerate();
    let leading = causes.filter(|(rank, cause)| *rank == 0 || cause.severity == Severity::Error);
    leading.map(|(_, cause)| (cause.kind.name(), cause.stations.clone())).collect()
}

#[test]
fn each_fault_is_diagnosed_as_its_cause_at_its_stations_and_as_nothing_else() {
    for_each_seed_of(line, 3, |seed| {
        let (line, cells) = (plan_of(&line(seed)), plan_of(DEMO_NETWORK));
        let is_misjudged = |fault: &&PlantFault| {
            let plan = if **fault == PlantFault::MobilityTooShort { &cells } else { &line };
            let (summary, truth) = run(plan, &shortest(seed), &[**fault], true);
            let breaks = |rule: &str| summary.findings.iter().any(|it| it.rule.name() == rule);
            let is_right = leading(&summary) == [(fault.cause(), truth[0].iter().collect())]
                && fault.rule().is_none_or(breaks);
            if !is_right {
                println!("seed {seed}, {fault} at {truth:?}: {:?}", leading(&summary));
            }
            !is_right
        };
        assert_eq!(PlantFault::ALL.iter().filter(is_misjudged).count(), 0);
    });
}

#[test]
fn repeaters_and_a_second_master_change_no_cause() {
    let (hybrid, demo) = (fixture_plan("hybrid"), plan_of(DEMO_NETWORK));
    for (plan, fault, seed) in [
        (&hybrid, PlantFault::StationRestarts, 5),
        (&hybrid, PlantFault::DataLength, 0),
        (&demo, PlantFault::TerminationUnpowered, 2),
    ] {
        let (summary, truth) = run(plan, &shortest(seed), &[fault], true);
        assert_eq!(leading(&summary), [(fault.cause(), truth[0].iter().collect())]);
    }
}

#[test]
fn the_demo_has_one_cause_for_each_of_its_faults() {
    let settings = Settings { duration: Some(Nanos::from_secs(1)), ..Settings::default() };
    let (summary, truth) = run(&plan_of(DEMO_NETWORK), &settings, PlantFault::DEMO, true);
    let faults = PlantFault::DEMO.iter().zip(truth);
    let mut expected: Vec<_> =
        faults.map(|(it, at)| (it.cause(), Vec::from_iter(at.iter()))).collect();
    let mut found = leading(&summary);
    expected.sort();
    found.sort();
    assert_eq!(found, expected);
}

#[test]
fn process_data_has_the_lengths_of_the_configuration_that_was_sent() {
    let assert_agrees = |plan: Arc<Plan>, seed| {
        let frames: Vec<_> =
            Simulation::new(plan.clone(), &Settings { seed, ..Settings::default() })
                .unwrap()
                .take(600)
                .collect();
        let summary = check_capture(plan.network().domain(frames[0].domain), None, &frames, false);
        assert!(summary.findings.iter().all(|finding| finding.rule != Rule::DataLength));
    };
    assert_agrees(fixture_plan("hybrid"), 0);
    for_each_seed(8, |seed| assert_agrees(random_plan(seed), seed));
}

#[test]
fn the_manual_has_a_section_on_every_cause_which_names_its_fault() {
    let page = include_str!("../../../docs/troubleshooting.md");
    for kind in CauseKind::ALL {
        let (_, rest) = page
            .split_once(&format!("\n### `{kind}`\n"))
            .unwrap_or_else(|| panic!("{kind} has no section"));
        let section = rest.split("\n#").next().unwrap();
        let is_simulated = kind.name().parse::<PlantFault>().is_ok();
        assert_eq!(section.contains(&format!("`--fault {kind}`")), is_simulated, "{kind}");
        for part in ["**Shows as:**", "**Confirm:**", "**Do:**"] {
            assert!(section.contains(part), "{kind} lacks {part}");
        }
    }
    assert!(PlantFault::ALL.iter().all(|fault| fault.cause().parse::<CauseKind>().is_ok()));
}
