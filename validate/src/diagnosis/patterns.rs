//! Whether trouble favours some stations, and whether it has a period.

use profilens_units::{Address, AddressSet, Nanos};

/// A station stands out with this many times the trouble of the others.
const LEAST_RATIO: f64 = 4.0;
/// And if chance would give one of the stations that much less often than this.
const MOST_CHANCE: f64 = 0.01;
/// How far from a multiple of the period an event may come, as a share of the period.
const PERIOD_TOLERANCE: f64 = 0.08;
/// Over more periods than this, an error of the period would exceed the tolerance.
const MOST_PERIODS: f64 = 12.0;

/// One station's trouble, and its share of the traffic in frames and in octets.
#[derive(Debug, Clone, Copy)]
pub(super) struct Exposure {
    pub station: Address,
    pub events: u64,
    pub traffic: [u64; 2],
}

/// The stations with more events than their traffic explains, counted in frames and in octets
/// alike: noise hits long frames more often, and a deaf receiver misses short ones just as well.
pub(super) fn outliers(all: &[Exposure]) -> AddressSet {
    let stands_out = |own: &&Exposure| {
        let others = || all.iter().filter(|other| other.station != own.station);
        let events = others().map(|other| other.events).sum::<u64>() as f64 + 0.5;
        let is_unlikely = |measure: usize| {
            let traffic = others().map(|other| other.traffic[measure]).sum::<u64>() as f64;
            let expected = events * own.traffic[measure] as f64 / traffic;
            own.events as f64 >= expected * LEAST_RATIO
                && chance_of(own.events, expected) * (all.len() as f64) < MOST_CHANCE
        };
        own.events >= 3 && is_unlikely(0) && is_unlikely(1)
    };
    let worst: AddressSet = all.iter().filter(stands_out).map(|own| own.station).collect();
    // One with much trouble hides another with less.
    let rest: Vec<_> = all.iter().copied().filter(|it| !worst.contains(it.station)).collect();
    if worst.is_empty() { worst } else { worst.iter().chain(outliers(&rest).iter()).collect() }
}

/// Chernoff's bound on the chance of `events` or more, where `expected` come at random.
fn chance_of(events: u64, expected: f64) -> f64 {
    let events = events as f64;
    (events - expected + events * (expected / events).ln()).exp()
        / (std::f64::consts::TAU * events).sqrt()
}

/// A period that events keep.
#[derive(Debug, Clone, Copy)]
pub(super) struct Period {
    pub time: Nanos,
    /// The distances between events that are a multiple of it, and all distances.
    pub fitting: usize,
    pub distances: usize,
    /// The share of its beats that had an event.
    pub regularity: f64,
}

impl Period {
    /// Whether it is that of the mains, or of a rectifier on them.
    pub fn is_mains(&self) -> bool {
        let hertz = [50.0, 60.0, 100.0, 120.0, 150.0, 180.0, 300.0, 360.0];
        hertz.iter().any(|hertz| (self.time.as_secs() * hertz - 1.0).abs() < 0.02)
    }
}

/// The longest period that most distances between `times` are a multiple of. An event may be
/// missing from a beat, since noise on an idle line can pass unheard. Below `shortest`, a period
/// may be the clock's own, and only that of the mains is believed.
pub(super) fn period(times: &[Nanos], shortest: Nanos) -> Option<Period> {
    let mut distances: Vec<f64> =
        times.windows(2).map(|pair| (pair[1] - pair[0]).0 as f64).collect();
    distances.sort_by(f64::total_cmp);
    let fit = |guess: f64| {
        // One burst can make two events.
        let apart = distances.iter().filter(|&&distance| distance > guess * PERIOD_TOLERANCE);
        let beats = apart.clone().map(|&distance| (distance, (distance / guess).round()));
        let is_near = |&(distance, beats): &(f64, f64)| {
            (1.0..=MOST_PERIODS).contains(&beats)
                && (distance - beats * guess).abs() <= guess * PERIOD_TOLERANCE
        };
        let (fitting, time, beats) =
            beats.filter(is_near).fold((0, 0.0, 0.0), |sums, (distance, beats)| {
                (sums.0 + 1, sums.1 + distance, sums.2 + beats)
            });
        let period = Period {
            time: Nanos((time / beats) as i64),
            fitting,
            distances: apart.count(),
            regularity: fitting as f64 / beats,
        };
        let needed = if period.distances < 8 {
            period.distances.max(4)
        } else {
            period.distances * 7 / 10 + 1
        };
        let is_real = period.time >= shortest || (period.is_mains() && fitting >= 10);
        (fitting >= needed && fitting * 4 >= distances.len() && is_real).then_some(period)
    };
    let samples = (1..10).filter_map(|tenth| distances.get(distances.len() * tenth / 10));
    let guesses = samples.flat_map(|&distance| [1.0, 2.0, 3.0].map(|part| distance / part));
    let fits: Vec<_> = guesses.filter_map(fit).collect();
    // Twice the period can fit most distances too, but the period itself fits clearly more.
    let most = fits.iter().map(|period| period.fitting).max()?;
    fits.into_iter()
        .filter(|period| period.fitting * 10 >= most * 9)
        .max_by_key(|period| period.time)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_is_found_through_jitter_and_missed_beats_and_not_in_random_times() {
        let mut rng = fastrand::Rng::with_seed(1);
        let beats = (0..60).filter(|beat| beat % 7 != 3 && beat % 5 != 0);
        let times: Vec<_> =
            beats.map(|beat| Nanos::from_micros(beat * 20_000 + rng.i64(0..400))).collect();
        let found = period(&times, Nanos::ZERO).unwrap().time;
        assert!((found - Nanos::from_millis(20)).abs() < Nanos::from_micros(50), "{found}");

        let mut random_period = |count| {
            let mut times: Vec<_> = (0..count).map(|_| Nanos(rng.i64(0..1_000_000_000))).collect();
            times.sort();
            period(&times, Nanos::ZERO).is_some()
        };
        assert!((0..1000).filter(|run| random_period(5 + run % 30)).count() <= 10);
    }

    #[test]
    fn a_coarse_clock_shows_the_mains_but_not_an_adapters_timer() {
        let is_found = |micros: i64| {
            let times: Vec<_> = (0..20).map(|beat| Nanos::from_micros(beat * micros)).collect();
            period(&times, Nanos::from_millis(40)).is_some()
        };
        assert_eq!([10_000, 16_000, 1_000].map(is_found), [true, false, false]);
    }

    #[test]
    fn a_station_with_much_trouble_does_not_hide_one_with_less() {
        let exposure = |(number, events)| Exposure {
            station: Address::from_octet(number),
            events,
            traffic: [100, 1_000],
        };
        let all: Vec<_> = (1..).zip([0, 1, 90, 0, 12, 0]).map(exposure).collect();
        assert_eq!(Vec::from_iter(outliers(&all).iter().map(Address::number)), [3, 5]);
    }

    #[test]
    fn a_station_does_not_stand_out_for_its_long_frames() {
        let bus = |events, octets| {
            let station = |number| Address::new(number).unwrap();
            let mut all: Vec<_> = (1..8)
                .map(|n| Exposure { station: station(n), events: 2, traffic: [100, 1_000] })
                .collect();
            all.push(Exposure { station: station(8), events, traffic: [100, octets] });
            outliers(&all).len()
        };
        assert_eq!([bus(40, 1_000), bus(40, 20_000), bus(5, 1_000)], [1, 0, 0]);
    }
}
