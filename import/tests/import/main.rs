//! Tests of the crate's public interface.
#![allow(clippy::unwrap_used, reason = "the helpers of tests may panic")]

mod pyprofibus;
mod step7;

use profilens_import::{CodePage, ImportError, Imported, Omission, network_file};

fn fixture(name: &str) -> String {
    let octets =
        std::fs::read(format!("{}/../fixtures/{name}", env!("CARGO_MANIFEST_DIR"))).unwrap();
    CodePage::guess(&octets).decode(&octets)
}

fn try_import(text: &str) -> Result<Imported, ImportError> {
    let gsd = fixture("gsd/demo4711.gsd");
    network_file(text, None, &mut |path| path.ends_with("demo4711.gsd").then(|| gsd.clone()))
}

fn import(text: &str) -> Imported {
    try_import(text).unwrap()
}

#[track_caller]
fn edited(text: &str, old: &str, new: &str) -> String {
    assert!(text.contains(old), "{old}");
    text.replacen(old, new, 1)
}

fn line_with(text: &str, words: &str) -> usize {
    text.lines().position(|line| line.contains(words)).unwrap() + 1
}

fn warnings(imported: &Imported) -> Vec<(usize, Omission)> {
    let warnings = imported.notes.iter().filter(|note| note.is_warning());
    warnings.map(|note| (note.line, note.omission.clone())).collect()
}

#[test]
fn damage_gives_a_network_or_an_error_that_names_a_line() {
    let mut random = fastrand::Rng::with_seed(1);
    for name in ["projects/step7-station.cfg", "projects/pyprofibus.conf"] {
        let whole: Vec<char> = fixture(name).chars().collect();
        for _ in 0..400 {
            let mut text = whole.clone();
            for _ in 0..random.usize(1..6) {
                let place = random.usize(..text.len());
                let length = random.usize(..4).min(text.len() - place);
                text.splice(
                    place..place + length,
                    random.choice(['"', '9', '0', ',', '\n', '\u{1b}', ' ', '=']),
                );
            }
            match try_import(&text.into_iter().collect::<String>()) {
                Ok(imported) => assert!(!imported.text.contains('\u{1b}')),
                Err(error) => assert!(
                    !matches!(error, ImportError::Invalid(_))
                        && !error.to_string().contains('\u{1b}'),
                    "{error}"
                ),
            }
        }
    }
}
