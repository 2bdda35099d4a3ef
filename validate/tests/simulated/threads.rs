//! What crosses from the reading thread is all that the rules would have got without it.

use std::io::Write;
use std::ops::ControlFlow;
use std::sync::Arc;

use profilens_plan::Simulation;
use profilens_validate::{Runner, Settings};

use crate::fixture_plan;

fn assert_threads_agree(network: &str, frames: usize) {
    let plan = fixture_plan(network);
    let words = |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect();
    let mut pcap: Vec<u8> = words(&[0xA1B2_3C4D, 0x0004_0002, 0, 0, 65_535, 257]);
    for heard in Simulation::new(Arc::clone(&plan), &Default::default()).unwrap().take(frames) {
        let (time, length) = (heard.start.to_duration(), heard.octets().len() as u32);
        pcap.extend(words(&[time.as_secs() as u32, time.subsec_nanos(), length, length]));
        pcap.extend(heard.octets());
    }
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(&pcap).unwrap();
    let [one, two] = [false, true].map(|reads_ahead| {
        let mut source = profilens_capture::open(file.path(), &Default::default()).unwrap();
        let settings = Settings { plan: Some(Arc::clone(&plan)), ..Settings::default() };
        let mut runner = Runner::new(source.as_mut(), settings).unwrap().read_ahead(reads_ahead);
        runner.run(&mut (), |_, _| ControlFlow::Continue(())).unwrap();
        let summary = runner.session().summary();
        assert_eq!(summary.counts.frames, frames as u64);
        serde_json::to_string(&summary).unwrap()
    });
    assert!(one == two);
}

/// Long enough to fill the arena more than once, since each frame puts its bridging there.
#[test]
fn two_threads_judge_a_bridged_ring_as_one_does() {
    assert_threads_agree("bridged", 120_000);
}

#[test]
fn two_threads_judge_a_network_with_radio_cells_as_one_does() {
    assert_threads_agree("hybrid-mobile", 20_000);
}
