//! Network files as people write them, right and wrong.

use profilens_plan::Network;
use profilens_units::{BitRate, Nanos};

use crate::{address, assert_refused, edited, fixture, plan_of};

#[test]
fn a_bit_rate_is_a_whole_network_file() {
    assert_eq!(Network::parse("bit_rate = \"1.5M\""), Ok(Network::plain(BitRate::of(1_500_000))));
    assert_eq!(Network::parse("bit_rate = 19200"), Ok(Network::plain(BitRate::of(19_200))));
}

#[test]
fn stations_of_a_single_segment_need_no_domain() {
    let text = "bit_rate = '500k'\n[stations]\nIO = { address = 8, ident = 0x80E0 }\nPLC = { address = 2, role = 'master' }";
    let network = Network::parse(text).unwrap();
    assert_eq!(network.masters().map(|m| &m.name).collect::<Vec<_>>(), ["PLC"]);
    assert_eq!(network.station(address(8)).unwrap().ident, Some(0x80E0));
}

#[test]
fn spelling_does_not_change_a_network() {
    let original = fixture("hybrid-mobile.toml");
    let respelt = [
        original.replace('\n', "\r"),
        format!("```toml\n{}```\n", original.replace(" = ", "\u{A0}= ")),
        format!("\u{FEFF}{}", original.replace('\n', "\r\n")),
        original
            .replace("1.5M", "1,5 Mbit/s")
            .replace("25us", "0,025 MS")
            .replace("100bit", "100 Bit"),
        original
            .replace("[bus]", "[Bus]")
            .replace("address", "ADDRESS")
            .replace("\"master\"", "\"Master\""),
        original.replace("rs485", "RS-485").replace("cut-through", "Cut_Through"),
        original.replace("domain = \"D", "domain = \"d").replace("from = \"ES1\"", "from = 1"),
        original.replace("address = 12", "address = \"0x0C\"").replace(" = ", "\t=\t"),
    ];
    for text in respelt {
        assert_ne!(text, original);
        assert_eq!(Network::parse(&text), Network::parse(&original));
    }
}

#[test]
fn a_slip_gets_its_line_and_the_nearest_known_name() {
    let slip = |old, new| edited("hybrid.toml", old, new);
    assert_refused(&slip("min_idle", "min_idel"), "min_idel", &["unknown key", "`min_idle`"]);
    assert_refused(&slip("[stations]", "[station]"), "[station]", &["`stations`"]);
    assert_refused(&slip("\"wire\" }", "\"wires\" }"), "wires", &["no medium", "`wire`"]);
    assert_refused(&slip("to = \"ES6\"", "to = \"Pump\""), "Pump", &["no station", "ES1, ES5"]);
    assert_refused(&slip("cut-through", "cut-thru"), "cut-thru", &["`cut-through`"]);
}

#[test]
fn a_key_in_the_wrong_table_is_told_where_it_belongs() {
    assert_refused("bit_rate = '1.5M'\nslot_time = '300bit'", "slot_time", &["[bus]"]);
    assert_refused("[bus]\nbit_rate = '1.5M'", "bit_rate", &["above the first"]);
    assert_refused(
        "bit_rate = '1.5M'\n[stations]\nstreams = [{ request = 6 }]",
        "streams",
        &["above the first"],
    );
}

#[test]
fn a_value_that_could_be_misread_is_refused() {
    let slot = |value| edited("segment.toml", "\"300bit\"", value);
    assert_refused(&slot("300"), "slot_time", &["unit"]);
    assert_refused(&slot("\"1,500bit\""), "slot_time", &["decimal point"]);
    assert_refused(&slot("300bit"), "slot_time", &["double quotes"]);
    assert_refused(&slot("\"0ms\""), "slot_time", &["zero"]);
    assert_refused(&slot("\"999999999999bit\""), "slot_time", &["too long"]);
    assert_refused("bit_rate = 1.5", "bit_rate", &["1.5M"]);
    assert!(Network::parse("").unwrap_err().to_string().contains("bit_rate = "));
}

