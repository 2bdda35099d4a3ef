//! The filter language.

use std::io::Cursor;

use profilens_capture::Options;
use profilens_validate::filter::{Filter, FilterError};
use profilens_validate::{Observation, Observer, Session, Settings};

use crate::script::Script;

struct Selection(Vec<(Filter, Vec<u64>)>);

impl Observer for Selection {
    fn frame(&mut self, observation: &Observation<'_>) {
        for (_, frames) in self.0.iter_mut().filter(|(filter, _)| filter.matches(observation)) {
            frames.push(observation.frame.number.0);
        }
    }
}

/// The frames that each filter selects from these eight.
fn select(filters: impl IntoIterator<Item = Filter>) -> Vec<Vec<u64>> {
    let mut script = Script::default();
    script.send(60, "88 82 6d 3c 3e").send(30, "82 88 08 3e 3c 08 0c 00 02 47 11");
    script.send(60, "09 02 7d 42 24").repeat(400).send(140, "e5");
    script.send(60, "08 02 5d").send(20, "02 08 0a 01").send(60, "dc 02 02");
    let options = Options { bit_rate: "1.5M".parse().ok(), ..Options::default() };
    let file = Cursor::new(script.pcap(|start, _| start));
    let mut source = profilens_capture::open_reader("script", file, &options).unwrap();
    let mut selection = Selection(filters.into_iter().map(|filter| (filter, Vec::new())).collect());
    Session::run(Settings::default(), source.as_mut(), &mut selection).unwrap();
    selection.0.into_iter().map(|(_, frames)| frames).collect()
}

fn assert_selects(expectations: &[(&str, &[u64])]) {
    let selected = select(expectations.iter().map(|(text, _)| text.parse().unwrap()));
    for ((text, expected), frames) in expectations.iter().zip(selected) {
        assert_eq!(&frames, expected, "{text}");
    }
}

fn mistake(text: &str) -> FilterError {
    text.parse::<Filter>().unwrap_err()
}

#[test]
fn addresses_and_services_include_the_short_acknowledge() {
    assert_selects(&[
        ("addr == 8 and service == slave_diag", &[1, 2]),
        ("addr == 9", &[3, 4, 5]),
        ("addr != 8", &[3, 4, 5, 8]),
        ("sa == 9", &[]),
        ("SERVICE EQ \"Data_Exchange\" && !response", &[3, 4, 5, 6]),
        ("slave in {1..7, 9} or token", &[3, 4, 5, 8]),
        ("dsap == 60 || status == dh", &[1, 7]),
        ("ident == 0x4711", &[2, 6, 7]),
        (" ", &[1, 2, 3, 4, 5, 6, 7, 8]),
    ]);
}

#[test]
fn durations_compare_in_bits_or_in_time() {
    assert_selects(&[
        ("turnaround > 30bit", &[5]),
        ("turnaround >= 30 bit", &[2, 5]),
        ("turnaround < 20us", &[7]),
        ("idle in {0.25ms..1s}", &[4]),
        ("time == 0", &[1]),
    ]);
}

#[test]
fn octets_can_be_masked_sliced_and_searched() {
    assert_selects(&[
        ("data[0] & 0x08", &[2]),
        ("data[0] & 0x0f == 2", &[3, 4]),
        ("data[4:2] == 47:11 and data[4-5] > 0x4710", &[2]),
        ("data[1] != 0x24", &[2]),
        ("data == 42:24", &[3, 4]),
        ("bytes contains 3e:3c or frame[0] == 0xe5", &[2, 5]),
        ("not data", &[1, 5, 6, 8]),
    ]);
}

#[test]
fn findings_are_selected_by_presence_rule_or_severity() {
    assert_selects(&[
        ("finding", &[4]),
        ("finding == retry and retry == 1 and warning", &[4]),
        ("slot-time or severity == error or late", &[]),
    ]);
}

#[test]
fn and_binds_tighter_than_or() {
    assert_selects(&[
        ("token or addr == 9 and ack", &[5, 8]),
        ("(token or addr == 9) and ack", &[5]),
        ("not ack and addr == 9", &[3, 4]),
    ]);
}

#[test]
fn a_mistake_is_placed_and_gets_a_hint() {
    let expectations = [
        ("addr = 8", 5..6, "write `==`"),
        ("addr == 200", 8..11, "0 to 127"),
        ("turnaround > 200", 13..16, "200bit"),
        ("service == slave_dag", 11..20, "`slave_diag`"),
        ("finding == slot_tme", 11..19, "`slot-time`"),
        ("addr == 8 and ", 13..14, "a condition looks like"),
        ("(addr == 8", 10..11, "needs its `)`"),
        ("addr == 8 retry", 10..15, "join conditions"),
        ("idle > 5µs # x", 11..12, "compare with"),
        ("data[300]", 5..8, "[2]"),
        ("data > 1", 5..6, "data[0]"),
    ];
    for (text, columns, hint) in expectations {
        let error = mistake(text);
        assert_eq!((&error.columns, error.hint.contains(hint)), (&columns, true), "{error}");
    }
}

#[test]
fn depth_and_length_have_limits_but_long_chains_are_fine() {
    assert!(mistake(&"(".repeat(5000)).message.contains("limit of 100"));
    assert!(mistake(&"not ".repeat(5000)).message.contains("limit of 10000"));
    assert_selects(&[(&["token"; 1000].join(" or "), &[8])]);
}

#[test]
fn any_text_gives_a_filter_that_runs_or_a_printable_error() {
    let words = "addr data bytes turnaround service finding late token == != > & in contains and or not ( ) [ ] { } , .. 0 8 \
                 255 0:7 3-1 0xffffffffffffffff 42:24 200bit 1e9s µ é\u{202E} \x1b \" retry";
    let words: Vec<_> = words.split(' ').collect();
    let mut random = fastrand::Rng::with_seed(8);
    let mut filters = Vec::new();
    for _ in 0..6000 {
        let separator = if random.u8(..4) == 0 { "" } else { " " };
        let text: Vec<_> =
            (0..random.usize(1..7)).map(|_| words[random.usize(..words.len())]).collect();
        match text.join(separator).parse::<Filter>() {
            Ok(filter) => {
                filters.extend([format!("not ({filter})").parse().unwrap_or_default(), filter])
            }
            Err(error) => assert!(!error.to_string().contains(['\x1b', '\u{202E}'])),
        }
    }
    assert!(filters.len() > 300);
    for pair in select(filters).chunks(2) {
        assert!(pair[0].len() == 8 || pair[0].len() + pair[1].len() == 8);
    }
}
