//! The stated errors hold, and are small enough to be of use.

use profilens_validate::means::MeansObstacle;

use super::adapters::{ADAPTERS, FTDI, HOSTS, LAPTOP};
use super::*;

/// A healthy bus with one of the habits that could mislead a fit.
fn awkward_bus(rate: u32, seed: u64) -> Bus {
    let mut bus = Bus::new(rate, seed);
    match seed % 7 {
        1 => {
            // A whole number of milliseconds keeps the adapter's timer in step with the cycle.
            bus.period = Some(if seed.is_multiple_of(3) { 6000.0 } else { 5857.3 });
            bus.has_tokens = seed.is_multiple_of(2);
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
        _ => {}
    }
    bus
}

#[test]
fn the_true_mean_lies_within_the_error_and_no_healthy_bus_gets_a_finding() {
    const RATES: [u32; 5] = [19_200, 93_750, 187_500, 500_000, 1_500_000];
    let seeds = std::env::var("PROFILENS_SEEDS").map_or(0..40, |range| {
        let (first, end) = range.split_once("..").unwrap();
        first.parse().unwrap()..end.parse().unwrap()
    });
    let (mut estimates, mut misses, runs) = (0, Vec::new(), seeds.clone().count());
    for seed in seeds {
        let mut rng = fastrand::Rng::with_seed(seed);
        let (rate, host) = (rng.choice(RATES).unwrap(), rng.choice(HOSTS).unwrap());
        let (bus, adapter) = (awkward_bus(rate, seed), ADAPTERS[seed as usize % ADAPTERS.len()]);
        let seconds = rng.u32(1_000_000..3_000_000) as f64 / f64::from(rate);
        let heard = Heard::new(&bus, seconds, adapter, host);
        let network = network_of(&bus);
        let summary = heard.check(rng.bool().then_some(&network));
        assert_eq!(summary.findings, [], "seed {seed}");
        for (gap, estimate, truth) in
            summary.taps[0].means.iter().flat_map(|_| heard.compare(&summary))
        {
            estimates += 1;
            misses.extend(
                (!covers(estimate, truth))
                    .then(|| format!("seed {seed}, {gap:?}: {estimate} for {truth:.1}")),
            );
        }
    }
    println!("{} of {estimates} estimates missed in {runs} runs: {misses:#?}", misses.len());
    assert!(estimates >= runs * 4 && misses.len() * 100 <= estimates);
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

#[test]
fn to_listen_as_long_as_advised_gives_useful_errors() {
    let bus = Bus::new(500_000, 0);
    let worst = |summary: &Summary| {
        let turnarounds = means(summary).gaps.iter().filter(|gap| gap.kind == GapKind::Turnaround);
        turnarounds.map(|gap| gap.estimate.error_bits.0).fold(0.0, f64::max)
    };
    let check = |seconds| Heard::new(&bus, seconds, FTDI, LAPTOP).check(None);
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
