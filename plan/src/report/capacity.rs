//! What the repeaters must hold, what the streams carry, and what retries would cost.

use std::fmt;

use profilens_units::{Counted, Nanos, Page, Table, cell};
use serde::Serialize;

use super::micros::Micros;
use super::names::Named;
use crate::network::Stream;
use crate::plan::Plan;
use crate::time::Time;

/// The keys that this adds to `plan --json`.
#[derive(Serialize)]
pub(super) struct Capacity<'a> {
    /// By repeater, then by the domain that it sends into.
    repeaters: Named<'a, Named<'a, BufferFigures>>,
    throughput: Throughput<'a>,
    with_retries: Retried<'a>,
}

#[derive(Serialize)]
struct BufferFigures {
    longest_wait_us: Micros,
    buffer_characters: u64,
}

#[derive(Serialize)]
struct Throughput<'a> {
    /// Of all streams, each sent once in a rotation. Rings run side by side, so bridges have none.
    total_bit_s: Option<u64>,
    /// Of each stream while it has the bus.
    streams_bit_s: Named<'a, u64>,
}

#[derive(Serialize)]
struct Retried<'a> {
    retries: u8,
    token_cycle_us: Option<Micros>,
    streams: Named<'a, RetriedStream>,
}

#[derive(Serialize)]
struct RetriedStream {
    duration_us: Micros,
    response_time_us: Option<Micros>,
}

fn bits_per_second(octets: u64, time: Time) -> u64 {
    (8.0 * octets as f64 / time.nanos().max(Nanos(1)).as_secs()).round() as u64
}

fn kilobits(bits_per_second: u64) -> String {
    format!("{:.1} kbit/s", bits_per_second as f64 / 1_000.0)
}

impl<'a> Capacity<'a> {
    pub fn of(plan: &'a Plan) -> Self {
        let (network, buffers, retried) = (plan.network(), plan.buffers(), plan.with_retries());
        let repeaters = network.repeaters.iter().filter_map(|repeater| {
            let own =
                buffers.iter().filter(|buffer| buffer.repeater == repeater.name).map(|buffer| {
                    let figures = BufferFigures {
                        longest_wait_us: Micros(buffer.longest_wait),
                        buffer_characters: buffer.characters,
                    };
                    (network.domain(buffer.into).name.as_str(), figures)
                });
            Some((repeater.name.as_str(), Named(own.collect())))
                .filter(|(_, own)| !own.0.is_empty())
        });
        let names = || network.streams().iter().map(|stream| stream.name.as_str());
        let rates = network.streams().iter().zip(plan.streams());
        let rates = rates
            .map(|(stream, planned)| bits_per_second(stream.data_octets(), planned.exact_duration));
        let octets = network.streams().iter().map(Stream::data_octets).sum();
        let streams = retried.streams.iter().map(|stream| RetriedStream {
            duration_us: Micros(stream.duration),
            response_time_us: stream.response_time.map(Micros),
        });
        Self {
            repeaters: Named(repeaters.collect()),
            throughput: Throughput {
                total_bit_s: (octets > 0 && !network.has_bridges())
                    .then(|| bits_per_second(octets, plan.cycle.streams_once)),
                streams_bit_s: Named(names().zip(rates).collect()),
            },
            with_retries: Retried {
                retries: retried.retries,
                token_cycle_us: retried.token_cycle.map(Micros),
                streams: Named(names().zip(streams).collect()),
            },
        }
    }

    pub fn write(&self, page: &mut Page) -> fmt::Result {
        self.write_streams(page)?;
        let mut table = Table::new(["Repeater", "Into", ">Longest wait", ">Buffer"]);
        for (repeater, directions) in &self.repeaters.0 {
            for (into, buffer) in &directions.0 {
                let size = Counted(buffer.buffer_characters, "character");
                table.row([repeater as &dyn fmt::Display, into, &buffer.longest_wait_us.0, &size]);
            }
        }
        page.table("Repeaters at their worst", &table)
    }

    fn write_streams(&self, page: &mut Page) -> fmt::Result {
        let Self { throughput, with_retries: retried, .. } = self;
        let mut table = Table::new([
            "Stream",
            ">Data rate",
            ">Duration with retries",
            ">Response with retries",
        ]);
        for ((name, rate), (_, stream)) in throughput.streams_bit_s.0.iter().zip(&retried.streams.0)
        {
            let response_time = stream.response_time_us.map(|time| time.0);
            table.row([
                (*name).to_owned(),
                kilobits(*rate),
                stream.duration_us.0.to_string(),
                cell(response_time),
            ]);
        }
        if table.is_empty() {
            return Ok(());
        }
        page.table("Throughput and retries", &table)?;
        let total = throughput
            .total_bit_s
            .map(|total| format!(" Taking turns, all streams together carry {}.", kilobits(total)));
        let cycle = retried
            .token_cycle_us
            .map(|cycle| format!(", which makes the token cycle {}", cycle.0));
        page.paragraph(format_args!(
            "A data rate holds while the stream has the bus.{} With retries, every request uses up the retry limit of {}{}.",
            cell(total),
            retried.retries,
            cell(cycle)
        ))
    }
}
