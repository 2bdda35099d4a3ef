//! Every place where a domain can be.
//!
//! A roaming segment is copied under each cell that it may join. That makes one tree which holds
//! the paths of all placements, without going through their combinations.

use crate::network::{DomainId, Links, Network, RepeaterId};

pub(crate) const MOST_SITES: usize = 256;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct SiteId(pub usize);

/// A domain in one of its places. A domain that stays put has one site.
#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub domain: DomainId,
    /// The neighbour towards the part of the network that stays put. It comes earlier in the list.
    pub parent: Option<(SiteId, RepeaterId)>,
    pub children: Vec<(SiteId, RepeaterId)>,
    moves: bool,
}

/// Why there is no such tree, and the repeater at which that showed.
#[derive(Debug)]
pub(crate) enum UnfoldError {
    Loop(RepeaterId),
    TooLarge(RepeaterId),
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Sites(Vec<Site>);

impl Sites {
    /// Fixed repeaters must not form a loop. Domains that no repeater links become separate trees.
    pub fn unfold(network: &Network) -> Result<Self, UnfoldError> {
        let carriers = carriers(network)?;
        let mut sites = Self::default();
        for domain in network.domain_ids() {
            if carriers[domain.0].is_none() && sites.of(domain).next().is_none() {
                sites.grow(network, domain, None, &mut Vec::new())?;
            }
        }
        let unplaced = network.domain_ids().find(|&d| sites.of(d).next().is_none());
        match unplaced.and_then(|domain| carriers[domain.0]) {
            Some(repeater) => Err(UnfoldError::Loop(repeater)),
            None => Ok(sites),
        }
    }

    fn grow(
        &mut self,
        network: &Network,
        domain: DomainId,
        parent: Option<(SiteId, RepeaterId)>,
        above: &mut Vec<RepeaterId>,
    ) -> Result<SiteId, UnfoldError> {
        let id = SiteId(self.0.len());
        let roams = |r: &RepeaterId| matches!(network.repeater(*r).links, Links::Roaming { .. });
        self.0.push(Site { domain, parent, children: Vec::new(), moves: above.iter().any(roams) });
        for (repeater, far) in downward(network, domain) {
            if above.last() == Some(&repeater) && !roams(&repeater) {
                continue;
            }
            if above.contains(&repeater) {
                return Err(UnfoldError::Loop(repeater));
            }
            if self.0.len() >= MOST_SITES {
                return Err(UnfoldError::TooLarge(repeater));
            }
            above.push(repeater);
            let child = self.grow(network, far, Some((id, repeater)), above)?;
            above.pop();
            self.0[id.0].children.push((child, repeater));
        }
        Ok(id)
    }

    pub fn ids(&self) -> impl Iterator<Item = SiteId> + Clone + use<> {
        (0..self.0.len()).map(SiteId)
    }

    pub fn count(&self) -> usize {
        self.0.len()
    }

    pub fn of(&self, domain: DomainId) -> impl Iterator<Item = SiteId> + Clone {
        self.ids().filter(move |&site| self[site].domain == domain)
    }

    /// Whether the domain lies behind a roaming repeater.
    pub fn moves(&self, domain: DomainId) -> bool {
        self.of(domain).any(|site| self[site].moves)
    }
}

impl std::ops::Index<SiteId> for Sites {
    type Output = Site;
    fn index(&self, id: SiteId) -> &Site {
        &self.0[id.0]
    }
}

/// The neighbours of `domain`, other than the cells that it may itself roam into.
fn downward(network: &Network, domain: DomainId) -> impl Iterator<Item = (RepeaterId, DomainId)> {
    let repeaters = (0..).map(RepeaterId).zip(&network.repeaters);
    repeaters.filter_map(move |(id, repeater)| match repeater.links {
        Links::Fixed(near, far) | Links::Fixed(far, near) if near == domain => Some((id, far)),
        Links::Roaming { segment, ref cells } if cells.contains(&domain) => Some((id, segment)),
        _ => None,
    })
}

/// For each domain, the roaming repeater that it is fixed to.
fn carriers(network: &Network) -> Result<Vec<Option<RepeaterId>>, UnfoldError> {
    let mut carriers = vec![None; network.domains.len()];
    for (id, repeater) in (0..).map(RepeaterId).zip(&network.repeaters) {
        let Links::Roaming { segment, .. } = repeater.links else {
            continue;
        };
        let mut carried = vec![segment];
        while let Some(domain) = carried.pop() {
            match carriers[domain.0].replace(id) {
                Some(carrier) if carrier == id => continue,
                Some(_) => return Err(UnfoldError::Loop(id)),
                None => {}
            }
            let is_fixed = |r| matches!(network.repeater(r).links, Links::Fixed(..));
            let fixed = downward(network, domain).filter(|&(r, _)| is_fixed(r));
            carried.extend(fixed.map(|(_, far)| far));
        }
    }
    Ok(carriers)
}
