//! The limits that a GSD file sets.

use super::*;

#[test]
fn max_tsdr_binds_once_the_ident_is_known_unless_the_master_asks_for_more() {
    let mut bus = Bus::new();
    bus.turnaround = 100;
    let too_slow = |bus: &Bus, network: &str| found(&bus.check_with(GSD, network, None));
    assert_eq!(too_slow(bus.polls(1), NETWORK), []);
    let listed = format!(
        "{NETWORK}[stations]\nPLC = {{ address = 2, role = \"master\" }}\nIO = {{ address = 8, ident = 0x4711 }}"
    );
    assert_eq!(too_slow(&bus, &listed), [(Rule::TurnaroundMax, 2)]);
    assert_eq!(too_slow(bus.diagnosis(READY).polls(1), NETWORK), [(Rule::TurnaroundMax, 6)]);

    let mut bus = Bus::new();
    bus.diagnosis(NEEDS_PARAMETERS).turnaround = 100;
    assert_eq!(
        too_slow(bus.start_up("88 02 01 64 47 11 00", "10 94", READY).polls(2), NETWORK),
        []
    );
}

#[test]
fn a_device_files_bit_rates_and_slave_interval_give_warnings() {
    let warnings =
        |from, to| severities(&Bus::running().check_with(&GSD.replace(from, to), NETWORK, None));
    assert_eq!(warnings("1.5M_supp", ";"), [(Rule::UnsupportedRate, Severity::Warning)]);
    assert_eq!(warnings("1.5M_supp", "31.25_supp"), []);
    assert_eq!(
        warnings("Intervall = 6", "Intervall = 9"),
        [(Rule::SlaveInterval, Severity::Warning); 2]
    );
}
