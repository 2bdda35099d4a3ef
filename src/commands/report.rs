use std::path::PathBuf;

use anyhow::Context;
use profilens_units::Printable;
use profilens_validate::report::Report;

use crate::input::SourceArgs;
use crate::{output, pump};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The HTML file to write
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,

    /// The plant or segment, as the report's heading [default: the source's name]
    #[arg(long)]
    title: Option<String>,

    #[command(flatten)]
    source: SourceArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let name = Printable(args.output.display()).to_string();

    // Before a long live run, so that it does not end in a path that cannot be written.
    let is_html = |extension: &std::ffi::OsStr| {
        ["html", "htm"].iter().any(|html| extension.eq_ignore_ascii_case(html))
    };
    anyhow::ensure!(
        args.output.extension().is_none_or(is_html),
        "{name}: a report is HTML, so name it .html; a browser prints it to PDF"
    );
    args.source.check_output(&args.output)?;
    let mut input = args.source.open()?;
    let summary = pump::summarise(&mut input)?;
    let network = args.source.network().map(|path| Printable(path.display()).to_string());
    let report = Report {
        summary: &summary,
        source: input.source.info(),
        title: args.title.as_deref(),
        network: network.as_deref(),
        made: chrono::Utc::now(),
    };
    std::fs::write(&args.output, report.to_html()).with_context(|| name.clone())?;
    output::tell(format_args!("wrote {name}. {}: {}", summary.verdict, summary.headline()));
    Ok(())
}
