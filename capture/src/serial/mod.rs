//! The passive tap on a serial port.

mod listener;
mod marks;
mod outbox;
mod ports;
mod search;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use profilens_units::Nanos;

use crate::error::Refusal;
use crate::event::Sink;
use crate::source::GATHERING;
use crate::sys::{self, Port};
use crate::{
    CaptureError, CharacterError, Chunk, Event, Flow, HoleCause, Note, Options, Source, SourceInfo,
    TapId, TapInfo, Timing,
};
use listener::Listener;
pub use ports::{PortInfo, list_ports};

const PATIENCE: Duration = Duration::from_millis(50);
const MESSAGES_AT_ONCE: usize = 64;

/// What one read from the port gave.
#[derive(Debug, Clone, Default, PartialEq)]
struct Burst {
    octets: Vec<u8>,
    errors: Vec<CharacterError>,
    /// When the read returned.
    time: Nanos,
    uncertainty: Nanos,
}

/// An [`Event`] on its way between the threads.
#[derive(Debug, Clone, PartialEq)]
enum Message {
    Tap(Box<TapInfo>),
    Octets(Burst),
    Hole(HoleCause),
    Listened(Nanos),
    Note(Note),
}

impl Message {
    fn deliver(&self, sink: Sink<'_>) {
        sink(match self {
            Self::Tap(info) => Event::Tap(TapId(0), info),
            Self::Octets(burst) => Event::Octets(Chunk {
                tap: TapId(0),
                octets: &burst.octets,
                errors: &burst.errors,
                timing: Timing::Stamped { time: burst.time, uncertainty: burst.uncertainty },
                packet: None,
            }),
            Self::Hole(cause) => Event::Hole(TapId(0), *cause),
            Self::Listened(time) => Event::Listened(*time),
            Self::Note(note) => Event::Note(note),
        });
    }
}

pub(crate) struct SerialTap {
    info: SourceInfo,
    messages: Receiver<Message>,
    should_stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl SerialTap {
    /// `None` if the device is no serial port.
    pub fn open(path: &Path, name: &str, options: &Options) -> Result<Option<Self>, CaptureError> {
        let Some(port) = Port::open(path).map_err(|cause| explain(path, name, cause))? else {
            return Ok(None);
        };
        let (outbox, messages) = outbox::channel();
        let mut listener = Listener::new(path, name, options, outbox);
        let port = listener.attach(port).map_err(|refusal| refusal.of(name))?;
        let should_stop = Arc::<AtomicBool>::default();
        let flag = Arc::clone(&should_stop);
        let thread = thread::Builder::new()
            .name("serial tap".into())
            .spawn(move || listener.run(port, &flag))
            .map_err(|cause| CaptureError::io(name, cause))?;
        Ok(Some(Self {
            info: SourceInfo { name: name.to_owned(), format: "serial port".into(), is_live: true },
            messages,
            should_stop,
            thread: Some(thread),
        }))
    }

    /// Ends the thread, which closes the port, and takes its last messages.
    fn close(&mut self, sink: Sink<'_>) {
        self.should_stop.store(true, Ordering::Relaxed);
        self.messages.iter().for_each(|message| message.deliver(sink));
        if let Some(thread) = self.thread.take() {
            // A panic has been printed already, and there is nothing more to save.
            let _ = thread.join();
        }
    }
}

fn explain(path: &Path, name: &str, cause: io::Error) -> CaptureError {
    let reason = match cause.kind() {
        io::ErrorKind::PermissionDenied => {
            format!("permission denied: {}", sys::permission_remedy(path))
        }
        io::ErrorKind::ResourceBusy => {
            "the port is in use: close the other program, or stop ModemManager".into()
        }
        _ => return CaptureError::io(name, cause),
    };
    Refusal::new(reason).of(name)
}

impl Source for SerialTap {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        match self.messages.recv_timeout(PATIENCE) {
            Ok(first) => first.deliver(sink),
            Err(RecvTimeoutError::Timeout) => return Ok(Flow::Idle),
            Err(RecvTimeoutError::Disconnected) => return Ok(Flow::End),
        }
        let rest = self.messages.try_iter().take(MESSAGES_AT_ONCE);
        if rest.map(|message| message.deliver(sink)).count() < MESSAGES_AT_ONCE {
            thread::sleep(GATHERING);
        }
        Ok(Flow::More)
    }

    fn stop(&mut self, sink: Sink<'_>) {
        self.close(sink);
    }
}

impl Drop for SerialTap {
    fn drop(&mut self) {
        self.close(&mut |_| {});
    }
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    #[test]
    fn a_permission_error_says_how_to_mend_it() {
        let error = explain(Path::new("absent"), "tty", io::ErrorKind::PermissionDenied.into());
        assert!(error.to_string().contains("usermod -aG dialout"));
    }
}
