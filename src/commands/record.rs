use std::fs;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use anyhow::ensure;
use profilens_capture::Bpf;
use profilens_units::{Counted, Nanos, Printable};
use profilens_validate::filter::Filter;
use profilens_validate::recorder::{
    FileSize, Options, Recorder, Rotation, Selection, Status, Trigger, TriggerError,
};

use crate::input::SourceArgs;
use crate::output;
use crate::pump::{self, Manner};

/// Keeps the frames that wait for a trigger under 40 MiB.
const MOST_FRAMES_BEFORE: u64 = 100_000;

#[derive(Debug, clap::Args)]
#[command(group(clap::ArgGroup::new("rotation").multiple(true)))]
pub struct Args {
    /// The pcapng file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// Overwrite the file; with --keep, also delete the files of earlier recordings
    #[arg(long)]
    force: bool,

    /// Begin a new, numbered file at this size, such as 100M
    #[arg(long, value_name = "SIZE", group = "rotation")]
    rotate_size: Option<FileSize>,

    /// Begin a new, numbered file after this long, such as 1h
    #[arg(long, value_name = "D", group = "rotation")]
    rotate_time: Option<Nanos>,

    /// Delete the oldest files beyond this many
    #[arg(long, value_name = "N", requires = "rotation")]
    keep: Option<NonZeroUsize>,

    /// Save only the frames around each finding of this rule, or each sign of this cause; also
    /// `error`, `finding`, `cause`, `silence` for a bus that dies, or a filter expression. May be repeated
    #[arg(long, value_name = "RULE")]
    trigger: Vec<TriggerArg>,

    /// The frames to save before each trigger
    #[arg(
        long, value_name = "N", requires = "trigger", default_value_t = Options::FRAMES_AROUND,
        value_parser = clap::builder::RangedU64ValueParser::<usize>::new().range(..=MOST_FRAMES_BEFORE)
    )]
    before: usize,

    /// The frames to save after each trigger
    #[arg(long, value_name = "N", requires = "trigger", default_value_t = Options::FRAMES_AROUND)]
    after: usize,

    /// Save only the frames that match, such as 'addr == 8'
    #[arg(long, value_name = "EXPR")]
    filter: Option<Filter>,

    /// Save only the frames that match this libpcap filter, such as 'link[0] != 0xdc'
    #[arg(long, value_name = "EXPR", value_parser = crate::advice::bpf)]
    bpf: Option<Bpf>,

    #[command(flatten)]
    source: SourceArgs,
}

#[derive(Debug, Clone)]
struct TriggerArg {
    on_frames: Option<Trigger>,
    on_silence: bool,
}

impl FromStr for TriggerArg {
    type Err = TriggerError;

    fn from_str(text: &str) -> Result<Self, TriggerError> {
        let is = |word: &str| text.trim().eq_ignore_ascii_case(word);
        Ok(Self {
            on_frames: (!is("silence")).then(|| text.parse()).transpose()?,
            on_silence: is("silence") || is("finding"),
        })
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    args.check()?;
    let mut input = args.source.open()?;
    let mut recorder = match args.trigger.iter().any(|trigger| trigger.on_silence) {
        true => Recorder::with_silence_trigger(args.options())?,
        false => Recorder::create(args.options())?,
    };
    let manner = Manner { is_prompt: true, shows_progress: true };
    if let Err(error) = pump::run(&mut input, &mut recorder, manner) {
        recorder.abandon();
        return Err(error);
    }
    report(&recorder.finish()?, !args.trigger.is_empty());
    Ok(())
}

impl Args {
    fn check(&self) -> anyhow::Result<()> {
        output::refuse_a_port(&self.output)?;
        let rotates = self.rotate_size.is_some() || self.rotate_time.is_some();
        ensure!(
            !(rotates && self.output == Path::new("-")),
            "standard output cannot be rotated; give -o a file name"
        );
        ensure!(self.rotate_time != Some(Nanos::ZERO), "--rotate-time must be more than 0");
        let [source, output] =
            [self.source.path(), Some(&self.output)].map(|p| fs::canonicalize(p?).ok());
        ensure!(
            rotates || source.is_none() || source != output,
            "{} is the source itself; record into another file",
            Printable(self.output.display())
        );
        Ok(())
    }

    fn options(&self) -> Options {
        Options {
            path: self.output.clone(),
            force: self.force,
            rotation: Rotation { size: self.rotate_size, time: self.rotate_time, keep: self.keep },
            triggers: self.trigger.iter().filter_map(|it| it.on_frames.clone()).collect(),
            frames_before: self.before,
            frames_after: self.after,
            selection: self.selection(),
        }
    }

    fn selection(&self) -> Option<Selection> {
        if self.filter.is_none() && self.bpf.is_none() {
            return None;
        }
        let (filter, bpf) = (self.filter.clone().unwrap_or_default(), self.bpf.clone());
        Some(Box::new(move |seen| {
            filter.matches(seen) && bpf.as_ref().is_none_or(|bpf| bpf.matches(seen.frame.octets))
        }))
    }
}

fn report(status: &Status, has_triggers: bool) {
    let place = match status.files {
        1 => status.file.clone(),
        files => format!("{}, the last being {}", Counted(files, "file"), status.file),
    };
    let reason = match status.triggered {
        _ if !has_triggers => String::new(),
        0 => ": no trigger fired".into(),
        count => format!(" around {}", Counted(count, "trigger")),
    };
    let frames = Counted(status.frames, "frame");
    output::tell(format_args!("recorded {frames} to {place}{reason}"));
}
