use std::path::Path;
use std::time::{Duration, Instant};

use profilens_capture::Options;
use profilens_validate::{Session, Settings};
use ratatui::crossterm::event::{Event, KeyCode, KeyEvent, KeyModifiers, MouseEventKind};
use ratatui::style::Modifier;

use crate::session::{Viewer, fixture};

/// The frames that a fixture's own list says have findings.
fn stated_frames(name: &str) -> Vec<u64> {
    let list = std::fs::read_to_string(fixture(name)).unwrap();
    let number = |rest: &str| {
        rest.trim_start().split(|c: char| !c.is_ascii_digit()).next().unwrap().parse().unwrap()
    };
    let mut frames: Vec<_> = list.split("\"frame\":").skip(1).map(number).collect();
    frames.sort();
    frames.dedup();
    frames
}

fn clear_line(viewer: &mut Viewer) -> &mut Viewer {
    viewer.send(&Event::Key(KeyEvent::new(KeyCode::Char('u'), KeyModifiers::CONTROL)))
}

#[test]
fn n_steps_through_exactly_the_stated_findings_and_goes_round() {
    let frames = stated_frames("captures/segment-faults.json");
    for screen in ["2", "6"] {
        let mut viewer = Viewer::faults();
        viewer.press(screen);
        for frame in frames.iter().chain(&frames[..1]) {
            viewer.press("n").shows(&format!("Frame {frame} ·"));
        }
        viewer.press("N").shows(&format!("Frame {} ·", frames.last().unwrap()));
    }
}

#[test]
fn enter_leads_from_a_finding_to_its_frame_and_esc_leads_back() {
    let frame = format!("Frame {} ·", stated_frames("captures/segment-faults.json")[0]);
    let mut viewer = Viewer::faults();
    viewer.press("6n").shows("Remedy").shows(&frame);
    viewer.press("\n").lacks("Remedy").shows(&frame).shows("octet");
    viewer.press("\x1b").shows("Remedy");
}

#[test]
fn a_filter_narrows_the_list_and_leaves_the_verdict() {
    let mut viewer = Viewer::faults();
    let status = viewer.text().lines().nth(22).unwrap().to_owned();
    viewer.press("/addr == 20\n").shows("2→20").lacks("3→8").lacks("Token").shows(&status);
    viewer.press("/ and addr == 9\n").shows("No frame matches");
    viewer.press("\x1b\x1b2").shows("3→8").lacks("Filter");
}

#[test]
fn a_filter_on_findings_counts_the_frames_that_they_name() {
    let count = stated_frames("captures/segment-faults.json").len();
    Viewer::faults().press("/finding\n").shows(&format!(" {count} of "));
}

#[test]
fn a_transaction_is_listed_when_only_its_reply_matches() {
    Viewer::faults().press("3/sa == 20\n").shows("2→20").lacks("2→9");
}

#[test]
fn a_mistake_in_a_filter_gets_a_caret_under_it_and_can_be_mended() {
    let mut viewer = Viewer::faults();
    viewer
        .press("/len > 1 and adr == 8\n")
        .shows("Filter: len > 1 and adr == 8\n                    ^^^\n");
    clear_line(&mut viewer).press("addr == 8\n").shows("Filter addr == 8");
}

#[test]
fn a_frame_that_the_filter_hides_can_still_be_gone_to() {
    let mut viewer = Viewer::faults();
    viewer.press("/kind == damaged\n:300\n").shows("Frame 300 ·").shows("was cleared");
    viewer.press("/").key(KeyCode::Up).shows("Filter: kind == damaged");
    viewer.press("\x1b:99999999\n").shows("is not among those held");
}

#[test]
fn a_chosen_field_marks_its_octets() {
    let mut viewer =
        Viewer::new(crate::session::stream("one", b"10 05 04 5d 66 16\n".to_vec()), None, true);
    viewer.press("2").click("Destination");
    let hex_pane = viewer.buffer.content.chunks(80).skip(11).take(10).flat_map(|row| &row[53..]);
    let marked = hex_pane.filter(|cell| cell.modifier.contains(Modifier::REVERSED));
    assert_eq!(marked.map(|cell| cell.symbol()).collect::<String>(), "05");
}

#[test]
fn the_mouse_opens_screens_and_stations_and_scrolls() {
    let mut viewer = Viewer::faults();
    viewer.click("Frames").mouse(MouseEventKind::ScrollDown, 9, 9).shows("Frame 4 ·");
    viewer.click("Overview").click("20*").shows("20 Drive:").click("20*").shows("Station 20 Drive");
}

#[test]
fn pages_cross_blocks_without_losing_a_frame() {
    let mut viewer = Viewer::faults();
    // Nine rows are in sight, and one of them stays.
    viewer.press(":250\n").key(KeyCode::PageDown).shows("Frame 258 ·");
    viewer.press("kk").shows("Frame 256 ·").press("j").shows("Frame 257 ·");
}

#[test]
fn saved_frames_give_the_same_findings_and_never_replace_a_file() {
    assert_saved_as_it_is(Path::new(&fixture("captures/segment-faults.pcapng")));
}

#[test]
fn saved_frames_keep_the_silence_that_followed_them() {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    let vcd = std::fs::read_to_string(fixture("captures/formats/bus.vcd")).unwrap();
    std::io::Write::write_all(&mut file, format!("{vcd}\n#900000000000\n").as_bytes()).unwrap();
    assert!(assert_saved_as_it_is(file.path()).contains(&"the line fell silent"));
}

/// Gives the caveats.
fn assert_saved_as_it_is(original: &Path) -> Vec<&'static str> {
    let folder = tempfile::tempdir().unwrap();
    let saved = folder.path().join("held.pcapng");
    let mut viewer = Viewer::of_file(original);
    let name = format!("{}\n", saved.display());
    clear_line(viewer.press("/addr == 9\nw")).press(&name);
    let deadline = Instant::now() + Duration::from_secs(60);
    while !viewer.text().contains("Saved") && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(5));
        viewer.settle();
    }
    clear_line(viewer.shows("Saved").press("w")).press(&name).shows("exists.");

    let check = |path: &Path| {
        let mut source = profilens_capture::open(path, &Options::default()).unwrap();
        let summary = Session::run(Settings::default(), source.as_mut(), &mut ()).unwrap();
        let caveats: Vec<_> = summary.caveats().map(|caveat| caveat.brief()).collect();
        (summary.counts, summary.findings, caveats)
    };
    assert_eq!(check(&saved), check(original));
    check(&saved).2
}
