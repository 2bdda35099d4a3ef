//! The signal in the report: a bar for each station, and the worst station's eye diagram.

use std::fmt::Write;

use maud::{Markup, html};
use profilens_capture::signal::{FrameWaveform, Signal, StationSignal};
use profilens_units::{Counted, Volts};

use super::parts::table;
use crate::findings::signal::{GREATEST_AMPLITUDE, LEAST_AMPLITUDE, RECEIVER_THRESHOLD};
use crate::output::tables;
use crate::rules::properties::Severity;
use crate::summary::result::Summary;

const WIDTH: f32 = 440.0;
/// The plot areas, inside the labels.
const LEFT: f32 = 52.0;
const TOP: f32 = 16.0;
const BAR_PITCH: f32 = 16.0;
const EYE_HEIGHT: f32 = 200.0;
/// Enough to show the eye, and few enough for a small file.
const EYE_BITS: usize = 330;
const POINTS_PER_BIT: f64 = 48.0;

pub(super) fn section(summary: &Summary) -> Markup {
    let Some(signal) = summary.signal() else {
        return html! {};
    };
    html! {
        h2 { "Signal" }
        p { "Measured at the probe." @if let Some(idle) = signal.idle { " The idle level is " (idle) "." } }
        div.charts {
            (bars(summary, signal))
            @if let Some(worst) = summary.worst_signal() { (eye(signal, worst)) }
        }
        (table("", &tables::signal(summary)))
    }
}

/// Nothing, if no amplitude was measured.
fn bars(summary: &Summary, signal: &Signal) -> Markup {
    let amplitude = |it: &StationSignal| Some((it.address, it.levels?.amplitude()));
    let bars: Vec<_> = signal.stations.iter().filter_map(amplitude).collect();
    let full = bars.iter().map(|(_, volts)| volts.0).fold(GREATEST_AMPLITUDE.0, f32::max) * 1.15;
    let x = |volts: Volts| (LEFT + (WIDTH - LEFT) * volts.0 / full).round();
    let y = |row: usize| TOP + 4.0 + row as f32 * BAR_PITCH;
    let is_judged = signal.limitations.is_empty();
    html! {
        @if !bars.is_empty() {
            figure {
                figcaption { "Amplitude of each station" @if !is_judged { span { "not judged" } } }
                svg viewBox={ "0 0 " (WIDTH) " " (y(bars.len()) + 4.0) } role="img" aria-label="Amplitudes" {
                    @for (row, &(address, volts)) in bars.iter().enumerate() {
                        @let class = summary.amplitude_severity(address).map_or("data", Severity::name);
                        rect class=(class) x=(LEFT) y=(y(row)) width=(x(volts) - LEFT) height=(BAR_PITCH - 4.0) {}
                        text x=(LEFT - 6.0) y=(y(row) + 10.0) text-anchor="end" { (address) }
                        text x=(WIDTH) y=(y(row) + 10.0) text-anchor="end" { (volts) }
                    }
                    @for (name, limit) in [("min", LEAST_AMPLITUDE), ("max", GREATEST_AMPLITUDE)] {
                        @if is_judged {
                            g.bound {
                                line x1=(x(limit)) x2=(x(limit)) y1=(TOP - 2.0) y2=(y(bars.len())) {}
                                text x=(x(limit)) y=(TOP - 5.0) text-anchor="middle" { (name) " " (limit) }
                            }
                        }
                    }
                }
            }
        }
    }
}

/// The station's bits laid over each other, each from half a bit before to half a bit after it.
fn eye(signal: &Signal, station: &StationSignal) -> Markup {
    let mut bits = 0;
    let frames: Vec<_> = (signal.frames.iter())
        .filter(|frame| frame.sender() == Some(station.address))
        .take_while(|frame| {
            let had_room = bits < EYE_BITS;
            bits += 11 * frame.characters().len();
            had_room
        })
        .collect();
    let ranges = frames.iter().map(|frame| frame.range());
    let (lowest, highest) = ranges.fold((f32::MAX, f32::MIN), |(lowest, highest), range| {
        (lowest.min(range.0.0), highest.max(range.1.0))
    });
    let y = |volts: Volts| TOP + EYE_HEIGHT * (highest - volts.0) / (highest - lowest);
    let x = |bits: f64| LEFT + (WIDTH - LEFT) * (bits as f32 + 0.5) / 2.0;
    let traces: Vec<_> = frames.iter().flat_map(|frame| bit_traces(frame)).take(EYE_BITS).collect();
    let points = |trace: &[(f64, Volts)]| {
        trace.iter().fold(String::new(), |mut points, &(bits, volts)| {
            let _ = write!(points, "{:.0},{:.0} ", x(bits), y(volts));
            points
        })
    };
    let bottom = TOP + EYE_HEIGHT;
    html! {
        @if let Some(frame) = frames.first().filter(|_| lowest < highest) {
            figure {
                figcaption {
                    "Eye diagram of station " (station.address) ", the worst"
                    span { (Counted(traces.len() as u64, "bit")) " of " (frame.rate().time_of(1)) }
                }
                svg viewBox={ "0 0 " (WIDTH) " " (bottom + 18.0) } role="img" aria-label="Eye diagram" {
                    @for bit in [0.0, 1.0] {
                        line.axis x1=(x(bit)) x2=(x(bit)) y1=(bottom) y2=(bottom + 4.0) {}
                        text x=(x(bit)) y=(bottom + 15.0) text-anchor="middle" { (bit) " bit" }
                    }
                    line.axis x1=(LEFT) x2=(WIDTH) y1=(bottom) y2=(bottom) {}
                    g.eye { @for trace in &traces { polyline points=(points(trace)) {} } }
                    @if signal.is_in_volts() {
                        @for volts in [Volts(highest), Volts(lowest)] {
                            text x=(LEFT - 6.0) y=(y(volts) + 4.0) text-anchor="end" { (volts) }
                        }
                    }
                    @if signal.limitations.is_empty() {
                        g.bound {
                            @for volts in [RECEIVER_THRESHOLD, Volts(-RECEIVER_THRESHOLD.0)] {
                                line x1=(LEFT) x2=(WIDTH) y1=(y(volts).round()) y2=(y(volts).round()) {}
                            }
                            text x=(LEFT - 6.0) y=(y(Volts(0.0)).round() + 4.0) text-anchor="end" { "±" (RECEIVER_THRESHOLD) }
                        }
                    }
                }
            }
        }
    }
}

/// The samples around each bit, by their position in it. The frame's first and last bit are left
/// out, since they border on the idle level.
fn bit_traces(frame: &FrameWaveform) -> impl Iterator<Item = Vec<(f64, Volts)>> {
    let count = 11 * frame.characters().len();
    let step = (frame.samples().len() as f64 / count as f64 / POINTS_PER_BIT).ceil().max(1.0);
    let samples: Vec<_> = frame.samples().step_by(step as usize).collect();
    let starts = frame.characters().iter().map(|&(start, _)| frame.position(start));
    let bits = starts.flat_map(|start| (0..11).map(move |bit| start + f64::from(bit)));
    bits.take(count - 1).skip(1).map(move |bit| {
        let from = samples.partition_point(|&(position, _)| position < bit - 0.5);
        let around = samples[from..].iter().map(|&(position, volts)| (position - bit, volts));
        around.take_while(|&(position, _)| position <= 1.5).collect()
    })
}