#[test]
fn contradictions_are_refused() {
    let change = |old, new| edited("segment.toml", old, new);
    assert_refused(&change("address = 9", "address = 8"), "IO2", &["duplicate address 8", "IO1"]);
    assert_refused(&change("address = 9", "address = 127"), "IO2", &["0 to 126"]);
    assert_refused(&change("min = \"11bit\"", "min = \"1ms\""), "turnaround", &["above `max`"]);
    assert_refused(&change("from = \"Panel\"", "from = \"IO2\""), "S4", &["not a master"]);
    assert_refused(&change("min = 1, max = 255", "min = 6, max = 255"), "S2", &["response_length"]);
    assert_refused(&change("\"S2\"", "\"S1\""), "IO2", &["two streams"]);
    assert_refused(&change("to = \"IO2\"", "to = \"broadcast\""), "S2", &["nobody answers"]);
    assert_refused(&change("retries = 1", "highest_address = 2"), "Panel", &["highest_address"]);
}

#[test]
fn a_topology_that_is_not_one_tree_is_refused() {
    let change = |old, new| edited("hybrid-mobile.toml", old, new);
    let with_loop = change("[stations]", "IS5 = { links = [\"D1\", \"D5\"] }\n[stations]");
    assert_refused(&with_loop, "IS5", &["loop"]);
    let cut_off = change("IS1 = { links = [\"D1\", \"D2\"],", "IS1 = { links = [\"D2\"],");
    assert_refused(&cut_off, "D1 = ", &["`D1` is unreachable"]);
    let second = change("[\"D2\", \"D3\"] }", "[\"D2\", \"D3\"], base_station_of = \"D2\" }");
    assert_refused(&second, "IS2", &["already has the base station `IS1`"]);
    let into_own_cell =
        change("[\"D2\", \"D3\"] }", "[\"D2\", \"D3\"], roams = [\"D2\", \"D4\"] }");
    assert_refused(&into_own_cell, "IS2", &["loop when it roams"]);
}

#[test]
fn impossible_roaming_is_refused() {
    let change = |old, new| edited("hybrid-mobile.toml", old, new);
    assert_refused(
        &change("master = \"ES1\"", "master = \"ES5\""),
        "ES5",
        &["mobility master", "roams"],
    );
    assert_refused(&change("\"D4\", \"D5\"] }", "\"D3\"] }"), "ES3", &["not a radio cell"]);
    let other_medium = change("D5 = { medium = \"air\"", "D5 = { medium = \"slow\"")
        .replace("[domains]", "slow = { kind = \"radio\", bit_rate = \"1M\" }\n[domains]");
    assert_refused(&other_medium, "ES3", &["different media"]);
    let carried = change("[repeaters]", "Cart = { medium = \"wire\" }\n[repeaters]\nR = { links = [\"Cart\", \"D2\"], roams = [\"D2\", \"D4\"] }")
        .replace("address = 1, domain = \"D1\"", "address = 1, domain = \"Cart\"");
    assert_refused(&carried, "master = \"ES1\"", &["roaming segment"]);
}

#[test]
fn control_characters_in_names_stay_text() {
    let text = fixture("segment.toml")
        .replace("\"IO1\"", "\"\\u001b[2J\"")
        .replace("IO1 =", "\"\\u001b[2J\" =");
    let tree = plan_of(&text).network().tree().join("\n");
    assert!(tree.contains(r"\u{1b}[2J (8)") && !tree.contains('\x1b'), "{tree}");
    let error = Network::parse("\"\\u001b]0;x\\u0007\" = 1").unwrap_err();
    assert!(!error.to_string().contains(char::is_control), "{error:?}");
}

