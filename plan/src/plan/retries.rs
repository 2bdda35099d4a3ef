//! The bounds of a bus on which every request fails as often as the retry limit allows.

use profilens_units::Nanos;

use super::bridged;
use super::model::{Plan, StreamPlan};
use crate::bridged::{BridgedPlan, Durations};
use crate::network::Stream;
use crate::time::Time;

pub(crate) struct WithRetries {
    pub retries: u8,
    /// `None` without `target_rotation`.
    pub token_cycle: Option<Nanos>,
    /// In the order of the network's streams.
    pub streams: Vec<StreamPlan>,
}

impl Plan {
    pub(crate) fn with_retries(&self) -> WithRetries {
        let retries = self.network.retries();
        let (token_cycle, streams) = match &self.bridged {
            Some(plain) => self.across_bridges(plain, retries.into()),
            None => self.in_one_ring(retries.into()),
        };
        WithRetries { retries, token_cycle: token_cycle.map(Time::nanos), streams }
    }

    /// A master finishes its retries even when its holding time is up, so they lengthen the
    /// transaction. An attempt fails by silence, or by a reply that is damaged.
    fn in_one_ring(&self, retries: u64) -> (Option<Time>, Vec<StreamPlan>) {
        let network = &self.network;
        let retried = |(stream, planned): (&Stream, &StreamPlan)| {
            let sender = network.station(stream.from).zip(self.master(stream.from));
            let failed = sender.filter(|_| stream.response.is_some()).map(|(station, master)| {
                let silent = network.medium(station.domain).duration(stream.request)
                    + master.longest_silence();
                silent.max(planned.exact_duration)
            });
            planned.exact_duration + failed.unwrap_or_default() * retries
        };
        let durations: Vec<_> = network.streams.iter().zip(&self.streams).map(retried).collect();
        let start_up = self.cycle.longest_transaction * (1 + retries);
        let longest = durations.iter().copied().fold(start_up, Time::max);
        let cycle = self.cycle.timed_token.map(|token| token.rotation(longest).total());
        let counts = network.stream_counts();
        let streams = network.streams.iter().zip(&self.streams).zip(durations);
        let streams = streams.map(|((stream, planned), duration)| StreamPlan {
            duration: duration.nanos(),
            exact_duration: duration,
            response_time: cycle.map(|cycle| (cycle * counts[stream.from] + duration).nanos()),
            ..planned.clone()
        });
        (cycle, streams.collect())
    }

    fn across_bridges(&self, plain: &BridgedPlan, retries: u64) -> (Option<Time>, Vec<StreamPlan>) {
        let durations = Durations { retries, ..self.durations() };
        let retried = BridgedPlan::new(durations, plain.slots.clone());
        let streams = self.network.streams.iter().zip(retried.response_times());
        let streams = streams.map(|(stream, &worst)| bridged::stream(durations, stream, worst));
        (Some(bridged::slowest_cycle(&retried.rings).rotation), streams.collect())
    }
}
