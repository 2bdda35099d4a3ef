//! Keeps roaming within what can be planned in seconds.

use profilens_units::AddressMap;

use super::item::{Parsed, Table};
use crate::network::Network;
use crate::topology::Sites;

const MOST_PLACES: usize = 32;
const MOST_PAIRS: usize = 1_000_000;

/// Each stream is planned for every pair of places that its two stations can be in.
pub(super) fn check(file: &Table, network: &Network) -> Parsed<()> {
    let sites = Sites::unfold(network).unwrap_or_default();
    let error = |key, cause: String| {
        let place = file.get(key).map_or(file.place, |item| item.place);
        place.error(
            cause,
            "list in `roams` only the cells that can really be reached",
        )
    };
    let mut places = AddressMap::<usize>::default();
    for station in &network.stations {
        let count = station
            .domains()
            .iter()
            .flat_map(|&domain| sites.of(domain))
            .count();
        if count > MOST_PLACES {
            let cause = format!("`{}` can be in over {MOST_PLACES} places", station.name);
            return Err(error("stations", cause));
        }
        places[station.address] = count;
    }
    let pairs = network
        .streams
        .iter()
        .map(|stream| places[stream.from] * places[stream.to]);
    if pairs.sum::<usize>() > MOST_PAIRS {
        return Err(error(
            "streams",
            "the streams have over a million paths".to_owned(),
        ));
    }
    Ok(())
}
