//! The figures that Alves and Tovar published for their example networks.

use serde_json::Value;

use crate::{fixture, plan_of};

fn figures(file: &str) -> Value {
    let plan = plan_of(&fixture(file));
    let network = plan.network();
    let mut all = serde_json::json!({"slot1_us": plan.slot1().as_micros(), "slot2_us": plan.slot2().as_micros(), "slot_us": plan.slot().as_micros()});
    for (s, m) in network.masters().zip(plan.masters()) {
        all["masters"][&s.name] = serde_json::json!({"idle1_bits": m.idle1_bits, "idle2_bits": m.idle2_bits, "slot_bits": m.slot_bits});
    }
    for (s, p) in network.streams().iter().zip(plan.streams()) {
        all["streams"][&s.name] = serde_json::json!({"turnaround_us": p.turnaround.unwrap().as_micros(), "duration_us": p.duration.as_micros()});
    }
    if let Some(m) = plan.mobility() {
        all["mobility"]["duration_us"] = m.duration.as_micros().into();
        for (name, count) in &m.beacons {
            all["mobility"]["beacons"][name] = (*count).into();
        }
    }
    all
}

/// Returns how many figures were compared. Times have a tolerance, counts are exact.
fn compare(path: &str, planned: &Value, published: &Value, tolerance: f64) -> usize {
    if let Some(table) = published.as_object() {
        let compare =
            |(key, value)| compare(&format!("{path}.{key}"), &planned[key], value, tolerance);
        return table.iter().map(compare).sum();
    }
    let tolerance = if path.ends_with("_us") {
        tolerance
    } else {
        0.0
    };
    let difference = planned.as_f64().unwrap() - published.as_f64().unwrap();
    assert!(
        difference.abs() <= tolerance,
        "{path}: planned {planned}, published {published}"
    );
    1
}

#[test]
fn every_published_figure_of_a_repeater_network_is_reproduced() {
    let published: Value = serde_json::from_str(&fixture("published.json")).unwrap();
    let files = published
        .as_object()
        .unwrap()
        .iter()
        .filter(|(file, _)| *file != "bridged.toml");
    let compared = files.map(|(file, entry)| {
        compare(
            file,
            &figures(file),
            &entry["plan"],
            entry["tolerance_us"].as_f64().unwrap(),
        )
    });
    assert_eq!(compared.sum::<usize>(), 141);
}
