use profilens_capture::TapId;
use serde_json::{Value as Json, json};

use super::*;
use crate::device::Device;
use crate::dp::{Configuration, Interpretation, Interpreter};
use crate::fdl::{self, Damage};
use crate::framing::{Frame, FrameNumber};
use crate::gsd::Gsd;
use crate::link::Linker;
use crate::testing::{framed, octets};

struct Explained {
    summary: String,
    tree: Vec<Field>,
}

impl Explained {
    fn json(&self) -> Json {
        serde_json::to_value(&self.tree[1]).unwrap()
    }

    fn place_of(&self, key: &str) -> std::ops::Range<usize> {
        let mut fields = Fields::of(&self.tree);
        fields.find(|(_, field)| field.key == key).unwrap().1.octets.clone()
    }
}

fn explain_octets(device: Device<'_>, frames: &[Vec<u8>]) -> Vec<Explained> {
    let (mut linker, mut interpreter) = (Linker::default(), Interpreter::default());
    let explain = |(number, octets): (u64, &Vec<u8>)| {
        let frame = Frame {
            number: FrameNumber(number),
            tap: TapId(0),
            octets,
            content: fdl::parse(octets)
                .map(|(telegram, _)| telegram)
                .map_err(|_| Damage::of(octets, &[])),
            errors: &[],
            time: None,
            missing: 0,
            follows: None,
        };
        let interpretation = interpreter.read(&frame, &linker.push(&frame));
        let dissection = Dissection::new(&frame, interpretation, device);
        // Every test of a tree is also one of the quicker way to its JSON.
        assert_eq!(
            serde_json::to_string(&dissection.service_data()).unwrap(),
            serde_json::to_string(&dissection.service_layer()).unwrap()
        );
        Explained { summary: dissection.summary().to_string(), tree: dissection.tree() }
    };
    (1..).zip(frames).map(explain).collect()
}

/// Each frame is `e5`, or given from DA to the end of its data.
fn explain(device: Device<'_>, frames: &[&str]) -> Vec<Explained> {
    let whole = |&frame: &&str| {
        if frame == "e5" { octets(frame) } else { framed(frame) }
    };
    explain_octets(device, &frames.iter().map(whole).collect::<Vec<_>>())
}

fn last(device: Device<'_>, frames: &[&str]) -> Explained {
    explain(device, frames).pop().unwrap()
}

fn summaries(frames: &[&str]) -> Vec<String> {
    explain(Device::default(), frames).into_iter().map(|frame| frame.summary).collect()
}

fn demo_gsd() -> Gsd {
    include_str!("../../../fixtures/gsd/demo4711.gsd").parse().unwrap()
}

fn diagnosis(device: Device<'_>, data: &str) -> Explained {
    last(device, &["88 82 6d 3c 3e", &format!("82 88 08 3e 3c {data}")])
}

#[test]
fn a_reading_is_small_enough_to_store_for_every_frame() {
    assert_eq!(size_of::<Interpretation>(), 8);
}

#[test]
fn set_prm_gives_the_published_example() {
    let frame = last(Device::default(), &["88 82 5d 3d 3e b8 01 63 0b 05 aa 22"]);
    assert_eq!(frame.summary, "Set_Prm: ident 0x05AA, watchdog 990 ms, lock, sync, freeze");
    assert_eq!(frame.json()["min_tsdr_bits"], 11);
    assert_eq!(frame.tree[1].children[4].text, "2, 6");
    assert_eq!((frame.place_of("ident"), frame.place_of("ssap")), (13..15, 8..9));
}

#[test]
fn the_short_watchdog_base_is_certain_only_in_dpv1_mode() {
    let watchdog = |user_data| {
        summaries(&[&format!("88 82 5d 3d 3e 88 0a 05 0b 47 11 00 {user_data}")]).remove(0)
    };
    assert_eq!(watchdog("84 00 00"), "Set_Prm: ident 0x4711, watchdog 50 ms, lock, DP-V1");
    assert_eq!(watchdog("ff ff ff"), "Set_Prm: ident 0x4711, watchdog 500 ms (or 50 ms), lock");
    assert_eq!(watchdog("00"), "Set_Prm: ident 0x4711, watchdog 500 ms, lock");
}

