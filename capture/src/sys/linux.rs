//! What Linux serial drivers offer beyond POSIX. Any of it may be missing from a driver.
#![allow(unsafe_code)]

use std::ffi::c_int;
use std::fs;
use std::os::fd::{AsRawFd, BorrowedFd};
use std::path::{Path, PathBuf};

use profilens_units::Nanos;

/// Room for `struct serial_struct` or `struct serial_icounter_struct`, which both begin with ints.
#[repr(C, align(8))]
struct Ints([c_int; 32]);

const SERIAL_FLAGS: usize = 4;
const ASYNC_LOW_LATENCY: c_int = 1 << 13;
const COUNT_RECEIVED: usize = 4;
const COUNT_SENT: usize = 5;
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
    let millis = fs::read_to_string(device_folder(path)?.join("latency_timer")).ok()?;
    millis.trim().parse().ok().map(Nanos::from_millis)
}

/// A running total of the times that the adapter or the driver lost octets.
pub(super) fn overruns(port: BorrowedFd<'_>) -> Option<u32> {
    let Ints(counts) = ioctl(port, Request::GetCounts, Ints([0; 32]))?;
    Some(counts[COUNT_OVERRUN].wrapping_add(counts[COUNT_BUFFER_OVERRUN]).cast_unsigned())
}

/// The octets sent since the port appeared. Some drivers give zeros and count nothing, which
/// shows in their count of received octets.
pub(super) fn sent(port: BorrowedFd<'_>) -> Option<u32> {
    let Ints(counts) = ioctl(port, Request::GetCounts, Ints([0; 32]))?;
    (counts[COUNT_RECEIVED] != 0).then_some(counts[COUNT_SENT].cast_unsigned())
}

/// The name of the port's driver, such as `ftdi_sio`.
pub(super) fn name(path: &Path) -> Option<String> {
    let driver = fs::read_link(device_folder(path)?.join("driver")).ok()?;
    Some(driver.file_name()?.to_string_lossy().into_owned())
}

fn device_folder(path: &Path) -> Option<PathBuf> {
    let name = fs::canonicalize(path).ok()?.file_name()?.to_owned();
    Some(Path::new("/sys/class/tty").join(name).join("device"))
}

/// Lets the calling thread go before others, if the user is allowed that.
pub fn hasten_this_thread() {
    // On Linux, each thread has a priority of its own.
    let _ = rustix::process::setpriority_process(None, -10);
}
