//! Tells a missing terminator from an extra one, and both from an ordinary line.
//!
//! An open end returns the whole wave, and an extra terminator -0.3 of it. The driver returns about
//! -0.7 of what comes back. So an open end makes edges swing about the settled level, and an extra
//! terminator makes them stay below it for a while, at about 0.77.
//!
//! No standard limits reflections. The thresholds lie between those values and the ones of the
//! worst healthy segments in simulation: cable of 135 to 165 ohm, of full length, and with 32
//! stations and their stubs.

use profilens_capture::signal::{
    FrameWaveform, Limitation, Oscillation, Reflections, Sag, Signal, Step,
};
use profilens_units::{Address, Nanos};

use crate::findings::signal::{Distance, Reflection, Signature};

/// An open end beyond the probe gives 0.7, and a healthy line up to 0.2.
const OPEN_END_OVERSHOOT: f32 = 0.38;
/// However fine the samples, edges blur an echo's delay by about this.
const EDGE_BLUR: Nanos = Nanos(20);

/// The stations that can show reflections.
struct Line {
    stations: Vec<(Address, Reflections)>,
    resolution: Nanos,
}

pub(super) fn find(signal: &Signal) -> Option<Reflection> {
    let stations = signal.stations.iter().filter_map(|it| Some((it.address, it.reflections?)));
    let line =
        Line { stations: stations.collect(), resolution: signal.sample_interval + EDGE_BLUR };
    let sag = line.sag();
    let open_end = line.overshoot().or_else(|| line.ringing(sag.is_some()));
    let open_end = open_end.or_else(|| overswing(signal));
    open_end.map(|it| Reflection { distance: line.distance_to_open_end(), ..it }).or(sag)
}

impl Line {
    fn overshoot(&self) -> Option<Reflection> {
        let &(station, worst) = largest(&self.stations, |(_, it)| it.overshoot)?;
        (worst.overshoot > OPEN_END_OVERSHOOT)
            .then(|| reflection(Signature::Overshoot, Some(station), worst.overshoot))
    }

    /// Seen from behind the driver, an open end rings by only a tenth. Where the line `sags`, it has
    /// a fault for certain, and even faint ringing tells which.
    fn ringing(&self, sags: bool) -> Option<Reflection> {
        let ringing = self.stations.iter().filter_map(|&(station, it)| {
            Some((station, oscillation(it)?, it.first_echo?.ratio().abs()))
        });
        let clear: Vec<_> =
            ringing.filter(|&(_, it, echo)| sags || (it.decay > 0.4 && echo > 0.1)).collect();
        let &(station, best, echo) = largest(&clear, |it| it.2)?;
        let is_certain =
            sags || clear.len() > 1 || echo > 0.15 || (best.fit > 0.9 && best.decay > 0.6);
        is_certain.then(|| reflection(Signature::Ringing, Some(station), best.decay))
    }

    /// Stubs and clusters of stations make short, shallow sags. On a long line the cable's
    /// resistance makes those of a terminator shallow too, but they last.
    fn sag(&self) -> Option<Reflection> {
        let sags: Vec<_> = (self.stations.iter())
            .filter_map(|&(station, it)| Some((station, it.sag?, it.first_echo?)))
            .filter(|(_, sag, _)| (0.11..0.36).contains(&(sag.end.to - sag.end.from)))
            .filter(|(_, sag, _)| sag.end.from < 0.91 && sag.duration() > Nanos(40))
            .collect();
        let count = |is_it: fn(Sag) -> bool| sags.iter().filter(|it| is_it(it.1)).count();
        let drops = |(_, it): &(_, Reflections)| it.first_echo.is_some_and(|it| it.ratio() < -0.07);
        let is_certain = count(|sag| sag.end.from < 0.85 && sag.duration() > Nanos(70)) > 0
            || count(|sag| sag.end.from < 0.85) > 1
            || match count(|sag| sag.duration() > Nanos(300)) {
                0 => false,
                1 => self.stations.iter().any(drops),
                _ => true,
            };
        let &(station, deepest, _) = largest(&sags, |it| -it.1.end.from).filter(|_| is_certain)?;
        // A station on the probe's side shows the terminator's echo itself. One beyond it shows
        // only what its own driver makes of that echo.
        let inverted = largest(&sags, |it| -it.2.ratio()).filter(|it| it.2.ratio() < -0.17);
        let beyond =
            sags.iter().filter(|(_, sag, echo)| sag.begin == Nanos::ZERO && echo.ratio() > 0.0);
        let distance = inverted.map(|it| self.distance(it.2.delay, None)).or_else(|| {
            let &(station, sag, _) = largest(beyond, |it| -it.1.end.from)?;
            Some(self.distance(sag.end.delay, Some(station)))
        });
        let found = reflection(Signature::Sag, Some(station), 1.0 - deepest.end.from);
        Some(Reflection { distance, ..found })
    }

