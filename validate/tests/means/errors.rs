//! The stated errors hold, and are small enough to be of use.

use profilens_validate::means::MeansObstacle;

use super::adapters::{ADAPTERS, FAST_FTDI, FTDI, HOSTS, LAPTOP};
use super::*;

/// A healthy bus with one of the habits that could mislead a fit.
fn awkward_bus(rate: u32, seed: u64) -> Bus {
    let mut bus = Bus::new(rate, seed);
    match seed % 8 {
        1 => {
            // A whole number of milliseconds keeps the adapter's timer in step with the cycle.
            bus.period = Some(if seed.is_multiple_of(3) { 6000.0 } else { 5857.3 });
            bus.has_tokens = (seed / 8).is_multiple_of(2);
        }
        2 => {
            bus.slaves.iter_mut().for_each(|slave| slave.turnaround = (300.0, 900.0));
            (bus.slot, bus.idle2) = (4095.0, 1000.0);
        }
        3 => bus.idle_per_octet = 1.5,
        4 => (bus.slaves[3].lapses, bus.slot, bus.idle2) = ((0.005, 600.0), 1000.0, 800.0),
        5 => {
            for (slave, clock) in bus.slaves.iter_mut().zip([0.003, -0.003].into_iter().cycle()) {
                (slave.clock, slave.inputs) = (clock, slave.inputs * 8);
            }
        }
        6 => bus.hesitations[(seed / 8 % 3) as usize] = (seed / 24 % 6 + 1) as f64 * 5.0,
        _ => {}
    }
    bus
}

/// What many healthy buses gave.
#[derive(Default)]
struct Score {
    estimates: usize,
    misses: Vec<String>,
    alarms: Vec<String>,
}

impl Score {
    fn add(&mut self, run: &str, heard: &Heard, summary: &Summary) {
        self.alarms.extend(summary.findings.first().map(|it| format!("{run}: {it}")));
        for (gap, estimate, truth) in
            summary.taps[0].means.iter().flat_map(|_| heard.compare(summary))
        {
            self.estimates += 1;
            if !covers(estimate, truth) {
                self.misses.push(format!("{run}, {gap:?}: {estimate} for {truth:.1}"));
            }
        }
    }

    #[track_caller]
    fn assert_honest(&self, least_estimates: usize) {
        let Self { estimates, misses, alarms } = self;
        println!("{} of {estimates} estimates missed: {misses:#?}", misses.len());
        assert!(alarms.is_empty(), "{alarms:#?}");
        assert!(*estimates >= least_estimates && misses.len() * 100 <= *estimates);
    }
}

fn seeds(usual: impl Iterator<Item = u64>) -> Vec<u64> {
    std::env::var("PROFILENS_SEEDS").map_or(usual.collect(), |range| {
        let (first, end) = range.split_once("..").unwrap();
        (first.parse().unwrap()..end.parse().unwrap()).collect()
    })
}

#[test]
fn the_true_mean_lies_within_the_error_and_no_healthy_bus_gets_a_finding() {
    const RATES: [u32; 8] = [9_600, 19_200, 45_450, 93_750, 187_500, 500_000, 1_500_000, 3_000_000];
    // Reads that last 40 ms, an uncertain slot time, a mean that is far off by chance, and a late
    // stamp on an idle bus.
    const TRAPS: [u64; 5] = [249, 271, 417, 781, 1826];
    let seeds = seeds((0..33).chain(TRAPS));
    let length: f64 = std::env::var("PROFILENS_LENGTH").map_or(1.0, |it| it.parse().unwrap());
    let (mut score, runs) = (Score::default(), seeds.len());
    for seed in seeds {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (rate, host) = (rng.choice(RATES).unwrap(), rng.choice(HOSTS).unwrap());
        let rate = if rate == 3_000_000 { rate << rng.u32(0..3) } else { rate };
        let (bus, adapter) = (awkward_bus(rate, seed), ADAPTERS[seed as usize % ADAPTERS.len()]);
        let seconds =
            rng.f64().mul_add(2.0, 1.0) * (1e6 / f64::from(rate)).clamp(0.5, 15.0) * length;
        let heard = Heard::new(&bus, seconds, adapter, host);
        let network = network_of(&bus);
        let summary = heard.check(rng.bool().then_some(&network));
        score.add(&format!("seed {seed}, {rate}, {adapter:?}"), &heard, &summary);
    }
    score.assert_honest(runs * 4);
}

