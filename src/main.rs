//! The `profilens` command line. It only wires the crates together.

mod advice;
mod cli;
mod commands;
mod devices;
mod input;
mod output;
mod pump;

use std::process::ExitCode;

/// The command could not run.
const UNUSABLE: u8 = 2;

fn main() -> ExitCode {
    match cli::Cli::read().run() {
        Ok(code) => code,
        // The reader has all that it wants, as with `profilens dump | head`.
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::tell(format_args!("error: {}", advice::explain(&error)));
            ExitCode::from(UNUSABLE)
        }
    }
}