#[test]
fn an_isochronous_block_gives_its_cycle() {
    // T_BASE_DP 1500 is 125 µs, and T_DP is 16 of them.
    let block =
        "1c 04 00 00 01 00 00 05 dc 00 10 01 00 00 05 dc 00 02 00 03 00 00 00 00 00 00 00 00";
    let frame = last(
        Device::default(),
        &[&format!("88 82 5d 3d 3e 80 01 01 0b 47 11 00 80 00 18 {block}")],
    );
    let block = &frame.json()["blocks"][0];
    assert_eq!(
        [&block["cycle_ns"], &block["input_ns"], &block["output_ns"]],
        [2_000_000, 250_000, 375_000]
    );
}

#[test]
fn identifiers_have_their_published_lengths() {
    let examples = [
        ("10", 1, 0),
        ("50", 2, 0),
        ("ff", 32, 32),
        ("00", 0, 0),
        ("42 84 05 08", 5, 0),
        ("c4 87 8a 0a 0a 05 03", 11, 8),
        ("4f 7f", 128, 0),
    ];
    for (identifier, inputs, outputs) in examples {
        let json = last(Device::default(), &[&format!("88 82 7d 3e 3e {identifier}")]).json();
        assert_eq!(
            [&json["input_length"], &json["output_length"]],
            [inputs, outputs],
            "{identifier}"
        );
        assert_eq!(json["slots"].as_array().unwrap().len(), 1);
    }
    assert_eq!(last(Device::default(), &["88 82 7d 3e 3e 10 42 84"]).json()["unreadable"], "4284");
}

#[test]
fn a_diagnosis_is_told_in_the_vendors_words() {
    let gsd = demo_gsd();
    let device = Device { gsd: Some(&gsd), ..Device::default() };
    let frame = diagnosis(device, "08 0c 00 02 47 11 42 04 82 83 31 05 81 00 01 09");
    assert_eq!(
        frame.summary,
        "Slave_Diag: ready, reports a fault; slot 3: fault; slot 3, output 3: Load voltage missing; \
         Fan failed; Housing above 70 °C; ident 0x4711 (Demo I/O), master 2"
    );
    assert_eq!(frame.place_of("error"), 19..20);
}

#[test]
fn a_device_block_is_an_alarm_or_status_only_on_a_dpv1_slave() {
    let data = "08 0c 00 02 12 34 05 82 00 00 38 04 03 02 01";
    let plain = diagnosis(Device::default(), data).summary;
    assert!(plain.contains("device data 82 00 00 38; device data 03 02 01;"), "{plain}");
    let dpv1 = diagnosis(Device { speaks_dpv1: true, ..Device::default() }, data).summary;
    assert!(
        dpv1.contains("slot 2: wrong module; slot 3: no module; pull alarm in slot 2 appears;"),
        "{dpv1}"
    );
}

#[test]
fn a_block_that_overruns_the_diagnosis_keeps_the_ones_before() {
    let json = diagnosis(Device::default(), "00 04 00 ff 12 34 80 41 26 09 01").json();
    assert_eq!(json["blocks"][0]["remarks"], json!(["slot 1, input 1: wire break"]));
    assert_eq!(
        json["blocks"][1],
        json!({"kind": "unreadable", "data": "0901", "remarks": ["unreadable block 09 01"]})
    );
    assert_eq!(json["master"], Json::Null);
}

