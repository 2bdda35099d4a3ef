//! Looks for flaws in the wiring, and in what is set in the masters.

use super::model::Plan;
use crate::network::{
    Domain, DomainId, Links, Network, RING_RETRIES, Repeater, STATIONS_PER_SEGMENT, longest_segment,
};
use crate::setup_warning::SetupWarning;

impl Plan {
    /// What is wrong with the wiring or with the idle times that are set. A slot time that is set too
    /// short is among [`Self::warnings`].
    pub fn setup_warnings(&self) -> Vec<SetupWarning> {
        let network = &self.network;
        let cables = network.domain_ids().filter(|&domain| !network.is_cell(domain));
        let mut warnings: Vec<_> = cables.flat_map(|domain| of_cable(network, domain)).collect();
        warnings.extend(plain_repeaters(network));
        for master in self.masters_or_any() {
            let settings = self.settings(&master);
            let short =
                [settings.idle_time_1, settings.idle_time_2].into_iter().filter(|s| s.falls_short);
            warnings.extend(short.map(|setting| SetupWarning::IdleTimeTooShort {
                master: network.station(master.address).map(|station| station.name.clone()),
                timer: setting.timer,
                set_bits: setting.set_bits.unwrap_or_default(),
                advised_bits: setting.advised_bits,
            }));
        }
        warnings
    }

    /// What to say beside the result of a capture, which was held to the values that are set: the
    /// slot times that are too short, and [`Self::setup_warnings`].
    pub fn shortfalls(&self) -> Vec<SetupWarning> {
        let slot_times = self.masters_or_any().into_iter().filter_map(|master| {
            let slot = self.settings(&master).slot_time;
            Some(SetupWarning::SlotTimeTooShort {
                master: self.network.station(master.address).map(|station| station.name.clone()),
                set_bits: slot.set_bits.filter(|_| slot.falls_short)?,
                advised_bits: slot.advised_bits,
            })
        });
        // A large bus that runs has its repeaters, whether or not the file lists them.
        let is_telling = |warning: &SetupWarning| {
            self.network.states_line() || !matches!(warning, SetupWarning::TooManyStations { .. })
        };
        slot_times.chain(self.setup_warnings().into_iter().filter(is_telling)).collect()
    }

    /// [`Self::setup_warnings`] and [`Self::warnings`], in words.
    pub fn warning_messages(&self) -> Vec<String> {
        let setup = self.setup_warnings().into_iter().map(|warning| warning.to_string());
        setup.chain(self.warnings.iter().map(|warning| warning.message.clone())).collect()
    }
}

fn of_cable(network: &Network, id: DomainId) -> impl Iterator<Item = SetupWarning> {
    let Domain { name, medium, line, .. } = network.domain(id);
    let line = line.unwrap_or_default();
    let (segments, length_m, limit_m) =
        (line.segments(), line.copper.metres(), longest_segment(medium).metres());
    let ports = network.repeaters.iter().filter_map(|repeater| repeater.links.far_end(id)).count();
    // A repeater within the domain sits on two of its segments.
    let stations = network.members(id).count()
        + ports
        + 2 * usize::from(line.repeaters)
        + usize::from(line.link_modules);
    let (domain, retries) = (|| name.clone(), network.retries());
    [
        (length_m > limit_m * segments).then(|| SetupWarning::SegmentTooLong {
            domain: domain(),
            bit_rate: medium.rate(),
            length_m,
            segments,
            limit_m,
        }),
        (stations > STATIONS_PER_SEGMENT * segments as usize)
            .then(|| SetupWarning::TooManyStations { domain: domain(), stations, segments }),
        (line.is_ring && retries < RING_RETRIES)
            .then(|| SetupWarning::RingRetries { domain: domain(), retries }),
    ]
    .into_iter()
    .flatten()
}

fn plain_repeaters(network: &Network) -> Option<SetupWarning> {
    let may_be_plain = |repeater: &&Repeater| match repeater.links {
        Links::Fixed(a, b) => {
            !repeater.states_relaying
                && network.medium(a) == network.medium(b)
                && !network.is_cell(a)
        }
        _ => false,
    };
    let repeaters: Vec<_> =
        network.repeaters.iter().filter(may_be_plain).map(|r| r.name.clone()).collect();
    (!repeaters.is_empty()).then_some(SetupWarning::PlainRepeaters { repeaters })
}
