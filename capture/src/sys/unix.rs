//! Serial ports and standard input on Unix.

use std::fs::{self, File};
use std::io::{self, Read};
use std::os::fd::{AsFd, FromRawFd, IntoRawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::Path;
use std::time::Duration;

use profilens_units::{BitRate, Nanos};
use rustix::fs::{FlockOperation, Mode, OFlags};
use rustix::termios::{
    self, Action, ControlModes, InputModes, LocalModes, OptionalActions, QueueSelector, Termios,
};
use serialport::{SerialPort, TTYPort};

/// Standard input as a file, which it is after `< capture.sr`.
pub fn standard_input() -> io::Result<File> {
    io::stdin().as_fd().try_clone_to_owned().map(File::from)
}

/// Whether `path` may be a serial port. Only opening it can tell.
pub fn is_device(path: &Path) -> bool {
    fs::metadata(path).is_ok_and(|metadata| metadata.file_type().is_char_device())
}

/// The name of a closed pseudo-terminal goes to the next program that wants one.
pub fn can_come_back(path: &Path) -> bool {
    !path.starts_with("/dev/pts")
}

pub use driver::hasten_this_thread;

pub fn permission_remedy(path: &Path) -> String {
    let group = owning_group(path).unwrap_or_else(|| "dialout".into());
    format!("join its group with `sudo usermod -aG {group} $USER`, then log in again")
}

fn owning_group(path: &Path) -> Option<String> {
    let id = Some(fs::metadata(path).ok()?.gid()).filter(|&id| id != 0)?.to_string();
    let groups = fs::read_to_string("/etc/group").ok()?;
    let entry = groups.lines().find(|entry| entry.split(':').nth(2) == Some(&id))?;
    entry.split(':').next().map(String::from)
}

/// The name of Linux's driver for the CH340 and CH341.
const CH341: &str = "ch341-uart";

/// A serial port that is open for reading only.
pub struct Port {
    /// For settings, which differ between the Unixes.
    tty: TTYPort,
    file: File,
    pub are_modem_lines_cleared: bool,
    /// How long the adapter may hold octets back, where its driver tells.
    pub latency: Option<Nanos>,
    /// False for a driver that is known to pass parity errors over in silence.
    pub reports_errors: bool,
    /// If the port had echo on: the octets that arrived before that was switched off.
    pub received_with_echo: Option<u64>,
    /// The rate that the driver silently puts in place of any higher one.
    top_rate: Option<BitRate>,
}

impl Port {
    /// Errors come as `FF 00 X` among the octets.
    pub const ESCAPES_ERRORS: bool = true;

    /// Opens the port as 8E1. `None` if the device is no serial port.
    pub fn open(path: &Path) -> io::Result<Option<Self>> {
        let flags = OFlags::RDONLY | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(path, flags, Mode::empty())?);
        // A new port echoes from now on, so nothing slow may come before that is stopped.
        let Ok(settings) = termios::tcgetattr(&file) else {
            return Ok(None);
        };
        let had_echo = settings.local_modes.contains(LocalModes::ECHO);
        if had_echo {
            // Built-in ports stop at once. USB drivers still send what they have been given.
            termios::tcflow(&file, Action::OOff)?;
        }
        if let Err(refusal) = take_over(&file) {
            if had_echo {
                termios::tcflow(&file, Action::OOn)?;
            }
            return Err(refusal);
        }
        listen_only(&file, settings)?;
        let received = rustix::io::ioctl_fionread(&file).unwrap_or(0);
        termios::tcflush(&file, QueueSelector::IOFlush)?;

        let descriptor = file.try_clone()?.into_raw_fd();
        // SAFETY: the descriptor is open, is a terminal, and has no other owner.
        #[allow(unsafe_code)]
        let mut tty = unsafe { TTYPort::from_raw_fd(descriptor) };
        // Opening raised both lines, and either may enable an adapter's transmitter.
        let cleared = [tty.write_request_to_send(false), tty.write_data_terminal_ready(false)];
        let driver = driver::name(path);
        Ok(Some(Self {
            are_modem_lines_cleared: cleared.iter().all(Result::is_ok),
            latency: driver::lower_latency(file.as_fd(), path),
            reports_errors: !matches!(driver.as_deref(), Some(CH341 | "cdc_acm")),
            received_with_echo: had_echo.then_some(received),
            top_rate: (driver.as_deref() == Some(CH341)).then_some(BitRate::of(3_000_000)),
            tty,
            file,
        }))
    }

    /// Discards all that has been received, and has errors marked from here on.
    pub fn start(&mut self) -> io::Result<()> {
        let rate = self.tty.baud_rate()?;
        let mut settings = termios::tcgetattr(&self.file)?;
        settings.input_modes |= InputModes::PARMRK;
        termios::tcflush(&self.file, QueueSelector::IFlush)?;
        termios::tcsetattr(&self.file, OptionalActions::Now, &settings)?;
        // macOS forgets an unusual rate with every change of the settings.
        if cfg!(target_vendor = "apple") {
            self.tty.set_baud_rate(rate)?;
        }
        Ok(())
    }

    pub fn set_rate(&mut self, rate: BitRate) -> io::Result<()> {
        if self.top_rate.is_some_and(|top| rate > top) {
            return Err(io::ErrorKind::InvalidInput.into());
        }
        self.tty.set_baud_rate(rate.per_second())?;
        if self.are_modem_lines_cleared {
            // Some drivers raise the lines again with a new rate.
            self.tty.write_request_to_send(false)?;
            self.tty.write_data_terminal_ready(false)?;
        }
        Ok(())
    }

    /// The rate that the driver has settled on.
    pub fn rate(&self) -> io::Result<u32> {
        Ok(self.tty.baud_rate()?)
    }

    /// Returns 0 if nothing came in time, and an error if the port has gone.
    pub fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        // A busy port has octets ready, and needs no call to wait for them.
        if let Ok(count @ 1..) = self.file.read(buffer) {
            return Ok(count);
        }
        self.tty.set_timeout(timeout)?;
        match self.tty.read(buffer) {
            Ok(0) => Err(io::ErrorKind::UnexpectedEof.into()),
            Err(error) if is_transient(&error) => Ok(0),
            other => other,
        }
    }

    /// A running total, where the driver keeps one.
    pub fn overruns(&self) -> Option<u32> {
        driver::overruns(self.file.as_fd())
    }

    /// The octets sent since the port appeared, where the driver counts them.
    pub fn sent(&self) -> Option<u32> {
        driver::sent(self.file.as_fd())
    }
}

