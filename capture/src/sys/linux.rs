//! What Linux serial drivers offer beyond POSIX. Any of it may be missing from a driver.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::path::Path;

use profilens_units::Nanos;

/// Room for `struct serial_struct` or `struct serial_icounter_struct`, which both begin with ints.
#[repr(C, align(8))]
struct Ints([c_int; 32]);

const SERIAL_FLAGS: usize = 4;
const ASYNC_LOW_LATENCY: c_int = 1 << 13;
const COUNT_OVERRUN: usize = 7;
const COUNT_BUFFER_OVERRUN: usize = 10;

#[derive(Clone, Copy)]
enum Request {
    GetSerial,
    SetSerial,
    GetCounts,
}

fn ioctl(port: BorrowedFd<'_>, request: Request, mut ints: Ints) -> Option<Ints> {
    let request = match request {
        Request::GetSerial => libc::TIOCGSERIAL,
        Request::SetSerial => libc::TIOCSSERIAL,
        Request::GetCounts => libc::TIOCGICOUNT,
    };
    // SAFETY: each of these requests reads or writes one struct of at most 80 octets, and `ints`
    // is larger and as aligned. The descriptor is open for the duration of the call.
    let status = unsafe { libc::ioctl(port.as_raw_fd(), request, &raw mut ints) };
    (status == 0).then_some(ints)
}

/// Asks for low latency, and returns the latency that the driver then confirms.
pub(super) fn lower_latency(port: BorrowedFd<'_>, path: &Path) -> Option<Nanos> {
    let get = || ioctl(port, Request::GetSerial, Ints([0; 32]));
    if let Some(mut serial) = get() {
        serial.0[SERIAL_FLAGS] |= ASYNC_LOW_LATENCY;
        ioctl(port, Request::SetSerial, serial);
    }
    // Without a timer to read, allow for a few USB frames or a UART's FIFO.
    let is_flag_set = get().is_some_and(|serial| serial.0[SERIAL_FLAGS] & ASYNC_LOW_LATENCY != 0);
    latency_timer(path).or(is_flag_set.then_some(Nanos::from_millis(8)))
}

/// The timer of an FTDI adapter.
fn latency_timer(path: &Path) -> Option<Nanos> {
    let device = Path::new("/sys/class/tty").join(fs::canonicalize(path).ok()?.file_name()?);
    let millis = fs::read_to_string(device.join("device/latency_timer")).ok()?;
    millis.trim().parse().ok().map(Nanos::from_millis)
}

/// A running total of the times that the adapter or the driver lost octets.
pub(super) fn overruns(port: BorrowedFd<'_>) -> Option<u32> {
    let Ints(counts) = ioctl(port, Request::GetCounts, Ints([0; 32]))?;
    Some(counts[COUNT_OVERRUN].wrapping_add(counts[COUNT_BUFFER_OVERRUN]).cast_unsigned())
}
