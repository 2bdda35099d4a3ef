use std::path::PathBuf;

use profilens_units::Nanos;

use crate::input::SourceArgs;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// What a row stands for
    #[arg(long)]
    table: Table,

    /// The file to write: .parquet or .csv
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// The length of an interval in the trend
    #[arg(long, value_name = "D", default_value = "1s")]
    interval: Nanos,

    #[command(flatten)]
    source: SourceArgs,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Table {
    /// A frame, intact or damaged
    Frames,
    /// A request with its retries and its reply
    Transactions,
    /// A token pass
    Tokens,
    /// A finding
    Findings,
    /// A station in one interval
    Trend,
}

#[cfg(feature = "export")]
pub fn run(args: &Args) -> anyhow::Result<()> {
    use anyhow::Context;
    use profilens_units::{Counted, Printable};
    use profilens_validate::export::{self, Exporter, Format};

    use crate::{output, pump};

    let name = || Printable(args.output.display()).to_string();
    let format = Format::of(&args.output)
        .context("the name must end in .parquet or .csv")
        .with_context(name)?;
    anyhow::ensure!(args.interval > Nanos::ZERO, "--interval must be longer than zero");
    let table = match args.table {
        Table::Frames => export::Table::Frames,
        Table::Transactions => export::Table::Transactions,
        Table::Tokens => export::Table::Tokens,
        Table::Findings => export::Table::Findings,
        Table::Trend => export::Table::Trend(args.interval),
    };
    args.source.check_output(&args.output)?;
    let mut input = args.source.open()?;
    let file = std::fs::File::create(&args.output).with_context(name)?;
    let mut exporter = Exporter::new(table, format, file, &input.settings).with_context(name)?;
    let read = pump::run(&mut input, &mut exporter, pump::Manner::default());
    // What was read before a failure still makes a file that opens.
    let rows = exporter.finish().with_context(name)?;
    read.with_context(|| format!("{} is incomplete, with {}", name(), Counted(rows, "row")))?;
    output::tell(format_args!("wrote {} to {}", Counted(rows, "row"), name()));
    Ok(())
}

#[cfg(not(feature = "export"))]
pub fn run(_: &Args) -> anyhow::Result<()> {
    anyhow::bail!(
        "this build has no `export` feature; build with the default features, or use `dump --json`"
    )
}
