use crate::{Run, Scratch, findings, fixture, profilens, run, stated_findings};

const SEGMENT: &str = "networks/segment.toml";
const FAULTS: &str = "captures/segment-faults.pcapng";

#[test]
fn the_made_captures_give_exactly_their_stated_findings() {
    for name in ["segment", "hybrid-mobile"] {
        let network = format!("networks/{name}.toml");
        let check = |kind| {
            run(&[
                "check",
                "--json",
                &format!("captures/{name}-{kind}.pcapng"),
                "--network",
                &network,
            ])
        };
        let (clean, faults) = (check("clean"), check("faults"));
        assert_eq!((clean.code, &clean.json()["verdict"]), (0, &"pass".into()));
        assert_eq!(findings(&clean.json()["findings"]), []);
        assert_eq!((faults.code, &faults.json()["verdict"]), (1, &"fail".into()));
        assert_eq!(
            findings(&faults.json()["findings"]),
            stated_findings(&format!("captures/{name}-faults.json"))
        );
    }
}

#[test]
fn a_slot_time_finding_counts_the_first_character() {
    let document = run(&["check", "--json", FAULTS, "--network", SEGMENT]).json();
    let finding = &document["findings"][1];
    assert_eq!((&finding["frame"], &finding["station"]), (&129.into(), &9.into()));
    // The reply starts 220 µs, or 330 bits, after the request.
    assert_eq!((&finding["measured_bits"], &finding["bound_bits"]), (&341.0.into(), &300.into()));
    assert_eq!(document["rules"]["slot-time"]["violations"], 5);
    assert_eq!(document["bit_rate"], 1_500_000);
}

#[test]
fn the_text_leads_with_the_verdict_and_gives_remedies() {
    let text = run(&["check", FAULTS, "--network", SEGMENT]).stdout;
    assert!(text.starts_with("FAIL: 33 errors and 9 warnings in 997 frames\n"), "{text}");
    let opening: Vec<_> = text.lines().skip(1).take(3).collect();
    assert!(opening[0].starts_with("slot-time-too-short: certain, at stations 8 and 9"), "{text}");
    // The slowest reply takes 341 bits, and advice leaves a quarter more.
    assert_eq!(opening[2], "  Remedy: Raise the slot time from 300 to 450 bit in every master.");
    assert!(text.contains("\n  - slot-time: 5 errors at stations 8 and 9"), "{text}");
    assert!(!text.contains('\x1b'));
}

#[test]
fn a_capture_without_times_is_inconclusive() {
    let check = run(&["check", "captures/formats/bus.bin", "--network", SEGMENT]);
    assert_eq!(check.code, 3);
    assert!(check.stdout.contains("no timing rule was judged"));
}

#[test]
fn standard_input_reads_like_a_file() {
    let mut command = profilens(["check", "--json", "-", "--network", SEGMENT]);
    let piped = Run::of(command.write_stdin(std::fs::read(fixture(FAULTS)).unwrap()));
    assert_eq!(
        findings(&piped.json()["findings"]),
        stated_findings("captures/segment-faults.json")
    );
}

#[test]
fn unusable_input_gives_one_message_that_names_the_file() {
    let scratch = Scratch::new();
    let empty = scratch.write("empty.pcap", "");
    let picture = scratch.write("picture.bin", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR");
    let typo = scratch.write("typo.toml", "bit_rate = \"1.5M\"\n[bus]\nslot_tim = \"300bit\"\n");
    let slower = scratch.write("slower.toml", "bit_rate = \"500k\"\n");
    let cases: [(&[&str], &str); 5] = [
        (&["nowhere.pcap"], "nowhere.pcap"),
        (&[&empty], "empty.pcap"),
        (&[&picture], "picture.bin"),
        (&[FAULTS, "--network", &typo], "typo.toml: line 3"),
        (&[FAULTS, "--network", &slower], "runs at 1.5 Mbit/s"),
    ];
    for (args, expected) in cases {
        let check = run(&[&["check"], args].concat());
        assert_eq!(
            (check.code, check.stdout.as_str(), check.stderr.lines().count()),
            (2, "", 1),
            "{args:?}"
        );
        assert!(check.stderr.contains(expected), "{}", check.stderr);
    }
}

#[test]
fn a_file_cut_short_yields_its_whole_frames_and_a_warning() {
    let (scratch, whole) =
        (Scratch::new(), std::fs::read(fixture("captures/formats/bus.pcap")).unwrap());
    let check = run(&["check", "--json", &scratch.write("cut.pcap", &whole[..whole.len() - 5])]);
    assert_eq!((&check.json()["frames"], &check.json()["damaged"]), (&50.into(), &0.into()));
    assert!(check.stderr.starts_with("warning:"));
}

#[test]
fn a_capture_with_no_frames_never_passes() {
    let (scratch, whole) =
        (Scratch::new(), std::fs::read(fixture("captures/formats/bus.pcap")).unwrap());
    let check = run(&["check", &scratch.write("header.pcap", &whole[..24])]);
    assert_eq!(
        (check.code, check.stdout.lines().next()),
        (3, Some("INCONCLUSIVE: no frame was heard"))
    );
}
