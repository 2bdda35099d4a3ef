//! What the masters hold, what they need, and what to enter.

use std::sync::Arc;

use profilens_plan::{
    Origin, PlanText, Reason, Setting, Settings, SetupWarning, Simulation, Timer, WarningKind,
};
use profilens_units::Nanos;

use crate::{assert_refused, bits, edited, figures, fixture, plan_of};

fn segment(rate: &str, bus: &str) -> String {
    format!(
        "bit_rate = '{rate}'\nstations.PLC = {{ address = 2, role = 'master' }}\n[bus]\n{bus}\n"
    )
}

/// Of the first master: the slot time, T_ID1 and T_ID2.
fn settings(text: &str) -> [Setting; 3] {
    let plan = plan_of(text);
    plan.settings(&plan.masters()[0]).all()
}

fn advice(text: &str) -> [u64; 3] {
    settings(text).map(|setting| setting.advised_bits)
}

#[test]
fn the_advice_is_never_below_the_default_or_the_set_slot_time() {
    assert_eq!(advice(&segment("1.5M", "")), [300, 37, 150]);
    let [slot, ..] = settings(&segment("1.5M", "slot_time = '1431bit'"));
    assert_eq!((slot.needed_bits, slot.default_bits, slot.set_bits), (165, Some(300), Some(1431)));
    assert_eq!((slot.advised_bits, slot.reason), (1431, Reason::AsSet));
}

#[test]
fn the_advice_for_t_id2_is_never_below_max_t_sdr() {
    let text = segment("1.5M", "min_idle = '37bit'");
    assert_eq!(advice(&text), [300, 37, 150]);
    assert_eq!(figures(&text)["masters"]["PLC"]["idle2_to_enter_bits"], 150);
    let with_overhead = text.replace("address = 2,", "address = 2, idle_overhead = '20bit',");
    assert_eq!(advice(&with_overhead), [300, 37, 150]);
}

#[test]
fn advice_below_the_default_has_its_reason() {
    let [.., idle2] = settings(&segment("1.5M", "turnaround.max = '60bit'"));
    assert_eq!((idle2.advised_bits, idle2.reason), (60, Reason::StatedParameters));
}

#[test]
fn the_advised_slot_time_covers_a_slow_station_that_has_no_stream() {
    let slow = "[stations]\nSpare = { address = 30, turnaround.max = '500bit' }";
    let [slot, ..] = settings(&edited("segment.toml", "[stations]", slow));
    assert_eq!((slot.needed_bits, slot.advised_bits, slot.reason), (165, 515, Reason::Standard));
}

#[test]
fn a_profile_stands_for_its_sources_values() {
    let profiles = [
        ("1.5M", "DP", [300, 37, 150]),
        ("12M", "dp", [1000, 76, 800]),
        ("45.45k", "dp", [640, 225, 400]),
        ("187.5k", "MPI", [415, 60, 400]),
        ("45.45k", "combricks", [640, 225, 480]),
        ("93.75k", "combricks", [2500, 225, 1000]),
    ];
    for (rate, name, values) in profiles {
        let text = segment(rate, &format!("profile = '{name}'"));
        assert_eq!(settings(&text).map(|setting| setting.set_bits), values.map(Some), "{name}");
        assert_eq!(advice(&text), values);
        assert_eq!(plan_of(&text).warning_messages(), [""; 0]);
    }
    assert_eq!(plan_of(&segment("187.5k", "profile = 'mpi'")).network().retries(), 2);
    assert_refused(&segment("1.5M", "profile = 'mpi'"), "profile", &["187.5k"]);
    assert_refused(&segment("1.5M", "profile = 'fms'"), "profile", &["dp, mpi, combricks"]);
}

#[test]
fn a_stated_value_overrides_the_profile_and_a_masters_own_overrides_the_bus() {
    let text = segment("1.5M", "profile = 'dp'\nturnaround.max = '200bit'\nidle_time_1 = '50bit'");
    assert_eq!(settings(&text).map(|s| s.set_bits), [300, 50, 200].map(Some));
    let own =
        text.replace("address = 2,", "address = 2, idle_time_1 = '90bit', slot_time = '1ms',");
    assert_eq!(settings(&own).map(|s| s.set_bits), [1500, 90, 200].map(Some));
    assert_refused(&own.replace(", role = 'master'", ""), "PLC", &["only a master"]);
}

