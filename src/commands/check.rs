use std::process::ExitCode;

use profilens_capture::SourceInfo;
use profilens_validate::text::SummaryText;
use profilens_validate::{Summary, Verdict};

use crate::input::SourceArgs;
use crate::{output, pump};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "Exit status: 0 pass, 1 fail, 2 could not run, 3 inconclusive.\n\
                        Ctrl-C ends a live check with its result so far."
)]
pub struct Args {
    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    source: SourceArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let mut input = args.source.open()?;
    let summary = pump::run(&mut input, &mut ())?;
    let printed = if args.json {
        output::json(&summary)
    } else {
        print(&summary, input.source.info())
    };
    // The verdict stands, also if nobody reads it to the end.
    printed.or_else(|error| {
        if output::is_closed_pipe(&error) {
            Ok(())
        } else {
            Err(error)
        }
    })?;
    Ok(ExitCode::from(match summary.verdict {
        Verdict::Pass => 0,
        Verdict::Fail => 1,
        Verdict::Inconclusive => 3,
    }))
}

pub fn print(summary: &Summary, source: &SourceInfo) -> anyhow::Result<()> {
    output::text(SummaryText {
        summary,
        source,
        width: output::width(),
    })
}
