use std::fs::{self, File};
use std::io::{self, BufWriter, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, bail, ensure};
use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::ProgressBar;
use profilens::SimulatedBus;
use profilens_capture::{Event, HoleCause, PcapngWriter, Record, TapId};
use profilens_plan::{
    DomainId, Fault, Network, Options, Plan, PlantFault, QueueLoad, Settings, SetupWarning,
    Simulation,
};
use profilens_units::{Address, Counted, Nanos, Printable};

use crate::network_file::NetworkArgs;
use crate::output;

/// About a fifth of a second's work.
const FRAMES_PER_PROGRESS: u64 = 500_000;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The network file, or the master's project that `import` reads
    network: PathBuf,

    #[command(flatten)]
    reading: NetworkArgs,

    /// The pcapng file to write, or - for standard output
    #[arg(short, long, value_name = "FILE")]
    output: PathBuf,

    /// How much bus time to simulate; faults can lengthen it [default: 1s, more for slow networks]
    #[arg(long, value_name = "D")]
    duration: Option<Nanos>,

    /// The same seed gives the same capture
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// The domain to listen in; once for each interface of the capture
    /// [default: that of the lowest-addressed master]
    #[arg(long, value_name = "DOMAIN")]
    tap: Vec<String>,

    /// Break this rule once, or give the plant the fault behind this cause, where the first tap can
    /// see it, and list that in FILE.faults.json
    #[arg(long, value_name = "RULE|CAUSE", value_delimiter = ',', ignore_case = true, value_parser = fault_parser())]
    fault: Vec<Asked>,

    /// Overwrite a capture that was not simulated
    #[arg(long)]
    force: bool,
}

/// A value of `--fault`.
#[derive(Debug, Clone, Copy)]
enum Asked {
    Rule(Fault),
    Cause(PlantFault),
}

fn fault_parser() -> impl TypedValueParser<Value = Asked> {
    let rules = Fault::ALL.iter().map(|fault| fault.rule());
    let causes = PlantFault::ALL.iter().map(|fault| fault.cause());
    let causes = causes.filter(|cause| cause.parse::<Fault>().is_err());
    PossibleValuesParser::new(rules.chain(causes))
        .try_map(|name| name.parse().map(Asked::Rule).or_else(|_| name.parse().map(Asked::Cause)))
}

/// An entry of the list of faults.
#[derive(serde::Serialize)]
struct Injection {
    rule: Option<&'static str>,
    frame: u64,
    station: Option<Address>,
    time_ns: Nanos,
    tap: String,
    /// These two only for a fault of the plant, which lasts from `frame` on.
    #[serde(skip_serializing_if = "Option::is_none")]
    cause: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    stations: Option<Vec<Address>>,
}

#[derive(Default)]
struct Written {
    frames: u64,
    /// From the first frame's start to the last one's.
    span: Nanos,
    faults: Vec<Injection>,
    /// The repeaters' queues after 10, 100 and so on frames, and after the last.
    queues: Vec<(u64, Vec<QueueLoad>)>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let plan =
        Arc::new(Plan::new(args.reading.read(&args.network, &[])?.network, Options::default()));
    let (mut faults, mut plant_faults) = (Vec::new(), Vec::new());
    for asked in &args.fault {
        match *asked {
            Asked::Rule(fault) => faults.push(fault),
            Asked::Cause(fault) => plant_faults.push(fault),
        }
    }
    let settings = Settings {
        seed: args.seed,
        duration: Some(args.duration.unwrap_or_else(|| Settings::default_duration(&plan))),
        taps: taps(plan.network(), &args.tap)?,
        faults,
        fault_interval: None,
    };
    let mut simulation = Simulation::of_faulty_plant(Arc::clone(&plan), &settings, &plant_faults)?;
    if plan.masters().is_empty() {
        output::tell("note: the network file lists no master, so stations were made up");
    }
    for warning in plan.warning_messages() {
        output::tell(format_args!("warning: {warning}"));
    }
    let written = if args.output == Path::new("-") {
        ensure!(
            !io::stdout().is_terminal(),
            "a capture is not text; give -o a file, or use a pipe"
        );
        write_capture(&mut simulation, io::stdout().lock())?
    } else {
        write_files(&mut simulation, args)?
    };
    tell_result(&written);
    let is_too_short =
        |warning: &SetupWarning| matches!(warning, SetupWarning::IdleTimeTooShort { .. });
    if plan.setup_warnings().iter().any(is_too_short) {
        tell_queues(&written.queues, plan.network());
    }
    if let Some(fault) = simulation.missed() {
        bail!("`{fault}` found no occasion in this run; try another --seed");
    }
    Ok(())
}

fn taps(network: &Network, names: &[String]) -> anyhow::Result<Vec<DomainId>> {
    ensure!(names.len() <= TapId::LIMIT, "a capture has at most {} taps", TapId::LIMIT);
    let mut taps = Vec::new();
    for name in names {
        let domain = network.tap_domain(Some(name)).context("--tap")?;
        ensure!(!taps.contains(&domain), "--tap names {} twice", network.domain(domain).name);
        taps.push(domain);
    }
    Ok(taps)
}

