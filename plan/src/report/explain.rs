//! One stream's figures, term by term.

use std::fmt::{self, Display};

use profilens_units::{BitRate, Counted, Page, Table};
use serde::Serialize;

use super::bridged;
use super::micros::Micros;
use crate::network::{Stream, UnknownName, look_up};
use crate::plan::Plan;
use crate::planner::{Exchange, MasterPlan};
use crate::time::Time;
use crate::topology::SiteId;

/// The sums behind a stream's turnaround, duration and response time, in its slowest placement.
#[derive(Debug, Clone, Serialize)]
pub struct Explanation {
    /// `None` for the handoff.
    stream: Option<String>,
    summary: String,
    /// The rate of the stream's master, at which times are also shown in bits.
    bit_rate: BitRate,
    sums: Vec<Sum>,
}

#[derive(Debug, Clone, Serialize)]
struct Sum {
    name: &'static str,
    terms: Vec<Term>,
    total_us: Micros,
}

#[derive(Debug, Clone, Serialize)]
struct Term {
    what: String,
    time_us: Micros,
}

impl Sum {
    fn of(name: &'static str, terms: Vec<(String, Time)>) -> Self {
        let term = |(what, time): (String, Time)| Term { what, time_us: Micros(time.nanos()) };
        Self {
            name,
            total_us: Micros(terms.iter().map(|&(_, time)| time).sum::<Time>().nanos()),
            terms: terms.into_iter().map(term).collect(),
        }
    }
}

impl Plan {
    /// For the stream of that name. A bridged network also has `handoff`.
    pub fn explain(&self, stream: &str) -> Result<Explanation, UnknownName> {
        let network = self.network();
        let names = network.streams().iter().map(|s| s.name.as_str());
        let index = match look_up("stream", stream, names) {
            Ok(index) => index,
            Err(unknown) => return self.explain_handoff(stream).ok_or(unknown),
        };
        let (stream, planned) = (&network.streams()[index], &self.streams()[index]);
        let masters = network.masters().map(|master| master.name.as_str());
        let master = &self.masters()[look_up("master", self.name_of(stream.from), masters)?];

        if let Some((sums, path)) = bridged::sums(self, stream).zip(bridged::path(self, stream)) {
            let (from, to) = (self.name_of(stream.from), self.name_of(stream.to));
            return Ok(Explanation {
                stream: Some(stream.name.clone()),
                summary: format!("from {from} to {to}, along {}", path.join(" → ")),
                bit_rate: master.rate,
                sums: sums.into_iter().map(|(name, terms)| Sum::of(name, terms.0)).collect(),
            });
        }
        let mut sums = Vec::new();
        sums.extend(
            planned
                .exchange
                .map(|exchange| Sum::of("Turnaround", self.turnaround_terms(stream, exchange))),
        );
        sums.push(Sum::of("Duration", self.duration_terms(stream, master, planned.exchange)));
        if let Some(cycle) = self.token_cycle() {
            let count = network.streams_of(stream.from).count() as u64;
            let waiting = format!(
                "{} of {cycle}, one for each stream of {}",
                Counted(count, "token cycle"),
                self.name_of(stream.from)
            );
            let terms = vec![
                (waiting, self.cycle.rotation * count),
                ("Duration".to_owned(), planned.exact_duration),
            ];
            sums.push(Sum::of("Response time", terms));
        }
        Ok(Explanation {
            stream: Some(stream.name.clone()),
            summary: self.summary(stream, planned.exchange),
            bit_rate: master.rate,
            sums,
        })
    }

    fn explain_handoff(&self, name: &str) -> Option<Explanation> {
        let handoff = self.network().handoff().filter(|_| name.eq_ignore_ascii_case("handoff"))?;
        let phases = bridged::PHASES.into_iter().zip(&self.bridged()?.handoff()?.terms);
        let totals = phases.clone().map(|(name, terms)| (name.to_owned(), terms.total()));
        let whole = Sum::of("Handoff", totals.collect());
        Some(Explanation {
            stream: None,
            summary: format!(
                "managed by {}, along the slowest way of each phase",
                self.name_of(handoff.manager)
            ),
            bit_rate: self.master(handoff.manager)?.rate,
            sums: phases
                .map(|(name, terms)| Sum::of(name, terms.0.clone()))
                .chain([whole])
                .collect(),
        })
    }

