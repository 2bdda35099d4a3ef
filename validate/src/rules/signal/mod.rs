//! The rules on an oscilloscope's waveform: amplitudes, the idle level and reflections.

mod levels;
mod reflection;

use std::collections::BTreeMap;
use std::sync::Arc;

use profilens_capture::signal::Signal;
use profilens_units::Address;

use super::catalogue::Rule;
use super::family::{BusState, Conclusions, End, Family};
use super::properties::Severity;
use super::step::Step;
use crate::findings::detail::Detail;
use crate::findings::finding::Finding;
use crate::findings::ledger::{Ledger, Place};
use crate::findings::signal::SignalFault;

/// Among so many frames, each station's first one is noted.
const NOTED_FRAMES: u64 = 1024;

/// The source measures the waveform, and these rules judge it when the capture has ended.
#[derive(Default)]
pub(crate) struct SignalRules {
    pub measured: Option<Arc<Signal>>,
    /// A finding names a frame that shows it.
    first_frames: BTreeMap<Address, Place>,
}

impl Family for SignalRules {
    #[inline(always)]
    fn judge(&mut self, step: &Step<'_>, _: &mut Conclusions, bus: &mut BusState) {
        if step.frame.number.0 <= NOTED_FRAMES {
            self.note_sender(&step.copied(), bus.ledger.place);
        }
    }

    fn finish(&mut self, _: &End<'_>, bus: &mut BusState) {
        let Some(signal) =
            self.measured.as_deref().filter(|_| !bus.coverage.counts.looks_foreign())
        else {
            return;
        };
        let ledger = &mut bus.ledger;
        if signal.limitations.is_empty() {
            self.judge_levels(signal, ledger);
        }
        let fault = reflection::find(signal).map(SignalFault::Reflection);
        // A station that sits at a fault sends into a line that looks healthy.
        let witnesses = signal.stations.iter().filter(|it| it.reflections.is_some()).count();
        if fault.is_some() || witnesses > 1 {
            self.check(Rule::Reflection, None, fault.map(|it| (Severity::Warning, it)), ledger);
        }
    }
}

impl SignalRules {
    #[cold]
    fn note_sender(&mut self, step: &Step<'_>, place: Place) {
        if let Some(sender) = step.frame.content.ok().and_then(|telegram| telegram.source()) {
            self.first_frames.entry(sender).or_insert(place);
        }
    }

    fn judge_levels(&self, signal: &Signal, ledger: &mut Ledger) {
        for station in &signal.stations {
            if let Some(measured) = station.levels {
                let address = Some(station.address);
                self.check(Rule::WeakSignal, address, levels::weak(measured), ledger);
                self.check(Rule::HighSignal, address, levels::high(measured), ledger);
            }
        }
        if let Some(idle) = signal.idle {
            self.check(Rule::IdleLevel, None, levels::low_idle(idle, signal), ledger);
        }
    }

    fn check(
        &self,
        rule: Rule,
        station: Option<Address>,
        fault: Option<(Severity, SignalFault)>,
        ledger: &mut Ledger,
    ) {
        ledger.check(rule, fault.is_some());
        let Some((severity, fault)) = fault else {
            return;
        };
        let shown_by = match fault {
            SignalFault::Reflection(reflection) => reflection.seen_in,
            _ => station,
        };
        let first = self.first_frames.values().min_by_key(|place| place.frame);
        let place = shown_by.map_or(first, |station| self.first_frames.get(&station));
        let Place { frame, elapsed, .. } = *place.unwrap_or(&ledger.place);
        let finding = ledger.finding(rule, station, None, Detail::Signal(fault));
        ledger.raise(Finding { severity, frame, elapsed, ..finding });
    }
}
