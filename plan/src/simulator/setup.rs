//! Turns a plan into masters and devices whose traffic stays within it.
//!
//! The plan is asked which frames it allows for. When they are sent is up to the simulation.

use std::sync::Arc;

use profilens_units::{Address, Nanos};

use super::bridged::limits;
use super::device::{Device, Devices, State};
use super::dp::{self, Parameters, Watchdog};
use super::error::SimulationError;
use super::frame::{FRAMING, SAP_FRAMING};
use super::master::{Beacons, CountBits, GapList, Master, Timers};
use super::task::{StartUp, Step, Task, Work};
use crate::network::{Lengths, Station, Stream};
use crate::plan::Plan;
use crate::planner::MasterPlan;
use crate::standard::{self, EMPTY_LENGTH, MIN_TURNAROUND_BITS, SHORT_ACKNOWLEDGE_LENGTH};
use crate::time::Time;

/// The lengths of request and reply of the streams that are made up where a file lists none.
const MADE_UP_STREAMS: [(u8, u8); 3] = [(13, 13), (6, 19), (21, 29)];
const DEFAULT_MOBILITY_INTERVAL: Nanos = Nanos::from_secs(1);

/// The plan itself, or for a single segment without a master that plan with made-up stations.
pub(super) fn populated(plan: &Arc<Plan>) -> Result<Arc<Plan>, SimulationError> {
    if !plan.masters().is_empty() {
        return Ok(Arc::clone(plan));
    }
    let network = plan.network().with_made_up_stations().ok_or(SimulationError::NoMaster)?;
    Ok(Arc::new(Plan::new(network, plan.options)))
}

/// The longest that the token is away from a master that serves each stream once a visit.
pub(super) fn round(plan: &Plan) -> Time {
    plan.cycle.rotation.min(plan.cycle.full_round)
}

/// The longest time between two requests of a stream.
pub(super) fn poll_interval(plan: &Plan, streams: usize, period: Option<Time>) -> Time {
    let visits = if plan.token_cycle().is_some() { streams as u64 + 1 } else { 2 };
    period.unwrap_or_default() + round(plan) * visits
}

/// `pause` is the longest that a fault keeps the bus from its slaves, which watchdogs must outlast.
/// If faults `need_start_ups`, streams give way that would leave a slave without one.
pub(super) fn stations(plan: &Plan, pause: Time, need_start_ups: bool) -> (Vec<Master>, Devices) {
    let network = plan.network();
    let mut setup = Setup { plan, pause, devices: Devices::default() };
    for station in network.stations() {
        setup.devices[station.address] = Some(Device::new(network, station));
    }
    let made_up = made_up_streams(plan);
    let streams = || network.streams().iter().chain(&made_up);
    let mut masters = Vec::new();
    for (station, planned) in network.masters().zip(plan.masters()) {
        let own: Vec<_> = streams().filter(|stream| stream.from == station.address).collect();
        let tasks = own.iter().map(|stream| setup.task(stream, planned, own.len())).collect();
        masters.push(setup.master(station, planned, tasks));
    }
    keep_to_configurations(&mut masters, &mut setup.devices, need_start_ups);
    (masters, setup.devices)
}

/// A request without room for a SAP is Data_Exchange, whichever stream it belongs to. A slave whose
/// streams make that disagree with its configuration is no DP slave, and gets no Chk_Cfg.
fn keep_to_configurations(masters: &mut [Master], devices: &mut Devices, need_start_ups: bool) {
    let data = |(request, reply): (u8, u8)| [request, reply].map(|it| it.saturating_sub(FRAMING));
    let started = masters.iter().flat_map(|master| &master.tasks).filter_map(|task| {
        Some((task.to, data(dp::exchange_lengths(&task.start_up()?.configuration))))
    });
    for (slave, configured) in started.collect::<Vec<_>>() {
        let disagrees = |task: &Task| match task.work {
            _ if task.to != slave => false,
            Work::DataExchange { reply, .. } => data((task.request, reply)) != configured,
            Work::Other { reply, .. } if task.request == EMPTY_LENGTH => {
                data((task.request, reply)) != configured
            }
            _ => false,
        };
        for master in masters.iter_mut().filter(|_| need_start_ups) {
            master.tasks.retain(|task| task.start_up().is_some() || !disagrees(task));
        }
        if let Some(device) = &mut devices[slave]
            && masters.iter().flat_map(|master| &master.tasks).any(disagrees)
        {
            device.state = State::ExchangesData;
            let tasks = masters.iter_mut().flat_map(|master| &mut master.tasks);
            tasks.filter(|task| task.to == slave).for_each(Task::skip_start_up);
        }
    }
}

