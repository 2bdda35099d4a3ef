//! The thread that reads the port, stamps what it gets, and reopens the port when it has gone.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant, SystemTime};

use profilens_units::{BitRate, LineCoding, Nanos};

use super::marks::Unmarker;
use super::message::{Burst, Message};
use super::outbox::Outbox;
use super::search::{Action, Search};
use crate::error::Refusal;
use crate::event::{Clock, ClockKind, HoleCause, Stamp, TapInfo};
use crate::notice::port::{PortFeature, PortNote};
use crate::options::Options;
use crate::sys::{self, Port};

/// How often a silent port is polled. Octets that then arrive are at most this old.
const POLL: Duration = Duration::from_millis(10);
const TELL_SILENCE_EVERY: Nanos = Nanos::from_millis(200);
const REOPEN_EVERY: Duration = Duration::from_millis(100);
/// The default of FTDI adapters, and the longest that is common.
const UNKNOWN_LATENCY: Nanos = Nanos::from_millis(16);
/// For the way through the kernel, which this thread cannot observe.
const KERNEL_DELAY: Nanos = Nanos::from_millis(4);
/// The terminal layer hands over at most 4 KiB. A read near that size may have left more behind.
const READ_SIZE: usize = 4096;
const NEARLY_FULL: usize = 3968;
/// From this rate on, pausing between reads saves thousands of wake-ups a second.
const FAST_BUS: BitRate = BitRate::of(3_000_000);
/// At 12 Mbit/s, a little over half of one read arrives in this time.
const FAST_BUS_PAUSE: Duration = Duration::from_millis(2);

