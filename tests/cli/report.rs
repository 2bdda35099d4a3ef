use crate::{Scratch, fixture, run};

fn report(args: &[&str]) -> String {
    let scratch = Scratch::new();
    let path = scratch.path("report.html");
    let made = run(&[&["report", "-o", &path], args].concat());
    assert_eq!((made.code, made.stdout.as_str()), (0, ""), "{}", made.stderr);
    std::fs::read_to_string(path).unwrap()
}

#[test]
fn the_report_has_every_part_and_needs_no_other_file() {
    let html = report(&[
        "captures/hybrid-mobile-faults.pcapng",
        "--network",
        "networks/hybrid-mobile.toml",
    ]);
    for part in [
        "<strong>FAIL</strong>",
        "Clock accuracy",
        "Acceptance checklist",
        "pessimism",
        "<svg",
        "Remedy",
        "Signal quality",
    ] {
        assert!(html.contains(part), "{part}");
    }
    for reference in ["<script", "<link", "src=", "href=", "url(", "NaN"] {
        assert!(!html.contains(reference), "{reference}");
    }
}

#[test]
fn timing_is_never_ticked_off_without_times() {
    let html = report(&["captures/formats/bus.bin", "--network", "networks/segment.toml"]);
    assert!(html.contains("within the slot time</td><td class=\"result inconclusive\">"));
    assert!(!html.contains("<svg"));
}

#[test]
fn markup_in_names_stays_text() {
    let scratch = Scratch::new();
    let network = std::fs::read_to_string(fixture("networks/segment.toml")).unwrap();
    let network = network.replace("\nDrive =", "\n\"Drive\" =").replace("Drive", "<script>&");
    let network = scratch.write("markup.toml", network);
    let html = report(&["captures/segment-clean.pcapng", "--network", &network, "--title", "<b>"]);
    assert!(
        html.contains("&lt;script&gt;&amp;") && !html.contains("<script") && !html.contains("<b>")
    );
}

#[test]
fn an_output_never_replaces_its_input() {
    let scratch = Scratch::new();
    let capture = scratch.write("bus.log", "10 05 02 49 50 16\n");
    assert_eq!(run(&["report", &capture, "-o", &capture]).code, 2);
    assert_eq!(std::fs::read_to_string(capture).unwrap(), "10 05 02 49 50 16\n");
}

#[test]
#[cfg(target_os = "linux")]
fn no_result_is_written_to_a_serial_port() {
    use rustix::pty::{self, OpenptFlags};

    let bus = pty::openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | OpenptFlags::CLOEXEC).unwrap();
    pty::unlockpt(&bus).unwrap();
    let port = pty::ptsname(&bus, []).unwrap().into_string().unwrap();
    for command in
        [["report", "captures/segment-clean.pcapng"], ["simulate", "networks/segment.toml"]]
    {
        let refused = run(&[&command[..], &["-o", &port]].concat());
        assert!(refused.code == 2 && refused.stderr.contains("serial port"), "{}", refused.stderr);
    }
}

#[test]
fn a_criterion_that_nothing_was_held_to_is_not_ticked() {
    let scratch = Scratch::new();
    let path = scratch.path("report.html");
    run(&["report", "captures/weak-driver.isf.gz", "-o", &path]);
    let page = std::fs::read_to_string(path).unwrap();
    for criterion in ["those of the plan", "accept their start-up"] {
        let row = page.split(criterion).nth(1).unwrap().split("</tr>").next().unwrap();
        assert!(row.contains("not checked"), "{criterion}: {row}");
    }
}
