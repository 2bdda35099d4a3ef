//! STEP 7's HW Config export.

use profilens_import::{CodePage, Format, ImportError, Omission, network_file};
use profilens_plan::{Options, Plan};

use crate::{edited, fixture, import, line_with, try_import, warnings};

fn sample() -> String {
    fixture("projects/step7-station.cfg").replace("\r\n", "\n")
}

fn slave(system: u8, address: u8, name: &str) -> String {
    format!(
        "\nDPSUBSYSTEM {system}, DPADDRESS {address}, \"6ES7 153-1AA03-0XB0\" \"V1.0\", \"{name}\"\nBEGIN\nEND\n"
    )
}

#[test]
fn the_sample_gives_its_parameters_stations_and_streams() {
    let expected = r#"# Imported from the subnet `Field` of a STEP 7 HW Config export.
bit_rate = "1.5M"
streams = [
  { name = 'Füller "Nord"', from = "Packing", to = 'Füller "Nord"', request = 13, response = 13 },
]

[bus]
slot_time = "300bit"
idle_time_1 = "37bit"
idle_time_2 = "150bit"
setup_time = "1bit"
quiet_time = "0bit"
target_rotation = "24000bit"
turnaround = { min = "11bit", max = "150bit" }
retries = 1
gap_factor = 10
highest_address = 126

[stations]
Packing = { address = 2, role = "master" }
'Füller "Nord"' = { address = 8, ident = 0x7F08, configuration = "13 23" }
Conveyor = { address = 20 }
"#;
    let imported = import(&fixture("projects/step7-station.cfg"));
    assert_eq!(imported.text, expected);
    assert_eq!(warnings(&imported), []);
    let notes: Vec<_> = imported.notes.iter().map(ToString::to_string).collect();
    assert!(
        notes[0].contains("MPI(1)")
            && notes.last().unwrap().contains("slave 20 has no data lengths"),
        "{notes:?}"
    );
    assert_eq!(Plan::new(imported.network, Options::default()).warning_messages(), [""; 0]);
}

#[test]
fn a_network_file_is_no_project() {
    for name in ["segment.toml", "bridged.toml", "dp-pa-link.toml"] {
        assert_eq!(Format::of(&fixture(&format!("networks/{name}"))), None);
    }
    assert_eq!(Format::of("[stations]\nFileVersionServer = { address = 3 }"), None);
}

#[test]
fn records_and_blocks_that_say_nothing_of_the_bus_are_passed_over() {
    let nested = "  COMMENT \"first line\nEND\nlast line\"\n  REDUNDANCY\n  BEGIN\n  END\n  PARAMETER\n   SPEED \"1\"\n  WD_ON";
    let others = "\nRACK 0, \"6ES7 390-1???0-0AA0\", \"UR\"\nBEGIN\nEND\n\
                  IOSUBSYSTEM 100, IOADDRESS 8, \"GSDML.xml\", \"DPADDRESS 9\"\nBEGIN\nEND\n\
                  SUBNET INDUSTRIAL_ETHERNET , \"Ethernet(1)\"\nBEGIN\nEND\n";
    let imported = import(&(edited(&sample(), "  WD_ON", nested) + others));
    assert_eq!(imported.text, import(&sample()).text);
    assert_eq!(imported.notes.last().unwrap().omission, Omission::OtherRecords { count: 3 });
}

#[test]
fn the_line_comes_from_the_cable_options() {
    let mut text = sample();
    for (key, value) in [("CNT_OLM", "20"), ("OPTICAL_RING", "1"), ("LWL_WIRE_LENGTH", "20")] {
        text = edited(&text, &format!("{key} \"0\""), &format!("{key} \"{value}\""));
    }
    for length in ["20", "20.000", "20,0", "20000"] {
        let imported = import(&text.replace("LENGTH \"20\"", &format!("LENGTH \"{length}\"")));
        assert!(
            matches!(&warnings(&imported)[..], [(_, Omission::Unit { length, .. })] if length == "20000m")
        );
        assert_eq!(
            Plan::new(imported.network, Options::default()).masters()[0].slot_to_enter_bits,
            1431
        );
    }
    assert!(!import(&sample()).network.states_line());
}

#[test]
fn of_several_subnets_the_fullest_is_taken_unless_another_is_named() {
    let second = "\nSUBNET PROFIBUS , \"Drives\"\nBEGIN\n  PROFIBUS_BAUDRATE \"187.5_KBPS\"\nEND\n\
                  RACK 0, SLOT 4, \"6GK7 342-5DA02-0XE0\", \"CP\"\nMASTER DPSUBSYSTEM 180, \"Drives\", DPADDRESS 3\nBEGIN\nEND\n";
    let text = sample() + second + &slave(180, 8, "Winch");
    let skipped = Omission::Subnet { name: "Drives".to_owned(), slaves: 1 };
    assert_eq!(import(&text).text, import(&sample()).text);
    assert_eq!(warnings(&import(&text)), [(line_with(&text, "\"Drives\""), skipped)]);

    let named = |name| network_file(&text, Some(name), &mut |_| None);
    let drives = named("drives").unwrap().network;
    assert_eq!(drives.domains()[0].coding().rate.per_second(), 187_500);
    assert_eq!(
        drives.stations().iter().map(|it| (it.address.number(), &*it.name)).collect::<Vec<_>>(),
        [(3, "Packing"), (8, "Winch")]
    );
    assert!(named("MPI(1)").unwrap().text.contains("highest_address = 31"));
    assert!(named("Other").unwrap_err().to_string().ends_with("MPI(1), Field, Drives"));
}