#[test]
fn process_data_is_split_by_slot_with_pa_values() {
    let (gsd, slots) = (demo_gsd(), octets("10 00 94 c6 84 86 08 05 08 05 05 05"));
    let device =
        Device { gsd: Some(&gsd), configuration: Some(Configuration(&slots)), ..Device::default() };
    let frames = explain(
        device,
        &["08 02 7d 42 48 00 00 80", "02 08 0a 5a 41 c8 00 00 8e c0 20 00 00 4b 01 10"],
    );
    assert_eq!(frames[0].summary, "Data_Exchange: out 50 (good)");
    assert_eq!(
        frames[1].summary,
        "Data_Exchange: in 5a | 25 (good, critical alarm, high limit) | \
         -2.5 (uncertain, substitute value, constant), 1 (bad, sensor failure); new diagnosis waits"
    );
    let slot = &frames[1].json()["slots"][1];
    assert_eq!(
        [&slot["slot"], &slot["module"], &slot["values"][0]["value"]],
        [&json!(3), &json!("Analog input"), &json!(25.0)]
    );
}

#[test]
fn data_that_the_configuration_does_not_fit_is_pa_only_on_request() {
    let frames = ["08 02 7d", "02 08 08 41 c8 00 00 80 07"];
    let device = Device { configuration: Some(Configuration(&[0x94])), ..Device::default() };
    assert_eq!(last(device, &frames).summary, "Data_Exchange: in 41 c8 00 00 80 07");
    assert_eq!(
        last(Device { assume_pa: true, ..device }, &frames).summary,
        "Data_Exchange: in 25 (good), 07"
    );
}

#[test]
fn a_polled_error_names_the_record_of_its_request() {
    assert_eq!(
        summaries(&[
            "88 82 7c 33 33 5e 01 10 f0",
            "e5",
            "08 02 5d",
            "e5",
            "88 82 7c 33 33",
            "82 88 08 33 33 de 80 b0 00",
            "88 82 5c 33 33"
        ]),
        [
            "DP-V1 Read: slot 1 index 16, 240 octets",
            "DP-V1 Read: no result yet (request in frame 1)",
            "Data_Exchange: no outputs",
            "Data_Exchange: acknowledged",
            "DP-V1 Read: poll (request in frame 1)",
            "DP-V1 Read: slot 1 index 16 refused: invalid index (0xB0) (request in frame 1)",
            "DP-V1: poll",
        ]
    );
}

#[test]
fn a_connection_moves_to_the_sap_that_the_resource_manager_names() {
    let told = summaries(&[
        "88 80 6c 31 32 57 00 00 00 00 c8 01 00 00 00 00 00 00 02 00 02 00 00 00 00",
        "80 88 08 32 31 56 30 00 64",
        "88 80 5c 30 32",
        "80 88 08 32 30 57 f0 01 00 00 00 00 00 00 02 00 02 00 00 00 00",
        "88 80 7c 30 32 58 00 13",
    ]);
    assert_eq!(told[0], "DP-V1 Initiate: connect, timeout 2 s");
    assert_eq!(told[3], "DP-V1 Initiate: connected, up to 240 octets (request in frame 1)");
    assert_eq!(told[4], "DP-V1 Abort: timeout");
}

#[test]
fn im0_is_read_at_its_offsets_and_its_text_stays_text() {
    let mut record = vec![0x82, 0x88, 0x08, 0x33, 0x33, 0x5E, 0, 255, 68, 0x08, 0, 0xFD, 0xE8];
    record.extend([0; 10].iter().chain(&[0, 42]).chain(b"DEMO-4711           S\x1b1             "));
    record.extend([0, 3, b'V', 1, 2, 0, 0, 7, 0xF6, 0, 0, 4, 1, 1, 0, 0x1E]);
    let frame = last(Device::default(), &[&profilens_units::Hex(&record).to_string()]);
    assert_eq!(
        frame.summary,
        r"DP-V1 Read: slot 0 index 255, I&M0: order DEMO-4711, serial S\u{1b}1, hardware 3, software V1.2.0"
    );
    assert_eq!([&frame.json()["im"]["manufacturer"], &frame.json()["im"]["supported"]], [42, 0x1E]);
    assert_eq!(frame.place_of("order_id"), 29..49);
}

