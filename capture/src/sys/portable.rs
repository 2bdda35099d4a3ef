//! Serial ports where only what the `serialport` crate offers is at hand: Windows.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::time::Duration;

use profilens_units::{BitRate, Nanos};
use serialport::{Parity, SerialPort};

/// Standard input is always read as a pipe here.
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

pub fn permission_remedy(_: &Path) -> String {
    "close the program that is using the port".into()
}

pub struct Port {
    port: Box<dyn SerialPort>,
    pub are_modem_lines_cleared: bool,
    pub latency: Option<Nanos>,
}

impl Port {
    pub const MARKS_ERRORS: bool = false;

    pub fn open(path: &Path) -> io::Result<Option<Self>> {
        let settings = serialport::new(path.to_string_lossy(), 9600);
        let mut port = settings.parity(Parity::Even).dtr_on_open(false).open()?;
        let cleared = [port.write_request_to_send(false), port.write_data_terminal_ready(false)];
        Ok(Some(Self {
            port,
            are_modem_lines_cleared: cleared.iter().all(Result::is_ok),
            latency: None,
        }))
    }

    pub fn set_rate(&mut self, rate: BitRate) -> io::Result<u32> {
        self.port.set_baud_rate(rate.per_second())?;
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
