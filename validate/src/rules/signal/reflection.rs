//! Tells a missing terminator from an extra one, and both from an ordinary line.
//!
//! No standard limits reflections. The thresholds lie between what line theory gives for the
//! fault and for the worst healthy segment: cable of 135 to 165 ohm, full length, and 32 stations
//! with their capacitance and stubs.

use profilens_capture::signal::{Echo, Signal, StationSignal};
use profilens_units::Nanos;

use crate::findings::signal::{Distance, Reflection, Signature};

/// An open end returns 0.5 of the level or more, and a healthy line up to 0.35.
const OPEN_END_ECHO: f32 = 0.42;
/// An open end near the probe gives 0.7, and a stub up to 0.35.
const OPEN_END_OVERSHOOT: f32 = 0.45;
/// An extra terminator returns -0.3 or more, and a stub up to -0.1.
const EXTRA_ECHO: f32 = -0.18;
/// A probe that rings dips below the idle level too, but no longer than this.
const PROBE_RINGING: Nanos = Nanos(80);
/// However fine the samples, edges blur an echo's delay by about this.
const EDGE_BLUR: Nanos = Nanos(20);

pub(super) fn find(signal: &Signal) -> Option<Reflection> {
    by_echo(signal, Signature::Echo, |_, echo| echo.ratio >= OPEN_END_ECHO)
        .or_else(|| by_overshoot(signal))
        .or_else(|| by_echo(signal, Signature::InvertedEcho, is_inverted))
        .or_else(|| by_steps(signal))
}

/// A probe that rings overshoots on every edge as much as it dips.
fn is_inverted(station: &StationSignal, echo: Echo) -> bool {
    let ringing = station.ringing.unwrap_or_default();
    echo.ratio <= EXTRA_ECHO && (echo.delay > PROBE_RINGING || -echo.ratio > ringing)
}

/// A station between the probe and the fault has its echo back sooner. For all others it takes
/// the way from the probe and back, so the longest delay gives the distance.
fn by_echo(
    signal: &Signal,
    signature: Signature,
    shows_it: impl Fn(&StationSignal, Echo) -> bool,
) -> Option<Reflection> {
    let echoes = signal.stations.iter().filter_map(|station| Some((station, station.echo?)));
    let (station, echo) =
        echoes.filter(|&(station, echo)| shows_it(station, echo)).max_by_key(|it| it.1.delay)?;
    Some(Reflection {
        signature,
        seen_in: station.address,
        percent: percent(echo.ratio),
        distance: Some(Distance::of_echo(echo.delay, signal.sample_interval + EDGE_BLUR)),
    })
}

fn by_overshoot(signal: &Signal) -> Option<Reflection> {
    let overshoots = signal.stations.iter().filter_map(|it| Some((it.address, it.overshoot?)));
    let (seen_in, most) = overshoots.max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (signature, percent) = (Signature::Overshoot, percent(most));
    (most >= OPEN_END_OVERSHOOT).then_some(Reflection {
        signature,
        seen_in,
        percent,
        distance: None,
    })
}

/// A terminator at the probe sends its echo away from it. The driver returns that, which makes a
/// second step. A line whose ends are of too high an impedance gives steps too, but overshoots.
fn by_steps(signal: &Signal) -> Option<Reflection> {
    let is_calm = |it: &StationSignal| it.echo.is_none_or(|echo| echo.ratio < 0.25);
    let steps: Vec<_> = (signal.stations.iter())
        .filter(|station| station.overshoot.is_some_and(|overshoot| overshoot < 0.05))
        .filter_map(|station| Some((station.address, station.second_step?.ratio)))
        .collect();
    let &(seen_in, most) = steps.iter().max_by(|a, b| a.1.total_cmp(&b.1))?;
    let (signature, percent) = (Signature::Steps, percent(most));
    (steps.len() >= 2 && signal.stations.iter().all(is_calm)).then_some(Reflection {
        signature,
        seen_in,
        percent,
        distance: None,
    })
}

fn percent(ratio: f32) -> u16 {
    (ratio.abs() * 100.0).round() as u16
}