#[test]
fn catalogue_modules_give_lengths_by_their_addresses_but_no_configuration() {
    let module = |slot, direction, area| {
        format!(
            "DPSUBSYSTEM 1, DPADDRESS 5, SLOT {slot}, \"6ES7 321\", \"IO\"\nBEGIN\nLOCAL_{direction}_ADDRESSES\n  ADDRESS  {area}, 2, 0\nEND\n"
        )
    };
    let modules = [
        module(4, "IN", "0, 0, 2, 0"),
        module(5, "IN", "2, 0, 0, 4"),
        module(6, "OUT", "0, 0, 8, 0"),
    ];
    let network = import(&(sample() + &slave(1, 5, "ET 200M") + &modules.concat())).network;
    assert_eq!((network.streams()[0].request, network.streams()[0].response), (9 + 8, Some(9 + 3)));
    assert_eq!(network.stations()[1].configuration, None);
}

#[test]
fn modules_are_joined_in_the_order_of_their_slots_and_only_if_none_is_missing() {
    let configuration = |text: String| import(&text).network.stations()[1].configuration.clone();
    assert_eq!(
        configuration(
            edited(&sample(), "8, SLOT 1,", "8, SLOT 3,")
                .replace("8, SLOT 2,", "8, SLOT 1,")
                .replace("8, SLOT 3,", "8, SLOT 2,")
        ),
        Some(vec![0x23, 0x13])
    );
    assert_eq!(configuration(edited(&sample(), "8, SLOT 2,", "8, SLOT 3,")), None);
    assert_eq!(configuration(edited(&sample(), "\"01 00 23\"", "\"02 00 23\"")), None);
}

#[test]
fn a_full_bus_of_slaves_with_one_name_is_imported() {
    let slaves: String = (21..=125).map(|address| slave(1, address, "ET 200S")).collect();
    let network = import(&(sample() + &slaves)).network;
    assert_eq!((network.stations().len(), &*network.stations()[3].name), (108, "ET 200S (21)"));
}

#[test]
fn what_cannot_be_used_is_skipped_and_listed_with_its_line() {
    let text = edited(&sample(), "PROFIBUS_TSL \"300\"", "PROFIBUS_TSL \"3OO\"")
        + &slave(1, 8, "Twin")
        + &slave(1, 200, "Nowhere")
        + &slave(7, 9, "Orphan");
    let imported = import(&text);
    let lines: Vec<_> = warnings(&imported).iter().map(|(line, _)| *line).collect();
    assert_eq!(lines, ["3OO", "Twin", "Nowhere", "Orphan"].map(|word| line_with(&text, word)));
    assert_eq!(imported.text, import(&sample()).text.replace("slot_time = \"300bit\"\n", ""));
}

#[test]
fn a_wrong_file_gets_its_line_and_cause() {
    let whole = sample();
    let cases = [
        (whole[..whole.find("  NORMMODULE").unwrap()].to_owned(), "4 bytes in", "cut short"),
        (edited(&whole, "\"0\"\nEND", "\"0\""), "SUBNET PROFIBUS", "no END"),
        (edited(&whole, "1.5_MBPS", "fast"), "fast", "`PROFIBUS_BAUDRATE` cannot be `fast`"),
        (
            edited(&whole, "PROFIBUS_BAUDRATE", "OTHER"),
            "SUBNET PROFIBUS",
            "`PROFIBUS_BAUDRATE` is missing",
        ),
    ];
    for (text, place, cause) in cases {
        let error = try_import(&text).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("line {}: ", line_with(&text, place)))
                && error.contains(cause),
            "{error}"
        );
    }
    assert_eq!(try_import("FILEVERSION \"3.2\"").unwrap_err(), ImportError::NoSubnet);
    assert_eq!(try_import("hello").unwrap_err(), ImportError::UnknownFormat);
}

#[test]
fn names_come_through_in_any_windows_code_page() {
    let names = [
        ("1250", "Čerpadlo chladicí vody, řídicí skříň"),
        ("1251", "Насос охлаждения"),
        ("1252", "Förderband Süd, Größe 2"),
        ("1253", "Αντλία ψύξης νερού"),
        ("932", "冷却ポンプの制御ソフト"),
        ("936", "冷却水泵控制柜"),
    ];
    for (number, name) in names {
        let label =
            number.replace("932", "shift_jis").replace("936", "gbk").replace("125", "windows-125");
        let text = edited(&sample(), "Füller \"\"Nord\"\"", name);
        let octets = encoding_rs::Encoding::for_label(label.as_bytes()).unwrap().encode(&text).0;
        assert_eq!(CodePage::guess(&octets), number.parse().unwrap(), "{name}");
        assert_eq!(
            import(&CodePage::guess(&octets).decode(&octets)).network.stations()[1].name,
            name
        );
    }
}
