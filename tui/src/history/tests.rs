use std::fs::File;
use std::path::Path;

use profilens_capture::{Options, TapId};
use profilens_decode::framing::FrameNumber;
use profilens_validate::{
    Detail, Finding, Observation, Observer, Rule, Session, Settings, Severity,
};

use super::{Budget, Writer};

const CAPTURE: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../fixtures/captures/segment-faults.pcapng");
const SPOOLED: Budget = Budget { spool_from: 0, ..Budget::FILE };

/// Writes down what it is told of each frame.
#[derive(Default)]
struct Transcript(Vec<String>);

impl Observer for Transcript {
    fn frame(&mut self, seen: &Observation<'_>) {
        let times = (seen.elapsed, seen.rate, seen.idle, seen.turnaround, seen.rotation);
        self.0.push(format!("{:?}", (seen.frame, seen.link, seen.reading, times)));
    }
}

fn analyse<T: Observer>(mut observer: T) -> T {
    let mut source = profilens_capture::open(Path::new(CAPTURE), &Options::default()).unwrap();
    Session::run(Settings::default(), source.as_mut(), &mut observer).unwrap();
    observer
}

fn replayed(writer: &Writer) -> Vec<String> {
    let mut transcript = Transcript::default();
    writer.history().replay(&mut transcript).unwrap();
    transcript.0
}

#[test]
fn frames_come_back_as_the_analysis_gave_them_from_memory_and_from_disk() {
    let heard = analyse(Transcript::default()).0;
    for budget in [Budget::LIVE, SPOOLED] {
        let writer = analyse(Writer::new(budget));
        assert!(writer.history().blocks.len() > 2);
        assert_eq!(replayed(&writer), heard);
    }
}

#[test]
fn spooled_frames_take_no_room_from_the_ring() {
    let small = |budget| analyse(Writer::new(Budget { most: 8_000, ..budget })).history();
    assert_eq!(small(SPOOLED).dropped, 0);
    assert!(small(Budget::LIVE).dropped > 0);
}

#[test]
fn a_temporary_file_that_cannot_be_written_leaves_a_ring_of_the_newest_frames() {
    let read_only = || File::open(CAPTURE);
    let writer = analyse(Writer::new(Budget { most: 8_000, open_spool: read_only, ..SPOOLED }));
    let (heard, held) = (analyse(Transcript::default()).0, replayed(&writer));
    assert!(writer.spool_failure.is_some());
    assert!((1..heard.len()).contains(&held.len()));
    assert!(heard.ends_with(&held));
}

#[test]
fn a_finding_in_hindsight_joins_a_frame_that_is_already_on_disk() {
    let mut writer = analyse(Writer::new(SPOOLED));
    let before = writer.history();
    let finding = Finding {
        rule: Rule::MissingStation,
        severity: Severity::Error,
        frame: FrameNumber(2),
        tap: TapId(0),
        elapsed: None,
        station: None,
        measurement: None,
        detail: Detail::None,
    };
    writer.closing_findings(std::slice::from_ref(&finding));
    let block = &writer.history().blocks[0];
    assert_eq!(block.unpack().unwrap()[1].findings, [finding]);
    assert!(block.digest(TapId(0)).unwrap().flagged.contains(1));
    assert!(block.revision > before.blocks[0].revision);
    assert_eq!(before.blocks[0].unpack().unwrap()[1].findings, []);
}