#[test]
fn a_minute_through_an_ftdi_gives_every_mean_to_a_few_bits() {
    for (rate, most) in [(19_200, 5.0), (187_500, 5.0), (1_500_000, 12.0)] {
        let bus = Bus::new(rate, 20);
        let heard = Heard::new(&bus, 60.0, FTDI, LAPTOP);
        let compared = heard.compare(&heard.check(None));
        assert_eq!(compared.len(), bus.slaves.len() + 3);
        for (gap, estimate, truth) in compared {
            assert!(covers(estimate, truth), "{rate}, {gap:?}: {estimate} for {truth}");
            assert!(estimate.error_bits.0 <= most, "{rate}, {gap:?}: {estimate}");
        }
    }
}

/// The errors of the turnarounds, once all means are known to cover the truth.
fn turnaround_errors(heard: &Heard) -> Vec<f64> {
    let compared = heard.compare(&heard.check(None));
    assert!(compared.iter().all(|&(_, estimate, truth)| covers(estimate, truth)), "{compared:?}");
    let turnarounds = compared.iter().filter(|(gap, ..)| matches!(gap, Gap::Turnaround(_)));
    turnarounds.map(|(_, estimate, _)| estimate.error_bits.0).collect()
}

#[test]
fn the_ticks_of_the_timer_give_a_useful_error_in_a_few_seconds() {
    // The computer's times scatter by 37 bits here, and would take a minute.
    let errors = turnaround_errors(&Heard::new(&Bus::new(500_000, 0), 8.0, FTDI, LAPTOP));
    assert!(errors.len() == 6 && errors.iter().all(|&error| error <= 6.0), "{errors:?}");
}

#[test]
fn gaps_that_vary_widely_are_no_noise_where_the_reads_show_each() {
    // These 100 turnarounds would give the mean of all future ones to 2.8 × 173 / 10 = 48 bits.
    let mut bus = Bus { slot: 4095.0, idle2: 1000.0, ..Bus::new(45_450, 0) };
    bus.slaves.iter_mut().for_each(|slave| slave.turnaround = (300.0, 900.0));
    let errors = turnaround_errors(&Heard::new(&bus, 20.0, FTDI, LAPTOP));
    assert!(errors.iter().all(|&error| error <= 24.0), "{errors:?}");
    assert!(errors.iter().filter(|&&error| error <= 6.0).count() >= 4, "{errors:?}");
}

/// Every gap outlasts the adapter's timer.
fn behind_a_coupler(rate: u32, seed: u64) -> Bus {
    let mut bus = Bus { idle1: 337.0, slot: 4095.0, idle2: 1000.0, ..Bus::new(rate, seed) };
    for slave in &mut bus.slaves {
        (slave.turnaround, slave.inputs, slave.outputs) =
            ((300.0, 900.0), slave.inputs / 3, slave.outputs / 3);
    }
    bus
}

#[test]
fn behind_a_coupler_a_frame_that_comes_in_one_read_counts_too() {
    // Without those, a station with short frames shares the scatter of its neighbour: 25 bits.
    let errors = turnaround_errors(&Heard::new(&behind_a_coupler(93_750, 3), 60.0, FTDI, LAPTOP));
    assert!(errors.len() == 9 && errors.iter().all(|&error| error <= 10.0), "{errors:?}");
}

