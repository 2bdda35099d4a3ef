//! The simulator as a source.

use std::thread;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};

use profilens_capture::{
    CaptureError, Chunk, Clock, ClockKind, Event, Flow, Packet, Source, SourceInfo, Stamp, TapId,
    TapInfo, Timing,
};
use profilens_plan::{Domain, Simulation};
use profilens_units::Nanos;

/// The bus time that one read hands on.
const BATCH: Duration = Duration::from_millis(20);

/// A [`Simulation`] as a [`Source`], with one tap for each of the simulation's.
pub struct SimulatedBus {
    info: SourceInfo,
    simulation: Simulation,
    /// Handed on before the first frame.
    undescribed: Vec<TapInfo>,
    /// When a live bus began, and what is added to its times to make them the wall clock's.
    live_since: Option<(Instant, Nanos)>,
    end: Nanos,
    /// The start of the last frame handed on.
    reached: Nanos,
}

impl SimulatedBus {
    /// Simulated times are exact, and then rounded to the nanosecond.
    pub const CLOCK: Clock =
        Clock { kind: ClockKind::Stated, uncertainty: Nanos(1), is_wall_clock: false };

    /// Hands on the whole simulation, as fast as it is read.
    pub fn new(simulation: Simulation) -> Self {
        let network = simulation.plan().network();
        let taps = simulation.taps().iter().map(|&domain| Self::tap_info(network.domain(domain)));
        Self {
            info: SourceInfo {
                name: "simulation".to_owned(),
                format: "simulated".to_owned(),
                is_live: false,
            },
            undescribed: taps.collect(),
            simulation,
            live_since: None,
            end: Nanos::MAX,
            reached: Nanos::ZERO,
        }
    }

    /// Gives the name and the format that results show.
    pub fn named(mut self, name: &str, format: &str) -> Self {
        (self.info.name, self.info.format) = (name.to_owned(), format.to_owned());
        self
    }

    /// Ends at this bus time.
    pub fn until(self, end: Nanos) -> Self {
        Self { end, ..self }
    }

    /// Keeps the pace of a real bus, from now on.
    pub fn live(mut self) -> Self {
        let now = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default();
        (self.info.is_live, self.live_since) = (true, Some((Instant::now(), now.into())));
        self.undescribed.iter_mut().for_each(|tap| tap.clock.is_wall_clock = true);
        self
    }

    /// Describes a simulated tap in this domain.
    pub fn tap_info(domain: &Domain) -> TapInfo {
        TapInfo {
            name: Some(domain.name.clone()),
            domain: Some(domain.name.clone()),
            coding: Some(domain.coding()),
            clock: Self::CLOCK,
            stamp: Some(Stamp::Start),
            ..TapInfo::default()
        }
    }
}

impl Source for SimulatedBus {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        for (id, tap) in (0..=u8::MAX).map(TapId).zip(self.undescribed.drain(..)) {
            sink(Event::Tap(id, &tap));
        }
        let until = self.reached + BATCH.into();
        if let Some((started, _)) = self.live_since {
            thread::sleep(until.to_duration().saturating_sub(started.elapsed()));
        }
        let epoch = self.live_since.map_or(Nanos::ZERO, |(_, epoch)| epoch);
        while self.reached < until {
            let Some(heard) = self.simulation.next().filter(|heard| heard.start < self.end) else {
                return Ok(Flow::End);
            };
            self.reached = heard.start;
            sink(Event::Octets(Chunk {
                tap: TapId(heard.tap as u8),
                octets: heard.octets(),
                errors: &[],
                timing: Timing::Stamped {
                    time: epoch + heard.start,
                    uncertainty: Self::CLOCK.uncertainty,
                },
                packet: Some(Packet::default()),
            }));
        }
        Ok(Flow::More)
    }
}