fn write_files(simulation: &mut Simulation, args: &Args) -> anyhow::Result<Written> {
    let cannot_write = |path: &Path| format!("cannot write {}", Printable(path.display()));
    output::refuse_a_port(&args.output)?;
    let target = fs::canonicalize(&args.output).ok();
    let is_input = target.is_some() && target == fs::canonicalize(&args.network).ok();
    ensure!(!is_input, "-o names the network file itself");
    ensure!(
        args.force || !is_real_capture(&args.output),
        "{}: this capture was not simulated; choose another name, or give --force",
        Printable(args.output.display())
    );
    let written = File::create(&args.output)
        .and_then(|file| write_capture(simulation, file))
        .with_context(|| cannot_write(&args.output))?;

    let list = args.output.with_extension("faults.json");
    // A list from an earlier run would describe a capture that is gone.
    if !args.fault.is_empty() || list.exists() {
        let text = serde_json::to_string_pretty(&written.faults)? + "\n";
        fs::write(&list, text).with_context(|| cannot_write(&list))?;
    }
    Ok(written)
}

fn is_real_capture(path: &Path) -> bool {
    let source = path.is_file().then(|| profilens_capture::open(path, &Default::default()));
    let Some(Ok(mut source)) = source else { return false };
    let mut is_simulated = false;
    let read = source.read(&mut |event| {
        if let Event::Tap(_, tap) = event {
            is_simulated =
                tap.domain.is_some() && tap.name == tap.domain && tap.clock == SimulatedBus::CLOCK;
        }
    });
    read.is_ok() && !is_simulated
}

fn write_capture(simulation: &mut Simulation, out: impl Write) -> io::Result<Written> {
    let mut writer = PcapngWriter::new(BufWriter::with_capacity(1 << 16, out))?;
    for (id, &domain) in (0..).map(TapId).zip(simulation.taps()) {
        writer.tap(id, &SimulatedBus::tap_info(simulation.plan().network().domain(domain)))?;
    }
    let (mut written, mut origin) = (Written::default(), None);
    let mut progress = None;
    while let Some(heard) = simulation.next() {
        writer.packet(&Record {
            tap: TapId(heard.tap as u8),
            octets: heard.octets(),
            time: Some(heard.start),
            uncertainty: SimulatedBus::CLOCK.uncertainty,
            ..Record::default()
        })?;
        written.frames += 1;
        written.span = heard.start - *origin.get_or_insert(heard.start);
        if written.frames == 10u64.pow(written.queues.len() as u32 + 1) {
            written.queues.push((written.frames, simulation.queues()));
        }
        if written.frames % FRAMES_PER_PROGRESS == 0 {
            let text =
                format!("{} in {} of bus time", Counted(written.frames, "frame"), written.span);
            progress.get_or_insert_with(ProgressBar::new_spinner).set_message(text);
        }
        let entry = |rule, station| Injection {
            rule,
            frame: written.frames,
            station,
            time_ns: written.span,
            tap: simulation.plan().network().domain(heard.domain).name.clone(),
            cause: None,
            stations: None,
        };
        let injected = heard.injected.map(|it| entry(Some(it.fault.rule()), Some(it.station)));
        let onsets = simulation.onsets().iter();
        let onsets =
            onsets.filter(|it| (heard.tap, heard.number) == (0, it.number)).map(|it| Injection {
                cause: Some(it.fault.cause()),
                stations: Some(it.stations.iter().collect()),
                ..entry(it.fault.rule(), it.stations.iter().next())
            });
        written.faults.extend(injected.into_iter().chain(onsets));
    }
    if simulation.fell_silent() {
        for (id, _) in (0..).map(TapId).zip(simulation.taps()) {
            writer.hole(id, HoleCause::Silence)?;
        }
    }
    written.queues.push((written.frames, simulation.queues()));
    writer.finish()?.flush()?;
    Ok(written)
}

fn tell_result(written: &Written) {
    for Injection { rule, frame, station, time_ns, cause, stations, .. } in &written.faults {
        let name = cause.or(*rule).unwrap_or_default();
        let place = match (station, stations) {
            (_, Some(all)) if all.len() > 1 => {
                let all: Vec<_> = all.iter().map(Address::to_string).collect();
                format!(", stations {}", all.join(", "))
            }
            (Some(station), _) => format!(", station {station}"),
            (None, _) => String::new(),
        };
        output::tell(format_args!("injected {name} at frame {frame} ({time_ns}){place}"));
    }
    output::tell(format_args!(
        "simulated {} in {} of bus time",
        Counted(written.frames, "frame"),
        written.span
    ));
}

fn tell_queues(samples: &[(u64, Vec<QueueLoad>)], network: &Network) {
    for last in samples.last().into_iter().flat_map(|(_, queues)| queues) {
        let is_it =
            |queue: &&QueueLoad| (&queue.repeater, queue.into) == (&last.repeater, last.into);
        let waits = samples.iter().map(|(frames, queues)| {
            let wait = queues.iter().find(is_it).map_or(Nanos::ZERO, |queue| queue.longest_wait);
            format!("{wait} after {}", Counted(*frames, "frame"))
        });
        output::tell(format_args!(
            "longest wait in the queue of {} into {}: {}",
            last.repeater,
            network.domain(last.into).name,
            waits.collect::<Vec<_>>().join(", ")
        ));
    }
}
