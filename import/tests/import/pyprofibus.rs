//! pyprofibus's `.conf`.

use profilens_import::{Omission, network_file};

use crate::{edited, fixture, import, line_with, try_import, warnings};

fn sample() -> String {
    fixture("projects/pyprofibus.conf")
}

#[test]
fn the_gsd_file_gives_the_ident_number_and_the_modules() {
    let imported = import(&sample());
    let (network, tank) = (&imported.network, &imported.network.stations()[1]);
    assert_eq!(network.domains()[0].coding().rate.per_second(), 19_200);
    assert_eq!(network.masters().next().unwrap().address.number(), 1);
    assert_eq!(
        (&*tank.name, tank.ident, tank.configuration.as_deref()),
        ("Tank", Some(0x4711), Some(&[0x10, 0x21, 0x94][..]))
    );
    assert_eq!((network.streams()[0].request, network.streams()[0].response), (9 + 2, Some(9 + 6)));
    assert_eq!(imported.notes, []);
}

#[test]
fn without_the_gsd_file_the_sizes_give_the_stream_as_the_slave_sees_them() {
    let text = edited(&sample(), "demo4711", "other");
    let imported = import(&text);
    assert_eq!(imported.network.streams(), import(&sample()).network.streams());
    assert_eq!(imported.network.stations()[1].ident, None);
    assert!(
        matches!(warnings(&imported)[..], [(line, Omission::DeviceFile { .. })] if line == line_with(&text, "gsd="))
    );
}

#[test]
fn modules_go_by_their_numbers_and_by_the_start_of_their_names() {
    let configuration =
        |old, new| import(&edited(&sample(), old, new)).network.stations()[1].configuration.clone();
    assert_eq!(configuration("module_0=8 DI", "MODULE_10 : 8  di"), Some(vec![0x21, 0x94, 0x10]));
    assert_eq!(configuration("Analog input", "Analog"), Some(vec![0x10, 0x21, 0x94]));
    assert_eq!(configuration("Analog input", "Analog output"), None);
}

#[test]
fn a_preset_module_comes_first() {
    let gsd = edited(
        &fixture("gsd/demo4711.gsd"),
        "\"Empty slot\" 0x00",
        "\"Empty slot\" 0x00\nPreset = 1",
    );
    let imported = network_file(&sample(), None, &mut |_| Some(gsd.clone())).unwrap();
    assert_eq!(imported.network.stations()[1].configuration, Some(vec![0x00, 0x10, 0x21, 0x94]));
}

#[test]
fn what_is_not_stated_has_pyprofibuss_defaults() {
    let network = import("[PHY]\n[SLAVE_3]\naddr=9").network;
    assert_eq!(network.domains()[0].coding().rate.per_second(), 9_600);
    assert_eq!(
        network.stations().iter().map(|it| (it.address.number(), &*it.name)).collect::<Vec<_>>(),
        [(2, "pyprofibus"), (9, "SLAVE_3")]
    );
}

#[test]
fn a_wrong_file_gets_its_line_and_cause() {
    let cases = [
        ("addr=8", "addr=128", "128", "`addr` cannot be `128`"),
        ("addr=8", "", "[SLAVE_0]", "`addr` is missing"),
        ("baud=19200", "baud=fast", "fast", "`baud` cannot be"),
        ("type=serial", "serial", "serial", "neither"),
    ];
    for (old, new, place, cause) in cases {
        let text = edited(&sample(), old, new);
        let error = try_import(&text).unwrap_err().to_string();
        assert!(
            error.starts_with(&format!("line {}: ", line_with(&text, place)))
                && error.contains(cause),
            "{error}"
        );
    }
}
