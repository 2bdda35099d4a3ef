//! The PA side of each DP/PA link, and the time through it.

use std::fmt;

use profilens_units::{Counted, Page};
use serde::Serialize;

use super::micros::Micros;
use crate::plan::Plan;

#[derive(Serialize)]
pub(super) struct LinkFigures<'a> {
    #[serde(skip)]
    pub name: &'a str,
    /// Every stream of the PA side once, and the token.
    pa_cycle_us: Micros,
    pa_update_us: Micros,
    delay_us: Micros,
    dp_update_us: Micros,
    /// The three before, which is the longest from a PA slave to the DP master or back.
    end_to_end_us: Micros,
    plan: &'a Plan,
}

impl<'a> LinkFigures<'a> {
    pub fn of(plan: &'a Plan) -> impl Iterator<Item = Self> {
        plan.network().links.iter().zip(&plan.links).map(|(link, pa_side)| {
            let (pa, dp) =
                (pa_side.update_time(None).nanos(), plan.update_time(Some(link.address)).nanos());
            Self {
                name: &link.name,
                pa_cycle_us: Micros(pa_side.cycle.streams_once.nanos()),
                pa_update_us: Micros(pa),
                delay_us: Micros(link.delay),
                dp_update_us: Micros(dp),
                end_to_end_us: Micros(pa + link.delay + dp),
                plan: pa_side,
            }
        })
    }

    pub fn write(&self, page: &mut Page) -> fmt::Result {
        let slaves = self.plan.network().stations().iter().filter(|station| !station.is_master());
        page.heading(format_args!("Behind the link {}", self.name))?;
        page.paragraph(format_args!(
            "Its PA side is a bus of its own, with {} and a cycle of {}. A value takes up to {} from end to end: \
             {} on the PA side, {} in the link and {} on the DP side.",
            Counted(slaves.count() as u64, "slave"),
            self.pa_cycle_us.0,
            self.end_to_end_us.0,
            self.pa_update_us.0,
            self.delay_us.0,
            self.dp_update_us.0,
        ))?;
        self.plan.warning_messages().iter().try_for_each(|warning| page.item(warning))
    }
}
