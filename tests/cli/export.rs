use std::collections::HashMap;

use crate::{Scratch, fixture, run};

const FAULTS: [&str; 3] = ["captures/segment-faults.pcapng", "--network", "networks/segment.toml"];

fn export(scratch: &Scratch, table: &str, extension: &str, args: &[&str]) -> String {
    let path = scratch.path(&format!("{table}.{extension}"));
    let made = run(&[&["export", "--table", table, "-o", &path], args].concat());
    assert_eq!(made.code, 0, "{}", made.stderr);
    path
}

fn rows(table: &str, args: &[&str]) -> Vec<HashMap<String, String>> {
    let scratch = Scratch::new();
    let mut reader = csv::Reader::from_path(export(&scratch, table, "csv", args)).unwrap();
    reader.deserialize().map(Result::unwrap).collect()
}

#[test]
fn each_table_has_a_row_for_each_thing_that_check_counts() {
    // The capture has 997 frames, 101 of them tokens; 482 requests, 9 of them retries; 41 faults.
    // Station 8's share of the retries is over 1 %, which is one finding more.
    for (table, count) in
        [("frames", 997), ("transactions", 473), ("tokens", 101), ("findings", 42)]
    {
        assert_eq!(rows(table, &FAULTS).len(), count, "{table}");
    }
}

#[test]
fn a_transaction_holds_its_retry_and_its_reply() {
    let transactions = rows("transactions", &FAULTS);
    let row = transactions.iter().find(|row| row["frame"] == "29").unwrap();
    let cells = ["name", "retries", "reply_frame", "turnaround_bits", "slot_margin_bits"]
        .map(|column| row[column].as_str());
    assert_eq!(cells, ["IO1", "1", "31", "150.0", "139.0"]);
}

#[test]
fn the_trend_adds_up_to_the_totals() {
    let trend = rows("trend", &[&FAULTS[..], &["--interval", "10ms"]].concat());
    let total =
        |column: &str| trend.iter().map(|row| row[column].parse::<u64>().unwrap()).sum::<u64>();
    assert_eq!([total("retries"), total("tokens"), total("errors")], [9, 101, 33]);
    assert_eq!(trend.last().unwrap()["time_ns"], "140000000");
}

#[test]
fn the_extension_chooses_the_format() {
    let scratch = Scratch::new();
    let parquet = std::fs::read(export(&scratch, "tokens", "parquet", &FAULTS)).unwrap();
    assert!(parquet.starts_with(b"PAR1") && parquet.ends_with(b"PAR1"));
    assert_eq!(
        run(&["export", FAULTS[0], "--table", "tokens", "-o", &scratch.path("tokens.xlsx")]).code,
        2
    );
}

#[test]
fn a_long_table_is_written_in_batches_under_one_header() {
    let scratch = Scratch::new();
    let capture = scratch.write("long.bin", [0x10, 0x05, 0x02, 0x49, 0x50, 0x16].repeat(40_000));
    assert_eq!(rows("frames", &[&capture]).last().unwrap()["frame"], "40000");
}

#[test]
fn a_name_is_no_formula_in_a_spreadsheet() {
    let scratch = Scratch::new();
    let network = std::fs::read_to_string(fixture(FAULTS[2])).unwrap();
    let network = scratch.write(
        "formula.toml",
        network.replace("\nDrive =", "\n\"Drive\" =").replace("Drive", "=1+1"),
    );
    assert!(
        rows("trend", &[FAULTS[0], "--network", &network]).iter().any(|row| row["name"] == "'=1+1")
    );
}

#[test]
fn several_recordings_make_one_table_in_which_each_counts_its_own_frames() {
    const CLEAN: &str = "captures/segment-clean.pcapng";
    let frames = rows("frames", &[FAULTS[0], CLEAN]);
    assert_eq!(frames.len(), 997 + 575);
    let cells = |row: usize| ["source", "frame"].map(|column| frames[row][column].as_str());
    assert_eq!([cells(996), cells(997)], [[FAULTS[0], "997"], [CLEAN, "1"]]);
    // These rows are held back until their capture ends.
    let tokens = rows("tokens", &[FAULTS[0], CLEAN]);
    assert_eq!(tokens.iter().filter(|row| row["source"] == FAULTS[0]).count(), 101);
}

#[test]
fn an_unreadable_recording_costs_only_its_own_rows() {
    let scratch = Scratch::new();
    let (empty, table) = (scratch.write("empty.pcapng", ""), scratch.path("all.csv"));
    let made = run(&["export", "--table", "tokens", "-o", &table, &empty, FAULTS[0]]);
    assert_eq!(made.code, 2);
    assert!(made.stderr.contains(&empty) && made.stderr.contains("incomplete, with 101 rows"));
    assert_eq!(csv::Reader::from_path(table).unwrap().records().count(), 101);
}

#[test]
fn no_recording_is_overwritten_by_the_table() {
    let scratch = Scratch::new();
    let second = scratch.write("bus.csv", "10 08 02 49 53 16");
    assert_eq!(run(&["export", "--table", "frames", "-o", &second, FAULTS[0], &second]).code, 2);
    assert_eq!(std::fs::read_to_string(second).unwrap(), "10 08 02 49 53 16");
}

#[test]
fn a_coarse_clock_gives_no_turnarounds() {
    let known = |table, column: &str, more: &[&str]| {
        let rows = rows(table, &[&["captures/segment-clean.pcapng"], more].concat());
        rows.iter().any(|row| !row[column].is_empty())
    };
    for (table, column) in [("transactions", "margin_bits"), ("trend", "turnaround_max_bits")] {
        assert!(known(table, column, &[]) && !known(table, column, &["--accuracy", "10ms"]));
    }
}
