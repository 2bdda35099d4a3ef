use std::path::PathBuf;

use crate::network_file::{self, NetworkArgs};
use crate::output;

#[derive(Debug, clap::Args)]
#[command(after_help = "What cannot be used is left out, and listed on standard error.")]
pub struct Args {
    /// A STEP 7 HW Config export (.cfg), or a pyprofibus configuration (.conf)
    project: PathBuf,

    #[command(flatten)]
    reading: NetworkArgs,

    /// A GSD file that a pyprofibus configuration names, or a folder that is searched for them
    #[arg(long, value_name = "PATH")]
    gsd: Vec<PathBuf>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let imported = args.reading.import(&args.project, &args.gsd)?;
    for note in &imported.notes {
        network_file::tell(note, &args.project);
    }
    output::text(imported.text)
}
