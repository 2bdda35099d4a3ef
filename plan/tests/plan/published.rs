//! The figures that Alves and Tovar published for their example networks.

use serde_json::Value;

use crate::{figures, fixture};

/// Returns how many figures were compared. Times have a tolerance, counts are exact.
fn compare(path: &str, planned: &Value, published: &Value, tolerance: f64) -> usize {
    if let Some(table) = published.as_object() {
        let compare =
            |(key, value)| compare(&format!("{path}.{key}"), &planned[key], value, tolerance);
        return table.iter().map(compare).sum();
    }
    let tolerance = if path.ends_with("_us") { tolerance } else { 0.0 };
    let difference = planned.as_f64().unwrap() - published.as_f64().unwrap();
    assert!(difference.abs() <= tolerance, "{path}: planned {planned}, published {published}");
    1
}

#[test]
fn every_published_figure_of_a_repeater_network_is_reproduced() {
    let published: Value = serde_json::from_str(&fixture("published.json")).unwrap();
    let files = published.as_object().unwrap().iter().filter(|(file, _)| *file != "bridged.toml");
    let compared = files.map(|(file, entry)| {
        compare(
            file,
            &figures(&fixture(file)),
            &entry["plan"],
            entry["tolerance_us"].as_f64().unwrap(),
        )
    });
    assert_eq!(compared.sum::<usize>(), 141);
}