    fn summary(&self, stream: &Stream, exchange: Option<Exchange>) -> String {
        let (from, to) = (self.name_of(stream.from), self.name_of(stream.to));
        match exchange {
            Some(exchange) => format!(
                "from {from} to {to}, along {}",
                self.path(exchange.from, exchange.to).join(" → ")
            ),
            None => format!("from {from} to {to}, unacknowledged"),
        }
    }

    fn turnaround_terms(&self, stream: &Stream, exchange: Exchange) -> Vec<(String, Time)> {
        let reaction =
            (format!("Turnaround of {}, max T_SDR", self.name_of(stream.to)), exchange.reaction);
        let mut terms = self.relay_terms("Request", exchange.from, exchange.to, exchange.request);
        if terms.is_empty() {
            return vec![reaction];
        }
        let (here, there) = (self.domain_at(exchange.from), self.domain_at(exchange.to));
        terms.push(("Request waits in repeaters for earlier frames".to_owned(), exchange.queuing));
        terms.push((
            format!("Request of {} characters in {there}", exchange.request),
            exchange.request_there,
        ));
        terms.push(reaction);
        terms.extend(self.relay_terms("Reply", exchange.to, exchange.from, exchange.reply));
        if exchange.held > Time::ZERO {
            terms.push(("Reply waits until the request has cleared".to_owned(), exchange.held));
        }
        terms.push((
            format!("Less the request's own time in {here}"),
            Time::ZERO - exchange.request_here,
        ));
        terms
    }

    fn relay_terms(
        &self,
        frame: &str,
        from: SiteId,
        to: SiteId,
        length: u8,
    ) -> Vec<(String, Time)> {
        let (routes, legs) = self.legs(from, to);
        let term = |leg: usize| {
            let leg = &routes.legs[leg];
            let repeater = self.network().repeater(leg.repeater?);
            let [from, to] =
                [&routes.legs[leg.parent], leg].map(|leg| self.domain_at(leg.channel.site));
            let what = format!(
                "{frame} through {}, {from} → {to}, {}",
                repeater.name,
                repeater.relaying.label()
            );
            Some((what, leg.relay.after(length)))
        };
        legs.into_iter().filter_map(term).collect()
    }

    fn duration_terms(
        &self,
        stream: &Stream,
        master: &MasterPlan,
        exchange: Option<Exchange>,
    ) -> Vec<(String, Time)> {
        let network = self.network();
        let domain =
            network.station(stream.from).map_or(network.default_tap(), |station| station.domain);
        let frame = |kind, length| {
            (
                format!("{kind} of {}", Counted(u64::from(length), "character")),
                network.medium(domain).duration(length),
            )
        };
        let idle =
            |which, time| (format!("Idle time {which} of {}", self.name_of(stream.from)), time);
        match exchange {
            Some(exchange) => vec![
                frame("Request", stream.request),
                ("Turnaround".to_owned(), exchange.turnaround()),
                frame("Reply", exchange.reply),
                idle("T_ID1", master.longest_idle1()),
            ],
            None => vec![frame("Request", stream.request), idle("T_ID2", master.longest_idle2())],
        }
    }
}

/// Headings carry ANSI styles.
impl Display for Explanation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.stream {
            Some(stream) => writeln!(f, "Stream {stream}, {}", self.summary)?,
            None => writeln!(f, "The handoff, {}", self.summary)?,
        }
        let mut page = Page::new(f, usize::MAX);
        let bits = format!(">bit at {}", self.bit_rate.short());
        for sum in &self.sums {
            let mut table = Table::new(["", "", ">µs", &bits]);
            let terms = sum.terms.iter().map(|term| ("+", term.what.as_str(), term.time_us));
            for (sign, what, time) in terms.chain([("=", sum.name, sum.total_us)]) {
                let bits = format!("{:.1}", self.bit_rate.bits_in(time.0).rounded());
                table.row([&sign as &dyn Display, &what, &time, &bits]);
            }
            page.table(sum.name, &table)?;
        }
        Ok(())
    }
}
