//! The thread that reads the port, stamps what it gets, and reopens the port when it has gone.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use profilens_units::{LineCoding, Nanos};

use super::arrival::{self, Arrival, Arrivals, Latency, POLL, THROTTLE_LEVEL};
use super::continuity::Continuity;
use super::marks::Unmarker;
use super::message::{Burst, Message};
use super::outbox::Outbox;
use super::search::{Action, Search};
use crate::error::Refusal;
use crate::event::{Clock, ClockKind, HoleCause, Stamp, TapInfo};
use crate::notice::port::{PortFeature, PortNote};
use crate::options::Options;
use crate::sys::{self, Port};

const TELL_SILENCE_EVERY: Nanos = Nanos::from_millis(200);
const REOPEN_EVERY: Duration = Duration::from_millis(100);
/// The terminal layer hands over at most 4 KiB.
const READ_SIZE: usize = 4096;
/// An echo is over when the driver has sent nothing for this long.
const ECHO_PAUSE: Duration = Duration::from_millis(100);
/// In this many pauses a driver empties its whole buffer at 9.6 kbit/s.
const MOST_ECHO_PAUSES: usize = 50;

pub(super) struct Listener {
    path: PathBuf,
    name: String,
    options: Options,
    outbox: Outbox,
    search: Search,
    actions: Vec<Action>,
    continuity: Continuity,
    /// What `continuity` has let through.
    passed: Vec<Message>,
    /// One moment on both clocks: the wall clock may be set while the tap runs.
    started: (Instant, Nanos),
    latency: Latency,
}

impl Listener {
    pub fn new(path: &Path, name: &str, options: &Options, outbox: Outbox) -> Self {
        let wall_clock = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().into();
        Self {
            path: path.to_owned(),
            name: name.to_owned(),
            options: options.clone(),
            outbox,
            search: Search::new(options.bit_rate, options.expected_bit_rate, wall_clock),
            actions: Vec::new(),
            continuity: Continuity::default(),
            passed: Vec::new(),
            started: (Instant::now(), wall_clock),
            latency: Latency::default(),
        }
    }

    /// Sets up a port that has just been opened, and describes it.
    pub fn attach(&mut self, mut port: Port) -> Result<Port, Refusal> {
        self.tune(&mut port)?;
        self.latency = Latency(port.latency);
        self.report_echo(&port);
        // What the adapter heard before it was set up has arrived after this, and is discarded.
        thread::sleep(self.latency.usual().to_duration());
        port.start().map_err(Refusal::new)?;
        self.describe();
        let features = [
            (port.are_modem_lines_cleared, PortFeature::ModemLines),
            (port.latency.is_some(), PortFeature::LowLatency),
            (port.overruns().is_some(), PortFeature::OverrunCount),
            (port.reports_errors, PortFeature::ParityErrors),
        ];
        let lacking: Vec<_> = features.iter().filter(|(has, _)| !has).map(|(_, f)| *f).collect();
        if !lacking.is_empty() {
            self.outbox.inform(PortNote::FeaturesMissing { features: lacking });
        }
        Ok(port)
    }

    /// Waits until the driver has sent what it echoed on opening, and tells the user of it.
    fn report_echo(&mut self, port: &Port) {
        let Some(received) = port.received_with_echo else {
            return;
        };
        let mut sent = port.sent();
        if received == 0 && sent.unwrap_or(0) == 0 {
            return;
        }
        for _ in 0..MOST_ECHO_PAUSES {
            thread::sleep(ECHO_PAUSE);
            if std::mem::replace(&mut sent, port.sent()) == sent {
                break;
            }
        }
        if sent != Some(0) {
            let octets = sent.map_or(received, u64::from);
            self.outbox.warn(PortNote::Echoed { octets, counted: sent.is_some() });
        }
    }

    pub fn run(mut self, mut port: Port, should_stop: &AtomicBool) {
        sys::hasten_this_thread();
        while let Err(cause) = self.listen(&mut port, should_stop) {
            self.interrupt();
            // An adapter gets its old name back only if nobody holds that open.
            drop(port);
            match self.reopen(&cause, should_stop) {
                Some(reopened) => port = reopened,
                None => break,
            }
        }
        self.search.finish(&mut self.actions);
        self.interrupt();
        self.outbox.close();
    }

    /// Hands on what is held back, since the next octets will not join it.
    fn interrupt(&mut self) {
        self.search.interrupt(&mut self.actions);
        self.act(None);
        self.continuity.restart(&mut self.passed);
        self.send_passed();
    }

    fn send_passed(&mut self) {
        self.passed.drain(..).for_each(|message| self.outbox.send(message));
    }

    fn now(&self) -> Nanos {
        self.started.1 + self.started.0.elapsed().into()
    }