#[test]
fn a_file_beyond_the_limits_is_refused() {
    let refusal = |text: String| {
        Network::parse(&format!("bit_rate = '1.5M'\n{text}")).unwrap_err().to_string()
    };
    let lines = |count, line: fn(usize) -> String| (0..count).map(line).collect::<String>();
    assert!(refusal("#".repeat(5 << 20)).contains("4 MiB"));
    assert!(refusal(format!("streams = [{}]", "{},".repeat(10_001))).contains("at most 10000"));
    assert!(
        refusal(format!("[domains]\n{}", lines(129, |n| format!("D{n} = {{}}\n"))))
            .contains("at most 128")
    );
    assert!(refusal(format!("[stations.{}]", "x".repeat(201))).contains("200 characters"));
    assert!(refusal(format!("bus = {}", "[".repeat(100_000))).starts_with("line 2"));

    // Each pair of cells may be in either cell of the pair before it, which doubles the places.
    let domains = lines(12, |n| format!("A{n} = {{}}\nB{n} = {{}}\n"));
    let repeaters = lines(11, |n| {
        let next = n + 1;
        format!(
            "F{next} = {{ links = ['A{next}', 'B{next}'] }}\nR{n} = {{ links = ['A{next}'], roams = ['A{n}', 'B{n}'] }}\n"
        )
    });
    let nested = format!(
        "media.air.kind = 'radio'\n[domains]\n{domains}[repeaters]\nF0 = {{ links = ['A0', 'B0'] }}\n{repeaters}"
    );
    assert!(refusal(nested).contains("over 256 places"));
}

#[test]
fn more_roaming_than_can_be_planned_is_refused() {
    let refusal = |cells: usize, streams: usize| {
        let names: Vec<_> = (0..cells).map(|n| format!("C{n}")).collect();
        let mut text = format!(
            "media.air = {{ kind = 'radio', bit_rate = '2M' }}
            stations.M = {{ address = 1, role = 'master', roams = {names:?} }}
            stations.S = {{ address = 2, roams = {names:?} }}
            streams = [{}]
            domains.C0 = {{}}\n",
            "{ from = 1, to = 2, request = 6, response = 6 },".repeat(streams)
        );
        for n in 1..cells {
            text += &format!("domains.C{n} = {{}}\nrepeaters.R{n}.links = ['C0', 'C{n}']\n");
        }
        Network::parse(&text).err().map(|error| error.cause)
    };
    assert_eq!(refusal(20, 1_000), None);
    assert!(refusal(32, 1_000).unwrap().contains("million paths"));
}

#[test]
fn accept_changes_only_the_limits_that_it_states() {
    let text = "bit_rate = '1.5M'\n[stations]\nSpare = { address = 9 }\n[accept]\nretries = '0,5 %'\n\
                dropouts = 2\nstart_up = '5s'\ncycle_jitter = '3bit'\nabsent = ['spare', 40, '41']";
    let accept = *Network::parse(text).unwrap().accept();
    assert_eq!((accept.retries.ppm(), accept.dropouts), (5_000, 2));
    assert_eq!((accept.cycle_jitter, accept.start_up), (Nanos(2_000), Nanos::from_secs(5)));
    assert_eq!(accept.absent.iter().collect::<Vec<_>>(), [9, 40, 41].map(address));
    assert_eq!((accept.diagnosis.ppm(), accept.bit_clock.ppm()), (100_000, 3_000));
    assert_eq!((accept.min_retries, accept.min_diagnoses, accept.stall_cycles), (5, 20, 10));
}

#[test]
fn a_share_needs_its_percent_sign_and_an_absent_name_its_station() {
    let accept = |line| format!("bit_rate = '1.5M'\n[accept]\n{line}");
    assert_refused(&accept("retries = 0.5"), "retries", &["not a share", "%"]);
    assert_refused(&accept("diagnosis = '101%'"), "diagnosis", &["0 to 100"]);
    assert_refused(&accept("absent = ['Pump']"), "absent", &["no station `Pump`"]);
    assert_refused(&accept("absent = [127]"), "absent", &["0 to 126"]);
}

#[test]
fn a_configuration_is_hex_or_a_list_of_octets() {
    let file = |value| {
        format!("bit_rate = '1.5M'\n[stations]\nIO = {{ address = 8, configuration = {value} }}")
    };
    for value in ["'13 23'", "[0x13, 35]"] {
        let network = Network::parse(&file(value)).unwrap();
        assert_eq!(network.stations()[0].configuration, Some(vec![0x13, 0x23]));
    }
    assert_refused(&file("'13 2'"), "IO", &["`configuration` is not a row"]);
    assert_refused(&file("''"), "IO", &["empty"]);
}
