//! What a slave's device file lets the bus expect of it.

use profilens_decode::dp::Parameters;
use profilens_units::BitRate;

use super::slave::Slave;
use crate::findings::detail::Detail;
use crate::findings::ledger::Ledger;
use crate::findings::problem::Identity;
use crate::rules::catalogue::Rule;

impl Slave {
    /// MaxTsdr at this rate, unless the slave's master has told it to wait even longer.
    pub(crate) fn max_turnaround_bits(&self, rate: BitRate) -> Option<u16> {
        let stated = self.gsd()?.support_for(rate)?.max_tsdr_bits?;
        let sent = [
            Parameters::parse(&self.parameters),
            self.startup.parameters(),
            self.startup.pending_parameters(),
        ];
        let is_overruled = sent
            .into_iter()
            .flatten()
            .any(|parameters| u32::from(parameters.min_tsdr_bits) > stated);
        stated.try_into().ok().filter(|_| !is_overruled)
    }

    /// Checks the slave's bit rate against its device file, once.
    pub(super) fn check_rate(&mut self, rate: BitRate, ledger: &mut Ledger) {
        let Some(gsd) =
            self.gsd.as_ref().filter(|gsd| !gsd.rates.is_empty() && !gsd.is_mbp_device())
        else {
            return;
        };
        if self.rate_checked_for.replace((gsd.ident, rate)) != Some((gsd.ident, rate))
            && ledger.check(Rule::UnsupportedRate, gsd.support_for(rate).is_none())
        {
            let supported = gsd.rates.iter().map(|support| support.bit_rate).collect();
            let device = Identity::of(gsd.ident, Some(gsd));
            ledger.report(
                Rule::UnsupportedRate,
                self.address,
                Detail::OtherRates { rate, device, supported },
            );
        }
    }
}
