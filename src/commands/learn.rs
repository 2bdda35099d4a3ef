use anyhow::Context;
use profilens_validate::Observer;
use profilens_validate::learn::{self, Traffic};

use crate::input::SourceArgs;
use crate::output;
use crate::pump::{self, Manner};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "With --network, that file is written back, calibrated with what was measured."
)]
pub struct Args {
    #[command(flatten)]
    source: SourceArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (network, text) = args.source.read_network()?.map(|file| (file.network, file.text)).unzip();
    let text =
        text.map(|text| text.context("the PA side of a link cannot be calibrated")).transpose()?;
    let mut input = args.source.open_with(args.source.settings_for(network))?;
    let mut traffic = Traffic::default();
    let summary = pump::run(&mut input, &mut traffic as &mut dyn Observer, Manner::default())?;
    let learnt = match text {
        Some(text) => learn::calibrate(&text, &summary),
        None => learn::describe(&traffic, &summary),
    };
    let learnt = learnt.with_context(|| input.source.info().name.clone())?;
    for warning in &learnt.warnings {
        output::tell(format_args!("warning: {warning}"));
    }
    output::text(learnt.text)
}