#[test]
fn commands_and_dpv2_frames_are_named() {
    assert_eq!(
        summaries(&[
            "ff 82 46 3a 3e 3a 05",
            "fe 82 6d 37 3e 09 47 11 ff",
            "7f 02 40",
            "7f 02 c0 bc 17 c2 00 80 00 00 00 00 00 00 00 00 00 00 00 00 00",
            "08 02 77 01",
            "7f 08 08 aa",
            "02 02 49",
            "88 82 5d 39 3e",
            "82 88 08 3e 39 0f",
            "88 82 7d 38 3e",
            "02 08 03",
        ]),
        [
            "Global_Control: clear outputs, unsync, freeze for group 1, 3",
            "Set_Slave_Add: new address 9 for good, ident 0x4711",
            "Time Event: marks an instant",
            "Clock Value: event at 2000-01-01 00:00:00.500000",
            "Data_Exchange: out 01",
            "Data_Exchange: in aa; published to all",
            "Filler: fills the cycle",
            "Rd_Outp: request",
            "Rd_Outp: out 0f",
            "Rd_Inp: request",
            "Rd_Inp: service or SAP not enabled (RS)",
        ]
    );
}

#[test]
fn s7_traffic_is_labelled_but_process_data_that_opens_alike_is_not() {
    let job = "32 01 00 00 00 01 00 02 00 00 04 00";
    let told = summaries(&[
        &format!("02 00 6c {job}"),
        "e5",
        "02 00 5c",
        "08 01 7d 32 01 00 00 00 00 00 00 00 00 00 00",
        "83 81 7c 12 14 e0",
        &format!("83 81 5c 12 14 f1 00 {job}"),
    ]);
    let services: Vec<_> = told.iter().map(|line| line.split(':').next().unwrap()).collect();
    assert_eq!(services, ["PPI", "PPI", "PPI", "Data_Exchange", "not DP", "MPI/S7"]);
}

#[test]
fn a_damaged_frame_points_at_its_defect() {
    let frame = explain_octets(Device::default(), &[octets("10 05 02 49 51 16")]).remove(0);
    assert_eq!((frame.place_of("defect"), frame.place_of("da")), (4..5, 1..2));
}

#[test]
fn any_data_gives_fields_inside_the_frame_and_printable_text() {
    let mut random = fastrand::Rng::with_seed(8);
    let gsd = demo_gsd();
    let openings = [0x5E, 0x5F, 0x57, 0x56, 0x58, 0x5C, 0xDE, 0x32, 0x80, 0x08, 0xFF, 0, 4, 5];
    for _ in 0..4000 {
        let mut noise = |longest| -> Vec<u8> {
            let length = random.usize(..=longest);
            (0..length)
                .map(|_| {
                    if random.bool() {
                        random.u8(..)
                    } else {
                        openings[random.usize(..openings.len())]
                    }
                })
                .collect()
        };
        let (slots, asked, answered, rejected) = (noise(3), noise(40), noise(12), noise(9));
        let saps = [random.u8(49..64), [50, 51, 62, 62][random.usize(..4)]];
        let (request, reply) = if random.u8(..4) == 0 {
            (vec![8, 2, 0x7D], vec![2, 8, 0x08])
        } else {
            (
                vec![0x88, 0x82, [0x7D, 0x7D, 0x46, 0xC0][random.usize(..4)], saps[0], saps[1]],
                vec![0x82, 0x88, 0x08, saps[1], saps[0]],
            )
        };
        let frame = |head: Vec<u8>, data: Vec<u8>| {
            framed(&profilens_units::Hex(&[head, data].concat()).to_string())
        };
        let frames =
            [frame(request, asked), frame(reply, answered), [&[0x68], &rejected[..]].concat()];
        let device = Device {
            gsd: random.bool().then_some(&gsd),
            configuration: Some(Configuration(&slots)),
            speaks_dpv1: random.bool(),
            assume_pa: random.bool(),
        };
        for (octets, explained) in frames.iter().zip(explain_octets(device, &frames)) {
            assert!(!explained.summary.contains(char::is_control));
            for (_, field) in Fields::of(&explained.tree) {
                assert!(octets.get(field.octets.clone()).is_some(), "{field:?} in {octets:02x?}");
            }
        }
    }
}
