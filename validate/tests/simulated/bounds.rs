//! The simulator against the planner, with no validator between them and no allowance for clocks.

use std::collections::HashMap;
use std::sync::Arc;

use profilens_plan::{
    Gap, GapBounds, Heard, Lengths, Network, Plan, Settings, Simulation, TapView,
};
use profilens_units::{Address, Nanos};

use crate::networks::random_network;
use crate::{all_taps, fixture_plan, for_each_seed, plan_of, random_plan};

/// Both ends of a gap and its bound are each rounded to a nanosecond.
const ROUNDING: Nanos = Nanos(3);

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Token,
    Request,
    Unacknowledged,
    Trigger,
    Reply,
}

#[derive(Clone, Copy)]
struct Frame {
    kind: Kind,
    from: Address,
    to: Address,
    length: u8,
    start: Nanos,
}

fn frame(heard: &Heard, network: &Network) -> Frame {
    let octets = heard.octets();
    let (kind, to, from) = match *octets {
        [0xE5] => (Kind::Reply, 0, 0),
        [0xDC, to, from] => (Kind::Token, to, from),
        [0x10, to, from, control, ref data @ ..]
        | [0x68, _, _, _, to, from, control, ref data @ ..] => {
            let is_trigger = network.mobility().is_some_and(|mobility| {
                let mark: Vec<_> =
                    mobility.trigger.dsap.iter().chain(&mobility.trigger.prefix).copied().collect();
                data.starts_with(&mark) && (to >= 0x80) == mobility.trigger.dsap.is_some()
            });
            let kind = match control {
                0x46 if is_trigger => Kind::Trigger,
                0x46 => Kind::Unacknowledged,
                0x40.. => Kind::Request,
                _ => Kind::Reply,
            };
            (kind, to, from)
        }
        _ => panic!("not a frame: {octets:02x?}"),
    };
    Frame {
        kind,
        from: Address::from_octet(from),
        to: Address::from_octet(to),
        length: octets.len() as u8,
        start: heard.start,
    }
}

fn gap(request: Frame, before: Frame, after: Frame) -> Gap {
    let (initiator, responder, master, next) =
        (request.from, request.to, before.from, after.length);
    let (request, length) = (request.length, before.length);
    match (before.kind, after.kind) {
        (Kind::Request, Kind::Reply) => Gap::Reply { initiator, responder, request, reply: next },
        (Kind::Request, _) => Gap::AfterSilence { master, request, next },
        (Kind::Reply, _) => Gap::AfterReply { initiator, responder, request, reply: length, next },
        (Kind::Token, _) => Gap::AfterToken { from: master, to: before.to, next },
        (Kind::Unacknowledged, _) => Gap::AfterUnacknowledged { master, request: length, next },
        (Kind::Trigger, _) => Gap::AfterTrigger { master, trigger: length, next },
    }
}

/// Every gap of a run at one tap, with its bounds and its longest instance.
fn check(view: &TapView, frames: &[Frame]) -> HashMap<Gap, (GapBounds, Nanos)> {
    let mut longest = HashMap::new();
    let mut request = frames[0];
    for pair in frames.windows(2) {
        let (before, after) = (pair[0], pair[1]);
        request = if before.kind == Kind::Request { before } else { request };
        let gap = gap(request, before, after);
        let time = after.start - before.start - view.coding().frame_time(before.length.into());
        let (bounds, most) = longest.entry(gap).or_insert_with(|| (view.bounds(gap), time));
        *most = time.max(*most);
        let least = bounds.least.map(|bound| bound.time).max(bounds.sync).unwrap_or(ROUNDING * 2);
        let slot = bounds.slot.map(|bound| bound.time - bounds.first_character);
        let limit = slot.into_iter().chain(bounds.most.map(|bound| bound.time)).min();
        assert!(
            time + ROUNDING >= least && limit.is_none_or(|limit| time - ROUNDING <= limit),
            "{time:?} at {} in {}: {gap:?} has {bounds:?}",
            after.start,
            view.domain().name
        );
        assert!(!matches!(gap, Gap::Reply { .. }) || bounds.most.and(bounds.slot).is_some());
    }
    longest
}

fn assert_recurs(frames: &[Frame], is_wanted: impl Fn(&Frame) -> bool, bound: Nanos) {
    let starts: Vec<_> =
        frames.iter().filter(|frame| is_wanted(frame)).map(|frame| frame.start).collect();
    for pair in starts.windows(2) {
        assert!(pair[1] - pair[0] - ROUNDING <= bound, "{pair:?} are over {bound:?} apart");
    }
}

/// The frames at each domain.
fn run(plan: &Arc<Plan>, seed: u64, frames: usize) -> Vec<(TapView, Vec<Frame>)> {
    let network = plan.network();
    let settings = Settings { seed, taps: all_taps(network), ..Settings::default() };
    let view = |name| TapView::new(plan.clone(), Some(name)).unwrap();
    let mut taps: Vec<_> =
        network.domains().iter().map(|domain| (view(&domain.name), Vec::new())).collect();
    let mut last_start = Nanos::ZERO;
    let mut simulation = Simulation::new(plan.clone(), &settings).unwrap();
    for heard in simulation.by_ref().take(frames * taps.len()) {
        assert!(std::mem::replace(&mut last_start, heard.start) <= heard.start, "out of order");
        taps[heard.tap].1.push(frame(&heard, network));
    }
    let buffers = plan.buffers();
    for queue in simulation.queues() {
        let planned =
            buffers.iter().find(|it| (&it.repeater, it.into) == (&queue.repeater, queue.into));
        assert!(
            queue.longest_wait - ROUNDING <= planned.unwrap().longest_wait,
            "{queue:?}, {planned:?}"
        );
    }
    taps
}

