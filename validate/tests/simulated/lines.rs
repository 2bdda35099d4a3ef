//! Ordinary lines, from every tap.

use profilens_plan::{Settings, Simulation};
use profilens_validate::{Rule, Summary, Verdict};

use crate::verdicts::{assert_passes_at_every_tap, brief, check};
use crate::{all_taps, plan_of};

/// Each with the slot time that it needs, and one that its farthest slave misses.
const LINES: [(&str, u32, u32); 4] = [
    ("A = { length = '200m' }, B = { length = '200m' }, C = { length = '200m' }", 180, 170),
    ("A = {}, B = { fibre = '20km', link_modules = 20 }, C = {}", 711, 300),
    (
        "A = { copper = '400m', repeaters = 1 }, B = {}, C = { fibre = '5km', link_modules = 2 }",
        279,
        250,
    ),
    ("A = {}, B = { fibre = '20km', link_modules = 20, ring = true }, C = {}", 1437, 600),
];

/// Three domains in a row, whose slaves always answer at their limit.
fn network(domains: &str, slot_bits: u32) -> String {
    format!(
        "bit_rate = '1.5M'
        domains = {{ {domains} }}
        repeaters = {{ AB = {{ links = ['A', 'B'] }}, BC = {{ links = ['B', 'C'] }} }}
        [bus]
        profile = 'dp'
        relaying = 'bit'
        slot_time = '{slot_bits}bit'
        turnaround.min = '150bit'
        idle_time_1 = '150bit'
        [stations]
        PLC = {{ address = 2, domain = 'A', role = 'master' }}
        Panel = {{ address = 3, domain = 'B', role = 'master' }}
        Near = {{ address = 8, domain = 'A' }}
        Far = {{ address = 9, domain = 'C' }}"
    )
}

fn at_every_tap(simulated: &str, checked: &str) -> Vec<Summary> {
    let (simulated, checked) = (plan_of(simulated), plan_of(checked));
    let at = |tap| {
        let settings = Settings { taps: vec![tap], ..Settings::default() };
        let frames: Vec<_> =
            Simulation::new(simulated.clone(), &settings).unwrap().take(800).collect();
        check(&checked, tap, &frames)
    };
    all_taps(checked.network()).into_iter().map(at).collect()
}

fn has(summary: &Summary, rule: Rule) -> bool {
    summary.findings.iter().any(|finding| finding.rule == rule)
}

#[test]
fn a_line_with_the_slot_time_that_it_needs_passes_at_every_tap() {
    for (domains, needed, _) in LINES {
        let plan = plan_of(&network(domains, needed));
        assert_eq!(plan.settings(&plan.masters()[0]).slot_time.needed_bits, u64::from(needed));
        assert_passes_at_every_tap(&plan, 1);
    }
}

#[test]
fn a_slot_time_that_is_too_short_for_the_line_fails_at_every_tap() {
    for (domains, _, too_short) in LINES {
        let text = network(domains, too_short);
        for summary in at_every_tap(&text, &text) {
            assert!(has(&summary, Rule::SlotTime), "{domains}: {:#?}", brief(&summary.findings));
            assert_eq!(summary.verdict, Verdict::Fail);
        }
    }
}

#[test]
fn a_slave_at_its_limit_is_late_only_if_the_line_is_shorter_than_it_looks() {
    let long = network(LINES[1].0, 711);
    let short = network("A = {}, B = { fibre = '2km', link_modules = 2 }, C = {}", 711);
    assert!(has(&at_every_tap(&long, &short)[0], Rule::TurnaroundMax));
}

#[test]
fn a_master_is_held_to_the_idle_time_that_the_file_says_it_has() {
    let text = network(LINES[0].0, 400);
    let longer = text.replace("idle_time_1 = '150bit'", "idle_time_1 = '200bit'");
    assert!(at_every_tap(&text, &longer).iter().all(|summary| has(summary, Rule::IdleTime1)));
}
