//! Finds the tap when the command line names no source.

use std::path::PathBuf;

use anyhow::{Context, bail};

/// The only USB serial adapter or logic analyser there is.
pub fn only_tap() -> anyhow::Result<PathBuf> {
    let ports = profilens_capture::list_ports().context("cannot list the serial ports")?;
    // Built-in ports are listed whether or not they exist, and one may be a console.
    let adapters = ports.into_iter().filter(|port| port.is_usb).map(|it| (it.path, it.description));
    let analysers = profilens_capture::list_analysers().into_iter();
    only(adapters.chain(analysers.map(|it| (it.source, it.description))).collect())
}

/// Each tap is a source and its description.
fn only(taps: Vec<(String, String)>) -> anyhow::Result<PathBuf> {
    match &taps[..] {
        [] => bail!(
            "no source was given, and no USB serial adapter or logic analyser was found; \
             name a file or a port, or try `profilens demo` or `profilens --help`"
        ),
        [(source, description)] => {
            crate::output::tell(format_args!("note: listening on {source}: {description}"));
            Ok(source.into())
        }
        _ => {
            let lines =
                taps.iter().map(|(source, description)| format!("\n  {source}  {description}"));
            bail!(
                "there are several taps; name one of them as the source:{}",
                lines.collect::<String>()
            )
        }
    }
}
