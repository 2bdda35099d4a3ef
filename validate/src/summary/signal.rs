//! What a summary says of a waveform.

use profilens_capture::signal::{Signal, StationSignal};
use profilens_units::{Address, Volts};

use super::result::Summary;
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;

impl Summary {
    /// The measurements of the waveform, if the source was one and held frames.
    pub fn signal(&self) -> Option<&Signal> {
        self.taps.first()?.signal.as_deref().filter(|signal| !signal.frames.is_empty())
    }

    /// How far out of its limits a station's amplitude is. `None` if it is within them, or was
    /// not judged.
    pub fn amplitude_severity(&self, station: Address) -> Option<Severity> {
        let findings = self.groups.iter().map(|group| &group.worst);
        findings
            .filter(|it| matches!(it.rule, Rule::WeakSignal | Rule::HighSignal))
            .filter(|it| it.station == Some(station))
            .map(|it| it.severity)
            .max()
    }

    /// The station whose signal leaves a receiver the least room: its amplitude, less its ringing.
    pub fn worst_signal(&self) -> Option<&StationSignal> {
        let room = |station: &StationSignal| {
            let amplitude = station.levels.map_or(Volts(1.0), |levels| levels.amplitude());
            amplitude.0 * (1.0 - station.ringing.unwrap_or_default())
        };
        self.signal()?.stations.iter().min_by(|a, b| room(a).total_cmp(&room(b)))
    }
}
