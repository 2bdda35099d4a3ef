//! Traffic that other people captured.

use crate::{corpus, findings, run};

#[test]
#[ignore = "needs PROFILENS_CORPUS"]
fn real_traffic_gives_its_frames_and_no_false_alarm() {
    let expectations = [
        ("plant-17-slaves.bin", 4946, 0),
        ("et200s-startup.txt", 22, 0),
        ("valve-terminal-startup.log", 19, 0),
        ("profirust-two-masters.log", 447, 143),
        ("pyprofibus-no-token.log", 226, 0),
    ];
    for (name, frames, tokens) in expectations {
        for rate in [&[][..], &["--baud", "19.2k"]] {
            let check =
                run(&[&["check", "--json", &corpus(&format!("captures/others/{name}"))], rate]
                    .concat());
            let document = check.json();
            assert_eq!(
                (&document["frames"], &document["token_passes"]),
                (&frames.into(), &tokens.into()),
                "{name}"
            );
            assert_eq!((check.code, findings(&document["findings"])), (3, vec![]), "{name}");
        }
    }
}

#[test]
#[ignore = "needs PROFILENS_CORPUS"]
fn a_look_alike_protocol_is_called_what_it_is() {
    let check = run(&["check", &corpus("captures/others/not-profibus.pcap")]);
    assert_eq!(check.code, 3);
    assert!(check.stdout.contains("does not look like PROFIBUS"));
}
