//! DP slaves: states, start-ups, watchdogs and device files.

use std::io::Cursor;
use std::sync::Arc;

use profilens_capture::Options;
use profilens_decode::dp::Direction;
use profilens_decode::gsd::Library;
use profilens_plan::{Network, Plan};
use profilens_units::{Address, Nanos};
use profilens_validate::dp::{Devices, Slave, State};
use profilens_validate::{Rule, Session, Settings, Severity, Summary};

use crate::script::{NETWORK, Script, found, severities};

const EIGHT: Address = Address::from_octet(8);
const NEEDS_PARAMETERS: &str = "02 05 00 ff 47 11";
const READY: &str = "00 0c 00 02 47 11";
const PRM_FAULT: &str = "42 05 00 ff 47 11";
const CFG_FAULT: &str = "06 05 00 ff 47 11";
/// Lock, and a watchdog of 20 ms.
const PARAMETERS: &str = "88 02 01 0b 47 11 00";
const BITS_PER_MS: u32 = 1500;
const GSD: &str = include_str!("../../../fixtures/gsd/demo4711.gsd");

/// A master's dealings with slave 8.
struct Bus {
    script: Script,
    master: u8,
    count_bit: bool,
    idle: u32,
    turnaround: u32,
}

impl Bus {
    fn new() -> Self {
        Self { script: Script::default(), master: 2, count_bit: false, idle: 1000, turnaround: 20 }
    }

    fn running() -> Self {
        let mut bus = Self::new();
        bus.diagnosis(NEEDS_PARAMETERS).start_up(PARAMETERS, "10 94", READY).polls(3);
        bus
    }

    fn request(&mut self, sap: Option<u8>, data: &str) -> &mut Self {
        self.count_bit = !self.count_bit;
        let (control, master) = (if self.count_bit { 0x7D } else { 0x5D }, self.master);
        let head = match sap {
            Some(sap) => format!("88 {:02x} {control:02x} {sap:02x} 3e", master | 0x80),
            None => format!("08 {master:02x} {control:02x}"),
        };
        self.script
            .send(std::mem::replace(&mut self.idle, 1000), format!("{head} {data}").trim_end());
        self
    }

    fn reply(&mut self, hex: &str) -> &mut Self {
        self.script.send(self.turnaround, hex);
        self
    }

    fn read(&mut self, sap: u8, data: &str) -> &mut Self {
        let reply = format!("{:02x} 88 08 3e {sap:02x} {data}", self.master | 0x80);
        self.request(Some(sap), "").reply(&reply)
    }

    fn diagnosis(&mut self, data: &str) -> &mut Self {
        self.read(60, data)
    }

    fn start_up(&mut self, parameters: &str, configuration: &str, result: &str) -> &mut Self {
        self.request(Some(61), parameters).reply("e5");
        self.request(Some(62), configuration).reply("e5").diagnosis(result)
    }

    fn polls(&mut self, count: u32) -> &mut Self {
        for _ in 0..count {
            self.request(None, "").reply("02 08 08 5a 41 c8 00 00 80");
        }
        self
    }

    fn wait_ms(&mut self, time: u32) -> &mut Self {
        self.idle = time * BITS_PER_MS;
        self
    }

    fn check(&self) -> Summary {
        self.script.check()
    }

    fn check_with(&self, gsd: &str, network: &str, accuracy: Option<Nanos>) -> Summary {
        let mut library = Library::default();
        library.add(gsd.parse().unwrap(), "gsd");
        let settings = Settings {
            plan: Some(Arc::new(Plan::new(Network::parse(network).unwrap(), Default::default()))),
            devices: Devices { library: Arc::new(library), ..Devices::default() },
            ..Settings::default()
        };
        let (file, options) =
            (self.script.pcap(|start, _| start), Options { accuracy, ..Options::default() });
        let mut source =
            profilens_capture::open_reader("script", Cursor::new(file), &options).unwrap();
        Session::run(settings, source.as_mut(), &mut ()).unwrap()
    }
}

fn slave(summary: &Summary) -> &Slave {
    summary.taps[0].slave(EIGHT).unwrap()
}

fn state(summary: &Summary) -> State {
    summary.taps[0].station(EIGHT).unwrap().state
}