pub(super) struct Listener {
    path: PathBuf,
    name: String,
    options: Options,
    outbox: Outbox,
    search: Search,
    actions: Vec<Action>,
    /// One moment on both clocks: the wall clock may be set while the tap runs.
    started: (Instant, Nanos),
    latency: Nanos,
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
            started: (Instant::now(), wall_clock),
            latency: UNKNOWN_LATENCY,
        }
    }

    /// Tunes a port that has just been opened, and describes it.
    pub fn attach(&mut self, mut port: Port) -> Result<Port, Refusal> {
        self.tune(&mut port)?;
        self.latency = port.latency.unwrap_or(UNKNOWN_LATENCY);
        self.describe();
        let features = [
            (port.are_modem_lines_cleared, PortFeature::ModemLines),
            (port.latency.is_some(), PortFeature::LowLatency),
            (port.overruns().is_some(), PortFeature::OverrunCount),
            (Port::MARKS_ERRORS, PortFeature::ParityErrors),
        ];
        let lacking: Vec<_> = features.iter().filter(|(has, _)| !has).map(|(_, f)| *f).collect();
        if !lacking.is_empty() {
            self.outbox.inform(PortNote::FeaturesMissing { features: lacking });
        }
        Ok(port)
    }

    pub fn run(mut self, mut port: Port, should_stop: &AtomicBool) {
        while let Err(cause) = self.listen(&mut port, should_stop) {
            self.search.interrupt(&mut self.actions);
            self.act(None);
            // An adapter gets its old name back only if nobody holds that open.
            drop(port);
            match self.reopen(&cause, should_stop) {
                Some(reopened) => port = reopened,
                None => break,
            }
        }
        self.search.finish(&mut self.actions);
        self.act(None);
        self.outbox.close();
    }

    fn now(&self) -> Nanos {
        self.started.1 + self.started.0.elapsed().into()
    }

    /// Reads until told to stop, or until the port fails.
    fn listen(&mut self, port: &mut Port, should_stop: &AtomicBool) -> io::Result<()> {
        let mut buffer = [0; READ_SIZE];
        let mut unmarker = Unmarker::default();
        let mut last_empty = self.now();
        let mut last_news = last_empty;
        let mut overruns = port.overruns();
        let mut is_overrun = false;
        loop {
            let is_last = should_stop.load(Ordering::Relaxed);
            let before = self.now();
            let count = port.read(&mut buffer, POLL)?;
            let now = self.now();
            is_overrun |=
                count > 0 && std::mem::replace(&mut overruns, port.overruns()) != overruns;
            if count == 0 {
                self.search.wait(now, &mut self.actions);
            } else if !is_overrun {
                let burst = self.burst(&buffer[..count], &mut unmarker, now, last_empty);
                if !burst.octets.is_empty() {
                    self.search.hear(burst, &mut self.actions);
                }
            }
            if count > 0 {
                last_news = now;
            } else if now - last_news >= TELL_SILENCE_EVERY {
                last_news = now;
                self.outbox.send(Message::Listened(now));
            }
            if count < NEARLY_FULL {
                last_empty = if count == 0 { now.min(before + POLL.into()) } else { before };
                // The loss lay somewhere in what was queued, so all of that was left out.
                if std::mem::take(&mut is_overrun) {
                    self.outbox.warn(PortNote::Overrun);
                    self.outbox.send(Message::Hole(HoleCause::Overrun));
                }
                if count > 0 && self.search.rate() >= FAST_BUS {
                    thread::sleep(FAST_BUS_PAUSE);
                }
            }
            self.act(Some(port));
            if is_last {
                return Ok(());
            }
        }
    }

    fn burst(&self, read: &[u8], unmarker: &mut Unmarker, now: Nanos, last_empty: Nanos) -> Burst {
        let uncertainty = self.uncertainty(now - last_empty).max(self.usual_uncertainty());
        let mut burst = Burst {
            time: now,
            uncertainty: self.options.accuracy.unwrap_or(uncertainty),
            ..Burst::default()
        };
        if Port::MARKS_ERRORS {
            unmarker.unmark(read, &mut burst);
        } else {
            burst.octets.extend(read);
        }
        burst
    }

    /// Octets reached the port at some time while it was `unwatched`, and the wire before that.
    fn uncertainty(&self, unwatched: Nanos) -> Nanos {
        self.latency + KERNEL_DELAY + unwatched
    }

    fn usual_uncertainty(&self) -> Nanos {
        self.uncertainty((POLL * 2).into())
    }

    fn describe(&mut self) {
        let info = self.options.apply_to(TapInfo {
            name: Some(self.name.clone()),
            coding: self.search.settled_rate().map(LineCoding::rs485),
            clock: Clock {
                kind: ClockKind::Host,
                uncertainty: self.usual_uncertainty(),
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
                Action::Pass(burst) => self.outbox.send(Message::Octets(burst)),
                Action::Complain(reason) => self.outbox.warn(reason),
                Action::Found(rate) => {
                    self.outbox.inform(PortNote::BitRateFound { bit_rate: rate });
                    self.describe();
                }
                Action::Lost => {
                    self.outbox.warn(PortNote::BitRateLost);
                    self.outbox.send(Message::Hole(HoleCause::Unreadable));
                }
                Action::Tune => {
                    // A port that takes no rate at all has gone, which the next read will show.
                    let _ = port.as_deref_mut().map(|port| self.tune(port));
                }
            }
        }
        self.actions = actions;
    }

    /// Sets the rate that the search is at, or the next one that the port can do.
    fn tune(&mut self, port: &mut Port) -> Result<(), Refusal> {
        loop {
            let wanted = self.search.rate();
            let is_near = |actual: u32| actual.abs_diff(wanted.per_second()) <= actual / 50;
            let problem = match port.set_rate(wanted) {
                Ok(actual) if is_near(actual) => return Ok(()),
                Ok(_) => PortNote::BitRateUnsupported { bit_rate: wanted },
                Err(cause) if cause.kind() == io::ErrorKind::InvalidInput => {
                    PortNote::BitRateUnsupported { bit_rate: wanted }
                }
                Err(cause) => return Err(Refusal::new(format!("cannot set {wanted}: {cause}"))),
            };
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
