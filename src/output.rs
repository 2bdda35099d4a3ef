//! Results go to standard output, and everything else to standard error.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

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

pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    let mut causes = error.chain().filter_map(|cause| cause.downcast_ref::<io::Error>());
    causes.any(|cause| {
        cause.kind() == io::ErrorKind::BrokenPipe
            || (cfg!(windows) && cause.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED))
    })
}
