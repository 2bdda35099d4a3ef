//! A DP/PA link, whose PA side is a bus of its own.

use profilens_plan::Network;

use crate::{address, assert_refused, figures, fixture};

#[test]
fn the_pa_side_has_its_own_addresses_and_rate() {
    let network = Network::parse(&fixture("dp-pa-link.toml")).unwrap();
    let pa_side = network.behind_link("Link").unwrap();
    assert_eq!(network.station(address(5)).unwrap().name, "Link");
    assert_eq!(pa_side.station(address(5)).unwrap().name, "Level");
    assert_eq!(
        pa_side.masters().map(|master| (&*master.name, master.address)).collect::<Vec<_>>(),
        [("Link", address(2))]
    );
    assert_eq!(pa_side.domains()[0].coding().rate.per_second(), 31_250);
    assert!(network.behind_link("Lnk").unwrap_err().to_string().contains("`Link`"));
}

#[test]
fn a_link_leaves_the_dp_side_as_fast_as_it_was() {
    let planned = figures(&fixture("dp-pa-link.toml"));
    assert_eq!(planned["masters"]["PLC"]["slot_needed_bits"], 165);
    assert_eq!(planned["masters"]["PLC"]["idle1_bits"], 37);
}

#[test]
fn a_value_waits_for_a_cycle_on_each_side() {
    let link = &figures(&fixture("dp-pa-link.toml"))["links"]["Link"];
    // A bit lasts 32 µs. A frame has 40 bit of framing, and leaves out 2 of its characters.
    let frame = |characters: u32| 40 + 8 * (characters - 2);
    let transaction = frame(6) + 100 + frame(14) + 37;
    let token = 40 + 8 * 3 + 37;
    assert_eq!(link["pa_cycle_us"], f64::from(32 * (2 * transaction + token)));
    let figure = |key: &str| link[key].as_f64().unwrap();
    assert!(figure("pa_update_us") >= figure("pa_cycle_us") + f64::from(32 * transaction));
    assert!(
        (figure("pa_update_us") + 1_000.0 + figure("dp_update_us") - figure("end_to_end_us")).abs()
            < 0.02
    );
}

#[test]
fn a_link_must_be_a_slave_and_its_master_address_free() {
    let text = fixture("dp-pa-link.toml");
    assert_refused(
        &text.replace("links.Link", "links.PLC"),
        "links.PLC",
        &["not among the slaves"],
    );
    assert_refused(
        &text.replace("address = 6", "address = 2"),
        "Flow",
        &["duplicate address 2", "`Link`"],
    );
}
