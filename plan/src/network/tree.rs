//! The topology drawn as lines of text.

use profilens_units::Address;

use super::domain::{DomainId, Links, Repeater};
use super::model::Network;
use super::station::Station;

impl Network {
    /// The domains as a tree from the first master's, each with its stations and repeaters.
    /// Whatever roams is drawn where it starts out.
    pub fn tree(&self) -> Vec<String> {
        let root = self.default_tap();
        let mut lines = vec![self.domain_label(root)];
        self.draw_members(root, None, "", &mut lines);
        lines
    }

    fn draw_members(
        &self,
        domain: DomainId,
        came_from: Option<DomainId>,
        indent: &str,
        lines: &mut Vec<String>,
    ) {
        let stations = self.stations.iter().filter(|s| s.domain == domain);
        let mut members: Vec<_> = stations.map(|s| (self.station_label(s), None)).collect();
        for repeater in &self.repeaters {
            if let Some(far) = repeater.links.far_end(domain).filter(|&far| Some(far) != came_from)
            {
                let label =
                    format!("{} ── {}", self.repeater_label(repeater), self.domain_label(far));
                members.push((label, Some(far)));
            }
        }
        for crossing in self.bridging.leaving(domain).filter(|c| Some(c.to) != came_from) {
            let label = format!(
                "{} ── {}",
                self.bridge_label(crossing.near),
                self.domain_label(crossing.to)
            );
            members.push((label, Some(crossing.to)));
        }
        let count = members.len();
        for (number, (label, beyond)) in (1..).zip(members) {
            let (branch, below) =
                if number == count { ("└─", "   ") } else { ("├─", "│  ") };
            lines.push(format!("{indent}{branch} {label}"));
            if let Some(far) = beyond {
                self.draw_members(far, Some(domain), &format!("{indent}{below}"), lines);
            }
        }
    }

    fn domain_label(&self, id: DomainId) -> String {
        let domain = self.domain(id);
        let (kind, rate) = (domain.medium.kind.label(), domain.medium.rate());
        let base_station = domain
            .base_station
            .map_or_else(String::new, |id| format!(", base station {}", self.repeater(id).name));
        let line = domain.line.map_or_else(String::new, |line| format!(", {line}"));
        format!("[{}] {kind}, {rate}{base_station}{line}", domain.name)
    }

    fn station_label(&self, station: &Station) -> String {
        let manages = self.mobility.as_ref().is_some_and(|m| m.master == station.address);
        let role = match (manages, station.is_master()) {
            (true, _) => ", mobility master",
            _ if self.handoff().is_some_and(|h| h.manager == station.address) => {
                ", handoff manager"
            }
            (false, true) => ", master",
            _ if self.links.iter().any(|link| link.address == station.address) => ", DP/PA link",
            (false, false) => "",
        };
        let roams = self.roaming_label(&station.roams);
        format!("{} ({}{role}{roams})", station.name, station.address)
    }

    fn repeater_label(&self, repeater: &Repeater) -> String {
        let roams = match &repeater.links {
            Links::Roaming { cells, .. } => self.roaming_label(cells),
            _ => String::new(),
        };
        format!("{} ({}{roams})", repeater.name, repeater.relaying.label())
    }

    fn bridge_label(&self, master: Address) -> String {
        let mut bridges = self.bridges().iter();
        bridges.find(|bridge| bridge.masters.contains(&master)).map_or_else(String::new, |bridge| {
            let [a, b] = bridge.masters.map(|m| self.station(m).map_or("", |s| &s.name));
            format!("{} (bridge of {a} and {b})", bridge.name)
        })
    }

    fn roaming_label(&self, cells: &[DomainId]) -> String {
        let names: Vec<_> = cells.iter().map(|&cell| self.domain(cell).name.as_str()).collect();
        if names.is_empty() { String::new() } else { format!(", roams {}", names.join("/")) }
    }
}