#[test]
fn the_true_mean_behind_a_coupler_lies_within_the_error() {
    let mut score = Score::default();
    // Twice constant gaps, where the frames' places look like latency; then stalls of over 20 ms.
    for seed in seeds((0..8).chain([73, 261, 666, 1329])) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let rate = rng.choice([45_450, 93_750, 93_750, 187_500]).unwrap();
        let mut bus = behind_a_coupler(rate, seed);
        match seed % 4 {
            1 => bus.slaves.iter_mut().for_each(|slave| slave.turnaround = (400.0, 402.0)),
            2 => bus.period = Some(f64::from(rate) * 0.4),
            3 => bus.slaves[2].turnaround = (30.0 + 150.0 * rng.f64(), 900.0),
            _ => {}
        }
        let adapter = if rng.bool() { FTDI } else { rng.choice(ADAPTERS).unwrap() };
        let (seconds, host) = (20.0 + 100.0 * rng.f64(), rng.choice(HOSTS).unwrap());
        let heard = Heard::new(&bus, seconds, adapter, host);
        let summary = heard.check(Some(&network_of(&bus)));
        score.add(&format!("seed {seed}, {rate}, {adapter:?}, {host:?}"), &heard, &summary);
    }
    score.assert_honest(40);
}

/// A line without tokens, whose cycle has a multiple of `octets`.
fn cycle_of(octets: usize) -> Bus {
    let mut bus = Bus { has_tokens: false, ..Bus::new(1_500_000, 0) };
    let length = |bus: &Bus| bus.run(1e-6).iter().map(|sent| sent.octets.len()).sum::<usize>();
    bus.slaves[0].outputs += octets - length(&bus) % octets;
    bus
}

#[test]
fn full_packets_that_end_at_every_second_octet_cost_no_accuracy() {
    let bus = cycle_of(2);
    let heard = Heard::new(&bus, 15.0, FTDI, Host { stalls: 0.0, ..LAPTOP });
    let errors = turnaround_errors(&heard);
    assert!(errors.len() == 6 && errors.iter().all(|&error| error <= 12.0), "{errors:?}");
}

#[test]
fn packets_that_end_at_the_same_places_in_each_cycle_give_no_means_and_no_hope() {
    let summary = Heard::new(&cycle_of(62), 2.0, FTDI, LAPTOP).check(None);
    assert_eq!(means(&summary).obstacle, Some(MeansObstacle::SamePlaces));
    assert_eq!(means(&summary).listen_for, None);
}

#[test]
fn above_one_and_a_half_megabits_the_errors_are_wide_but_hold() {
    for (rate, adapter) in [(3_000_000, FTDI), (6_000_000, FAST_FTDI)] {
        let heard = Heard::new(&Bus::new(rate, 0), 12e6 / f64::from(rate), adapter, LAPTOP);
        assert!(turnaround_errors(&heard).iter().all(|&error| error > 12.0), "{rate}");
    }
}

#[test]
fn at_twelve_megabits_there_are_no_means() {
    let summary = Heard::new(&Bus::new(12_000_000, 0), 0.2, FAST_FTDI, LAPTOP).check(None);
    assert!(summary.counts.frames > 1_000 && summary.taps[0].means.is_none());
}

#[test]
fn to_listen_as_long_as_advised_gives_useful_errors() {
    let (bus, adapter) = (Bus::new(500_000, 0), Adapter::Restarted { timer: 1e-3, delay: 30e-6 });
    let worst = |summary: &Summary| {
        let turnarounds = means(summary).gaps.iter().filter(|gap| gap.kind == GapKind::Turnaround);
        turnarounds.map(|gap| gap.estimate.error_bits.0).fold(0.0, f64::max)
    };
    let check = |seconds| Heard::new(&bus, seconds, adapter, LAPTOP).check(None);
    let too_short = check(0.2);
    assert_eq!(means(&too_short).obstacle, Some(MeansObstacle::TooFewReads));
    assert!(means(&too_short).gaps.is_empty() && means(&too_short).listen_for.is_some());
    let short = check(5.0);
    assert!(worst(&short) > 8.0);
    assert!(worst(&check(means(&short).listen_for.unwrap().as_secs())) < 6.0);
}

