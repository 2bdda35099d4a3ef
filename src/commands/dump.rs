use std::io::{self, BufWriter, StdoutLock, Write};

use anyhow::Context;
use profilens_capture::Bpf;
use profilens_validate::filter::Filter;
use profilens_validate::listing::{FrameJson, FrameLine, FrameTree};
use profilens_validate::{Observation, TryObserver, Update};

use crate::input::SourceArgs;
use crate::output;
use crate::pump::{self, Manner};

const BUFFER_SIZE: usize = 1 << 16;

#[derive(Debug, clap::Args)]
#[command(after_long_help = filter_help())]
pub struct Args {
    /// Print one JSON object for each frame
    #[arg(long)]
    json: bool,

    /// Print each frame's fields and octets below its line
    #[arg(long, short, conflicts_with = "json")]
    verbose: bool,

    /// Show only these frames, such as 'addr == 8 and service == slave_diag'
    #[arg(long, value_name = "EXPR")]
    filter: Option<String>,

    /// Show only the frames whose octets pass this libpcap filter, such as 'link[0] == 0xdc'
    #[arg(long, value_name = "EXPR", value_parser = crate::advice::bpf)]
    bpf: Option<Bpf>,

    #[command(flatten)]
    source: SourceArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let filter = args.filter.as_deref().unwrap_or_default().parse().context("--filter")?;
    let mut input = args.source.open()?;
    let mut printer = Printer {
        args,
        filter,
        out: BufWriter::with_capacity(BUFFER_SIZE, io::stdout().lock()),
        line: Vec::new(),
        has_several_taps: false,
    };
    // A bar would get in the way of the lines, on a terminal and in a pager alike.
    let shows_progress = std::fs::metadata("/dev/stdout").is_ok_and(|target| target.is_file());
    let summary = pump::run(&mut input, &mut printer, Manner { is_prompt: true, shows_progress })?;
    if summary.taps.is_empty() {
        output::tell(format_args!("warning: {}", summary.headline()));
    }
    for caveat in summary.caveats().filter(|caveat| caveat.is_about_the_input()) {
        output::tell(format_args!("warning: {caveat}"));
    }
    Ok(())
}

fn filter_help() -> String {
    let mut fields = profilens_units::Table::new(["field", "meaning"]);
    for field in Filter::fields() {
        fields.row([field.name, field.meaning]);
    }
    format!(
        "A line has the frame's number, its time in seconds, the idle time before it, sender > receiver, \
         its kind, what it says, and after `!` any finding.\n\n\
         A filter compares fields with ==, !=, <, <=, >, >=, `in {{3, 8..12}}` and `contains`, masks them \
         with &, and joins conditions with `and`, `or` and `not`. Durations need a unit: 200bit, 1.5ms.\n\n\
         {fields}"
    )
}

struct Printer<'a> {
    args: &'a Args,
    filter: Filter,
    out: BufWriter<StdoutLock<'static>>,
    line: Vec<u8>,
    has_several_taps: bool,
}

impl Printer<'_> {
    fn wants(&self, observation: &Observation<'_>) -> bool {
        self.filter.matches(observation)
            && self.args.bpf.iter().all(|bpf| bpf.matches(observation.frame.octets))
    }

    fn print(&mut self, observation: &Observation<'_>) -> io::Result<()> {
        if self.args.json {
            self.line.clear();
            FrameJson(observation).write_line(&mut self.line)?;
            return self.out.write_all(&self.line);
        }
        let shows_tap = self.has_several_taps;
        writeln!(self.out, "{}", FrameLine { observation, shows_tap })?;
        if self.args.verbose {
            writeln!(self.out, "{}", FrameTree(observation))?;
        }
        Ok(())
    }
}

impl TryObserver for Printer<'_> {
    type Error = io::Error;

    fn observe(&mut self, update: Update<'_>) -> io::Result<()> {
        match update {
            Update::Tap(facts) => self.has_several_taps |= facts.id.0 > 0,
            Update::Frame(observation) if self.wants(observation) => self.print(observation)?,
            _ => {}
        }
        Ok(())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
