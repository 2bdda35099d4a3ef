//! Results go to standard output, and everything else to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};
use std::path::Path;

use profilens_units::Printable;

/// Longer lines are hard to read, however wide the terminal is.
const WIDEST: usize = 100;

/// One of the ways in which Windows says that a pipe's reader has gone.
const ERROR_PIPE_NOT_CONNECTED: i32 = 233;

/// Prints text. Its ANSI styles are dropped unless a terminal wants them.
pub fn text(text: impl Display) -> anyhow::Result<()> {
    let mut out = anstream::stdout().lock();
    out.write_all(text.to_string().as_bytes())?;
    Ok(out.flush()?)
}

pub fn json(document: &impl serde::Serialize) -> anyhow::Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    serde_json::to_writer_pretty(&mut out, document).map_err(io::Error::from)?;
    writeln!(out)?;
    Ok(out.flush()?)
}

/// Writes one line to standard error. If that fails, there is nobody left to tell.
pub fn tell(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

/// The columns to wrap sentences to.
pub fn width() -> usize {
    let columns = terminal_size::terminal_size_of(io::stdout());
    columns.map_or(WIDEST, |(width, _)| usize::from(width.0).clamp(40, WIDEST))
}

/// A result that is written to a serial port would go out on the bus.
pub fn refuse_a_port(path: &Path) -> anyhow::Result<()> {
    let name = Printable(path.display());
    anyhow::ensure!(
        !is_a_port(path),
        "{name} is a serial port, and nothing is ever written to one"
    );
    Ok(())
}

/// Goes by the name, since opening a port already raises its modem lines.
fn is_a_port(path: &Path) -> bool {
    if cfg!(windows) {
        // `COM3:` and `COM3.html` are the port too.
        let name = path.to_string_lossy().to_ascii_uppercase();
        let last = name.rsplit(['/', '\\']).next().and_then(|last| last.split(['.', ':']).next());
        return last
            .and_then(|it| it.strip_prefix("COM"))
            .is_some_and(|it| it.parse::<u8>().is_ok());
    }
    let is_port_name = |device: &str| {
        ["/dev/tty", "/dev/cu.", "/dev/pts/", "/dev/rfcomm"].iter().any(|it| device.starts_with(it))
    };
    !["/dev/stdout", "/dev/tty"].iter().any(|own| path == Path::new(own))
        && path.canonicalize().is_ok_and(|device| is_port_name(&device.to_string_lossy()))
}

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| {
        cause.kind() == io::ErrorKind::BrokenPipe
            || (cfg!(windows) && cause.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED))
    })
}