#[test]
fn there_are_no_means_where_a_character_does_not_take_eleven_bits() {
    let bus = Bus::new(187_500, 0);
    let mut sent = bus.run(10.0);
    for sent in &mut sent {
        (sent.start, sent.character) = (sent.start * 1.05, sent.character * 1.05);
    }
    let reads = adapters::reads(&sent, bus.rate, FTDI, LAPTOP, 0);
    let summary = Heard { rate: bus.rate, sent, reads }.check(None);
    assert_eq!(means(&summary).obstacle, Some(MeansObstacle::CharacterTime));
    assert!(means(&summary).gaps.is_empty());
}

#[test]
fn a_pause_after_a_short_acknowledge_is_not_taken_for_its_turnaround() {
    for has_tokens in [false, true] {
        let mut bus = Bus { period: Some(5857.3), has_tokens, ..Bus::new(187_500, 0) };
        bus.slaves.last_mut().unwrap().inputs = 0;
        let heard = Heard::new(&bus, 15.0, FTDI, LAPTOP);
        let compared = heard.compare(&heard.check(None));
        assert!(compared.len() >= bus.slaves.len() - 1);
        assert!(
            compared.iter().all(|&(_, estimate, truth)| covers(estimate, truth)),
            "{compared:?}"
        );
    }
}

#[test]
fn a_standstill_counts_towards_its_own_gaps_and_spoils_no_others() {
    let bus = Bus { standstill: 100_000.0, ..Bus::new(187_500, 0) };
    let heard = Heard::new(&bus, 20.0, FTDI, LAPTOP);
    let compared = heard.compare(&heard.check(None));
    assert!(compared.iter().all(|&(_, estimate, truth)| covers(estimate, truth)), "{compared:?}");
    assert!(compared.iter().filter(|(_, estimate, _)| estimate.error_bits.0 < 5.0).count() >= 4);
}

#[test]
fn the_mean_is_that_of_the_whole_capture_after_its_first_reads_were_forgotten() {
    let (quick, mut slow) = (Bus::new(19_200, 0), Bus::new(19_200, 0));
    slow.slaves[3].turnaround = (50.0, 51.0);
    let (mut sent, later) = (quick.run(100.0), slow.run(200.0));
    let last = sent.last().unwrap();
    let shift = last.start + 11.0 * last.octets.len() as f64 + bus::IDLE1;
    sent.extend(later.into_iter().map(|it| Sent { start: it.start + shift, ..it }));
    let reads = adapters::reads(&sent, quick.rate, FTDI, LAPTOP, 0);
    assert!(reads.len() > 250_000);
    let summary = Heard { rate: quick.rate, sent, reads }.check(None);
    let estimate = means(&summary).estimate(GapKind::Turnaround, address(slow.slaves[3].address));
    assert!(covers(estimate.unwrap(), (11.5 + 2.0 * 50.5) / 3.0), "{estimate:?}");
    assert!(estimate.unwrap().error_bits.0 < 5.0);
}

#[test]
fn a_computer_that_often_stalls_around_its_reads_still_gives_useful_errors() {
    let host = Host { late_stamps: 0.1, backlogs: 0.02, ..LAPTOP };
    let heard = Heard::new(&Bus::new(93_750, 0), 60.0, FTDI, host);
    let compared = heard.compare(&heard.check(None));
    assert!(compared.iter().all(|&(_, estimate, truth)| covers(estimate, truth)), "{compared:?}");
    assert!(
        compared.iter().filter(|(_, it, _)| it.error_bits.0 < 6.0).count() >= 6,
        "{compared:?}"
    );
}
