//! Files from real instruments, none of them of PROFIBUS, which are not part of the repository.

use std::path::Path;

use profilens_capture::{Flow, Options};

/// A file, its sample interval in nanoseconds and number of samples, and the lowest, highest and
/// mean volts of its first channel. A separate script worked those out from the file's own numbers.
#[rustfmt::skip]
const FILES: [(&str, i64, u64, [f32; 3]); 8] = [
    ("DS1054Z-ch1SquareCH2Uart.csv.gz", 40, 60_000, [0.0200, 2.9400, 1.5662]),
    ("DS1102E-B.csv", 20, 600, [-1.3600, 4.4800, 1.4313]),
    ("DS4024-A.csv", 2_000, 1_356, [-0.0625, 3.0312, 1.4268]),
    ("keysight-scope_6.csv", 20_000, 100, [-0.0002, 2.5623, 1.2391]),
    ("tek-RTC.csv.gz", 20, 100_000, [-0.2400, 5.4400, 3.2575]),
    ("tek0000CH1.isf", 20, 100_000, [-0.2400, 5.4400, 3.2575]),
    ("uart_analog_10700_8n2.sr", 125, 9_675_562, [-0.5686, 5.0000, 1.7139]),
    ("analog_1.bin", 6_400, 46_881, [0.0000, 4.9988, 2.5019]),
];

#[test]
#[ignore = "needs PROFILENS_CORPUS"]
fn real_files_give_the_volts_that_their_headers_imply() {
    let folder =
        Path::new(&std::env::var("PROFILENS_CORPUS").unwrap()).join("captures/instruments");
    for (name, interval, samples, expected) in FILES {
        let mut source = profilens_capture::open(&folder.join(name), &Options::default()).unwrap();
        while source.read(&mut |_| {}).unwrap() != Flow::End {}
        let signal = source.take_signal().unwrap();
        let channel = &signal.channels[0];
        assert_eq!((signal.sample_interval.0, channel.samples), (interval, samples), "{name}");
        for (volts, expected) in
            [channel.lowest, channel.highest, channel.mean].iter().zip(expected)
        {
            assert!((volts.0 - expected).abs() < 2e-4, "{name}: {volts} for {expected}");
        }
        assert!(signal.stations.is_empty(), "{name}");
    }
}
