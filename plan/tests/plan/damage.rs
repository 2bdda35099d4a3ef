//! Whatever is done to a network file, it is refused in words or can be planned, shown and simulated.

use std::sync::Arc;

use fastrand::Rng;
use profilens_plan::{
    DEMO_NETWORK, Gap, Network, Options, Plan, PlanText, Settings, Simulation, TapView,
};

use crate::{address, fixture};

const NUMBERS: &[&str] = &[
    "0",
    "1",
    "2",
    "3",
    "7",
    "126",
    "255",
    "300",
    "10000",
    "86400",
    "99999999",
    "0.000001",
    "-1",
    "99999999999999999999",
];
const WORDS: &[&str] = &[
    "D1",
    "D2",
    "D3",
    "D4",
    "D5",
    "ES1",
    "ES3",
    "ES5",
    "Line",
    "Hall",
    "Store",
    "PLC",
    "air",
    "wire",
    "mbp",
    "radio",
    "rs485",
    "master",
    "store-and-forward",
    "1G",
    "300",
    "1d",
    "0",
    "0.001bit",
    "100000000bit",
    "",
    "\\u0000",
    "ß",
];

/// Replaces one of the stretches that `is_part` marks.
fn replace_a_run(
    text: &mut String,
    random: &mut Rng,
    is_part: impl Fn(char) -> bool,
    with: &[&str],
) {
    let starts =
        text.char_indices().filter(|&(at, c)| is_part(c) && !text[..at].ends_with(&is_part));
    let Some(start) = random.choice(starts.map(|(at, _)| at).collect::<Vec<_>>()) else {
        return;
    };
    let length = text[start..].find(|c| !is_part(c)).unwrap_or(text.len() - start);
    text.replace_range(start..start + length, random.choice(with).unwrap());
}

fn damage(text: &str, random: &mut Rng) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    for _ in 0..random.usize(1..4) {
        let (at, other) = (random.usize(..lines.len()), random.usize(..lines.len()));
        let line = &mut lines[at];
        match random.u8(..10) {
            0 => line.clear(),
            1 => line.truncate(line.floor_char_boundary(random.usize(..=line.len()))),
            2 => {
                line.insert(line.floor_char_boundary(random.usize(..=line.len())), random.char(..))
            }
            3 => lines.swap(at, other),
            4..8 => replace_a_run(line, random, |c| c.is_ascii_digit(), NUMBERS),
            _ => {
                let mut parts: Vec<_> = line.split('"').collect();
                if let Some(quoted) = random.choice(0..parts.len() / 2) {
                    parts[2 * quoted + 1] = random.choice(WORDS).unwrap();
                }
                *line = parts.join("\"");
            }
        }
    }
    lines.join("\n")
}

fn use_fully(network: Network, seed: u64) {
    let plan = Arc::new(Plan::new(network, Options { own_streams: seed.is_multiple_of(2) }));
    assert!(PlanText { plan: &plan, width: 80 }.to_string().contains("Topology"));
    assert!(serde_json::to_value(&*plan).unwrap()["slot_us"].as_f64().unwrap() >= 0.0);
    for stream in plan.network().streams().iter().take(2) {
        assert!(plan.explain(&stream.name).unwrap().to_string().contains("Duration"));
    }
    let view = TapView::new(plan.clone(), None).unwrap();
    for length in [0, 255] {
        let gap = Gap::Reply {
            initiator: address(1),
            responder: address(127),
            request: length,
            reply: length,
        };
        assert!(view.bounds(gap).most.is_none_or(|most| most.time.0 >= 0));
    }
    if let Ok(simulation) = Simulation::new(plan, &Settings { seed, ..Settings::default() }) {
        assert_eq!(simulation.take(50).count(), 50);
    }
}

#[test]
fn no_damage_to_a_network_file_causes_a_panic() {
    let mut files = ["segment.toml", "hybrid-mobile.toml", "dp-pa-45k.toml"].map(fixture).to_vec();
    files.push(DEMO_NETWORK.to_owned());
    let rounds = std::env::var("PROFILENS_ROUNDS").map_or(1_500, |rounds| rounds.parse().unwrap());
    let mut accepted = 0;
    for seed in 0..rounds {
        let text = damage(&files[seed as usize % files.len()], &mut Rng::with_seed(seed));
        match Network::parse(&text) {
            Ok(network) => {
                accepted += 1;
                use_fully(network, seed / 4);
            }
            Err(error) => {
                assert!(error.line.is_none_or(|line| line <= text.lines().count() + 1), "{error}");
                assert!(
                    !error.fix.is_empty() && !error.to_string().contains(char::is_control),
                    "{error:?}"
                );
            }
        }
    }
    assert!(accepted > rounds / 10, "only {accepted} files got as far as the planner");
}
