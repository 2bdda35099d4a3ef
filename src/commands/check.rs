use std::path::{Path, PathBuf};
use std::process::ExitCode;

use anyhow::Context;
use profilens_capture::SourceInfo;
use profilens_units::Printable;
use profilens_validate::baseline::{Baseline, Change};
use profilens_validate::text::SummaryText;
use profilens_validate::{Summary, Verdict};

use crate::input::SourceArgs;
use crate::{output, pump};

#[derive(Debug, clap::Args)]
#[command(after_help = "Exit status: 0 pass, 1 fail, 2 could not run, 3 inconclusive.\n\
                        Ctrl-C ends a live check with its result so far.")]
pub struct Args {
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,

    /// Say what has changed since this earlier output of `check --json`
    #[arg(long, value_name = "EARLIER.json")]
    baseline: Option<PathBuf>,

    /// Pass also where the clock cannot decide the timing, as with a USB adapter
    #[arg(long)]
    protocol_only: bool,

    #[command(flatten)]
    source: SourceArgs,
}

#[derive(serde::Serialize)]
struct Document<'a> {
    #[serde(flatten)]
    summary: &'a Summary,
    protocol_only: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    changes: Option<&'a [Change]>,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let baseline = args.baseline.as_deref().map(read_baseline).transpose()?;
    let mut input = args.source.open()?;
    let summary = pump::summarise(&mut input)?;
    let summary = &if args.protocol_only { summary.protocol_only() } else { summary };
    let changes = baseline.map(|baseline| baseline.changes(summary)).transpose()?;
    let changes = changes.as_deref();
    let printed = if args.json {
        output::json(&Document { summary, protocol_only: args.protocol_only, changes })
    } else {
        output::text(SummaryText { changes, ..text(summary, input.source.info()) })
    };
    // The verdict stands, also if nobody reads it to the end.
    printed.or_else(|error| if output::is_closed_pipe(&error) { Ok(()) } else { Err(error) })?;
    Ok(ExitCode::from(match summary.verdict {
        Verdict::Pass => 0,
        Verdict::Fail => 1,
        Verdict::Inconclusive => 3,
    }))
}

pub fn print(summary: &Summary, source: &SourceInfo) -> anyhow::Result<()> {
    output::text(text(summary, source))
}

fn text<'a>(summary: &'a Summary, source: &'a SourceInfo) -> SummaryText<'a> {
    SummaryText { summary, source, changes: None, width: output::width() }
}

fn read_baseline(path: &Path) -> anyhow::Result<Baseline> {
    Baseline::parse(&profilens_capture::read_text(path)?)
        .with_context(|| Printable(path.display()).to_string())
}
