//! The way into data exchange, and the sentence that says where it sticks.

use super::*;

#[test]
fn a_clean_start_up_ends_in_data_exchange_with_named_modules() {
    let summary = Bus::running().check_with(GSD, NETWORK, None);
    assert_eq!(
        (found(&summary), state(&summary), slave(&summary).problem()),
        (vec![], State::DataExchange, None)
    );
    let inputs = slave(&summary).process_data(Direction::Input, false);
    let shown: Vec<_> =
        inputs.iter().map(|data| (data.module.as_deref().unwrap(), &*data.text)).collect();
    assert_eq!(shown, [("8 DI", "5a"), ("Analog input", "25 (good)")]);
}

#[test]
fn each_unfinished_step_of_a_start_up_is_named() {
    let mut bus = Bus::new();
    assert_eq!(slave(&bus.request(Some(60), "").check()).problem(), None);
    bus.script.repeat(400);
    assert_eq!(
        problem(&bus.check()),
        "slave 8 never answered master 2: it is off, not connected or at another address"
    );
    let mut bus = Bus::new();
    assert!(problem(&bus.diagnosis(NEEDS_PARAMETERS).check()).contains("waits for Set_Prm"));
    assert!(
        problem(&bus.request(Some(61), PARAMETERS).reply("e5").check())
            .contains("waits for Chk_Cfg")
    );
    assert!(
        problem(&bus.request(Some(62), "10").reply("e5").check())
            .contains("has yet to read the result")
    );
    assert!(problem(&bus.diagnosis("02 0c 00 02 47 11").check()).contains("not ready yet"));
    let summary = bus.diagnosis("00 0e 00 02 47 11").check();
    assert!(problem(&summary).contains("no valid data yet"));
    assert_eq!((found(&summary), state(&summary)), (vec![], State::Starting));
}

#[test]
fn endless_attempts_with_a_wrong_ident_are_one_finding_and_a_short_story() {
    let mut bus = Bus::new();
    bus.diagnosis(NEEDS_PARAMETERS);
    for _ in 0..200 {
        bus.start_up("88 02 01 0b 80 e0 00", "10", PRM_FAULT).diagnosis(NEEDS_PARAMETERS);
    }
    let summary =
        bus.request(Some(61), "88 02 01 0b 80 e0 00").reply("e5").check_with(GSD, NETWORK, None);
    assert_eq!(
        (found(&summary), state(&summary)),
        (vec![(Rule::ParameterFault, 8)], State::ParameterFault)
    );
    let sentence = "slave 8 refuses Set_Prm: master 2 sends ident number 0x80E0, but the slave reports 0x4711 (Demo I/O)";
    assert_eq!([problem(&summary), summary.findings[0].to_string()], [sentence; 2]);
    assert_eq!((slave(&summary).counts().refusals, slave(&summary).story().len()), (200, 4));
}

#[test]
fn a_refusal_with_the_right_ident_blames_a_parameter_or_a_missing_function() {
    let refusal = |parameters, result| {
        problem(&Bus::new().start_up(parameters, "10", result).check_with(GSD, NETWORK, None))
    };
    assert!(refusal(PARAMETERS, PRM_FAULT).ends_with("is right, so it objects to a parameter"));
    assert!(
        refusal("b8 02 01 0b 47 11 00", "12 05 00 ff 47 11")
            .ends_with("a function that it lacks, probably freeze")
    );
}

#[test]
fn a_refused_configuration_is_set_against_the_slaves_own() {
    let mut bus = Bus::new();
    let summary = bus.diagnosis(NEEDS_PARAMETERS).start_up(PARAMETERS, "10 21", CFG_FAULT).check();
    assert_eq!(
        (found(&summary), state(&summary)),
        (vec![(Rule::ConfigurationFault, 8)], State::ConfigurationFault)
    );
    assert_eq!(
        problem(&bus.read(59, "10 94").check_with(GSD, NETWORK, None)),
        "slave 8 refuses Chk_Cfg: master 2 sends 10 21 (2 slots, 1 octet in, 2 out), but the slave has \
         10 94 (2 slots, 6 octets in, 0 out); slot 2 is \"16 DO\" in the master and \"Analog input\" in the slave"
    );
}