fn made_up_streams(plan: &Plan) -> Vec<Stream> {
    let network = plan.network();
    let manages =
        |master: &MasterPlan| network.mobility().is_some_and(|m| m.master == master.address);
    let master = plan.masters().iter().min_by_key(|master| manages(master));
    let Some(master) = master.filter(|_| network.streams().is_empty() && !network.has_bridges())
    else {
        return Vec::new();
    };
    let slaves = network.stations().iter().filter(|station| !station.is_master());
    let stream = |(slave, &usual): (&Station, _)| {
        let (request, reply) = slave.configuration.as_deref().map_or(usual, dp::exchange_lengths);
        Stream {
            name: String::new(),
            from: master.address,
            to: slave.address,
            request: master.limits.request.nearest(request),
            response: Some(master.limits.response.nearest(reply)),
            period: None,
            deadline: None,
        }
    };
    slaves.zip(MADE_UP_STREAMS.iter().cycle()).map(stream).collect()
}

/// `length` if a frame can have it, else the real lengths on either side, allowed ones first.
pub(super) fn real_lengths(length: u8, limits: Lengths) -> [u8; 2] {
    let mut lengths = match length {
        2..=5 => [SHORT_ACKNOWLEDGE_LENGTH, EMPTY_LENGTH],
        7..=FRAMING => [EMPTY_LENGTH, FRAMING + 1],
        _ => [length; 2],
    };
    lengths.sort_by_key(|&length| !limits.contains(length));
    lengths
}

/// A SAP that is neither DP's nor the beacon trigger's, and data that no trigger starts with.
pub(super) fn unacknowledged(plan: &Plan, to: Address, length: u8) -> Work {
    let trigger = plan.network().mobility().map(|mobility| &mobility.trigger);
    let may_be_trigger = |sap| trigger.is_some_and(|t| t.dsap.is_none_or(|dsap| dsap == sap));
    let global = dp::sap::GLOBAL_CONTROL;
    if to.is_broadcast() && length == dp::GLOBAL_CONTROL_LENGTH && !may_be_trigger(global) {
        return Work::Unacknowledged { sap: global, filler: 0 };
    }
    Work::Unacknowledged {
        sap: other_sap(plan),
        filler: trigger.and_then(|t| t.prefix.first()).map_or(0, |first| !first),
    }
}

pub(super) fn other_sap(plan: &Plan) -> u8 {
    const SAP: u8 = 20;
    let network = plan.network();
    let taken = network.mobility().and_then(|m| m.trigger.dsap);
    SAP + u8::from(taken.or(network.handoff().map(|h| h.dsap)) == Some(SAP))
}

/// Whether the plan allows for a transaction of these lengths between the ends of a stream.
fn allows(plan: &Plan, stream: &Stream, request: u8, reply: u8) -> bool {
    if plan.network().has_bridges() {
        limits::allows(plan, stream.from, stream.to, request, reply)
    } else {
        plan.allows(stream.from, stream.to, request, reply)
    }
}

struct Setup<'a> {
    plan: &'a Plan,
    pause: Time,
    devices: Devices,
}

