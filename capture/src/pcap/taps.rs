//! The listening points of a pcapng file. One may have several interfaces: in each section, and
//! whenever a recording describes it anew.

use crate::error::Refusal;
use crate::event::{TapId, TapInfo};

#[derive(Default)]
struct ListeningPoint {
    name: Option<String>,
    domain: Option<String>,
    /// `None` if the user chose others.
    tap: Option<TapId>,
    is_in_section: bool,
}

impl ListeningPoint {
    fn is_called(&self, position: usize, wanted: &str) -> bool {
        let mut names = self.name.iter().chain(&self.domain);
        names.any(|name| name.eq_ignore_ascii_case(wanted)) || wanted.parse() == Ok(position)
    }
}

#[derive(Default)]
pub(super) struct Taps(Vec<ListeningPoint>);

impl Taps {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn taps(&self) -> impl Iterator<Item = TapId> {
        self.0.iter().filter_map(|point| point.tap)
    }

    pub fn count_in_section(&self) -> usize {
        self.0.iter().filter(|point| point.is_in_section).count()
    }

    pub fn begin_section(&mut self) {
        for point in &mut self.0 {
            point.is_in_section = false;
        }
    }

    /// Fails if a `wanted` name belongs to no point.
    pub fn check(&self, wanted: &[String]) -> Result<(), Refusal> {
        let points = || self.0.iter().enumerate();
        let is_absent = |name: &&String| !points().any(|(at, point)| point.is_called(at, name));
        let Some(absent) = wanted.iter().find(is_absent) else {
            return Ok(());
        };
        let name =
            |(at, point): (usize, &ListeningPoint)| point.name.clone().unwrap_or(at.to_string());
        let names = points().map(name).collect::<Vec<_>>().join(", ");
        Err(Refusal::new(format!("has no interface `{absent}`; it has: {names}")))
    }

    /// The point of a new interface, which may be `known` already, and its tap.
    pub fn place(
        &mut self,
        info: &TapInfo,
        known: Option<usize>,
        wanted: &[String],
    ) -> Result<(usize, Option<TapId>), Refusal> {
        let is_continued = |point: &ListeningPoint| !point.is_in_section && point.name == info.name;
        let position = known.or_else(|| self.0.iter().position(is_continued));
        let position = position.unwrap_or(self.0.len());
        if position == TapId::LIMIT {
            return Err(Refusal::new(format!("has more than {position} PROFIBUS interfaces")));
        } else if position == self.0.len() {
            self.0.push(ListeningPoint::default());
        }
        let mut point = ListeningPoint {
            name: info.name.clone(),
            domain: info.domain.clone(),
            tap: self.0[position].tap,
            is_in_section: true,
        };
        let chosen = match wanted {
            [] => Some(position),
            _ => wanted.iter().take(TapId::LIMIT).position(|name| point.is_called(position, name)),
        };
        let is_free = |tap: &TapId| self.taps().all(|taken| taken != *tap);
        point.tap = point.tap.or(chosen.map(|tap| TapId(tap as u8)).filter(is_free));
        self.0[position] = point;
        Ok((position, self.0[position].tap))
    }
}
