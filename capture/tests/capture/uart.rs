//! The UART decoder, fed with raw samples.

use std::process::Command;

use profilens_capture::{CharacterFault, Options, TapId};
use profilens_units::{BitRate, Nanos};

use crate::support::*;
use crate::waveform::Waveform;

const PARITY_BIT: u16 = 1 << 9;
const STOP_BIT: u16 = 1 << 10;

fn decode(wave: &Waveform) -> Heard {
    try_read(&wave.samples(0), &wave.options()).unwrap()
}

fn faults(heard: &Heard) -> Vec<(usize, CharacterFault)> {
    heard.errors().iter().map(|e| (e.offset, e.fault)).collect()
}

#[track_caller]
fn assert_exact(heard: &Heard, wave: &Waveform) {
    assert_eq!(heard.octets(), wave.octets);
    assert_eq!(heard.errors(), []);
    for (found, drawn) in heard.times().iter().zip(&wave.starts) {
        assert!((*found - *drawn).abs() <= heard.tap().clock.uncertainty + Nanos(1));
    }
}

#[test]
fn rate_polarity_and_channel_are_found_from_four_samples_a_bit_with_clock_error() {
    for (rate, bit) in BitRate::STANDARD.into_iter().zip((0..8).cycle()) {
        for (samples_per_bit, error, invert) in [(4, 1.003, 0), (4, 0.997, 0xFF), (11, 1.0, 0xFF)] {
            let nominal = rate.per_second();
            let mut wave =
                Waveform::new(u64::from(nominal) * samples_per_bit, f64::from(nominal) * error);
            let samples: Vec<u8> =
                wave.traffic(5).samples(bit).iter().map(|s| s ^ invert).collect();
            let heard = try_read(&samples, &wave.options()).unwrap();
            assert_exact(&heard, &wave);
            assert_eq!(heard.tap().coding.unwrap().rate, rate);
            assert_eq!(heard.tap().name, Some(format!("D{bit}")));
            assert_eq!(heard.warnings, [""; 0]);
        }
    }
}

#[test]
fn a_rate_outside_the_standard_is_measured() {
    let heard = decode(Waveform::new(2_000_000, 115_200.0).traffic(5));
    assert!(heard.tap().coding.unwrap().rate.is_close_to(BitRate::of(115_200)));
}

#[test]
fn glitches_change_no_octet() {
    for (sample_rate, longest) in [(24_000_000, 3), (12_000_000, 1)] {
        let mut wave = Waveform::new(sample_rate, 1.5e6);
        let mut random = fastrand::Rng::with_seed(5);
        for stretch in wave.traffic(40).levels.chunks_exact_mut(100).skip(1) {
            let at = random.usize(20..90);
            stretch[at..at + random.usize(1..=longest)].iter_mut().for_each(|level| *level ^= true);
        }
        let heard = decode(&wave);
        assert_eq!((heard.octets(), heard.errors()), (wave.octets, vec![]));
    }
}

#[test]
fn parity_errors_framing_errors_and_gaps_in_a_frame_are_reported() {
    let mut wave = Waveform::new(24_000_000, 1.5e6);
    let before = wave.traffic(2).octets.len();
    wave.character(0x10, PARITY_BIT).character(0x08, STOP_BIT);
    wave.hold(true, 5.0).character(0x02, 0).traffic(1);
    let heard = decode(&wave);
    assert_eq!(heard.octets(), wave.octets);
    assert_eq!(
        faults(&heard),
        [(before, CharacterFault::Parity), (before + 1, CharacterFault::Framing)]
    );
    let spacing = heard.times()[before + 2] - heard.times()[before + 1];
    assert_eq!(BitRate::of(1_500_000).bits_in(spacing).0.round(), 16.0);
}