    /// A probe between the driver and the open end gets the whole echo, after the way from the
    /// probe and back. Anywhere else, the ringing tells the way from the driver.
    fn distance_to_open_end(&self) -> Option<Distance> {
        let echoes = self.stations.iter().filter_map(|&(station, it)| {
            Some((station, it.first_echo?, oscillation(it).map(|it| it.half_period.as_secs())))
        });
        let is_whole = |&(_, echo, round_trip): &(_, Step, Option<f64>)| {
            let is_early = round_trip.is_some_and(|it| echo.delay.as_secs() < 0.8 * it);
            (0.55..1.0).contains(&echo.from) && echo.ratio() > if is_early { 0.3 } else { 0.55 }
        };
        if let Some((_, echo, _)) = largest(echoes.clone().filter(is_whole), |it| it.1.ratio()) {
            return Some(self.distance(echo.delay, None));
        }
        let (station, echo, _) = echoes
            .filter(|(_, echo, it)| {
                it.is_some_and(|it| (echo.delay.as_secs() / it - 1.0).abs() < 0.2)
            })
            .min_by_key(|(_, echo, _)| echo.delay)?;
        Some(self.distance(echo.delay, Some(station)))
    }

    fn distance(&self, delay: Nanos, from_station: Option<Address>) -> Distance {
        Distance { from_station, ..Distance::of_echo(delay, self.resolution) }
    }
}

fn oscillation(reflections: Reflections) -> Option<Oscillation> {
    reflections.oscillation.filter(|oscillation| oscillation.fit > 0.7)
}

/// At high rates an open end destroys the very frames that would show it. They then swing further
/// than a driver on 5 V can, and for much of their time, unlike frames that a spike has hit.
fn overswing(signal: &Signal) -> Option<Reflection> {
    const BEYOND_A_DRIVER_VOLTS: f32 = 4.5;
    const EXAMINED_FRAMES: usize = 64;
    let share = |frame: &FrameWaveform| {
        let beyond = frame.samples().filter(|(_, volts)| volts.0.abs() > BEYOND_A_DRIVER_VOLTS);
        beyond.count() as f32 / frame.samples().len() as f32
    };
    let is_damaged =
        |frame: &&FrameWaveform| frame.sender().is_none() && frame.characters().len() > 2;
    let damaged = signal.frames.iter().filter(is_damaged).take(EXAMINED_FRAMES);
    let shares: Vec<_> = damaged.map(share).collect();
    let swinging: Vec<_> = shares.iter().copied().filter(|&share| share > 0.1).collect();
    let is_in_scale = signal.limitations.iter().all(|&it| it == Limitation::PeaksClipped);
    let most = largest(&swinging, |&&share| share)?;
    (is_in_scale && swinging.len() >= 2 && swinging.len() * 3 >= shares.len())
        .then(|| reflection(Signature::Overswing, None, *most))
}

fn reflection(signature: Signature, seen_in: Option<Address>, ratio: f32) -> Reflection {
    Reflection { signature, seen_in, percent: (ratio * 100.0).round() as u16, distance: None }
}

fn largest<T>(items: impl IntoIterator<Item = T>, size: impl Fn(&T) -> f32) -> Option<T> {
    items.into_iter().max_by(|a, b| size(a).total_cmp(&size(b)))
}
