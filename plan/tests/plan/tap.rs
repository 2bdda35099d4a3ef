//! What a tap may judge, and how firmly.

use std::sync::Arc;

use profilens_plan::{Bound, Gap, Origin, TapView};
use profilens_units::Nanos;

use crate::{address, bits, edited, fixture, plan_of};

fn view(text: &str, domain: Option<&str>) -> TapView {
    TapView::new(Arc::new(plan_of(text)), domain).unwrap()
}

fn bound(count: u32, origin: Origin) -> Option<Bound> {
    Some(Bound { time: bits(count), origin })
}

fn reply(initiator: u8, responder: u8, request: u8, reply: u8) -> Gap {
    Gap::Reply { initiator: address(initiator), responder: address(responder), request, reply }
}

fn token(from: u8, to: u8) -> Gap {
    Gap::AfterToken { from: address(from), to: address(to), next: 6 }
}

#[test]
fn defaults_are_only_assumed() {
    let plain = view("bit_rate = '1.5M'", None);
    let bounds = plain.bounds(reply(2, 8, 13, 13));
    assert_eq!(bounds.least, bound(11, Origin::Protocol));
    assert_eq!(bounds.most, bound(150, Origin::Assumed));
    assert_eq!(bounds.slot, bound(300, Origin::Assumed));
    let bounds = plain.bounds(token(2, 3));
    assert_eq!((bounds.least, bounds.sync), (bound(37, Origin::Assumed), Some(bits(33))));
    assert_eq!(plain.bounds(token(2, 2)).slot, None);
}

#[test]
fn the_slot_time_in_force_is_the_configured_one_else_the_value_to_enter() {
    let slot = |text: &str| view(text, None).bounds(reply(40, 41, 6, 6)).slot;
    assert_eq!(slot(&fixture("segment.toml")), bound(300, Origin::Configured));
    assert_eq!(
        slot(&edited("segment.toml", "slot_time = \"300bit\"", "")),
        bound(300, Origin::Planned)
    );
    // A master that holds less than the advice, but enough, does not give up early.
    let unstated = view(&edited("segment.toml", "slot_time = \"300bit\"", ""), None);
    let silence = Gap::AfterSilence { master: address(2), request: 6, next: 3 };
    assert_eq!(unstated.bounds(silence).least, bound(165, Origin::Planned));
}

#[test]
fn a_device_file_bounds_its_own_station_only() {
    let mut view = view("bit_rate = '1.5M'", None);
    view.set_device_turnaround(address(8), Some(25));
    assert_eq!(view.bounds(reply(2, 8, 6, 6)).most, bound(25, Origin::DeviceFile));
    assert_eq!(view.bounds(reply(2, 9, 6, 6)).most, bound(150, Origin::Assumed));
}

#[test]
fn a_masters_own_domain_shows_the_published_turnaround() {
    let bounds = view(&fixture("hybrid.toml"), None).bounds(reply(1, 14, 255, 6));
    assert_eq!(
        bounds.most,
        Some(Bound { time: Nanos::from_micros(1_126), origin: Origin::Derived })
    );
    assert_eq!((bounds.least, bounds.slot), (None, bound(5_455, Origin::Planned)));
    assert!(bounds.is_at_initiator && !bounds.is_direct);
}

#[test]
fn a_responders_own_domain_shows_its_bare_turnaround() {
    let bounds = view(&fixture("hybrid.toml"), Some("D3")).bounds(reply(1, 14, 255, 6));
    assert_eq!(
        (bounds.least, bounds.most),
        (bound(15, Origin::Configured), bound(75, Origin::Configured))
    );
    // The request ends 771 + 129 µs later here, and the reply takes 47 + 129 µs back.
    assert_eq!(bounds.slot.unwrap().time, bits(5_455) - Nanos::from_micros(1_076));
}

#[test]
fn idle_times_are_judged_only_where_the_master_is_sure_to_be() {
    let least = |file, domain| view(&fixture(file), Some(domain)).bounds(token(1, 5)).least;
    assert_eq!(least("hybrid.toml", "D4").unwrap().time, Nanos(1_623_500));
    assert_eq!(least("hybrid.toml", "D1"), None);
    assert_eq!(least("hybrid-mobile.toml", "D4"), None);
}

#[test]
fn a_station_that_is_not_listed_may_be_anywhere() {
    let view = view(&fixture("hybrid.toml"), None);
    assert_eq!(view.bounds(reply(1, 99, 6, 255)).most, view.bounds(reply(1, 16, 6, 255)).most);
    let stranger = view.bounds(reply(98, 99, 6, 6));
    assert_eq!((stranger.least, stranger.most, stranger.slot), (None, None, None));
}

#[test]
fn a_bound_across_a_repeater_of_unknown_delay_is_only_assumed() {
    let view = view(&edited("hybrid.toml", "relay_delay = \"25us\"", ""), None);
    let origin = |responder| view.bounds(reply(1, responder, 59, 59)).most.unwrap().origin;
    assert_eq!((origin(12), origin(14)), (Origin::Configured, Origin::Assumed));
}

#[test]
fn a_device_files_turnaround_gives_way_to_min_t_sdr_and_to_the_stations_own_value() {
    for (keys, expected) in [
        ("", bound(25, Origin::DeviceFile)),
        ("bus.turnaround = { min = '30bit', max = '90bit' }", bound(90, Origin::Configured)),
        ("stations.IO = { address = 8, turnaround.max = '70bit' }", bound(70, Origin::Configured)),
    ] {
        let mut view = view(&format!("bit_rate = '1.5M'\n{keys}"), None);
        view.set_device_turnaround(address(8), Some(25));
        assert_eq!(view.bounds(reply(2, 8, 11, 11)).most, expected, "{keys}");
    }
}
