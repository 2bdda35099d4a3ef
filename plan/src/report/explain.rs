//! One stream's figures, term by term.

use std::fmt::{self, Display};

use profilens_units::{BitRate, Counted, Page, Table};
use serde::Serialize;

use super::bridged;
use super::micros::Micros;
use crate::network::{Stream, UnknownName, look_up};
use crate::plan::Plan;
use crate::planner::{Exchange, MasterPlan, SlotCause};
use crate::terms::Terms;
use crate::time::Time;
use crate::topology::SiteId;

/// The sums behind the figures of a stream, the token, the mobility period or the handoff, each in
/// its slowest placement.
#[derive(Debug, Clone, Serialize)]
pub struct Explanation {
    /// `None` for the token, the mobility period and the handoff.
    stream: Option<String>,
    #[serde(skip)]
    title: String,
    summary: String,
    /// The rate of the stream's master, at which times are also shown in bits.
    bit_rate: BitRate,
    sums: Vec<Sum>,
}

#[derive(Debug, Clone, Serialize)]
struct Sum {
    name: String,
    terms: Vec<Term>,
    total_us: Micros,
}

#[derive(Debug, Clone, Serialize)]
struct Term {
    what: String,
    time_us: Micros,
}

impl Sum {
    fn of(name: impl Into<String>, terms: Vec<(String, Time)>) -> Self {
        let term = |(what, time): (String, Time)| Term { what, time_us: Micros(time.nanos()) };
        Self {
            name: name.into(),
            total_us: Micros(terms.iter().map(|&(_, time)| time).sum::<Time>().nanos()),
            terms: terms.into_iter().map(term).collect(),
        }
    }
}