/// Fails for a terminal that is somebody else's.
fn take_over(port: &File) -> io::Result<()> {
    if termios::tcgetsid(port).is_ok_and(|id| rustix::process::getsid(None) == Ok(id)) {
        return Err(io::Error::other("this is the terminal that you are typing in"));
    }
    match rustix::fs::flock(port, FlockOperation::NonBlockingLockExclusive) {
        Err(rustix::io::Errno::WOULDBLOCK) => Err(io::ErrorKind::ResourceBusy.into()),
        _ => Ok(()),
    }
}

fn is_transient(error: &io::Error) -> bool {
    use io::ErrorKind::{Interrupted, TimedOut, WouldBlock};
    matches!(error.kind(), TimedOut | WouldBlock | Interrupted)
}

/// Raw 8E1, and nothing that could transmit: no echo and no flow control.
fn listen_only(port: &File, mut settings: Termios) -> io::Result<()> {
    settings.make_raw();
    settings.local_modes = LocalModes::empty();
    settings.input_modes = InputModes::INPCK;
    settings.control_modes -= ControlModes::PARODD | ControlModes::CSTOPB | ControlModes::CRTSCTS;
    settings.control_modes |= ControlModes::PARENB | ControlModes::CREAD | ControlModes::CLOCAL;
    Ok(termios::tcsetattr(port, OptionalActions::Now, &settings)?)
}

#[cfg(any(target_os = "linux", target_os = "android"))]
use super::linux as driver;

#[cfg(not(any(target_os = "linux", target_os = "android")))]
mod driver {
    use std::os::fd::BorrowedFd;

    pub fn lower_latency(_: BorrowedFd<'_>, _: &std::path::Path) -> Option<super::Nanos> {
        None
    }

    pub fn name(_: &std::path::Path) -> Option<String> {
        None
    }

    pub fn hasten_this_thread() {}

    pub fn sent(_: BorrowedFd<'_>) -> Option<u32> {
        None
    }

    pub fn overruns(_: BorrowedFd<'_>) -> Option<u32> {
        None
    }
}
