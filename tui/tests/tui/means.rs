//! The mean gaps of a USB adapter.

use ratatui::crossterm::event::KeyCode;

use crate::session::{Viewer, stream};

const RATE: f64 = 187_500.0;
const NETWORK: &str = "bit_rate = \"187.5k\"\n[line]\ncopper = \"10m\"\n[bus]\nslot_time = \"100bit\"\n\
                       turnaround = { min = \"11bit\", max = \"60bit\" }\n[stations]\n\
                       PLC = { address = 2, role = \"master\" }\nValve = { address = 5 }\n\
                       Drive = { address = 6 }\nScale = { address = 7 }\n";

/// Master 2 waits 38 to 40 bits. Its slaves 5, 6 and 7 answer after 11, 72 and 30.
fn adapter(seconds: f64) -> Viewer {
    let mut rng = fastrand::Rng::with_seed(0);
    let (mut octets, mut now, mut count) = (Vec::new(), 0.0, 0);
    while now < seconds * RATE {
        count ^= 0x20;
        for (slave, turnaround) in [(5, 11.0), (6, 72.0), (7, 30.0)] {
            let idle = 38.0 + 2.0 * rng.f64();
            for (gap, head) in [(idle, [slave, 2, 0x5D | count]), (turnaround, [2, slave, 8])] {
                let sum = head.iter().sum();
                now += gap;
                for octet in [&[0x68, 7, 7, 0x68][..], &head, &[0; 4], &[sum, 0x16]].concat() {
                    now += 11.0;
                    octets.push((now / RATE, octet));
                }
            }
        }
    }
    // One packet for each millisecond, which the computer reads up to 0.1 ms later.
    let mut file = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65535, 147].map(u32::to_le_bytes).concat();
    for read in octets.chunk_by(|a, b| (a.0 * 1e3).ceil() == (b.0 * 1e3).ceil()) {
        let micros = (read[0].0 * 1e3).ceil() as u32 * 1000 + rng.u32(..100);
        let head = [micros / 1_000_000, micros % 1_000_000, read.len() as u32, read.len() as u32];
        file.extend(head.map(u32::to_le_bytes).concat());
        file.extend(read.iter().map(|&(_, octet)| octet));
    }
    let mut viewer = Viewer::new(stream("reads.pcap", file), Some(NETWORK), true);
    viewer.press("4");
    viewer
}

/// The numbers in the table's row for the turnaround of station 6.
fn row(viewer: &Viewer) -> Vec<f64> {
    let text =
        viewer.text().split(' ').filter(|word| !word.is_empty()).collect::<Vec<_>>().join(" ");
    let line = text.split_once("addr mean").unwrap().1.lines().find_map(|line| {
        line.rsplit_once("turnaround 6 ").filter(|(_, rest)| !rest.starts_with("Drive"))
    });
    let words = line.unwrap().1.split([' ', '±', '(', ')']);
    words.filter_map(|word| word.parse().ok()).collect()
}

#[track_caller]
fn assert_near(numbers: &[f64], expected: &[f64], tolerance: f64) {
    let are_near = numbers.iter().zip(expected).all(|(a, b)| (a - b).abs() <= tolerance);
    assert!(are_near && numbers.len() == expected.len(), "{numbers:?}");
}

#[test]
fn a_small_window_shows_each_mean_with_all_its_margins() {
    let mut viewer = adapter(5.0);
    viewer.shows("mean turnaround 5 Valve").shows("lower 11 bit: within the error");
    viewer.shows("These are means: one within its bound does not show that every gap was.");
    viewer.key(KeyCode::Down).shows("mean turnaround 6 Drive").shows("upper 60 bit: missed by 1");
    // The mean, its error, and the margins to 11, to 60, and to 100 less the first character.
    assert_near(&row(&viewer), &[72.0, 0.0, 61.0, -12.0, 17.0], 2.5);
    viewer.resize(160, 40).shows("from the network file");
    let wide = [72.0, 0.0, 61.0, 11.0, -12.0, 60.0, 17.0, 100.0];
    assert_near(&row(&viewer), &wide, 2.5);

    viewer.resize(80, 24).press("u").shows("Mean gaps · µs");
    assert_near(&row(&viewer)[..1], &[72e6 / RATE], 13.0);
    viewer.press("u\n").shows("Station 6 Drive").resize(80, 50).shows("Mean gaps · bit");
    assert_near(&row(&viewer), &wide, 2.5);
}

#[test]
fn before_there_are_means_it_says_how_long_to_listen() {
    adapter(0.2).shows("No mean gaps yet").shows("Listen for 10 s").lacks("mean turnaround");
}
