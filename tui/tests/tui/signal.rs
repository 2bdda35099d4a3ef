use insta::assert_snapshot;

use crate::session::Viewer;

fn weak_driver() -> Viewer {
    Viewer::open("weak-driver.isf.gz", None)
}

#[test]
fn the_signal_screen_shows_the_bars_and_the_chosen_frame() {
    let mut viewer = weak_driver();
    // The token starts with 0xDC, whose bits are sent from the lowest up.
    viewer.click("Signal").shows("Frame 1 from 2").shows("S  0  0  1  1  1  0  1  1  p  s");
    assert_snapshot!("small_signal", viewer.text());
}

#[test]
fn a_bar_leads_to_its_stations_frames_and_the_waveform_zooms() {
    let mut viewer = weak_driver();
    viewer.press("8").click("V ✗").shows("Frame 5 from 51").click("V ✗").shows("Frame 14 from 51");
    viewer.press("0").shows("zoom in with +").shows("╵68").shows("╵16");
    viewer.press("z").lacks("zoom in with +").lacks("╵16");
    viewer.press("llllllllllllllllllll").shows("octet  16");
    viewer.press("++++++++++++j--------------k").shows("Frame 14 from 51");
    for (width, height) in [(60, 16), (200, 60)] {
        viewer.resize(width, height).shows("octet");
    }
}

#[test]
fn a_capture_without_a_waveform_has_no_signal_tab() {
    let mut viewer = Viewer::faults();
    viewer.lacks("Signal").press("8").shows("There is no waveform");
}
