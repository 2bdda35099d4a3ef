use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::ensure;
use profilens_tui::{Job, ViewError};
use profilens_units::Nanos;
use profilens_validate::recorder::{Options, Recorder};

use crate::input::{Input, SourceArgs};
use crate::pump;

#[derive(Debug, clap::Args)]
#[command(after_help = "Keys 1 to 7 open the screens, ? lists all keys, and q quits.")]
pub struct Args {
    /// Also write every frame to this pcapng file
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,

    /// Overwrite the file of --record
    #[arg(long, requires = "record")]
    force: bool,

    #[command(flatten)]
    source: SourceArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    ensure!(
        has_terminal(),
        "the viewer needs a terminal; `profilens check SOURCE` prints the verdict and the findings, \
         and `profilens dump SOURCE` the frames"
    );
    let input = args.source.open()?;
    let recorder = args.record.as_deref().map(|path| args.recorder(path));
    show(input, recorder.transpose()?)
}

impl Args {
    fn recorder(&self, path: &Path) -> anyhow::Result<Recorder> {
        ensure!(
            path != Path::new("-"),
            "--record needs a file, since standard output is the screen"
        );
        self.source.check_output(path)?;
        Ok(Recorder::create(Options { force: self.force, ..Options::new(path.to_owned()) })?)
    }
}

/// Standard input may carry the capture, so only the output counts.
pub fn has_terminal() -> bool {
    io::stdout().is_terminal() && std::env::var_os("TERM").is_none_or(|name| name != "dumb")
}

pub fn show(input: Input, recorder: Option<Recorder>) -> anyhow::Result<()> {
    let job = Job {
        source: input.source,
        settings: input.settings,
        duration: input.duration.map(Nanos::to_duration),
        recorder,
    };
    let interrupted = pump::watch_signals()?;
    #[cfg(unix)]
    signal_hook::flag::register(signal_hook::consts::SIGHUP, interrupted.clone())?;
    profilens_tui::run(job, &interrupted).map_err(|error| match error {
        ViewError::Session { name, error } => pump::named(error, &name),
        other => other.into(),
    })
}
