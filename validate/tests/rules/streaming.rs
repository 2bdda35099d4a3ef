//! The pipeline's cost does not grow with the capture, and its result not with the threads used.

use profilens_capture::{Flow, Options, Source};
use profilens_validate::{Session, Settings, Summary};

use crate::script::Script;

fn open(file: Vec<u8>) -> Box<dyn Source> {
    let options = Options { bit_rate: "1.5M".parse().ok(), ..Options::default() };
    let on_disk = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&on_disk, file).unwrap();
    profilens_capture::open(on_disk.path(), &options).unwrap()
}

fn on_one_thread(mut source: Box<dyn Source>) -> Summary {
    let mut session = Session::new(Settings::default()).unwrap();
    while session.read(source.as_mut(), &mut ()).unwrap() != Flow::End {}
    session.finish(source.as_mut(), &mut ()).unwrap();
    session.summary()
}

/// Each round has a reply that is too soon, a retry and a damaged frame.
fn troubled(rounds: u32) -> Vec<u8> {
    let mut bus = Script::default();
    for _ in 0..rounds {
        bus.rounds(1)
            .ask(60, 8)
            .answer(4, 8)
            .ask(60, 9)
            .repeat(305)
            .answer(20, 9)
            .ask(60, 20)
            .answer(20, 20);
        bus.frames.last_mut().unwrap().2[9] ^= 1;
    }
    bus.pcap(|start, _| start)
}

#[test]
fn neither_frames_nor_findings_cost_an_allocation() {
    let allocations = |rounds| {
        let source = open(troubled(rounds));
        allocation_counter::measure(|| drop(on_one_thread(source))).count_total
    };
    // The longer capture has 42,000 frames more, and each doubling merges a few trends.
    let (short, long) = (allocations(1500), allocations(4500));
    assert!(long < short + 200, "{short} then {long}");
}

#[test]
fn reading_ahead_changes_nothing_also_across_holes() {
    let file = troubled(1000).repeat(3);
    let ahead = Session::run(Settings::default(), open(file.clone()).as_mut(), &mut ()).unwrap();
    assert_eq!((ahead.counts.frames, ahead.counts.holes), (39_000, 2));
    assert_eq!(serde_json::json!(ahead), serde_json::json!(on_one_thread(open(file))));
}

#[test]
fn a_line_of_json_is_what_serde_gives() {
    use profilens_validate::listing::FrameJson;
    struct Compare(usize);
    impl profilens_validate::Observer for Compare {
        fn frame(&mut self, observation: &profilens_validate::Observation<'_>) {
            let mut line = Vec::new();
            FrameJson(observation).write_line(&mut line).unwrap();
            let by_serde = serde_json::to_string(&FrameJson(observation)).unwrap();
            assert_eq!(String::from_utf8(line).unwrap(), by_serde + "\n");
            self.0 += 1;
        }
    }
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/captures/segment-faults.pcapng");
    let mut source =
        profilens_capture::open(std::path::Path::new(path), &Default::default()).unwrap();
    let mut compared = Compare(0);
    profilens_validate::Session::run(Default::default(), source.as_mut(), &mut compared).unwrap();
    assert_eq!(compared.0, 997);
}