fn assert_within_bounds(seed: u64) {
    let plan = random_plan(seed);
    let is_unbounded =
        |w: &profilens_plan::Warning| w.kind == profilens_plan::WarningKind::Unbounded;
    assert!(!plan.warnings().iter().any(is_unbounded));
    for (view, frames) in run(&plan, seed, 1_500) {
        check(&view, &frames);
        for (master, rotation) in plan.network().masters().zip(view.rotation().iter().cycle()) {
            assert_recurs(
                &frames,
                |f| f.kind == Kind::Token && f.to == master.address,
                rotation.time,
            );
        }
        if let Some(interval) = plan.network().mobility().and_then(|mobility| mobility.interval) {
            assert_recurs(&frames, |f| f.kind == Kind::Trigger, interval + view.trigger_jitter());
        }
    }
}

#[test]
fn simulated_traffic_never_passes_a_planned_bound_at_any_tap() {
    for_each_seed(60, assert_within_bounds);
}

/// In these networks a reply takes about twice as long as one master's own traffic can explain.
#[test]
fn a_queue_that_outlasts_a_token_pass_is_within_the_bounds() {
    [2_940, 4_825].into_iter().for_each(assert_within_bounds);
}

/// For each stream whose master stays on a domain without a base station: its planned turnaround,
/// and the longest that was simulated.
fn turnarounds(plan: &Arc<Plan>, seed: u64, frames: usize) -> Vec<(Nanos, Nanos)> {
    let mut pairs = Vec::new();
    for (view, frames) in run(plan, seed, frames) {
        let longest = check(&view, &frames);
        for (stream, planned) in plan.network().streams().iter().zip(plan.streams()) {
            let Some((reply, turnaround)) = stream.response.zip(planned.turnaround) else {
                continue;
            };
            let gap = Gap::Reply {
                initiator: stream.from,
                responder: stream.to,
                request: stream.request,
                reply,
            };
            let seen = longest.get(&gap).filter(|(bounds, _)| bounds.is_at_initiator);
            pairs.extend(seen.map(|&(_, time)| (turnaround, time)));
        }
    }
    pairs
}

/// The network with more streams: each master sends the shortest and longest frames that the limits
/// allow, to each slave and to nobody, in any order. The bounds on its own streams stay the same.
fn with_worst_traffic(text: &str) -> Arc<Plan> {
    let lines = text
        .lines()
        .filter(|line| !line.starts_with("target_rotation") && !line.starts_with("period"));
    let mut text = lines.collect::<Vec<_>>().join("\n");
    let network = Network::parse(&text).unwrap();
    let ends =
        |lengths: Option<Lengths>| lengths.map_or([6, 255], |lengths| [lengths.min, lengths.max]);
    for master in network.masters() {
        for request in ends(network.request_length()) {
            let stream = format!("\n[[streams]]\nfrom = {}\nrequest = {request}", master.address);
            text += &stream;
            for station in
                network.stations().iter().filter(|station| station.address != master.address)
            {
                for reply in ends(network.response_length()) {
                    text += &format!("{stream}\nto = {}\nresponse = {reply}", station.address);
                }
            }
        }
    }
    plan_of(&text)
}

/// Prints how close, with `--nocapture`.
#[test]
fn simulation_comes_close_to_the_planned_turnarounds() {
    let report = |name: &str, pairs: Vec<(Nanos, Nanos)>| {
        let mut shares: Vec<_> = pairs
            .iter()
            .map(|(planned, seen)| 100.0 * seen.as_secs() / planned.as_secs())
            .collect();
        shares.sort_by(f64::total_cmp);
        let reached = pairs.iter().filter(|&&(planned, seen)| planned - seen <= ROUNDING).count();
        let [least, tenth, median] =
            [0, shares.len() / 10, shares.len() / 2].map(|index| shares[index]);
        println!(
            "{name}: {reached} of {} streams reach their bound; median {median:.1} %, \
             lowest tenth {tenth:.1} %, least {least:.1} %",
            pairs.len()
        );
        assert!(pairs.iter().all(|&(planned, seen)| seen - ROUNDING <= planned));
        assert!(median > 90.0);
    };
    for name in ["segment", "hybrid", "hybrid-mobile", "dp-pa-93k", "dp-pa-45k"] {
        report(name, turnarounds(&fixture_plan(name), 0, 20_000));
    }
    let mut random = Vec::new();
    for_each_seed(20, |seed| random.extend(turnarounds(&random_plan(seed), seed, 1_500)));
    report("random networks", random);
    // A cable's layout and where things roam to are left out here, so that only queuing is open.
    let mut searched = Vec::new();
    for_each_seed(12, |seed| {
        let text = random_network(seed);
        if !text.contains("roams") && !Network::parse(&text).unwrap().states_line() {
            searched.extend(turnarounds(&with_worst_traffic(&text), seed, 12_000));
        }
    });
    report("their worst traffic", searched);
}