fn problem(summary: &Summary) -> String {
    slave(summary).problem().unwrap()
}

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
fn a_capture_that_begins_mid_run_finds_data_exchange_and_assumes_no_watchdog() {
    let summary = Bus::new().polls(2).wait_ms(900).polls(1).check();
    assert_eq!((found(&summary), state(&summary)), (vec![], State::DataExchange));
    assert_eq!((slave(&summary).ident(), slave(&summary).counts().restarts), (None, 0));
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
fn a_poll_later_than_the_watchdog_is_an_error_and_explains_the_drop_out() {
    assert_eq!(found(&Bus::running().wait_ms(19).polls(1).check()), []);
    let summary = Bus::running().wait_ms(21).request(None, "").reply("02 08 03").check();
    assert_eq!(found(&summary), [(Rule::Watchdog, 15), (Rule::NegativeReply, 16)]);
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
    assert_eq!(too_slow(bus.start_up("88 02 01 64 47 11 00", "10", READY).polls(2), NETWORK), []);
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

#[test]
fn a_restart_that_no_rule_covers_is_named_in_the_first_line() {
    let mut bus = Bus::running();
    bus.diagnosis(NEEDS_PARAMETERS).start_up(PARAMETERS, "10 94", READY).polls(1);
    assert_eq!(bus.check().headline(), "no finding in 24 frames; 1 slave restart");
}

#[test]
fn a_bus_on_which_nobody_answers_does_not_pass() {
    let mut bus = Bus::new();
    bus.request(Some(60), "").script.send(300, "dc 02 02").send(60, "dc 02 02");
    assert_eq!(bus.check().headline(), "no finding in 3 frames, but no station answered");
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

#[test]
fn ident_numbers_by_turns_suggest_a_duplicate_address_but_one_change_does_not() {
    let mut bus = Bus::new();
    assert_eq!(found(&bus.diagnosis(NEEDS_PARAMETERS).diagnosis("02 05 00 ff 97 00").check()), []);
    assert_eq!(found(&bus.diagnosis(NEEDS_PARAMETERS).check()), [(Rule::DuplicateAddress, 6)]);
}

#[test]
fn replies_that_are_garbled_at_one_address_alone_suggest_a_duplicate() {
    let suspicions = |rounds| {
        let mut script = Script::default();
        for _ in 0..rounds {
            script.ask(60, 9).answer(20, 9).ask(60, 8).answer(20, 8);
            script.frames.last_mut().unwrap().2[9] ^= 1;
        }
        script.ask(60, 9).check().rules[Rule::DuplicateAddress].violations
    };
    assert_eq!([3, 20].map(suspicions), [0, 1]);
}

#[test]
fn a_connection_counts_its_requests_and_names_its_last_error() {
    let mut bus = Bus::running();
    for frame in
        ["88 82 5c 33 33 5e 01 10 f0", "e5", "88 82 7c 33 33", "82 88 08 33 33 de 80 b0 00"]
    {
        bus.script.send(60, frame);
    }
    assert_eq!(
        slave(&bus.check()).connections()[0].to_string(),
        "MS1 connection from station 2 on SAP 51, open: 1 request, 1 error; last: DP-V1 Read of slot 1 index 16: invalid index (0xB0)"
    );
}

#[test]
fn any_dp_traffic_leaves_a_bounded_story_and_a_sentence_for_a_slave_that_is_not_running() {
    let mut random = fastrand::Rng::with_seed(5);
    for _ in 0..12 {
        let mut bus = Bus::new();
        for _ in 0..300 {
            let noise: Vec<_> =
                (0..random.usize(1..14)).map(|_| format!("{:02x}", random.u8(..))).collect();
            let (noise, known) = (
                noise.join(" "),
                [NEEDS_PARAMETERS, READY, PRM_FAULT, CFG_FAULT][random.usize(..4)],
            );
            bus.master = if random.u8(..8) == 0 { 3 } else { 2 };
            match random.u8(..8) {
                0 => bus.diagnosis(&noise),
                1 => bus.start_up(&noise, &noise, known),
                2 => bus.start_up(PARAMETERS, &noise, known),
                3 => bus.read(59, &noise),
                4 => bus.wait_ms(25).request(None, &noise).reply("02 08 03"),
                5 => bus.diagnosis(&format!("{known} {noise}")),
                _ => bus.polls(1),
            };
        }
        let summary = bus.check_with(GSD, NETWORK, None);
        let slave = slave(&summary);
        assert!(slave.story().len() < 50);
        assert!(
            slave.problem().is_some()
                || matches!(slave.state(), State::DataExchange | State::Present)
        );
        assert!(serde_json::to_string(&summary).is_ok());
    }
}
