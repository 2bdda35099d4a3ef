//! Keeps roaming within what can be planned in seconds.

use profilens_units::AddressMap;

use super::item::{Parsed, Table};
use crate::network::Network;
use crate::topology::Sites;

const MOST_PATHS: usize = 1_000_000;

/// Each stream and token pass is planned for every pair of places that its two stations can be in.
pub(super) fn check(file: &Table, network: &Network) -> Parsed<()> {
    let sites = Sites::unfold(network).unwrap_or_default();
    let mut places = AddressMap::<usize>::default();
    for station in &network.stations {
        places[station.address] =
            station.domains().iter().flat_map(|&domain| sites.of(domain)).count();
    }
    let masters = network.masters().map(|master| master.address);
    let passes = masters.clone().zip(masters.cycle().skip(1));
    let pairs = network.streams.iter().map(|stream| (stream.from, stream.to)).chain(passes);
    if pairs.map(|(from, to)| places[from] * places[to]).sum::<usize>() <= MOST_PATHS {
        return Ok(());
    }
    Err(file.get("stations").map_or(file.place, |item| item.place).error(
        "with all this roaming, the streams and the token have over a million paths",
        "list in `roams` only the cells that can really be reached",
    ))
}
