//! The passive tap on a serial port.

mod arrival;
mod continuity;
mod listener;
mod marks;
mod message;
mod outbox;
mod ports;
mod rates;
mod search;
#[cfg(test)]
mod tests;

use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crate::error::{CaptureError, Refusal};
use crate::event::Event;
use crate::hint::Hint;
use crate::options::Options;
use crate::sink::Sink;
use crate::source::{BATCH_INTERVAL, Flow, Source, SourceInfo};
use crate::sys::{self, Port};
use listener::Listener;
use message::Message;
pub use ports::{PortInfo, list_ports};

const TIMEOUT: Duration = Duration::from_millis(50);
const MESSAGES_AT_ONCE: usize = 64;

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
        io::ErrorKind::ResourceBusy if cfg!(target_os = "linux") => {
            "the port is in use: close the other program, or stop ModemManager".into()
        }
        io::ErrorKind::ResourceBusy => "the port is in use: close the other program".into(),
        io::ErrorKind::NotFound => {
            format!("no such port; {} lists those there are", Hint::ListPorts)
        }
        _ => return CaptureError::io(name, cause),
    };
    Refusal::new(reason).of(name)
}

impl Source for SerialTap {
    fn info(&self) -> &SourceInfo {
        &self.info
    }

    fn read(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) -> Result<Flow, CaptureError> {
        self.read_into(&mut sink)
    }

    fn read_into(&mut self, sink: Sink<'_>) -> Result<Flow, CaptureError> {
        match self.messages.recv_timeout(TIMEOUT) {
            Ok(first) => first.deliver(sink),
            Err(RecvTimeoutError::Timeout) => return Ok(Flow::Idle),
            Err(RecvTimeoutError::Disconnected) => return Ok(Flow::End),
        }
        let rest = self.messages.try_iter().take(MESSAGES_AT_ONCE);
        if rest.map(|message| message.deliver(sink)).count() < MESSAGES_AT_ONCE {
            // The queue holds seconds of traffic, so the analysis can sleep longer than for a pipe.
            thread::sleep(BATCH_INTERVAL * 2);
        }
        Ok(Flow::More)
    }

    fn stop(&mut self, mut sink: &mut dyn FnMut(Event<'_>)) {
        self.stop_into(&mut sink);
    }

    fn stop_into(&mut self, sink: Sink<'_>) {
        self.close(sink);
    }
}

impl Drop for SerialTap {
    fn drop(&mut self) {
        self.close(&mut |_: Event<'_>| {});
    }
}
