//! Poll intervals, watchdogs and restarts.

use super::*;

#[test]
fn a_poll_later_than_the_watchdog_is_an_error_and_explains_the_drop_out() {
    assert_eq!(found(&Bus::running().wait_ms(19).polls(1).check()), []);
    let summary = Bus::running().wait_ms(21).request(None, "").reply("02 08 03").check();
    assert_eq!(
        found(&summary),
        [(Rule::Watchdog, 15), (Rule::MasterStall, 15), (Rule::NegativeReply, 16)]
    );
    // 21 ms, and 251 bits for the request, turnaround and reply before.
    assert_eq!(
        problem(&summary),
        "slave 8 dropped out: it was not polled for 21.17 ms, and its watchdog allows 20 ms"
    );
    assert_eq!((state(&summary), slave(&summary).counts().restarts), (State::Starting, 1));
}

#[test]
fn any_request_of_its_master_restarts_the_watchdog() {
    assert_eq!(
        found(&Bus::running().wait_ms(15).diagnosis(READY).wait_ms(15).polls(1).check()),
        []
    );
}

#[test]
fn the_watchdog_is_not_judged_beyond_the_clock_or_across_damage() {
    let summary =
        Bus::running().wait_ms(21).polls(1).check_with(GSD, NETWORK, Some(Nanos::from_millis(2)));
    let tally = summary.rules[Rule::Watchdog];
    assert_eq!((tally.violations, tally.inconclusive), (0, 1));

    let mut bus = Bus::running();
    let garbled = bus.wait_ms(15).request(None, "").script.frames.last_mut().unwrap();
    garbled.2[4] ^= 1;
    assert_eq!(bus.wait_ms(15).polls(1).check().rules[Rule::Watchdog].violations, 0);
}

#[test]
fn vendor_data_shortens_the_watchdog_only_if_the_slave_drops_out() {
    let late = |user_data: &str| {
        let mut bus = Bus::new();
        bus.start_up(&format!("88 0a 01 0b 47 11 00 {user_data}"), "10", READY)
            .polls(1)
            .wait_ms(30);
        bus
    };
    let expiries = |bus: &Bus| bus.check().rules[Rule::Watchdog].violations;
    assert_eq!(expiries(late("84 00 00").polls(1)), 1);
    assert_eq!(expiries(late("04").polls(2).diagnosis(NEEDS_PARAMETERS)), 0);
    assert_eq!(
        expiries(late("04").request(None, "").reply("02 08 03").diagnosis(NEEDS_PARAMETERS)),
        1
    );
}

#[test]
fn a_start_up_that_is_slower_than_the_watchdog_is_blamed_only_if_it_fails() {
    let slow = |result| {
        let mut bus = Bus::new();
        bus.request(Some(61), PARAMETERS).reply("e5").wait_ms(50);
        bus.request(Some(62), "10").reply("e5").diagnosis(result).check()
    };
    assert_eq!(found(&slow(READY)), []);
    assert_eq!(found(&slow(NEEDS_PARAMETERS)), [(Rule::Watchdog, 6)]);
}

#[test]
fn a_slave_that_is_never_polled_again_is_found_unless_it_was_released() {
    let idle = |bus: &mut Bus| {
        bus.script.send(30 * BITS_PER_MS, "dc 02 02");
        bus.check().rules[Rule::Watchdog].violations
    };
    assert_eq!(idle(&mut Bus::running()), 1);
    assert_eq!(idle(Bus::running().request(Some(61), "40 02 01 0b 47 11 00").reply("e5")), 0);
}

#[test]
fn a_lost_slave_that_starts_again_counts_one_restart_and_no_watchdog() {
    let mut bus = Bus::running();
    bus.request(None, "").script.repeat(400).send(400, "dc 02 02");
    for _ in 0..40 {
        bus.script.send(1000, "dc 02 02");
    }
    assert_eq!(
        (state(&bus.check()), problem(&bus.check())),
        (State::Lost, "slave 8 has stopped answering".to_owned())
    );
    let summary =
        bus.diagnosis(NEEDS_PARAMETERS).start_up(PARAMETERS, "10 94", READY).polls(2).check();
    assert_eq!(found(&summary), [(Rule::Retry, 16), (Rule::StationLost, 16)]);
    assert_eq!((state(&summary), slave(&summary).counts().restarts), (State::DataExchange, 1));
}

#[test]
fn poll_interval_jitter_and_bus_cycle_are_measured() {
    let summary = Bus::running().wait_ms(2).polls(1).check();
    let bits = |time: Option<Nanos>| (time.unwrap().as_secs() * 1.5e6).round();
    // A poll takes 66 + 20 + 165 bits, and is followed by 1000 or 3000 idle ones.
    let polls = slave(&summary).poll_interval();
    assert_eq!(
        [polls.min(), polls.max(), slave(&summary).jitter()].map(bits),
        [1251.0, 3251.0, 2000.0]
    );
    assert_eq!(bits(polls.most.map(|margin| margin.room)), 30_000.0 - 3251.0);
    assert_eq!(bits(summary.taps[0].stations[0].bus_cycle.max()), 3251.0);
}

#[test]
fn a_slave_that_starts_anew_by_itself_fails() {
    let mut bus = Bus::running();
    bus.diagnosis(NEEDS_PARAMETERS).start_up(PARAMETERS, "10 94", READY).polls(1);
    assert_eq!(severities(&bus.check()), [(Rule::SlaveDropout, Severity::Error)]);
}
