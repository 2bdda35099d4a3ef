//! The steps from a network to its plan.

use super::model::{Cycle, Plan, StreamPlan};
use super::{cycle, warnings};
use crate::network::{Network, Station, Stream};
use crate::planner::{
    Exchange, MasterPlan, Options, Queues, SlotCause, SlotPart, any_transaction, mobility_period,
    token_passes,
};
use crate::time::Time;

impl Plan {
    /// Plans a network. What will not work as written is listed in [`Self::warnings`].
    pub fn new(network: Network, options: Options) -> Self {
        let links =
            network.links.iter().map(|link| Self::new(link.network.clone(), options)).collect();
        let plan = if network.has_bridges() { Self::with_bridges } else { Self::with_one_token };
        Self { links, ..plan(network, options) }
    }

    fn with_one_token(network: Network, options: Options) -> Self {
        let queues = Queues::new(&network, options);
        let exchanges: Vec<_> = network
            .streams
            .iter()
            .map(|stream| {
                let ends = (stream.from, network.station(stream.to)?);
                queues.worst_transaction(&network, ends, stream.request, stream.response?)
            })
            .collect();
        let by_stream = exchanges.iter().enumerate().rev().filter_map(|(index, exchange)| {
            Some(SlotPart { exchange: (*exchange)?, cause: SlotCause::Stream(index) })
        });
        let any = any_transaction(&network, &queues);
        let passes = token_passes(&network, &queues);
        let period = network.mobility().and_then(|m| mobility_period(&network, &queues, m));
        let findings = warnings::Findings {
            any_turnaround: any.map_or(Time::ZERO, |part| part.time()),
            mobility_behind_others: period.as_ref().map(|p| p.duration_behind_others),
        };
        let silence = period.as_ref().map_or(Time::ZERO, |period| period.duration);

        let mut plan = Self {
            slot1: by_stream.max_by_key(SlotPart::time).or(any),
            slot2: passes.iter().copied().max_by_key(SlotPart::time),
            mobility: period.as_ref().map(|period| period.plan.clone()),
            mobility_sums: period.map(|period| period.sums).unwrap_or_default(),
            links: Vec::new(),
            network,
            options,
            queues,
            masters: Vec::new(),
            streams: Vec::new(),
            cycle: Cycle::default(),
            bridged: None,
            warnings: Vec::new(),
        };
        // Each step builds on the ones before it.
        plan.masters = plan.plan_masters(silence);
        let streams = plan.network.streams.iter().zip(exchanges);
        plan.streams =
            streams.map(|(stream, exchange)| plan.plan_stream(stream, exchange)).collect();
        plan.cycle = cycle::cycle(&plan, &passes);
        plan.add_response_times();
        plan.warnings = warnings::all(&plan, &findings);
        plan
    }

    fn plan_masters(&self, silence: Time) -> Vec<MasterPlan> {
        let plan = |master: &Station| {
            let medium = self.network.medium(master.domain);
            let mut idle_times = self.queues.idle_times(&self.network, master.address, medium);
            if self.network.mobility().is_some_and(|m| m.master == master.address) {
                idle_times.idle2 = idle_times.idle2.max(medium.bit * silence.count_of(medium.bit));
            }
            MasterPlan::new(
                &self.network,
                master.address,
                master.domain,
                idle_times,
                self.slot_time(),
            )
        };
        self.network.masters().map(plan).collect()
    }

    fn plan_stream(&self, stream: &Stream, exchange: Option<Exchange>) -> StreamPlan {
        let duration = self.duration(stream.from, stream.request, exchange).unwrap_or_default();
        StreamPlan {
            turnaround: exchange.map(|exchange| exchange.turnaround().nanos()),
            duration: duration.nanos(),
            response_time: None,
            exact_duration: duration,
            exchange,
        }
    }

    /// A master sends at least one message each time it holds the token.
    fn add_response_times(&mut self) {
        if self.token_cycle().is_none() {
            return;
        }
        let counts = self.network.stream_counts();
        for (stream, planned) in self.network.streams.iter().zip(&mut self.streams) {
            let waiting = self.cycle.rotation * counts[stream.from];
            planned.response_time = Some((waiting + planned.exact_duration).nanos());
        }
    }
}
