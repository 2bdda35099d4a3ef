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

    /// Further recordings, whose rows go into the same table
    #[arg(value_name = "MORE", help_heading = None)]
    more: Vec<PathBuf>,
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
    use std::sync::atomic::Ordering;

    use anyhow::Context;
    use profilens_units::{Counted, Printable};
    use profilens_validate::export::{self, ExportError, Exporter, Format};

    use crate::{advice, output, pump};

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
    let more = args.more.iter().map(|path| args.source.for_path(path));
    let sources: Vec<_> = std::iter::once(args.source.clone()).chain(more).collect();
    sources.iter().try_for_each(|source| source.check_output(&args.output))?;
    let settings = args.source.settings()?;
    let is_alone = args.more.is_empty();
    // The output is left alone unless a source opens.
    let mut exporter = None;
    let mut whole = 0;
    for source in &sources {
        let read = match source.open_with(settings.clone()) {
            Err(error) if is_alone => return Err(error),
            Err(error) => Err(error),
            Ok(mut input) => {
                let exporter = match &mut exporter {
                    Some(exporter) => exporter,
                    None => {
                        let file = std::fs::File::create(&args.output).with_context(name)?;
                        let new = Exporter::new(table, format, file, &settings);
                        exporter.insert(new.with_context(name)?)
                    }
                };
                exporter.begin_capture(&input.source.info().name);
                let run = if is_alone { pump::run } else { pump::run_without_notes };
                run(&mut input, exporter, pump::Manner::default())
            }
        };
        match read {
            Ok(_) => whole += 1,
            Err(error) if error.is::<ExportError>() => return Err(error.context(name())),
            Err(error) => output::tell(format_args!("error: {}", advice::explain(&error))),
        }
        if pump::watch_signals()?.load(Ordering::Relaxed) {
            break;
        }
    }
    // What was read before a failure still makes a file that opens.
    let rows = exporter.context("no source could be read")?.finish().with_context(name)?;
    anyhow::ensure!(
        whole == sources.len(),
        "{} is incomplete, with {}",
        name(),
        Counted(rows, "row")
    );
    output::tell(format_args!("wrote {} to {}", Counted(rows, "row"), name()));
    Ok(())
}

#[cfg(not(feature = "export"))]
pub fn run(_: &Args) -> anyhow::Result<()> {
    anyhow::bail!(
        "this build has no `export` feature; build with the default features, or use `dump --json`"
    )
}