#[test]
fn a_capture_that_begins_or_ends_inside_a_character_shows_no_error() {
    let mut wave = Waveform::new(6_000_000, 1.5e6);
    wave.frame(DIAGNOSIS).traffic(3).frame(DIAGNOSIS);
    let samples = wave.samples(0);
    assert_exact(&decode(&wave), &wave);
    for cut in 1..120 {
        let heard = try_read(&samples[cut..samples.len() - cut], &wave.options()).unwrap();
        assert_eq!(heard.errors(), [], "{cut}");
        assert!(heard.octets().windows(63).any(|part| part == &wave.octets[11..74]));
    }
}

#[test]
fn the_end_of_a_capture_invents_no_octet() {
    let mut wave = Waveform::new(6_000_000, 1.5e6);
    let start = wave.traffic(3).levels.len();
    let samples = wave.frame(DIAGNOSIS).samples(0);
    for end in start..samples.len() {
        let heard = try_read(&samples[..end], &wave.options()).unwrap();
        assert!(wave.octets.starts_with(&heard.octets()), "{end}");
    }
}

#[test]
fn a_list_of_edges_keeps_its_last_character() {
    for last in [POLL, ACK, TOKEN] {
        let mut wave = Waveform::new(6_000_000, 1.5e6);
        assert_eq!(read(as_csv(wave.traffic(3).frame(last))).octets(), wave.octets);
    }
}

fn as_csv(wave: &Waveform) -> String {
    wave.edge_list("Time [s],Channel 0\n", |nanos, level| format!("0.{nanos:09},{level}"))
}

#[test]
fn too_few_samples_are_recognised_also_in_finely_written_edges() {
    // One sample at 24 MS/s lasts 41.7 ns.
    for (sample_rate, bit_rate, sample) in [(24_000_000, 12e6, Some(42)), (24_000_000, 6e6, None)] {
        let mut wave = Waveform::new(sample_rate, bit_rate);
        wave.traffic(20);
        for heard in [decode(&wave), read(as_csv(&wave))] {
            let tap = heard.tap();
            assert_eq!(tap.undersampled.then_some(tap.clock.uncertainty.0), sample);
        }
    }
}

#[test]
fn an_idle_line_is_known_to_have_been_heard_to_the_end() {
    let mut wave = Waveform::new(6_000_000, 1.5e6);
    wave.traffic(3).levels.resize(600_000, true);
    for heard in [decode(&wave), read(wave.saleae_binary())] {
        assert_eq!(heard.listened_until, Some(Nanos::from_millis(100)));
    }
}

#[test]
fn a_clock_on_another_channel_does_not_hide_a_bus_that_starts_late() {
    let mut wave = Waveform::new(6_000_000, 1.5e6);
    let mut samples = wave.hold(true, 20_000.0).traffic(3).samples(5);
    for (at, sample) in samples.iter_mut().enumerate() {
        *sample |= (at / 4 % 2) as u8;
    }
    let heard = try_read(&samples, &wave.options()).unwrap();
    assert_exact(&heard, &wave);
    assert_eq!((heard.holes.len(), heard.warnings.len()), (0, 0));
}

fn two_buses() -> (Waveform, Waveform, Vec<u8>) {
    let mut fast = Waveform::new(6_000_000, 1.5e6);
    let mut slow = Waveform::new(6_000_000, 187_500.0);
    fast.traffic(100);
    slow.hold(true, 1000.0).traffic(6);
    slow.levels.resize(fast.levels.len(), true);
    let samples = fast.samples(3).into_iter().zip(slow.samples(1));
    let samples = samples.map(|(a, b)| a | b).collect();
    (fast, slow, samples)
}

#[test]
fn of_two_buses_one_is_read_and_they_are_never_merged() {
    let (fast, _, samples) = two_buses();
    assert_exact(&try_read(&samples, &fast.options()).unwrap(), &fast);

    let both_wires: Vec<u8> = fast.levels.iter().map(|&high| if high { 2 } else { 1 }).collect();
    let heard = try_read(&both_wires, &fast.options()).unwrap();
    assert_exact(&heard, &fast);
    assert!(heard.infos[0].contains("reading channel D1; there is traffic on D0"));
}

