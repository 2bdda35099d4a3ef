//! All families of rules as one, dispatched statically.

use profilens_plan::TapView;

use super::absence::AbsenceRules;
use super::bit_clock::BitClockRules;
use super::bridged::BridgedRules;
use super::damage::DamageRules;
use super::dp::DpRules;
use super::dp::devices::Devices;
use super::family::{BusState, Conclusions, End, Family};
use super::gaps::GapRules;
use super::means::MeanRules;
use super::mobility::MobilityRules;
use super::presence::PresenceRules;
use super::rule_map::RuleMap;
use super::signal::SignalRules;
use super::step::Step;
use super::token::TokenRules;
use crate::findings::finding::Finding;
use crate::findings::ledger::{Ledger, Tally};

/// Declares the families once, so that none can be left out of a call.
macro_rules! families {
    ($($(#[$doc:meta])* $field:ident: $family:ty,)*) => {
        /// They see each frame in this order.
        pub(crate) struct Families {
            $($(#[$doc])* pub $field: $family,)*
        }

        impl Family for Families {
            #[inline(always)]
            fn judge(&mut self, step: &Step<'_>, known: &mut Conclusions, bus: &mut BusState) {
                $(self.$field.judge(step, known, bus);)*
            }

            fn finish(&mut self, end: &End<'_>, bus: &mut BusState) {
                $(self.$field.finish(end, bus);)*
            }

            fn open_findings(&self, bus: &BusState, open: &mut Vec<Finding>) {
                $(self.$field.open_findings(bus, open);)*
            }

            fn count_checks(&self, bus: &BusState, tallies: &mut RuleMap<Tally>) {
                $(self.$field.count_checks(bus, tallies);)*
            }

            fn review(&self, bus: &BusState, ledger: &mut Ledger) {
                $(self.$field.review(bus, ledger);)*
            }

            fn reset(&mut self) {
                $(self.$field.reset();)*
            }
        }
    };
}

families! {
    /// Before the gaps, since it tells which silence is a claim.
    token: TokenRules,
    gaps: GapRules,
    /// After the gap rules, which tell what each gap is.
    means: MeanRules,
    presence: PresenceRules,
    damage: DamageRules,
    absence: AbsenceRules,
    bit_clock: BitClockRules,
    mobility: MobilityRules,
    bridged: BridgedRules,
    /// After the presence rules, whose findings tell which slaves were lost.
    dp: DpRules,
    signal: SignalRules,
}

impl Families {
    pub fn new(view: &TapView, devices: &Devices) -> Self {
        Self {
            token: TokenRules::default(),
            gaps: GapRules::default(),
            means: MeanRules::default(),
            presence: PresenceRules,
            damage: DamageRules::default(),
            absence: AbsenceRules,
            bit_clock: BitClockRules,
            mobility: MobilityRules::default(),
            signal: SignalRules::default(),
            bridged: BridgedRules::new(view),
            dp: DpRules::new(devices, view.plan().network()),
        }
    }
}
