//! The manual keeps up with the product.

use profilens_validate::Rule;

use crate::{Scratch, fixture, run};

#[test]
fn man_pages_and_completions_know_the_options() {
    let scratch = Scratch::new();
    assert_eq!(run(&["man", &scratch.path("man1")]).code, 0);
    let page = std::fs::read_to_string(scratch.path("man1/profilens-check.1")).unwrap();
    assert!(page.contains("baseline"));
    assert!(run(&["completions", "bash"]).stdout.contains("--baseline"));
}

#[test]
fn the_page_of_rules_gives_each_rule_its_cause_and_remedy() {
    let page = std::fs::read_to_string(fixture("../docs/rules.md")).unwrap();
    for rule in Rule::ALL {
        let (level, guidance) = (rule.level().name(), rule.guidance());
        let row = format!(
            "| `{rule}` | {level} | {} | {} | {} |",
            guidance.meaning, guidance.cause, guidance.remedy
        );
        assert!(page.contains(&row), "docs/rules.md lacks:\n{row}");
    }
}

#[test]
fn the_options_of_the_systemd_unit_record_into_numbered_files() {
    let unit = std::fs::read_to_string(fixture("../packaging/profilens-record@.service")).unwrap();
    let options = unit.split('"').find_map(|quoted| quoted.strip_prefix("OPTIONS=")).unwrap();
    let scratch = Scratch::new();
    let base = scratch.path("bus.pcapng");
    let record = ["record", "captures/segment-clean.pcapng", "-o", &base];
    assert_eq!(run(&record.into_iter().chain(options.split(' ')).collect::<Vec<_>>()).code, 0);
    assert_eq!(run(&["check", &scratch.path("bus-00001.pcapng")]).code, 0);
}

#[test]
fn the_readme_opens_with_what_check_prints() {
    let (scratch, readme) =
        (Scratch::new(), std::fs::read_to_string(fixture("../README.md")).unwrap());
    let capture = scratch.path("bus.pcapng");
    run(&["simulate", "networks/segment.toml", "--fault", "cable-break", "-o", &capture]);
    let printed = run(&["check", &capture]).stdout;
    let opening: Vec<_> = printed.lines().take(5).collect();
    assert!(opening.len() == 5 && readme.contains(&opening.join("\n")), "{printed}");
}

#[test]
fn a_capture_and_a_project_in_each_others_place_are_named() {
    let scratch = Scratch::new();
    let project = scratch.write("station.cfg", "FILEVERSION \"3.2\"\n#STEP7_VERSION V5.5\n");
    assert!(run(&["check", &project]).stderr.contains("project, which goes after --network"));
    let told = run(&["plan", "captures/segment-clean.pcapng"]).stderr;
    assert!(told.contains("not a network file"), "{told}");
}
