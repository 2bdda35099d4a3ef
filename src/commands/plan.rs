use std::path::PathBuf;

use profilens_plan::{Options, Plan, PlanText, Sweep, Variable};

use crate::network_file::NetworkArgs;
use crate::output;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The network file, or the master's project that `import` reads
    network: PathBuf,

    #[command(flatten)]
    reading: NetworkArgs,

    /// Print one JSON document instead of text
    #[arg(long)]
    json: bool,

    /// Show the sums behind the figures of a stream, or of `token`, `mobility` or `handoff`
    #[arg(long, value_name = "STREAM", conflicts_with = "sweep")]
    explain: Option<String>,

    /// Compare plans with one thing changed, and name the best [default: all]
    #[arg(long, value_name = "WHAT", num_args = 0..=1, default_missing_value = "all")]
    sweep: Option<Swept>,

    /// Size each master's idle times for its own streams, not for the longest frames allowed
    #[arg(long)]
    own_streams: bool,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Swept {
    /// The bit rate of the RS-485 segments
    #[value(aliases = ["rate", "rates", "bit-rates", "bit_rate", "baud"])]
    BitRate,
    /// The bit rate of the radio cells
    #[value(aliases = ["radio", "radio_rate"])]
    RadioRate,
    /// The limit on the length of frames
    #[value(aliases = ["length", "frame"])]
    LongestFrame,
    /// The domain of the mobility master
    #[value(alias = "mobility")]
    MobilityMaster,
    /// Each of these that the network has
    All,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let options = Options { own_streams: args.own_streams };
    let plan = Plan::new(args.reading.read(&args.network, &[])?.network, options);
    if let Some(stream) = &args.explain {
        let explanation = plan.explain(stream)?;
        return args.print(&explanation, &explanation);
    }
    if let Some(swept) = args.sweep {
        let sweeps = sweep(&plan, swept)?;
        let text: String = sweeps.iter().map(Sweep::to_string).collect();
        return args.print(&serde_json::json!({ "sweeps": sweeps }), text.trim_start_matches('\n'));
    }
    let width = output::width();
    args.print(&plan, PlanText { plan: &plan, width })
}

impl Args {
    fn print(
        &self,
        json: &impl serde::Serialize,
        text: impl std::fmt::Display,
    ) -> anyhow::Result<()> {
        if self.json { output::json(json) } else { output::text(text) }
    }
}

fn sweep(plan: &Plan, swept: Swept) -> anyhow::Result<Vec<Sweep>> {
    Ok(match swept {
        Swept::BitRate => plan.sweep(Variable::BitRate)?,
        Swept::RadioRate => {
            let sweeps = plan.sweep_radio_rates()?;
            anyhow::ensure!(
                !sweeps.is_empty(),
                "the network has no radio cell whose bit rate could be changed"
            );
            sweeps
        }
        Swept::LongestFrame => plan.sweep(Variable::LongestFrame)?,
        Swept::MobilityMaster => plan.sweep(Variable::MobilityMaster)?,
        Swept::All => {
            let if_any = |variable| plan.sweep(variable).unwrap_or_default();
            let lengths = plan.sweep(Variable::LongestFrame)?;
            [
                if_any(Variable::BitRate),
                lengths,
                if_any(Variable::MobilityMaster),
                plan.sweep_radio_rates()?,
            ]
            .concat()
        }
    })
}