#[test]
fn fault_bits_left_from_before_the_capture_raise_nothing_if_the_start_up_succeeds() {
    for stale in [PRM_FAULT, CFG_FAULT] {
        let still_checking = stale.replace(" 05 00 ff", " 0c 00 02");
        let mut bus = Bus::new();
        bus.diagnosis(stale).diagnosis(stale).start_up(PARAMETERS, "10", &still_checking);
        let summary = bus.diagnosis(READY).check();
        assert_eq!((found(&summary), state(&summary)), (vec![], State::DataExchange));
    }
}

#[test]
fn a_slave_that_forgets_every_start_up_fails_at_the_fifth() {
    let mut bus = Bus::new();
    for _ in 0..4 {
        bus.start_up(PARAMETERS, "10", NEEDS_PARAMETERS).diagnosis(NEEDS_PARAMETERS);
    }
    assert_eq!(found(&bus.check()), []);
    for _ in 0..3 {
        bus.start_up(PARAMETERS, "10", NEEDS_PARAMETERS).diagnosis(NEEDS_PARAMETERS);
    }
    let summary = bus.check();
    assert_eq!(
        (found(&summary), state(&summary)),
        (vec![(Rule::ParameterFault, 38)], State::ParameterFault)
    );
    assert!(problem(&summary).ends_with("asks for parameters again, and names no fault"));
}

#[test]
fn a_fault_that_nothing_lifts_does_not_pass() {
    let mut bus = Bus::new();
    assert_eq!(
        severities(&bus.diagnosis(CFG_FAULT).check()),
        [(Rule::ConfigurationFault, Severity::Warning)]
    );
    let summary = bus.diagnosis(CFG_FAULT).check();
    assert_eq!(severities(&summary), [(Rule::ConfigurationFault, Severity::Error)]);
    assert_eq!(state(&summary), State::ConfigurationFault);
}

#[test]
fn another_master_may_read_a_running_slave_but_not_take_it() {
    let mut bus = Bus::running();
    bus.script.send(100, "dc 03 02");
    (bus.master, bus.idle) = (3, 100);
    let summary = bus.diagnosis(READY).check();
    assert_eq!((found(&summary), slave(&summary).problem()), (vec![], None));
    let summary = bus.start_up("88 ff ff 0b 47 11 00", "21", READY).check();
    assert_eq!(
        problem(&summary),
        "slave 8 ignores Set_Prm from master 3: it is locked by master 2"
    );
    assert_eq!(severities(&summary), [(Rule::ParameterFault, Severity::Error)]);
    let slave = slave(&summary);
    assert_eq!(
        (slave.state(), slave.counts().restarts, slave.slots().len()),
        (State::DataExchange, 0, 2)
    );
    assert_eq!(slave.watchdog().unwrap().time, Nanos::from_millis(20));
}

#[test]
fn a_snapped_configuration_is_not_taken_for_the_whole() {
    let mut bus = Bus::new();
    let mut file =
        bus.start_up(PARAMETERS, &["10"; 30].join(" "), READY).script.pcap(|start, _| start);
    // The third record is Chk_Cfg, of 41 octets. Keep 20 of them.
    let record = 24 + (16 + 18) + (16 + 1);
    file[record + 8] = 20;
    file.drain(record + 16 + 20..record + 16 + 41);
    let summary = crate::script::analyse(file, Some(NETWORK), &Options::default());
    assert_eq!(
        (found(&summary), state(&summary), slave(&summary).slots()),
        (vec![], State::DataExchange, vec![])
    );
}

#[test]
fn refusing_chk_cfg_after_a_wrong_ident_number_does_not_hide_the_cause() {
    let mut bus = Bus::new();
    for _ in 0..2 {
        bus.diagnosis(PRM_FAULT).request(Some(61), "88 02 01 0b 97 00 00").reply("e5");
        bus.request(Some(62), "10").reply("02 08 03");
    }
    assert!(problem(&bus.check()).contains("ident number 0x9700"));
}

#[test]
fn a_slave_that_its_master_leaves_alone_for_its_ident_number_is_named_in_the_first_line() {
    let listed = format!(
        "{NETWORK}[stations]\nPLC = {{ address = 2, role = 'master' }}\nIO = {{ address = 8, ident = 0x80E0 }}"
    );
    let mut bus = Bus::new();
    bus.diagnosis(NEEDS_PARAMETERS).diagnosis(NEEDS_PARAMETERS);
    let summary = bus.script.check_against(Some(&listed));
    assert_eq!(found(&summary), [(Rule::UnplannedStation, 4)]);
    assert!(problem(&summary).contains("0x4711, but the network file says 0x80E0"));
    assert!(summary.headline().ends_with("; 1 slave not running"));
}