#[test]
fn named_channels_become_taps_with_their_own_rates_in_order_of_time() {
    let (fast, slow, samples) = two_buses();
    let options = Options { sample_rate: fast.options().sample_rate, ..channels(&["d3", "1"]) };
    let heard = try_read(&samples, &options).unwrap();
    assert!(heard.chunks.is_sorted_by_key(|chunk| chunk.times[0]));
    for (tap, wave) in [(TapId(0), &fast), (TapId(1), &slow)] {
        let mut own = heard.clone();
        own.chunks.retain(|chunk| chunk.tap == tap);
        assert_exact(&own, wave);
    }
}

#[test]
fn when_nothing_decodes_the_reason_is_given() {
    let mut wave = Waveform::new(6_000_000, 1.5e6);
    let samples = wave.traffic(5).samples(0);
    let wrong_rate = Options { bit_rate: Some(BitRate::of(500_000)), ..wave.options() };
    let too_fast = Waveform::new(6_000_000, 4.5e6).traffic(5).samples(0);
    for (samples, options, reason) in [
        (&vec![1; 5000], wave.options(), "silent"),
        (&samples, wrong_rate, "decodes at 1.5 Mbit/s"),
        (&too_fast, wave.options(), "a bit needs 4 samples"),
    ] {
        let heard = try_read(samples, &options).unwrap();
        assert!(heard.warnings.concat().contains(reason), "{reason}: {heard:?}");
        assert_eq!(heard.chunks, []);
    }
    assert!(refusal(&samples, &Options::default()).contains("Options::sample_rate"));
}

/// Jittered edges, glitches, clock error and bad characters. The glitches keep away from the
/// middle of a bit and from idle time, where sigrok's decoder, which has no filter, would fall for them.
fn noisy_waveform(seed: u64) -> Waveform {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut wave = Waveform::new(24_000_000, 1.5e6 * (0.997 + 0.006 * random.f64()));
    for _ in 0..10 {
        wave.traffic(2);
        for _ in 0..20 {
            let start = wave.levels.len();
            let flips = random.choice([0, 0, 0, 0, PARITY_BIT, STOP_BIT]).unwrap();
            wave.character(random.u8(..), flips);
            let bit = start + 16 * random.usize(1..10);
            wave.levels[bit + 13] ^= true;
            let edge = start + 16 * random.usize(1..10);
            let early = wave.levels[edge + 2];
            wave.levels[edge - 1..edge + 2].fill(early);
            wave.hold(true, if flips == STOP_BIT { 2.0 } else { random.f64() });
        }
    }
    wave.traffic(1);
    wave
}

#[test]
#[ignore = "needs sigrok-cli"]
fn the_decoder_agrees_with_sigrok_on_noisy_waveforms() {
    for seed in 0..4 {
        let wave = noisy_waveform(seed);
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(file.path(), wave.samples(0)).unwrap();
        let output = Command::new("sigrok-cli")
            .args(["-I", "binary:samplerate=24000000", "-i"])
            .arg(file.path())
            .args(["-P", "uart:rx=0:baudrate=1500000:parity=even", "--protocol-decoder-samplenum"])
            .output()
            .unwrap();
        let theirs = try_read(&output.stdout, &wave.options()).unwrap();
        let ours = decode(&wave);
        assert_eq!(theirs.format, "sigrok UART text");
        assert_eq!(ours.octets(), wave.octets);
        assert_eq!((ours.octets(), ours.errors()), (theirs.octets(), theirs.errors()));
        assert!(ours.errors().len() > 30);
        let close = |(a, b): (&Nanos, Nanos)| (*a - b).abs() <= theirs.tap().clock.uncertainty;
        assert!(ours.times().iter().zip(theirs.times()).all(close));
    }
}
