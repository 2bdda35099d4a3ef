//! The plan in words, its explanations and its sweeps.

use profilens_plan::{PlanText, SweepError, Variable};
use serde_json::Value;

use crate::{fixture, plan_of};

fn sweep(text: &str, variable: Variable) -> Value {
    serde_json::to_value(&plan_of(text).sweep(variable).unwrap()[0]).unwrap()
}

fn choice<'a>(sweep: &'a Value, value: &str) -> &'a Value {
    sweep["choices"].as_array().unwrap().iter().find(|choice| choice["value"] == value).unwrap()
}

#[test]
fn the_tree_hangs_each_domain_on_its_repeater() {
    assert_eq!(
        plan_of(&fixture("dp-pa-93k.toml")).network().tree(),
        [
            "[DP] RS-485, 93.75 kbit/s",
            "├─ M (1, master)",
            "├─ DP1 (11)",
            "└─ coupler (cut-through) ── [PA] MBP, 31.25 kbit/s",
            "   └─ PA1 (21)",
        ]
    );
}

#[test]
fn the_text_says_what_to_enter_and_what_sets_the_slot_time() {
    let plan = plan_of(&fixture("hybrid-mobile.toml"));
    let text = PlanText { plan: &plan, width: 100 }.to_string();
    let words = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for expected in [
        "ES1 1 1.5M 5455 375 3863",
        "IS1 D2 14 100 µs 25 µs",
        "3.626 ms after the token: from ES1 to ES5, along D1 → D2 → D3 → D",
        "stream S18 from ES5 to ES2",
        "D2 → D2 → D3",
    ] {
        assert!(words.contains(expected), "{expected} is not in\n{text}");
    }
}

#[test]
fn the_terms_of_an_explanation_add_up_to_the_streams_figures() {
    for file in ["hybrid-mobile.toml", "dp-pa-45k.toml", "segment.toml"] {
        let plan = plan_of(&fixture(file).replace("[bus]", "[bus]\ntarget_rotation = '50ms'"));
        for (stream, planned) in plan.network().streams().iter().zip(plan.streams()) {
            let explanation = serde_json::to_value(plan.explain(&stream.name).unwrap()).unwrap();
            let figures = [planned.turnaround, Some(planned.duration), planned.response_time];
            for (index, figure) in figures.into_iter().enumerate() {
                let terms = explanation["sums"][index]["terms"].as_array().unwrap();
                let total: f64 = terms.iter().map(|term| term["time_us"].as_f64().unwrap()).sum();
                assert!((total - figure.unwrap().as_micros()).abs() < 0.1, "{explanation}");
            }
        }
    }
}

#[test]
fn a_sweep_of_places_finds_the_published_central_one() {
    let sweep = sweep(&fixture("hybrid-mobile.toml"), Variable::MobilityMaster);
    assert_eq!(sweep["best"], "D3");
    // 1858 bits at 1.5 Mbit/s.
    assert_eq!(choice(&sweep, "D3")["mobility_us"], 1238.67);
    assert_eq!(
        plan_of(&fixture("hybrid.toml")).sweep(Variable::MobilityMaster).unwrap_err(),
        SweepError::NoMobility
    );
}

#[test]
fn a_sweep_of_rates_passes_over_settings_that_cannot_be_entered() {
    let coupled = sweep(&fixture("dp-pa-45k.toml"), Variable::BitRate);
    assert_eq!(choice(&coupled, "93.75k")["slot_us"], 78_656.0);
    assert!(choice(&coupled, "1.5M")["drawback"].is_string());
    assert_eq!(coupled["best"], "45.45k");
    assert_eq!(sweep(&fixture("segment.toml"), Variable::BitRate)["best"], "12M");
}

#[test]
fn a_sweep_of_lengths_does_not_cut_a_stream_short() {
    let text = fixture("dp-pa-93k.toml")
        .replace("request = 255, response = 255", "request = 10, response = 10");
    let sweep = sweep(&text, Variable::LongestFrame);
    assert_eq!(sweep["best"], "109");
    assert_eq!(choice(&sweep, "96")["drawback"], "cuts 2 streams short");
}

/// The total of each sum, once its terms are known to add up to it.
fn totals(text: &str, name: &str) -> Vec<f64> {
    let explanation = serde_json::to_value(plan_of(text).explain(name).unwrap()).unwrap();
    let total = |sum: &Value| {
        let terms = sum["terms"].as_array().unwrap().iter();
        let total = sum["total_us"].as_f64().unwrap();
        assert!(
            (terms.map(|term| term["time_us"].as_f64().unwrap()).sum::<f64>() - total).abs() < 0.1
        );
        total
    };
    explanation["sums"].as_array().unwrap().iter().map(total).collect()
}

#[test]
fn the_token_pass_and_the_mobility_period_are_explained_up_to_their_published_figures() {
    let hybrid = fixture("hybrid-mobile.toml");
    assert_eq!(totals(&hybrid, "token"), [3626.17]);
    assert_eq!(totals(&hybrid, "Mobility")[1], 2575.33);
    assert_eq!(totals(&fixture("bridged.toml"), "token")[2], 2170.0);
    let unknown = plan_of(&fixture("hybrid.toml")).explain("mobility").unwrap_err();
    assert!(unknown.to_string().contains("no stream `mobility`"));
}

#[test]
fn an_explanation_has_the_lines_delay_as_a_term() {
    let text = fixture("segment.toml").replace("retries = 1", "target_rotation = '10ms'")
        + "[line]\nfibre = '2km'";
    assert_eq!(totals(&text, "S1")[0], 100.0 + 20.0);
    assert_eq!(totals(&text, "token")[0], 40.0 + 20.0);
}

#[test]
fn a_sweep_of_the_radios_rate_has_the_published_plan_among_its_choices() {
    let sweep =
        serde_json::to_value(&plan_of(&fixture("hybrid.toml")).sweep_radio_rates().unwrap()[0])
            .unwrap();
    assert_eq!(
        (&choice(&sweep, "2M")["slot_us"], &choice(&sweep, "2M")["is_current"]),
        (&3626.17.into(), &true.into())
    );
    assert!(
        choice(&sweep, "250k")["round_us"].as_f64() > choice(&sweep, "2M")["round_us"].as_f64()
    );
    assert!(plan_of(&fixture("segment.toml")).sweep_radio_rates().unwrap().is_empty());
}

#[test]
fn a_sweep_of_rates_stops_where_the_cable_is_too_long() {
    let sweep = sweep(&(fixture("segment.toml") + "[line]\ncopper = '300m'"), Variable::BitRate);
    assert_eq!(sweep["best"], "500k");
}
