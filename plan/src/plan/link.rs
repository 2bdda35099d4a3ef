//! How long a value takes through a DP/PA link, whose two buses run independently.

use profilens_units::Address;

use super::model::Plan;
use crate::time::Time;

impl Plan {
    /// The longest from a new value until a transaction that began after it has ended, over the
    /// streams to `station`, or over all if that is `None`.
    ///
    /// Without `target_rotation`, a master is taken to send each stream on every visit of the token.
    pub(crate) fn update_time(&self, station: Option<Address>) -> Time {
        let streams = self.network.streams.iter().zip(&self.streams);
        let streams = streams.filter(|(stream, _)| station.is_none_or(|to| to == stream.to));
        let times = streams.map(|(stream, planned)| {
            let served = planned
                .response_time
                .map_or(self.cycle.full_round + planned.exact_duration, Time::from);
            served + stream.period.unwrap_or_default().into()
        });
        times.max().unwrap_or(self.cycle.rotation + self.cycle.longest_transaction)
    }
}
