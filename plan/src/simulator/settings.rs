//! What to simulate, and for how long.

use std::sync::Arc;

use profilens_units::Nanos;

use super::setup;
use crate::network::DomainId;
use crate::plan::Plan;
use crate::simulator::fault::kind::Fault;
use crate::time::Time;

/// The text of a small hybrid plant's network file.
pub const DEMO_NETWORK: &str = include_str!("demo.toml");

/// What to simulate. The default is a healthy bus that runs for ever.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Settings {
    /// Decides turnarounds, roaming and all else that is left to chance.
    pub seed: u64,
    /// `None` never ends. A run goes on beyond this until its faults have played out.
    pub duration: Option<Nanos>,
    /// Where to listen. Faults are made to show at the first. None means the default tap.
    pub taps: Vec<DomainId>,
    /// Each is injected once, in this order, evenly spread over the duration.
    pub faults: Vec<Fault>,
    /// Injects the faults over and over instead, this far apart. Lost stations then come back.
    pub fault_interval: Option<Nanos>,
}

impl Settings {
    /// An endless run of [`DEMO_NETWORK`], with a fault now and then.
    pub fn demo() -> Self {
        use Fault::*;
        Self {
            faults: vec![
                TurnaroundMax,
                SlotTime,
                IdleTime1,
                DamagedFrame,
                StationLost,
                Retry,
                MobilityPeriod,
            ],
            fault_interval: Some(Nanos::from_millis(1_500)),
            ..Self::default()
        }
    }

    /// Long enough for the slaves to start, for many rotations and for a few beacon triggers or handoffs.
    pub fn default_duration(plan: &Arc<Plan>) -> Nanos {
        let round = setup::populated(plan).map_or(Time::ZERO, |plan| setup::round(&plan));
        let interval = plan
            .network()
            .mobility()
            .and_then(|mobility| mobility.interval)
            .or(plan.network().handoff().and_then(|handoff| handoff.interval));
        let triggers = (interval.unwrap_or_default() * 3).min(Nanos::from_secs(60));
        (round.nanos() * 30).max(triggers).clamp(Nanos::from_secs(1), Nanos::from_secs(600))
    }
}