#[test]
fn captures_and_upper_bounds_follow_the_idle_times_that_are_set() {
    let plan = plan_of(&edited("segment.toml", "retries = 1", "idle_time_1 = '200bit'"));
    let master = plan.masters()[0];
    assert_eq!((master.idle1.time, master.idle1.origin), (bits(200), Origin::Configured));
    assert_eq!((master.idle1_bits, plan.slot2()), (60, bits(200)));
    assert_eq!(plan.streams()[0].duration, bits(26 * 11 + 150 + 200));
}

#[test]
fn a_slot_time_that_is_too_short_for_the_line_gets_a_warning() {
    let text =
        "bit_rate = '1.5M'\nbus.profile = 'dp'\nline = { fibre = '20km', link_modules = 20 }";
    let warning = plan_of(text).warnings()[0].clone();
    assert_eq!(warning.kind, WarningKind::SlotTooShort);
    assert!(warning.message.contains("705"), "{}", warning.message);
}

/// A bit lasts 2 µs at the master and 10 µs behind the repeater.
const SLOW_BRANCH: &str = "
    streams = [{ from = 'PLC', to = 'IO', request = 20, response = 20 }]
    media = { fast = { kind = 'rs485', bit_rate = '500k' }, slow = { kind = 'rs485', bit_rate = '100k' } }
    domains = { A = { medium = 'fast' }, B = { medium = 'slow' } }
    repeaters.R = { links = ['A', 'B'] }
    stations.PLC = { address = 0, domain = 'A', role = 'master' }
    stations.IO = { address = 8, domain = 'A' }
    [bus]
    turnaround = { min = '20bit', max = '20bit' }
    min_idle = '40bit'
    relay_delay = '0us'
    request_length = { min = 20, max = 20 }
    response_length = { min = 20, max = 20 }
    idle_time_1 = '40bit'";

#[test]
fn an_idle_time_that_is_too_short_makes_the_queue_grow_with_each_cycle() {
    let plan = plan_of(SLOW_BRANCH);
    assert!(matches!(
        plan.setup_warnings()[..],
        [SetupWarning::IdleTimeTooShort { timer: Timer::IdleTime1, set_bits: 40, .. }]
    ));
    // B needs 2 * (220 + 40) bits for a transaction that A is done with in 220 + 20 + 220 + 40.
    let growth = &figures(SLOW_BRANCH)["growing_queues"][0];
    assert_eq!((&growth["repeater"], &growth["into"]), (&"R".into(), &"B".into()));
    assert_eq!(growth["growth_per_cycle_us"], 5_200.0 - 1_000.0);
    assert!(PlanText { plan: &plan, width: 100 }.to_string().contains("4.2 ms"));
}

#[test]
fn the_simulated_queue_grows_until_the_advice_is_entered() {
    let longest_wait = |text: &str, frames| {
        let mut simulation =
            Simulation::new(Arc::new(plan_of(text)), &Settings::default()).unwrap();
        simulation.by_ref().take(frames).for_each(drop);
        simulation.queues().first().map_or(Nanos::ZERO, |queue| queue.longest_wait)
    };
    // Each further transaction adds 4.2 ms, and its token 730 µs in B less 146 µs in A.
    let grown = longest_wait(SLOW_BRANCH, 600) - longest_wait(SLOW_BRANCH, 300);
    assert_eq!(grown, Nanos::from_micros(100 * (4_200 + 584)));
    let entered = format!("idle_time_1 = '{}bit'", advice(SLOW_BRANCH)[1]);
    let mended = SLOW_BRANCH.replace("idle_time_1 = '40bit'", &entered);
    assert_eq!(longest_wait(&mended, 600), longest_wait(&mended, 300));
    assert_eq!(plan_of(&mended).warning_messages(), [""; 0]);
}

#[test]
fn the_published_idle_times_are_enough_when_they_are_set() {
    let set = edited(
        "hybrid.toml",
        "address = 1,",
        "address = 1, idle_time_1 = '375bit', idle_time_2 = '195bit',",
    );
    assert_eq!(figures(&set)["streams"], figures(&fixture("hybrid.toml"))["streams"]);
    assert_eq!(plan_of(&set).setup_warnings(), []);
}
