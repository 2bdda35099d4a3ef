//! Compares a slave with what the network file says of it: its type and its modules.

use profilens_decode::dp::{Configuration, Direction, Ident, Parameters};
use profilens_decode::fdl::layout;
use profilens_plan::{EMPTY_LENGTH, Station, Stream};

use super::slave::Slave;
use crate::findings::detail::Detail;
use crate::findings::ledger::Ledger;
use crate::rules::catalogue::Rule;

const EMPTY_SLOT: [u8; 1] = [0];

impl Slave {
    /// Until a Chk_Cfg is heard, its data is held to the lengths of the planned modules.
    pub(super) fn plan_as(&mut self, station: &Station) {
        self.planned_ident = station.ident.map(Ident);
        self.planned_configuration = station.configuration.clone();
        let planned = station.configuration.as_deref().map(Configuration);
        self.exchange.inputs = planned.map(|it| it.length(Direction::Input));
        self.exchange.outputs = planned.map(|it| it.length(Direction::Output));
    }

    /// A planned request without room for a SAP looks like Data_Exchange, also if the slave has
    /// another stream for that. Only the reply that is planned for it may then differ from Chk_Cfg.
    pub(super) fn plan_streams(&mut self, streams: &[Stream]) {
        let framing = usize::from(EMPTY_LENGTH) + layout::HEADER_LENGTH;
        let own = streams.iter().filter(|it| it.to == self.address && it.response.is_some());
        let bare = own.skip(1).filter(|stream| stream.request <= EMPTY_LENGTH);
        self.exchange.other_inputs =
            bare.filter_map(|stream| usize::from(stream.response?).checked_sub(framing)).collect();
    }

    /// The rule that data of the wrong length breaks.
    #[inline]
    pub(super) fn length_rule(&self) -> Rule {
        if self.configuration.is_empty() { Rule::WrongModules } else { Rule::DataLength }
    }

    /// A device with several ident numbers may report another until it has its parameters. So only
    /// one that runs, and has not accepted the planned number, is certainly the wrong one.
    pub(super) fn compare_with_plan(&mut self, ledger: &mut Ledger) {
        let Some((reported, planned)) = self.reported_ident().zip(self.planned_ident) else {
            return;
        };
        if self.is_known_to_differ {
            return;
        }
        self.is_known_to_differ = reported != planned;
        let accepted = Parameters::parse(&self.parameters).map(|parameters| parameters.ident);
        let is_certain = self.is_running() && accepted != Some(planned);
        let is_wrong = ledger.check(Rule::WrongDevice, self.is_known_to_differ && is_certain);
        if self.is_known_to_differ {
            let rule = if is_wrong { Rule::WrongDevice } else { Rule::UnplannedStation };
            ledger.report(rule, self.address, Detail::OtherIdent { reported, planned });
        }
    }

    /// It has just accepted a Chk_Cfg. One difference is reported for each slave.
    pub(super) fn compare_modules(&mut self, ledger: &mut Ledger) {
        let Some(planned) = &self.planned_configuration else {
            return;
        };
        let slot = first_difference(&self.configuration, planned);
        ledger.check(Rule::WrongModules, slot.is_some());
        if let Some(slot) = slot {
            let planned = self.planned_configuration.take().unwrap_or_default();
            let detail =
                Detail::OtherModules { accepted: self.configuration.clone(), planned, slot };
            ledger.report(Rule::WrongModules, self.address, detail);
        }
    }
}

/// The slot, counted from 1. Some masters fill the slots after the last module with empty ones.
fn first_difference(accepted: &[u8], planned: &[u8]) -> Option<usize> {
    let [accepted, planned] = [accepted, planned]
        .map(|octets| Configuration(octets).identifiers().map(|it| it.octets).collect::<Vec<_>>());
    let differs = |&index: &usize| {
        let [accepted, planned] =
            [&accepted, &planned].map(|slots| slots.get(index).copied().unwrap_or(&EMPTY_SLOT));
        accepted != planned
    };
    (0..accepted.len().max(planned.len())).find(differs).map(|index| index + 1)
}