    /// Reads until told to stop, or until the port fails.
    fn listen(&mut self, port: &mut Port, should_stop: &AtomicBool) -> io::Result<()> {
        let mut buffer = [0; READ_SIZE];
        let mut unmarker = Unmarker::default();
        let mut last_news = self.now();
        let mut arrivals = Arrivals::new(self.latency, last_news);
        let mut overruns = port.overruns();
        let mut is_overrun = false;
        loop {
            let is_last = should_stop.load(Ordering::Relaxed);
            let before = self.now();
            let count = port.read(&mut buffer, POLL)?;
            let now = self.now();
            if count == 0 {
                arrivals.nothing(before, now);
                self.search.wait(now, &mut self.actions);
                if now - last_news >= TELL_SILENCE_EVERY {
                    last_news = now;
                    self.continuity.idle(now, &mut self.passed);
                    self.passed.push(Message::Listened(now));
                }
            } else {
                last_news = now;
                let arrival = arrivals.octets(count, before, now, self.search.rate());
                let burst = self.burst(&buffer[..count], &mut unmarker, now, arrival);
                is_overrun |= overruns.is_some()
                    && std::mem::replace(&mut overruns, port.overruns()) != overruns;
                if !is_overrun && !burst.octets.is_empty() {
                    self.search.hear(burst, &mut self.actions);
                }
            }
            // The loss lay somewhere in what was queued, so all of that was left out.
            if count < THROTTLE_LEVEL && std::mem::take(&mut is_overrun) {
                self.interrupt();
                if self.search.settled_rate().is_some() {
                    self.outbox.warn(PortNote::Overrun);
                    self.outbox.send(Message::Hole(HoleCause::Overrun));
                }
            }
            self.act(Some(port));
            if is_last {
                return Ok(());
            }
            if let Some(pause) = arrival::pause(count, self.search.rate()) {
                thread::sleep(pause);
            }
        }
    }

    fn burst(&self, read: &[u8], unmarker: &mut Unmarker, time: Nanos, arrival: Arrival) -> Burst {
        let mut burst = Burst {
            time,
            uncertainty: self.options.accuracy.unwrap_or(arrival.uncertainty),
            is_backlog: arrival.is_backlog,
            follows_stall: arrival.follows_stall,
            ..Burst::default()
        };
        if Port::ESCAPES_ERRORS {
            unmarker.unmark(read, &mut burst);
        } else {
            burst.octets.extend(read);
        }
        burst
    }

    fn describe(&mut self) {
        let info = self.options.apply_to(TapInfo {
            name: Some(self.name.clone()),
            coding: self.search.settled_rate().map(LineCoding::rs485),
            clock: Clock {
                kind: ClockKind::Host,
                uncertainty: self.latency.uncertainty(),
                is_wall_clock: true,
            },
            stamp: Some(Stamp::End),
            ..TapInfo::default()
        });
        self.outbox.send(Message::Tap(Box::new(info)));
    }

    fn act(&mut self, mut port: Option<&mut Port>) {
        self.outbox.catch_up();
        let mut actions = std::mem::take(&mut self.actions);
        for action in actions.drain(..) {
            match action {
                Action::Pass(burst) => self.continuity.push(burst, &mut self.passed),
                Action::Complain(reason) => self.outbox.warn(reason),
                Action::Found(rate) => {
                    self.outbox.inform(PortNote::BitRateFound { bit_rate: rate });
                    self.describe();
                }
                Action::Lost => {
                    self.continuity.restart(&mut self.passed);
                    self.send_passed();
                    self.outbox.warn(PortNote::BitRateLost);
                    self.outbox.send(Message::Hole(HoleCause::Unreadable));
                }
                Action::Tune => {
                    // A port that takes no rate at all has gone, which the next read will show.
                    let _ = port.as_deref_mut().map(|port| self.tune(port));
                    self.search.tuned(self.now(), self.latency.longest());
                }
            }
        }
        self.actions = actions;
        self.send_passed();
    }

    /// Sets the rate that the search is at, or the next one that the port can do.
    fn tune(&mut self, port: &mut Port) -> Result<(), Refusal> {
        loop {
            let wanted = self.search.rate();
            let is_near = |actual: u32| actual.abs_diff(wanted.per_second()) <= actual / 50;
            // Each system reports a refusal with another error, or not at all.
            let is_taken = port.set_rate(wanted).is_ok();
            let actual = port
                .rate()
                .map_err(|cause| Refusal::new(format!("cannot set {wanted}: {cause}")))?;
            if is_taken && is_near(actual) {
                return Ok(());
            }
            let problem = PortNote::BitRateUnsupported { bit_rate: wanted };
            self.search.skip_rate().ok_or_else(|| Refusal::new(&problem))?;
            self.outbox.inform(problem);
        }
    }

    fn reopen(&mut self, cause: &io::Error, should_stop: &AtomicBool) -> Option<Port> {
        let can_come_back = sys::can_come_back(&self.path);
        self.outbox.warn(PortNote::Unplugged { cause: cause.to_string(), waiting: can_come_back });
        self.outbox.send(Message::Hole(HoleCause::Unplugged));
        let since = self.now();
        while can_come_back && !should_stop.load(Ordering::Relaxed) {
            thread::sleep(REOPEN_EVERY);
            self.outbox.catch_up();
            if let Ok(Some(port)) = Port::open(&self.path)
                && let Ok(port) = self.attach(port)
            {
                let absence = self.now() - since;
                self.outbox.inform(PortNote::Reopened { after_ns: absence });
                return Some(port);
            }
        }
        None
    }
}
