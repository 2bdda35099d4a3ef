use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use anyhow::ensure;
use profilens_decode::dp::Configuration;
use profilens_decode::dp::Direction::{Input, Output};
use profilens_decode::gsd::Gsd;
use profilens_units::{Hex, Printable, Table};
use serde_json::json;

use crate::{devices, output};

#[derive(Debug, clap::Args)]
#[command(
    after_help = "A file that cannot be read is a warning. The exit status is 2 if none can."
)]
pub struct Args {
    /// GSD files, or folders that are searched for them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,

    /// Print one JSON object for each file
    #[arg(long)]
    json: bool,

    /// Print bit rates, limits and modules for every file, as for a single one
    #[arg(long, short, conflicts_with = "json")]
    verbose: bool,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let is_detailed = args.verbose || matches!(&args.paths[..], [only] if !only.is_dir());
    let mut out = BufWriter::new(io::stdout().lock());
    let mut overview = Table::new(["ident", "vendor", "model", "revision", ">modules", "file"]);
    let mut has_read_any = false;
    for (path, gsd) in args.paths.iter().flat_map(|path| devices::read_all(path)) {
        has_read_any |= gsd.is_ok();
        match gsd {
            gsd if args.json => writeln!(out, "{}", as_json(&path, &gsd))?,
            Ok(gsd) if is_detailed => describe(&mut out, &path, &gsd)?,
            Ok(gsd) => overview.row([
                gsd.ident.to_string(),
                gsd.vendor,
                gsd.model,
                gsd.revision,
                gsd.modules.len().to_string(),
                Printable(path.display()).to_string(),
            ]),
            Err(error) => output::tell(format_args!("warning: {error:#}")),
        }
    }
    if !overview.is_empty() {
        write!(out, "{overview}")?;
    }
    out.flush()?;
    ensure!(has_read_any, "no GSD file could be read");
    Ok(())
}

fn as_json(path: &Path, gsd: &anyhow::Result<Gsd>) -> serde_json::Value {
    let path = path.to_string_lossy();
    let gsd = match gsd {
        Ok(gsd) => gsd,
        Err(error) => return json!({"path": path, "error": format!("{error:#}")}),
    };
    let modules = gsd.modules.iter().map(|module| {
        let configuration = Configuration(&module.identifiers);
        json!({
            "name": module.name,
            "identifiers": format!("{:#}", Hex(&module.identifiers)),
            "input_length": configuration.length(Input),
            "output_length": configuration.length(Output),
        })
    });
    json!({
        "path": path,
        "ident": gsd.ident,
        "vendor": gsd.vendor,
        "model": gsd.model,
        "revision": gsd.revision,
        "order_number": gsd.order_number,
        "gsd_revision": gsd.gsd_revision,
        "role": if gsd.is_master { "master" } else { "slave" },
        "modular": gsd.is_modular,
        "dpv1": gsd.is_dpv1,
        "features": gsd.features,
        "rates": gsd.rates,
        "min_slave_interval_ns": gsd.min_slave_interval,
        "max_modules": gsd.max_modules,
        "max_input_length": gsd.max_input_length,
        "max_output_length": gsd.max_output_length,
        "modules": modules.collect::<Vec<_>>(),
        "diagnosis_texts": gsd.diagnosis.count(),
        "skipped_lines": gsd.skipped_lines,
    })
}

fn describe(out: &mut impl Write, path: &Path, gsd: &Gsd) -> io::Result<()> {
    writeln!(out, "{}", Printable(path.display()))?;
    for (label, value) in facts(gsd).iter().filter(|(_, value)| !value.is_empty()) {
        writeln!(out, "  {label:<20}{value}")?;
    }
    let mut rates = Table::new([">bit rate", ">MaxTsdr"]);
    for support in &gsd.rates {
        let max_tsdr = support.max_tsdr_bits.map(|bits| format!("{bits} bit"));
        rates.row([support.bit_rate.to_string(), max_tsdr.unwrap_or_default()]);
    }
    let mut modules = Table::new(["module", ">in", ">out", "identifiers"]);
    for module in &gsd.modules {
        let length = |direction| Configuration(&module.identifiers).length(direction).to_string();
        let identifiers = Hex(&module.identifiers).to_string();
        modules.row([module.name.clone(), length(Input), length(Output), identifiers]);
    }
    for table in [rates, modules].iter().filter(|table| !table.is_empty()) {
        write!(out, "\n{table}")?;
    }
    writeln!(out)
}

fn facts(gsd: &Gsd) -> [(&'static str, String); 12] {
    fn shown(value: Option<impl ToString>) -> String {
        value.map(|value| value.to_string()).unwrap_or_default()
    }
    let traits = [(gsd.is_master, "master"), (gsd.is_modular, "modular"), (gsd.is_dpv1, "DP-V1")];
    let traits = traits.into_iter().filter_map(|(has, name)| has.then_some(name));
    let features: Vec<_> = traits.chain(gsd.features.iter().copied()).collect();
    let skipped: Vec<_> = gsd.skipped_lines.iter().map(ToString::to_string).collect();
    [
        ("ident number", gsd.ident.to_string()),
        ("vendor", gsd.vendor.clone()),
        ("model", gsd.model.clone()),
        ("revision", gsd.revision.clone()),
        ("order number", gsd.order_number.clone()),
        ("features", features.join(", ")),
        ("min slave interval", shown(gsd.min_slave_interval)),
        ("most modules", shown(gsd.max_modules)),
        ("most input octets", shown(gsd.max_input_length)),
        ("most output octets", shown(gsd.max_output_length)),
        ("diagnosis texts", gsd.diagnosis.count().to_string()),
        ("unreadable lines", skipped.join(", ")),
    ]
}
