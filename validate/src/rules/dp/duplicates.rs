//! Signs that two slaves share an address.

use profilens_decode::dp::Ident;

use super::slave::Slave;
use crate::findings::detail::Detail;
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;

impl Slave {
    /// A device may be swapped, or take on a profile's number. It does not go back and forth.
    pub(super) fn note_other_ident(&mut self, former: Ident, present: Ident, ledger: &mut Ledger) {
        let idents = &mut self.startup.idents;
        let is_back = idents.former.replace(former) == Some(present);
        if is_back && !std::mem::replace(&mut idents.is_reported, true) {
            ledger.report(
                Rule::DuplicateAddress,
                self.address,
                Detail::TwoIdents { present, former },
            );
        }
    }
}
