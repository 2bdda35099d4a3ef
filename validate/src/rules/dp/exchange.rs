//! What a slave in data exchange must keep to: its lengths, and answering each poll.

use profilens_decode::dp::{Configuration, Direction, Service};
use profilens_decode::fdl::ResponseStatus;
use profilens_decode::framing::FrameNumber;
use profilens_units::Address;

use super::frame::DpFrame;
use super::memory::Refusal;
use super::slave::{Slave, State, replace};
use crate::findings::detail::Detail;
use crate::findings::ledger::Ledger;

/// A slave may be short of room for a poll or two.
const CONVINCING_REFUSALS: u32 = 3;
/// "No data yet" for this many polls in a row is no data at all.
const CONVINCING_EMPTY_REPLIES: u32 = 20;

impl Slave {
    /// From now on its data is held to the configuration that it has accepted.
    pub(super) fn expect_lengths(&mut self) {
        let configuration =
            Some(Configuration(&self.configuration)).filter(|it| !it.octets().is_empty());
        self.exchange.inputs = configuration.map(|it| it.length(Direction::Input));
        self.exchange.outputs = configuration.map(|it| it.length(Direction::Output));
    }

    #[inline(always)]
    pub(super) fn check_outputs(&mut self, frame: &DpFrame<'_>, ledger: &mut Ledger) {
        // In Clear, a fail-safe slave gets no outputs at all.
        if let Some(configured) = self.exchange.outputs
            && self.is_running()
            && ledger
                .check(self.length_rule(), frame.data.len() != configured && !frame.data.is_empty())
        {
            self.exchange.outputs = None;
            self.report_length(false, frame.call.initiator, frame.data, configured, ledger);
        }
    }

    /// Takes in the reply to a Data_Exchange.
    #[inline(always)]
    pub(super) fn delivered(&mut self, frame: &DpFrame<'_>, ledger: &mut Ledger) {
        self.polling.suspect = None;
        if self.master != Some(frame.call.initiator) {
            return;
        }
        let exchange = &mut self.exchange;
        let signals = frame.status == ResponseStatus::DataHigh;
        exchange.deliveries += 1;
        if signals {
            exchange.note_signal(frame.step.frame.number);
        }
        exchange.refusals = 0;
        exchange.empty_replies =
            if frame.data.is_empty() { exchange.empty_replies.saturating_add(1) } else { 0 };
        if !frame.is_whole {
            return;
        }
        // A reply without data leaves the master with the inputs that it had.
        if !frame.data.is_empty() {
            replace(&mut self.inputs, frame.data);
        }
        let Some(configured) = exchange.inputs else {
            return;
        };
        let is_wrong = match frame.data.len() {
            length if length == configured => false,
            0 => {
                self.polling.had_trouble = true;
                exchange.empty_replies >= CONVINCING_EMPTY_REPLIES
            }
            // A slave without inputs needs an octet to signal a diagnosis with.
            1 if signals && configured == 0 => false,
            length => !exchange.other_inputs.contains(&length),
        };
        if ledger.check(self.length_rule(), is_wrong) {
            self.exchange.inputs = None;
            self.report_length(true, frame.call.initiator, frame.data, configured, ledger);
        }
    }

    /// The first reply that announced a diagnosis.
    pub(crate) fn first_signal(&self) -> FrameNumber {
        self.exchange.first_signal
    }

    /// The octets of inputs in its replies, if that is known.
    pub(crate) fn input_length(&self) -> Option<usize> {
        self.exchange.inputs.or((self.exchange.deliveries > 0).then_some(self.inputs.len()))
    }

    /// Its latest replies in a row that lacked the inputs which it is configured for.
    pub(crate) fn empty_replies(&self) -> u32 {
        if self.exchange.inputs.is_some_and(|it| it > 0) { self.exchange.empty_replies } else { 0 }
    }

    /// Takes in a negative reply to a Data_Exchange.
    pub(super) fn refused_poll(&mut self, status: ResponseStatus) {
        self.exchange.refusals = self.exchange.refusals.saturating_add(1);
        self.polling.had_trouble = true;
        if self.exchange.refusals >= CONVINCING_REFUSALS {
            self.state = State::Starting;
            self.startup.refusal = Some(Refusal::Service(Service::DataExchange, status));
        }
    }

    #[cold]
    fn report_length(
        &self,
        is_input: bool,
        master: Address,
        data: &[u8],
        configured: usize,
        ledger: &mut Ledger,
    ) {
        let detail = Detail::DataLength { master, is_input, length: data.len(), configured };
        ledger.report(self.length_rule(), self.address, detail);
    }
}
