//! The options that every command with a source shares, and what they resolve to.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use profilens_capture::{Source, Stamp, TimeUnit};
use profilens_plan::{Network, Plan};
use profilens_units::{BitRate, Nanos, Printable, SampleRate};
use profilens_validate::{SessionError, Settings};

use crate::advice;
use crate::devices::DeviceArgs;
use crate::network_file::{NetworkArgs, NetworkFile};

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Source")]
pub struct SourceArgs {
    /// A capture file, a serial port, sigrok:DRIVER for a logic analyser, or - for standard input
    /// [default: the only USB adapter or logic analyser there is]
    #[arg(help_heading = None)]
    source: Option<PathBuf>,

    /// The network file to check against, or the master's project that `import` reads
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,

    #[command(flatten)]
    reading: NetworkArgs,

    /// The domain where the tap sits; once for each tap of the capture
    /// [default: that of the lowest-addressed master]
    #[arg(long, value_name = "DOMAIN")]
    tap: Vec<String>,

    /// The bit rate, such as 1.5M or 45.45k
    /// [default: from the capture, else the network file, else detected]
    #[arg(long, value_name = "RATE")]
    baud: Option<BitRate>,

    /// How far each timestamp may be off, such as 2ms [default: from the kind of source]
    #[arg(long, value_name = "D")]
    accuracy: Option<Nanos>,

    /// The edge of a frame that a foreign file's times mark [default: detected, else start]
    #[arg(long, value_name = "EDGE")]
    stamp: Option<Edge>,

    /// What the times of a text log or CSV file count, if they have no unit [default: from its heading, else s]
    #[arg(long, value_name = "UNIT")]
    time_unit: Option<Unit>,

    /// Read input without a header as logic samples of one octet each, at this rate
    #[arg(long, value_name = "RATE")]
    sample_rate: Option<SampleRate>,

    /// The logic channel or pcapng interface to read; once for each tap. Of a waveform, the channel
    /// with B minus A, or twice for its two wires [default: detected]
    #[arg(long, value_name = "NAME")]
    channel: Vec<String>,

    /// Stop a live source after this long, such as 30s
    #[arg(long, value_name = "D")]
    duration: Option<Nanos>,

    #[command(flatten)]
    devices: DeviceArgs,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Edge {
    Start,
    End,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
enum Unit {
    S,
    Ms,
    Us,
    Ns,
}

/// An open source, and how to analyse it.
pub struct Input {
    pub source: Box<dyn Source>,
    pub settings: Settings,
    /// When to stop a live source.
    pub duration: Option<Nanos>,
}

impl SourceArgs {
    pub fn path(&self) -> Option<&Path> {
        self.source.as_deref()
    }

    pub fn network(&self) -> Option<&Path> {
        self.network.as_deref()
    }

    /// Refuses a path for a result that would destroy an input, or that lies in no folder.
    pub fn check_output(&self, path: &Path) -> anyhow::Result<()> {
        crate::output::refuse_a_port(path)?;
        let name = Printable(path.display());
        let is_it = |input: &PathBuf| {
            input
                .canonicalize()
                .is_ok_and(|input| path.canonicalize().is_ok_and(|path| path == input))
        };
        anyhow::ensure!(
            !self.source.iter().chain(&self.network).any(is_it),
            "{name}: the output would overwrite an input"
        );
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        anyhow::ensure!(folder.is_none_or(Path::is_dir), "{name}: there is no such folder");
        Ok(())
    }

    /// The same options for another source.
    #[cfg(feature = "export")]
    pub fn for_path(&self, path: &Path) -> Self {
        Self { source: Some(path.to_owned()), ..self.clone() }
    }

    pub fn open(&self) -> anyhow::Result<Input> {
        self.open_with(self.settings()?)
    }

    pub fn read_network(&self) -> anyhow::Result<Option<NetworkFile>> {
        self.network().map(|path| self.reading.read(path, self.devices.gsd_paths())).transpose()
    }

    /// Reads the network file and the device files.
    pub fn settings(&self) -> anyhow::Result<Settings> {
        Ok(self.settings_for(self.read_network()?.map(|file| file.network)))
    }

    pub fn settings_for(&self, network: Option<Network>) -> Settings {
        let plan = network.map(plan);
        let stamp = self.stamp.map(|edge| match edge {
            Edge::Start => Stamp::Start,
            Edge::End => Stamp::End,
        });
        Settings { plan, domains: self.tap.clone(), stamp, devices: self.devices.load() }
    }

    pub fn open_with(&self, settings: Settings) -> anyhow::Result<Input> {
        let planned_rate = |plan: &Arc<Plan>| {
            let domain = plan.network().tap_domain(self.tap.first().map(String::as_str))?;
            Ok::<_, SessionError>(plan.network().domain(domain).coding().rate)
        };
        let options = profilens_capture::Options {
            bit_rate: self.baud,
            expected_bit_rate: settings.plan.as_ref().map(planned_rate).transpose()?,
            sample_rate: self.sample_rate,
            channels: self.channel.clone(),
            domains: self.tap.clone(),
            time_unit: self.time_unit.map(|unit| match unit {
                Unit::S => TimeUnit::Seconds,
                Unit::Ms => TimeUnit::Milliseconds,
                Unit::Us => TimeUnit::Microseconds,
                Unit::Ns => TimeUnit::Nanoseconds,
            }),
            // A gap depends on two timestamps, which may be off in opposite directions.
            accuracy: self.accuracy.map(|accuracy| accuracy * 2),
        };
        let path = self.source.clone().map_or_else(crate::choose::only_tap, Ok)?;
        let source = profilens_capture::open_with_names(&path, &options, advice::flag)?;
        Ok(Input { source, settings, duration: self.duration })
    }
}

fn plan(network: Network) -> Arc<Plan> {
    Arc::new(Plan::new(network, profilens_plan::Options::default()))
}
