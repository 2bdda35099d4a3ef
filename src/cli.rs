//! The commands. Help, man page and completions all come from this definition.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::commands;

/// PROFIBUS capture analyser and timing validator
#[derive(Debug, Parser)]
#[command(name = "profilens", version, max_term_width = 100)]
#[command(override_usage = "profilens [view] [OPTIONS] [SOURCE]\n       profilens <COMMAND>")]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Show a capture or a live bus in the terminal (the default)
    View(commands::view::Args),
    /// Show a simulated network with faults; no hardware or file is needed
    Demo,
    /// Judge a capture or a live bus: verdict, findings and statistics
    Check(commands::check::Args),
    /// Print one line for each frame
    Dump(commands::dump::Args),
    /// Write a network file for a master's project: a STEP 7 export or a pyprofibus configuration
    Import(commands::import::Args),
    /// Write a network file for what was heard, or calibrate one
    Learn(commands::learn::Args),
    /// Write a table of frames, transactions, tokens, findings or trends as Parquet or CSV
    Export(commands::export::Args),
    /// Write the commissioning report as one HTML file
    Report(commands::report::Args),
    /// Show what GSD device files say
    Gsd(commands::gsd::Args),
    /// Compute a network's bus parameters and timing bounds
    Plan(commands::plan::Args),
    /// Write a capture of a simulated network, with faults if asked
    Simulate(commands::simulate::Args),
    /// Write pcapng from a live bus, or from any file that can be read
    Record(commands::record::Args),
    /// List the serial ports
    Ports,
    /// Add the PROFIBUS dissector to Wireshark, and the taps to its list of interfaces
    Wireshark(commands::wireshark::Args),
    /// Print a shell's completion script
    Completions(commands::manual::CompletionArgs),
    /// Write the man pages into a folder
    Man(commands::manual::ManArgs),
}

impl Cli {
    /// Reads the command line, on which `view` may be left out.
    pub fn read(mut arguments: Vec<OsString>) -> Self {
        if arguments.get(1).is_none_or(|first| belongs_to_view(first)) {
            arguments.insert(arguments.len().min(1), "view".into());
        }
        Self::parse_from(arguments)
    }

    pub fn run(self) -> anyhow::Result<ExitCode> {
        match self.command {
            Command::Check(args) => return commands::check::run(&args),
            Command::View(args) => commands::view::run(&args),
            Command::Demo => commands::demo::run(),
            Command::Dump(args) => commands::dump::run(&args),
            Command::Export(args) => commands::export::run(&args),
            Command::Report(args) => commands::report::run(&args),
            Command::Gsd(args) => commands::gsd::run(&args),
            Command::Import(args) => commands::import::run(&args),
            Command::Learn(args) => commands::learn::run(&args),
            Command::Plan(args) => commands::plan::run(&args),
            Command::Simulate(args) => commands::simulate::run(&args),
            Command::Record(args) => commands::record::run(&args),
            Command::Ports => commands::ports::run(),
            Command::Wireshark(args) => commands::wireshark::run(&args),
            Command::Completions(args) => commands::manual::completions(&args, Self::command()),
            Command::Man(args) => commands::manual::man(&args, Self::command()),
        }?;
        Ok(ExitCode::SUCCESS)
    }
}

/// A bare word that names no file is left to clap, which suggests the command that was meant.
fn belongs_to_view(first: &OsStr) -> bool {
    let word = first.to_string_lossy();
    let is_own = ["help", "-h", "--help", "-V", "--version"].contains(&&*word)
        || Command::has_subcommand(&word);
    let is_bare = word.chars().all(|c| c.is_ascii_alphabetic());
    !is_own && (!is_bare || Path::new(first).exists())
}
