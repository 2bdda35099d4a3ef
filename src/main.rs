//! The `profilens` command line. It only wires the crates together.

mod advice;
mod choose;
mod cli;
mod commands;
mod devices;
mod extcap;
mod input;
mod network_file;
mod output;
mod pump;

use std::process::ExitCode;

/// The command could not run.
const UNUSABLE: u8 = 2;

fn main() -> ExitCode {
    // Windows leaves it to the program to expand `*.pcapng`.
    let arguments: Vec<_> = wild::args_os().collect();
    let outcome = match extcap::is_request(&arguments) {
        true => extcap::run(arguments).map(|()| ExitCode::SUCCESS),
        false => cli::Cli::read(arguments).run(),
    };
    match outcome {
        Ok(code) => code,
        // The reader has all that it wants, as with `profilens dump | head`.
        Err(error) if output::is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            output::tell(format_args!("error: {}", advice::explain(&error)));
            ExitCode::from(UNUSABLE)
        }
    }
}