impl Plan {
    /// For the stream of that name, else for `token`, `mobility` or `handoff`.
    pub fn explain(&self, stream: &str) -> Result<Explanation, UnknownName> {
        let network = self.network();
        let names = network.streams().iter().map(|s| s.name.as_str());
        let index = match look_up("stream", stream, names) {
            Ok(index) => index,
            Err(_) => return self.explain_procedure(stream),
        };
        let (stream, planned) = (&network.streams()[index], &self.streams()[index]);
        let masters = network.masters().map(|master| master.name.as_str());
        let master = &self.masters()[look_up("master", self.name_of(stream.from), masters)?];

        if let Some((sums, path)) = bridged::sums(self, stream).zip(bridged::path(self, stream)) {
            let (from, to) = (self.name_of(stream.from), self.name_of(stream.to));
            return Ok(Explanation {
                stream: Some(stream.name.clone()),
                title: format!("Stream {}", stream.name),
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
            title: format!("Stream {}", stream.name),
            summary: self.summary(stream, planned.exchange),
            bit_rate: master.rate,
            sums,
        })
    }

    fn explain_procedure(&self, name: &str) -> Result<Explanation, UnknownName> {
        let all = [
            ("token", self.explain_token()),
            ("mobility", self.explain_mobility()),
            ("handoff", self.explain_handoff()),
        ];
        let (names, mut explanations): (Vec<_>, Vec<_>) =
            all.into_iter().filter_map(|(name, it)| Some((name, it?))).unzip();
        // The streams come last, and only so that a slip gets the nearest of all names.
        let streams = self.network().streams().iter().map(|stream| stream.name.as_str());
        let index = look_up("stream", name, names.into_iter().chain(streams))?;
        Ok(explanations.swap_remove(index))
    }

    fn explain_token(&self) -> Option<Explanation> {
        let part = self.slot2?;
        let SlotCause::TokenPass { from, to } = part.cause else {
            return None;
        };
        let reaction = format!("Idle time T_ID1 of {}", self.name_of(to));
        let wait = self.exchange_terms(["Token", "First frame"], reaction, part.exchange);
        let cycle =
            self.cycle.timed_token.map(|token| token.rotation(self.cycle.longest_transaction));
        let rings = self
            .network()
            .domains()
            .iter()
            .zip(self.bridged().map_or(&[][..], |bridged| &bridged.rings));
        let rings = rings.map(|(domain, ring)| {
            Sum::of(format!("Token cycle of {}", domain.name), ring.cycle_terms().0)
        });
        Some(Explanation {
            stream: None,
            title: "The token".to_owned(),
            summary: format!(
                "on its slowest pass from {} to {}, along {}",
                self.name_of(from),
                self.name_of(to),
                self.path(part.exchange.from, part.exchange.to).join(" → ")
            ),
            bit_rate: self.master(from)?.rate,
            sums: std::iter::once(Sum::of("Wait for the next master", wait))
                .chain(cycle.map(|terms| Sum::of("Token cycle", terms.0)))
                .chain(rings)
                .collect(),
        })
    }

    fn explain_mobility(&self) -> Option<Explanation> {
        let master = self.network().mobility()?.master;
        Some(Explanation {
            stream: None,
            title: "The mobility period".to_owned(),
            summary: format!("from the end of the trigger of {}", self.name_of(master)),
            bit_rate: self.master(master)?.rate,
            sums: self
                .mobility_sums
                .iter()
                .map(|(name, terms)| Sum::of(*name, terms.0.clone()))
                .collect(),
        })
    }

    fn explain_handoff(&self) -> Option<Explanation> {
        let handoff = self.network().handoff()?;
        let phases = bridged::PHASES.into_iter().zip(&self.bridged()?.handoff()?.terms);
        let totals = phases.clone().map(|(name, terms)| (name.to_owned(), terms.total()));
        let whole = Sum::of("Handoff", totals.collect());
        Some(Explanation {
            stream: None,
            title: "The handoff".to_owned(),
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
        let reaction = format!("Turnaround of {}, max T_SDR", self.name_of(stream.to));
        self.exchange_terms(["Request", "Reply"], reaction, exchange)
    }

    /// From the end of a frame at its sender to the start of the answer there.
    fn exchange_terms(
        &self,
        [frame, answer]: [&str; 2],
        reaction: String,
        exchange: Exchange,
    ) -> Vec<(String, Time)> {
        let reaction = (reaction, exchange.reaction);
        let line = Terms::default()
            .plus("Cables and repeaters that only delay, there and back", exchange.line_delay * 2)
            .0;
        let mut terms = self.relay_terms(frame, exchange.from, exchange.to, exchange.request);
        if terms.is_empty() {
            return [vec![reaction], line].concat();
        }
        let (here, there, own) =
            (self.domain_at(exchange.from), self.domain_at(exchange.to), frame.to_lowercase());
        terms.push((format!("{frame} waits in repeaters for earlier frames"), exchange.queuing));
        terms.push((
            format!("{frame} of {} characters in {there}", exchange.request),
            exchange.request_there,
        ));
        terms.push(reaction);
        terms.extend(self.relay_terms(answer, exchange.to, exchange.from, exchange.reply));
        if exchange.held > Time::ZERO {
            terms.push((format!("{answer} waits until the {own} has cleared"), exchange.held));
        }
        terms.extend(line);
        terms.push((
            format!("Less the {own}'s own time in {here}"),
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
            let repeater = self.network().repeater(leg.repeater.filter(|_| !leg.is_unbuffered)?);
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
        writeln!(f, "{}, {}", self.title, self.summary)?;
        let mut page = Page::new(f, usize::MAX);
        let bits = format!(">bit at {}", self.bit_rate.short());
        for sum in &self.sums {
            let mut table = Table::new(["", "", ">µs", &bits]);
            let terms = sum.terms.iter().map(|term| ("+", term.what.as_str(), term.time_us));
            for (sign, what, time) in terms.chain([("=", sum.name.as_str(), sum.total_us)]) {
                let bits = format!("{:.1}", self.bit_rate.bits_in(time.0).rounded());
                table.row([&sign as &dyn Display, &what, &time, &bits]);
            }
            page.table(&sum.name, &table)?;
        }
        Ok(())
    }
}
