use std::io::Cursor;

use profilens_capture::{Flow, Options};
use profilens_validate::summary::State;
use profilens_validate::{Rule, Session, Settings, Summary, Verdict};

use crate::script::{Script, found};

/// The summary after `before`, a reset, and what `then` adds to the bus.
fn reset_between(mut bus: Script, then: impl FnOnce(&mut Script)) -> Summary {
    const PCAP_HEADER: usize = 24;
    let before = bus.pcap(|start, _| start);
    then(&mut bus);
    let whole = bus.pcap(|start, _| start);
    let after = [&whole[..PCAP_HEADER], &whole[before.len()..]].concat();

    let options = Options { bit_rate: "1.5M".parse().ok(), ..Options::default() };
    let open =
        |file| profilens_capture::open_reader("script", Cursor::new(file), &options).unwrap();
    let (mut before, mut after) = (open(before), open(after));
    let mut session = Session::new(Settings::default()).unwrap();
    while session.read(before.as_mut(), &mut ()).unwrap() != Flow::End {}
    session.start(&mut ()).unwrap();
    session.reset();
    while session.read(after.as_mut(), &mut ()).unwrap() != Flow::End {}
    session.finish(after.as_mut(), &mut ()).unwrap();
    session.summary()
}

#[test]
fn a_reset_forgets_past_faults_and_counts_from_there() {
    let mut bus = Script::default();
    bus.rounds(2).ask(60, 8).repeat(305).answer(20, 8).rounds(1);
    assert_eq!(found(&bus.check()), [(Rule::Retry, 16)]);
    let summary = reset_between(bus, |bus| {
        bus.rounds(3);
    });
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Pass, vec![]));
    assert_eq!((summary.counts.frames, summary.counts.retries), (21, 0));
    assert_eq!(summary.taps[0].stations[1].timing.turnaround.count(), 3);
}

#[test]
fn a_station_that_is_still_lost_fails_the_bus_after_a_reset() {
    let mut bus = Script::default();
    bus.rounds(1).ask(60, 8).repeat(305).send(305, "dc 02 02");
    for _ in 0..3 {
        bus.send(60, "88 82 6c 05 06").send(305, "dc 02 02");
    }
    let summary = reset_between(bus, |bus| {
        bus.ask(60, 9).answer(20, 9).send(60, "dc 02 02");
    });
    assert_eq!((summary.verdict, found(&summary)), (Verdict::Fail, vec![(Rule::StationLost, 9)]));
    assert_eq!(summary.taps[0].stations[1].state, State::Lost);
}
