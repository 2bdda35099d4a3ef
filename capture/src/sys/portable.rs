//! Serial ports where only what the `serialport` crate offers is at hand: Windows.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use profilens_units::{BitRate, Nanos};
use serialport::{ClearBuffer, Parity, SerialPort};

/// Standard input is always read as a pipe here, since the metadata of a pipe is that of a file.
pub fn standard_input() -> io::Result<File> {
    Err(io::ErrorKind::Unsupported.into())
}

/// `COM3` or `\\.\COM12`.
pub fn is_device(path: &Path) -> bool {
    let name = path.to_string_lossy().to_ascii_uppercase();
    let number = name.trim_start_matches(r"\\.\").strip_prefix("COM");
    number.is_some_and(|number| number.parse::<u16>().is_ok())
}

pub fn can_come_back(_: &Path) -> bool {
    true
}

pub fn hasten_this_thread() {}

pub fn permission_remedy(_: &Path) -> String {
    "close the program that is using the port".into()
}

pub struct Port {
    port: Box<dyn SerialPort>,
    pub are_modem_lines_cleared: bool,
    pub latency: Option<Nanos>,
    pub reports_errors: bool,
    /// Windows has no echo.
    pub received_with_echo: Option<u64>,
}

impl Port {
    pub const ESCAPES_ERRORS: bool = false;

    pub fn open(path: &Path) -> io::Result<Option<Self>> {
        let settings = serialport::new(path.to_string_lossy(), 9600);
        let opened = settings.parity(Parity::Even).dtr_on_open(false).open();
        let mut port = opened.map_err(|error| open_error(path, error))?;
        let cleared = [port.write_request_to_send(false), port.write_data_terminal_ready(false)];
        Ok(Some(Self {
            port,
            are_modem_lines_cleared: cleared.iter().all(Result::is_ok),
            latency: None,
            reports_errors: false,
            received_with_echo: None,
        }))
    }

    pub fn start(&mut self) -> io::Result<()> {
        Ok(self.port.clear(ClearBuffer::Input)?)
    }

    pub fn set_rate(&mut self, rate: BitRate) -> io::Result<()> {
        Ok(self.port.set_baud_rate(rate.per_second())?)
    }

    pub fn sent(&self) -> Option<u32> {
        None
    }

    pub fn rate(&self) -> io::Result<u32> {
        Ok(self.port.baud_rate()?)
    }

    pub fn read(&mut self, buffer: &mut [u8], timeout: Duration) -> io::Result<usize> {
        if self.port.timeout() != timeout {
            self.port.set_timeout(timeout)?;
        }
        match self.port.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::TimedOut => Ok(0),
            other => other,
        }
    }

    pub fn overruns(&self) -> Option<u32> {
        None
    }
}

/// `serialport` gives one error for a port that is absent and for one that is in use.
fn open_error(path: &Path, error: serialport::Error) -> io::Error {
    let name = path.to_string_lossy();
    let is_it = |port: &serialport::SerialPortInfo| {
        port.port_name.eq_ignore_ascii_case(name.trim_start_matches(r"\\.\"))
    };
    let is_busy = error.kind() == serialport::ErrorKind::NoDevice
        && serialport::available_ports().is_ok_and(|ports| ports.iter().any(is_it));
    if is_busy { io::ErrorKind::ResourceBusy.into() } else { error.into() }
}
