use insta::assert_snapshot;
use ratatui::crossterm::event::{KeyCode, MouseButton, MouseEventKind};
use ratatui::style::{Color, Modifier};

use crate::session::{Viewer, fixture, stream};

/// Each screen's name, and the keys that lead to something worth seeing on it.
const TOUR: [(&str, &str); 9] = [
    ("overview", "1"),
    ("frames", "2nl"),
    ("transactions", "3"),
    ("timing", "4"),
    ("timeline", "5z"),
    ("findings", "6"),
    ("plan", "7"),
    ("station", "6s"),
    ("help", "?"),
];

fn hybrid() -> Viewer {
    Viewer::open("hybrid-mobile-faults.pcapng", Some("hybrid-mobile"))
}

#[test]
fn every_screen_fits_a_small_window() {
    let mut viewer = Viewer::faults();
    for (name, keys) in TOUR {
        assert_snapshot!(format!("small_{name}"), viewer.press(keys).text());
    }
}

#[test]
fn every_screen_uses_a_large_window() {
    let mut viewer = hybrid();
    viewer.resize(200, 60);
    for (name, keys) in &TOUR[..7] {
        assert_snapshot!(format!("large_{name}"), viewer.press(keys).text());
    }
}

#[test]
fn a_capture_without_times_says_what_each_screen_cannot_show() {
    let mut viewer = Viewer::open("formats/bus.bin", None);
    viewer.shows("INCONCLUSIVE").shows("no times");
    viewer.press("cccc").shows("slot margin: too fine");
    viewer.press("2").lacks("µs");
    viewer.press("3").shows("turnarounds cannot be measured").lacks("margin");
    viewer.press("4").shows("This capture has no times.");
    viewer.press("5").shows("51 of 51 frames in their order");
    viewer.press("7").shows("There is no network file.");
    viewer.press(":1s\n").shows("Give a frame number.");
}

#[test]
fn a_window_that_is_too_small_says_so_and_recovers() {
    let mut viewer = Viewer::faults();
    viewer.resize(59, 24).shows("too small").resize(80, 15).shows("too small");
    viewer.resize(60, 16).shows("FAIL").lacks("too small");
}

#[test]
fn without_colour_the_screens_say_the_same_and_the_choice_still_shows() {
    let open = |has_colour| {
        let octets = std::fs::read(fixture("captures/segment-faults.pcapng")).unwrap();
        Viewer::new(stream("bus", octets), None, has_colour)
    };
    let (mut plain, mut coloured) = (open(false), open(true));
    for (name, keys) in TOUR {
        assert_eq!(plain.press(keys).text(), coloured.press(keys).text());
        assert!(plain.buffer.content.iter().all(|cell| cell.fg == Color::Reset), "{name}");
        assert!(coloured.buffer.content.iter().all(|cell| cell.bg == Color::Reset), "{name}");
    }
    let chosen = plain
        .press("2")
        .buffer
        .content
        .iter()
        .filter(|cell| cell.modifier.contains(Modifier::REVERSED));
    assert!(chosen.count() > 79);
}

#[test]
fn control_characters_in_names_stay_text() {
    let network = std::fs::read_to_string(fixture("networks/segment.toml")).unwrap();
    let network = network.replace("\"IO1\"", r#""\u001b[2J""#).replace("IO1 =", r#""\u001b[2J" ="#);
    let octets = std::fs::read(fixture("captures/segment-faults.pcapng")).unwrap();
    let mut viewer = Viewer::new(stream("a\x07b", octets), Some(&network), true);
    viewer.resize(200, 60).shows(r"\u{1b}[2J").shows(r"a\u{7}b");
    for (name, keys) in TOUR {
        assert!(!viewer.press(keys).text().contains(['\x1b', '\x07']), "{name}");
    }
}

#[test]
fn no_sequence_of_keys_clicks_and_sizes_breaks_a_screen() {
    const KEYS: &str = "1234567123456\t\n\n\x1b\x1bhjklhjklgGnNsucptTr+-+-0z?/: ";
    let mut random = fastrand::Rng::with_seed(7);
    let noise =
        (0..4_000).map(|_| random.choice([0x10, 0x68, 0xDC, 0xE5, 0x16, 2, 8]).unwrap()).collect();
    let viewers = [
        hybrid(),
        Viewer::open("formats/bus.bin", None),
        Viewer::open("formats/bus.log", Some("segment")),
        Viewer::new(stream("noise", noise), None, true),
    ];
    for mut viewer in viewers {
        for _ in 0..400 {
            let (column, row) = (random.u16(..110), random.u16(..30));
            match random.u8(..16) {
                0 => viewer
                    .resize(random.u16(..8), random.u16(..20))
                    .resize(random.u16(60..170), random.u16(16..40)),
                1 | 2 => viewer.mouse(MouseEventKind::Down(MouseButton::Left), column, row),
                3 => viewer.mouse(MouseEventKind::ScrollUp, column, row),
                4 => viewer
                    .key(random.choice([KeyCode::PageDown, KeyCode::PageUp, KeyCode::Up]).unwrap()),
                _ => viewer
                    .press(&random.choice(KEYS.chars().collect::<Vec<_>>()).unwrap().to_string()),
            }
            .shows(" 7");
        }
    }
}

#[test]
fn a_small_overview_shows_the_whole_remedy() {
    // A reply with a wrong checksum, which the master asks for again.
    let log = "10 08 02 5d 67 16  e5  10 08 02 7d 87 16  10 02 08 08 13 16  10 08 02 7d 87 16  e5";
    let mut viewer = Viewer::new(stream("log", log.into()), None, true);
    viewer.press("1").shows("Remedy: That is too seldom").shows("meanwhile.").shows("Live list");
}
