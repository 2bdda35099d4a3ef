//! Man pages and shell completions, from the definition of the command line.

use std::path::PathBuf;

use anyhow::Context;
use profilens_units::Printable;

use crate::output;

#[derive(Debug, clap::Args)]
pub struct CompletionArgs {
    shell: clap_complete::Shell,
}

#[derive(Debug, clap::Args)]
pub struct ManArgs {
    /// Gets profilens.1 and a page for each command
    folder: PathBuf,
}

pub fn completions(args: &CompletionArgs, mut cli: clap::Command) -> anyhow::Result<()> {
    // The generator panics where it cannot write, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut cli, "profilens", &mut script);
    output::text(String::from_utf8_lossy(&script))
}

pub fn man(args: &ManArgs, cli: clap::Command) -> anyhow::Result<()> {
    std::fs::create_dir_all(&args.folder)
        .and_then(|()| clap_mangen::generate_to(cli, &args.folder))
        .with_context(|| Printable(args.folder.display()).to_string())
}
