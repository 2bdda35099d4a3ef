//! How often a slave is polled, and how that suits its watchdog.

use profilens_decode::dp::Watchdog;
use profilens_plan::{Bound, Origin};
use profilens_units::Nanos;

use super::frame::DpFrame;
use super::master::Position;
use super::slave::{Slave, State, replace};
use crate::findings::detail::Detail;
use crate::findings::interval::{Allowance, Interval, Judgement};
use crate::findings::ledger::Ledger;
use crate::findings::measurement::Measurement;
use crate::rules::catalogue::Rule;
use crate::rules::step::{Mark, Step};
use crate::stats::series::Margin;

impl Slave {
    /// Takes in a Data_Exchange request, and tells whether it is a new poll by the slave's master.
    #[inline(always)]
    pub(super) fn polled(&mut self, frame: &DpFrame<'_>, ledger: &mut Ledger) -> bool {
        if self.master != Some(frame.call.initiator) {
            self.is_addressed = true;
            if self.is_running() {
                return false;
            }
            self.master = Some(frame.call.initiator);
            self.polling.stop();
        }
        if frame.is_whole {
            replace(&mut self.outputs, frame.data);
            self.check_outputs(frame, ledger);
        }
        let now = Position::of(&ledger.place);
        if let Some((last, _)) = self.polling.last_heard.replace((now, frame.step.frame.number)) {
            self.polling.longest_interval = self.polling.longest_interval.max(Some(now.0 - last.0));
        }
        self.feed_watchdog(frame.step, ledger);
        let is_new = frame.call.retries == 0;
        self.polling.had_trouble = !is_new;
        if is_new {
            let (polls, until) = &mut self.exchange.polls_in_vain;
            let has_delivered = std::mem::replace(until, self.exchange.deliveries) != *until;
            *polls = if has_delivered { 0 } else { *polls + 1 };
            self.measure_interval(frame.step, ledger);
        }
        is_new
    }

    #[inline(always)]
    fn measure_interval(&mut self, step: &Step<'_>, ledger: &mut Ledger) {
        let (polling, mark) = (&mut self.polling, step.mark());
        let earlier = std::mem::replace(&mut polling.last_poll, mark);
        let Some(interval) = mark.zip(earlier).and_then(|(mark, earlier)| mark.since(earlier))
        else {
            return;
        };
        if self.state != State::DataExchange {
            return;
        }
        polling.intervals.record(step.elapsed, interval.time);
        if let Some(time) = polling.min_interval {
            let bound = Bound { time, origin: Origin::DeviceFile };
            Margin::tighten(&mut polling.intervals.least, bound, interval.time - time);
            if ledger.count(Rule::SlaveInterval, interval.at_least(time, step.allowance)) {
                ledger.report_measured(
                    Rule::SlaveInterval,
                    self.address,
                    step.measurement(interval, Some(bound)),
                );
            }
        }
    }

    /// Judges the silence that a request from the slave's master ends.
    #[inline(always)]
    pub(super) fn feed_watchdog(&mut self, step: &Step<'_>, ledger: &mut Ledger) {
        let Some(watchdog) = self.polling.watchdog else {
            return;
        };
        let mark = step.mark();
        let earlier = std::mem::replace(&mut self.polling.last_request, mark);
        let Some(silence) = mark.zip(earlier).and_then(|(mark, earlier)| mark.since(earlier))
        else {
            return;
        };
        if self.is_running() {
            let bound = bound(watchdog.time);
            Margin::tighten(&mut self.polling.intervals.most, bound, bound.time - silence.time);
        }
        if silence.time + silence.uncertainty <= watchdog.shortest {
            ledger.count(Rule::Watchdog, Judgement::Pass);
        } else {
            self.judge_silence(&step.copied(), silence, watchdog, ledger);
        }
    }

    #[cold]
    fn judge_silence(
        &mut self,
        step: &Step<'_>,
        silence: Interval,
        watchdog: Watchdog,
        ledger: &mut Ledger,
    ) {
        let judgement = step.judge_period(silence, watchdog.time);
        let against = |time| step.measurement(silence, Some(bound(time)));
        if judgement == Judgement::Fail && self.is_running() {
            ledger.count(Rule::Watchdog, judgement);
            self.report_expiry(against(watchdog.time), ledger);
            return;
        }
        // Whether a slave in start-up runs its watchdog, or which time base it has, shows only
        // in what it does next.
        if judgement == Judgement::Fail {
            self.polling.suspect = against(watchdog.time);
        } else {
            ledger.count(Rule::Watchdog, judgement);
            if step.judge_period(silence, watchdog.shortest) == Judgement::Fail {
                self.polling.suspect = against(watchdog.shortest);
            }
        }
    }

    pub(super) fn report_expiry(&mut self, measurement: Option<Measurement>, ledger: &mut Ledger) {
        let finding = ledger.finding(Rule::Watchdog, Some(self.address), measurement, Detail::None);
        self.story.tell_expiry(&finding);
        self.startup.expiry = measurement;
        self.exchange.expiries += 1;
        ledger.raise(finding);
    }

    /// The watchdog of its last Set_Prm, also if it never came to run with it.
    pub(crate) fn offered_watchdog(&self) -> Option<Watchdog> {
        self.watchdog().or_else(|| self.watchdog_of(&self.startup.parameters()?))
    }

    /// Its master has stopped polling it.
    pub(super) fn neglect(&mut self) {
        if self.is_running() {
            self.leave(State::Present);
            self.startup.is_neglected = true;
        }
    }

    /// Finds a slave that its master has stopped polling while the bus went on until `end`.
    pub(super) fn report_neglect(&mut self, end: Mark, ledger: &mut Ledger) {
        if self.is_running()
            && let Some(watchdog) = self.polling.watchdog
            && let Some(measured) = self.polling.last_request.and_then(|last| end.since(last))
            && measured.at_most(watchdog.time, Allowance::default()) == Judgement::Fail
        {
            let bound = Some(bound(watchdog.time));
            self.report_expiry(Some(Measurement { measured, bound, rate: None }), ledger);
            self.state = State::Present;
        }
    }
}

#[inline]
fn bound(time: Nanos) -> Bound {
    Bound { time, origin: Origin::Parameters }
}