impl Setup<'_> {
    fn master(&self, station: &Station, planned: &MasterPlan, tasks: Vec<Task>) -> Master {
        let (plan, network) = (self.plan, self.plan.network());
        let idle_times = plan
            .queues
            .idle_times(network, station.address, network.medium(station.domain))
            .as_set_in(network, station);
        let target_rotation = network.bus.target_rotation.map(|span| span.at(planned.rate));
        let gap_factor = network.bus.gap_factor.unwrap_or(standard::GAP_FACTOR);
        let update_time = target_rotation.unwrap_or(round(plan)) * gap_factor.into();
        let mobility = network.mobility().filter(|m| m.master == station.address);
        let is_plain_dp = tasks.iter().all(|task| matches!(task.work, Work::DataExchange { .. }));
        Master {
            address: station.address,
            timers: Timers {
                idle1: planned.longest_idle1(),
                idle2: planned.longest_idle2(),
                silence: idle_times
                    .idle2
                    .max(idle_times.idle1)
                    .max(planned.slot_in_force.time.into()),
                // The slot time was rounded to a nanosecond.
                latest_answer: network
                    .timers(station.address)
                    .slot_time
                    .map(|_| planned.latest_answer() + Nanos(1).into()),
                target_rotation,
            },
            // Response times rest on first come, first served.
            shuffles: !is_plain_dp && target_rotation.is_none(),
            tasks,
            holds_for: None,
            count_bits: CountBits::default(),
            gap: GapList::new(self.gap(planned), update_time),
            beacons: mobility.map(|mobility| Beacons {
                interval: Time::from(mobility.interval.unwrap_or(DEFAULT_MOBILITY_INTERVAL))
                    - round(plan),
                due: Time::ZERO,
            }),
            last_token: None,
        }
    }

    fn gap(&self, master: &MasterPlan) -> Vec<Address> {
        let network = self.plan.network();
        if !master.limits.request.contains(EMPTY_LENGTH) {
            return Vec::new();
        }
        let in_use =
            Address::stations().filter(|&address| address <= network.bus.highest_address());
        let onward = in_use.cycle().skip(usize::from(master.address.number()) + 1);
        let is_planned_for = |&address: &Address| {
            network.station(address).is_none()
                || self.plan.allows(master.address, address, EMPTY_LENGTH, EMPTY_LENGTH)
        };
        let gap = onward.take_while(|&address| self.plan.master(address).is_none());
        gap.filter(is_planned_for).collect()
    }

    fn task(&mut self, stream: &Stream, master: &MasterPlan, streams: usize) -> Task {
        let requests = real_lengths(stream.request, master.limits.request);
        let period = stream.period.map(Time::from);
        let (request, work) = match stream.response {
            None => (requests[0], unacknowledged(self.plan, stream.to, requests[0])),
            Some(reply) => {
                let replies = real_lengths(reply, master.limits.response);
                let mut pairs = requests.into_iter().flat_map(|q| replies.map(|p| (q, p)));
                let allowed = pairs.find(|&(q, p)| allows(self.plan, stream, q, p));
                let (request, reply) = allowed.unwrap_or((requests[0], replies[0]));
                let watchdog = poll_interval(self.plan, streams, period) * 2 + self.pause;
                (request, self.work(stream, request, reply, watchdog))
            }
        };
        Task { to: stream.to, request, work, period, due: Time::ZERO }
    }

    /// The first stream to a slave that can be Data_Exchange is that. The others use a SAP.
    fn work(&mut self, stream: &Stream, request: u8, reply: u8, watchdog: Time) -> Work {
        let (plan, network) = (self.plan, self.plan.network());
        let slave = network.station(stream.to).filter(|station| !station.is_master());
        let device =
            self.devices[stream.to].as_mut().filter(|device| device.configuration.is_empty());
        let can_be_dp = request.max(reply) <= dp::LONGEST_DATA_EXCHANGE;
        let Some((slave, device)) = slave.zip(device).filter(|_| can_be_dp) else {
            return Work::Other { sap: other_sap(plan), reply };
        };
        device.configuration =
            slave.configuration.clone().unwrap_or_else(|| dp::configuration(request, reply));

        let allows = |request, reply| allows(plan, stream, request, reply);
        let check_length = SAP_FRAMING + device.configuration.len() as u8;
        let acknowledge = [SHORT_ACKNOWLEDGE_LENGTH, EMPTY_LENGTH]
            .into_iter()
            .find(|&length| allows(dp::SET_PRM_LENGTH, length) && allows(check_length, length));
        let start_up = acknowledge
            .filter(|_| {
                allows(SAP_FRAMING, dp::DIAGNOSIS_LENGTH) && limits::may_start_up(network, stream)
            })
            .map(|length| {
                device.acknowledge_length = length;
                device.restart();
                let least = network.medium(slave.domain).bit * MIN_TURNAROUND_BITS;
                let is_standard = network.turnaround(Some(slave), slave.domain).min >= least;
                StartUp {
                    step: Step::Find,
                    parameters: Parameters {
                        ident: device.ident,
                        watchdog: Watchdog::of_at_least(watchdog),
                        min_turnaround_bits: if is_standard {
                            MIN_TURNAROUND_BITS as u8
                        } else {
                            0
                        },
                    },
                    configuration: device.configuration.clone(),
                }
            });
        Work::DataExchange { reply, start_up }
    }
}
