//! Each station's bit clock, where the source times single characters.

use profilens_decode::fdl::layout;
use profilens_units::{Address, Nanos};

use super::catalogue::Rule;
use super::family::{BusState, Conclusions, Family};
use super::rule_map::RuleMap;
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::interval::{Interval, Judgement};
use crate::findings::ledger::Tally;
use crate::stats::bit_clock::ClockOffset;

const CHARACTER_BITS: u32 = 11;
/// No UART could read a frame that is further off. Such a one has pauses between its characters.
const MOST_READABLE_PERCENT: i64 = 4;
/// What the crystal of a cheap analyser may be off by.
const ANALYSER_PERCENT: f64 = 0.01;
/// If this many stations are all off to one side, it is the capture's clock that is.
const LEAST_AGREEING: usize = 3;

pub(crate) struct BitClockRules;

impl Family for BitClockRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, _: &mut Conclusions, bus: &mut BusState) {
        if bus.times_characters {
            measure(&step.copied(), bus);
        }
    }

    fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
        let limit = bus.accept().bit_clock;
        for (station, offset, _) in
            judgements(bus).filter(|&(.., judgement)| judgement == Judgement::Fail)
        {
            let detail = Detail::BitClock { offset, limit_percent: limit.fraction() * 100.0 };
            open.push(bus.ledger.finding(Rule::BitClock, Some(station), None, detail));
        }
    }

    /// A clock that may or may not be within its limit is no check: it would keep every coarse
    /// capture from passing, although all of its frames could be read.
    fn count_checks(&self, bus: &BusState, tallies: &mut RuleMap<Tally>) {
        let passed = judgements(bus).filter(|&(.., judgement)| judgement == Judgement::Pass);
        tallies[Rule::BitClock].checked += passed.count() as u64;
    }
}

#[inline(never)]
fn measure(step: &Step<'_>, bus: &mut BusState) {
    let (frame, length) = (step.frame, u32::from(step.length()));
    let sender = frame.content.ok().and_then(|telegram| telegram.source());
    // A bridge sends other stations' frames with its own clock.
    let sender =
        sender.filter(|_| step.bridging.is_none() && frame.length() > layout::TOKEN_LENGTH);
    let (Some(sender), Some(time), Some(rate)) = (sender, frame.time, step.rate) else {
        return;
    };
    let nominal = rate.time_of(CHARACTER_BITS * (length - 1));
    let measured = time.end - time.start - rate.time_of(CHARACTER_BITS);
    let is_even = time.pause == Nanos::ZERO
        && (measured - nominal).abs() <= nominal * MOST_READABLE_PERCENT / 100;
    if is_even && bus.expectations.hears_own_bits(sender) {
        bus.stations[sender]
            .bit_clock
            .add(nominal, Interval { time: measured, uncertainty: time.uncertainty });
    }
}

fn judgements(bus: &BusState) -> impl Iterator<Item = (Address, ClockOffset, Judgement)> {
    let limit = bus.accept().bit_clock.fraction() * 100.0 + ANALYSER_PERCENT;
    let stations = bus.stations.iter();
    let mut offsets: Vec<_> =
        stations.filter_map(|(address, it)| Some((address, it.bit_clock.offset()?))).collect();
    offsets.sort_by(|(_, a), (_, b)| a.percent.total_cmp(&b.percent));
    let all_are =
        |side: f64| offsets.iter().all(|(_, offset)| offset.percent * side > offset.error_percent);
    let common = match offsets.len() >= LEAST_AGREEING && (all_are(1.0) || all_are(-1.0)) {
        true => offsets[offsets.len() / 2].1.percent,
        false => 0.0,
    };
    offsets.into_iter().map(move |(station, offset)| {
        let off = (offset.percent - common).abs().min(offset.percent.abs());
        let judgement = match offset.error_percent {
            error if off - error > limit => Judgement::Fail,
            error if off + error <= limit => Judgement::Pass,
            _ => Judgement::Inconclusive,
        };
        (station, offset, judgement)
    })
}
