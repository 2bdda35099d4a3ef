//! Faults of a DP line that are easily taken for another one, or for none.

use profilens_validate::Verdict;

use super::*;
use crate::script::analyse;

fn causes(summary: &Summary) -> Vec<(&'static str, Vec<u8>)> {
    let numbers = |stations: &[Address]| stations.iter().map(|it| it.number()).collect();
    summary.diagnosis.iter().map(|cause| (cause.kind.name(), numbers(&cause.stations))).collect()
}

impl Bus {
    /// The slot time after a request or a token that nobody took, and else an idle time.
    fn gap(&self, sender: u8) -> u32 {
        let waits = match self.script.frames.last().map(|(.., octets)| &octets[..]) {
            Some(&[0xDC, to, _]) => to != sender,
            Some(&[0x68, _, _, _, _, _, control, ..]) => control & 0x40 != 0,
            _ => false,
        };
        if waits { 305 } else { 60 }
    }

    /// A first Slave_Diag.
    fn seek(&mut self, master: u8, slave: u8) -> &mut Self {
        let request = format!("{:02x} {:02x} 6d 3c 3e", slave | 0x80, master | 0x80);
        self.script.send(self.gap(master), &request);
        self
    }

    fn token(&mut self, from: u8, to: u8) -> &mut Self {
        self.script.send(self.gap(from), &format!("dc {to:02x} {from:02x}"));
        self.idle = 60;
        self
    }
}

#[test]
fn a_slave_that_is_ready_after_each_start_up_and_refuses_each_poll_fails() {
    let mut bus = Bus::running();
    for _ in 0..6 {
        bus.request(None, "")
            .reply("02 08 02")
            .diagnosis(READY)
            .start_up(PARAMETERS, "10 94", READY);
    }
    let summary = bus.check();
    assert_eq!(
        (summary.verdict, causes(&summary)),
        (Verdict::Fail, vec![("slave-refuses", vec![8])])
    );
}

#[test]
fn an_outage_that_began_before_the_capture_fails_and_a_late_start_does_not() {
    let verdict = |mut bus: Bus| {
        for _ in 0..15 {
            bus.polls(1).seek(2, 9);
        }
        bus.seek(2, 9).reply(&format!("82 89 08 3e 3c {NEEDS_PARAMETERS}"));
        bus.polls(1).check().rules[Rule::StationLost].errors
    };
    assert_eq!([Bus::new(), Bus::running()].map(verdict), [1, 0]);
}

#[test]
fn a_master_that_gets_only_garbled_replies_has_not_given_the_slave_up() {
    let mut bus = Bus::running();
    bus.polls(5);
    for _ in 0..120 {
        bus.seek(2, 8)
            .reply(&format!("82 88 08 3e 3c {READY}"))
            .script
            .frames
            .last_mut()
            .unwrap()
            .2[9] ^= 1;
    }
    let causes = causes(&bus.check());
    assert!(matches!(causes[..], [(kind, _)] if kind != "master-stalled"), "{causes:?}");
}

#[test]
fn a_coarse_clock_shows_a_cycle_that_always_outlasts_the_watchdog() {
    let mut bus = Bus::new();
    for _ in 0..8 {
        bus.wait_ms(25).request(Some(61), PARAMETERS).reply("e5");
        bus.wait_ms(25).request(Some(62), "10 94").reply("e5");
        bus.wait_ms(25).diagnosis(NEEDS_PARAMETERS);
    }
    let options = Options { accuracy: Some(Nanos::from_millis(20)), ..Options::default() };
    let summary = analyse(bus.script.pcap(|start, _| start), Some(NETWORK), &options);
    assert_eq!(causes(&summary), [("watchdog-too-short", vec![8])]);
}

#[test]
fn a_released_slave_that_only_a_tool_misses_is_not_lost() {
    let mut bus = Bus::running();
    bus.request(Some(61), "40 02 01 0b 47 11 00").reply("e5").token(2, 1);
    bus.seek(1, 8).reply(&format!("81 88 08 3e 3c {NEEDS_PARAMETERS}"));
    for _ in 0..5 {
        bus.token(1, 2).token(2, 1).seek(1, 8);
    }
    assert_eq!(found(&bus.token(1, 2).check()), []);
}

#[test]
fn a_tool_that_keeps_scanning_a_few_addresses_hides_no_absence_and_invents_none() {
    let mut bus = Bus::new();
    for _ in 0..12 {
        bus.polls(1).seek(2, 9).token(2, 1).seek(1, 7);
        bus.seek(1, 8).reply(&format!("81 88 08 3e 3c {READY}"));
        bus.seek(1, 9).seek(1, 10).token(1, 2);
    }
    assert_eq!(causes(&bus.check()), [("station-absent", vec![9])]);
}

#[test]
fn a_master_that_is_gone_has_not_also_stalled() {
    let mut bus = Bus::running();
    for _ in 0..4 {
        bus.token(2, 1).token(1, 2).polls(1);
    }
    bus.token(2, 1).token(1, 2).token(1, 2).token(1, 2);
    for _ in 0..600 {
        bus.token(1, 1);
    }
    assert_eq!(causes(&bus.check()), [("master-failed", vec![2])]);
}

#[test]
fn two_slaves_with_each_others_ident_number_are_one_fault() {
    let mut bus = Bus::new();
    for (slave, sent, own) in [("88", "47 11", "47 12"), ("89", "47 12", "47 11")] {
        bus.script.send(60, &format!("{slave} 82 6d 3d 3e 88 02 01 0b {sent} 00")).send(20, "e5");
        bus.script.send(60, &format!("{slave} 82 5d 3c 3e"));
        bus.reply(&format!("82 {slave} 08 3e 3c 42 05 00 ff {own}"));
    }
    assert_eq!(causes(&bus.check()), [("wrong-device", vec![8, 9])]);
}

#[test]
fn the_same_stub_of_noise_again_and_again_points_to_a_higher_bit_rate() {
    let mut script = Script::default();
    for rounds in [3, 8, 5, 13, 4, 19, 7, 11] {
        let station = [8, 9, 20][rounds as usize % 3];
        script.rounds(rounds).ask(60 + rounds * 977, station);
        let (_, end, request) = script.frames.last().unwrap().clone();
        // What a receiver at a third of the rate makes of a token.
        script.frames.push((end + 30.0, end + 41.0, vec![0x07]));
        script.send(100, "e5").frames.last_mut().unwrap().2 = request;
        script.answer(150, station);
    }
    assert_eq!(causes(&script.check()), [("foreign-bit-rate", vec![])]);
}

#[test]
fn the_mains_show_also_when_they_miss_beats_and_mostly_hit_the_master() {
    // Polls of about 700 bits, and noise in two of every three beats of 10 ms.
    let (mut script, mut beat) = (Script::default(), 1);
    for poll in 0..1000 {
        let (slave, control) = (10 + poll % 13, ["7d", "5d"][poll / 13 % 2]);
        let (request, reply) =
            (format!("{slave:02x} 02 {control} 00"), format!("02 {slave:02x} 08 00"));
        let is_due =
            script.send(460, &request).frames.last().unwrap().0 >= f64::from(beat) * 15_000.0;
        beat += i32::from(is_due);
        if is_due && beat % 3 != 0 {
            let hits_reply = beat % 5 < 2;
            if hits_reply {
                script.send(20, &reply);
            }
            script.frames.last_mut().unwrap().2[7] ^= 1;
            script.send(if hits_reply { 60 } else { 305 }, &request);
        }
        script.send(20, &reply);
    }
    assert_eq!(causes(&script.check()), [("periodic-interference", vec![])]);
}
