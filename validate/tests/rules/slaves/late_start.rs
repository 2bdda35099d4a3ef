//! Slaves that get to data exchange late. Booting is no error, and coming back from a fault is.

use profilens_validate::Verdict::{self, Fail, Pass};

use super::*;

const NOT_READY: &str = "02 0c 00 02 47 11";

impl Bus {
    /// Master 2 reads this diagnosis from another slave than 8.
    fn finds(&mut self, slave: u8, diagnosis: &str) -> &mut Self {
        self.seek(2, slave).reply(&format!("82 {:02x} 08 3e 3c {diagnosis}", slave | 0x80))
    }

    /// Slave 8 runs, while master 2 asks for others in vain.
    fn misses(&mut self, slaves: &[u8], cycles: u32) -> &mut Self {
        for _ in 0..cycles {
            self.polls(1);
            slaves.iter().for_each(|&slave| _ = self.seek(2, slave));
        }
        self
    }

    fn boots(&mut self, slave: u8) -> &mut Self {
        self.finds(slave, NEEDS_PARAMETERS).polls(1).finds(slave, READY).polls(1)
    }

    fn release(&mut self) -> &mut Self {
        self.request(Some(61), "40 02 01 0b 47 11 00").reply("e5")
    }

    fn outcome(&self, accept: &str) -> (Verdict, Vec<(Rule, Severity)>) {
        let summary = self.script.check_against(Some(&format!("{NETWORK}[accept]\n{accept}")));
        (summary.verdict, severities(&summary))
    }
}

#[test]
fn a_running_bus_that_waits_for_a_slave_gets_a_warning_and_a_starting_bus_none() {
    let outcome = |mut bus: Bus| bus.misses(&[9], 15).boots(9).outcome("");
    assert_eq!(outcome(Bus::new()), (Pass, vec![(Rule::SlaveNotRunning, Severity::Warning)]));
    assert_eq!(outcome(Bus::running()), (Pass, vec![]));
}

#[test]
fn a_slave_that_is_not_ready_for_over_a_minute_fails_unless_that_is_accepted() {
    let unready = |seconds: u32| {
        let mut bus = Bus::new();
        for _ in 0..seconds {
            bus.wait_ms(1000).polls(1).finds(9, NOT_READY);
        }
        bus.finds(9, READY).polls(1);
        bus
    };
    assert_eq!([55, 65].map(|seconds| unready(seconds).outcome("").0), [Pass, Fail]);
    assert_eq!(causes(&unready(65).check()), [("slave-not-ready", vec![9])]);
    assert_eq!(unready(65).outcome("start_up = '70s'").0, Pass);
}

#[test]
fn a_slave_that_is_silent_for_longer_than_a_start_up_was_lost() {
    // A cycle has about 1400 bits, or 0.9 ms.
    let outcome = Bus::running().misses(&[9], 15).boots(9).outcome("start_up = '10ms'");
    assert_eq!(outcome, (Fail, vec![(Rule::StationLost, Severity::Error)]));
}

#[test]
fn a_slave_that_still_has_its_parameters_was_cut_off() {
    let summary = Bus::new().misses(&[9], 15).finds(9, READY).polls(1).check();
    assert_eq!((summary.verdict, summary.rules[Rule::StationLost].errors), (Fail, 1));
}

#[test]
fn a_slave_that_was_being_polled_when_the_capture_began_has_dropped_out() {
    let mut bus = Bus::new();
    bus.polls(1).script.send(60, "09 02 5d 00").repeat(305);
    let summary = bus.misses(&[9], 3).boots(9).check();
    assert_eq!((summary.verdict, causes(&summary)), (Fail, vec![("station-restarts", vec![9])]));
}

#[test]
fn devices_of_different_types_do_not_finish_booting_in_one_cycle() {
    let causes_with = |second: &str| {
        let mut bus = Bus::new();
        causes(&bus.misses(&[9, 10], 15).finds(9, NEEDS_PARAMETERS).finds(10, second).check())
    };
    assert_eq!(causes_with("02 05 00 ff 80 5a"), [("cable-break", vec![9, 10])]);
    assert_eq!(causes_with(NEEDS_PARAMETERS), []);
}

#[test]
fn a_released_slave_may_boot_when_it_is_wanted_again_but_has_to_come() {
    let mut bus = Bus::running();
    bus.release();
    (0..30).for_each(|_| _ = bus.seek(2, 8));
    assert_eq!(causes(&bus.check()), [("station-absent", vec![8])]);

    bus.diagnosis(NEEDS_PARAMETERS).start_up(PARAMETERS, "10 94", NOT_READY);
    (0..30).for_each(|_| _ = bus.diagnosis(NOT_READY));
    assert_eq!(bus.diagnosis(READY).polls(3).outcome(""), (Pass, vec![]));
}

#[test]
fn a_slave_may_forget_its_parameters_until_it_has_booted() {
    let mut bus = Bus::new();
    (0..8).for_each(|_| _ = bus.start_up(PARAMETERS, "10 94", NEEDS_PARAMETERS));
    assert_eq!(bus.outcome("").0, Fail);
    assert_eq!(bus.start_up(PARAMETERS, "10 94", READY).polls(3).outcome(""), (Pass, vec![]));
}

#[test]
fn a_slave_may_take_its_time_after_a_download_too() {
    let mut bus = Bus::running();
    bus.start_up(PARAMETERS, "10 94", NOT_READY);
    (0..30).for_each(|_| _ = bus.diagnosis(NOT_READY));
    assert_eq!(bus.outcome("").0, Fail);
    assert_eq!(bus.diagnosis(READY).polls(3).outcome(""), (Pass, vec![]));
}

#[test]
fn a_master_that_unlocks_before_each_attempt_does_not_hide_a_slave_that_is_never_ready() {
    let mut bus = Bus::new();
    for _ in 0..15 {
        bus.release().diagnosis(NEEDS_PARAMETERS).start_up(PARAMETERS, "10 94", NOT_READY);
    }
    assert_eq!(causes(&bus.check()), [("slave-not-ready", vec![8])]);
}
