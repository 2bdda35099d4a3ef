//! Wireshark's extcap protocol, through which a tap appears in its list of interfaces.

use std::ffi::{OsStr, OsString};
use std::fmt::Write;
use std::path::PathBuf;

use anyhow::Context;
use clap::Parser;
use profilens_capture::PortInfo;
use profilens_units::BitRate;
use profilens_validate::filter::Filter;
use profilens_validate::recorder::{Options, Recorder, Selection};

use crate::input::SourceArgs;
use crate::output;
use crate::pump::{self, Manner};

/// The interface whose source the user names. Each USB adapter has one of its own.
const ANY_SOURCE: &str = "profilens";
const DETECT: &str = "detect";

/// What Wireshark asks for.
#[derive(Debug, Parser)]
#[command(name = "profilens", args_override_self = true)]
struct Request {
    #[arg(long)]
    extcap_interfaces: bool,
    #[arg(long, num_args = 0..=1, default_missing_value = "")]
    extcap_version: Option<String>,
    #[arg(long, default_value = ANY_SOURCE)]
    extcap_interface: String,
    #[arg(long)]
    extcap_dlts: bool,
    #[arg(long)]
    extcap_config: bool,
    #[arg(long, allow_hyphen_values = true)]
    extcap_capture_filter: Option<String>,
    #[arg(long, requires = "fifo")]
    capture: bool,
    #[arg(long)]
    fifo: Option<PathBuf>,

    // The options that `configuration` offers. A field that was left empty may come without a value.
    #[arg(long, num_args = 0..=1)]
    source: Option<String>,
    #[arg(long, num_args = 0..=1)]
    baud: Option<String>,
    #[arg(long, num_args = 0..=1)]
    sample_rate: Option<String>,
    #[arg(long, num_args = 0..=1)]
    channel: Option<String>,
}

#[derive(Parser)]
struct SourceLine {
    #[command(flatten)]
    source: SourceArgs,
}

/// Wireshark gives no command, and every call of its has an `--extcap` option.
pub fn is_request(arguments: &[OsString]) -> bool {
    let starts = |word: &OsStr, start: &str| word.as_encoded_bytes().starts_with(start.as_bytes());
    arguments.get(1).is_some_and(|first| starts(first, "--"))
        && arguments.iter().any(|word| starts(word, "--extcap-"))
}

pub fn run(arguments: Vec<OsString>) -> anyhow::Result<()> {
    let request = Request::parse_from(arguments);
    if request.capture {
        request.record()
    } else if request.extcap_dlts {
        output::text("dlt {number=257}{name=PROFIBUS_DL}{display=PROFIBUS}\n")
    } else if request.extcap_config {
        output::text(configuration(request.extcap_interface == ANY_SOURCE)?)
    } else if request.extcap_capture_filter.is_some() {
        // The filter is being typed. No answer means that it is valid.
        request.filter().err().map_or(Ok(()), |error| output::text(format_args!("{error}\n")))
    } else {
        output::text(interfaces(&adapters())?)
    }
}

impl Request {
    fn filter(&self) -> anyhow::Result<Option<Filter>> {
        let text = self.extcap_capture_filter.as_deref().filter(|text| !text.trim().is_empty());
        Ok(text.map(str::parse).transpose()?)
    }

    fn source(&self) -> anyhow::Result<SourceArgs> {
        let given = |value: &Option<String>| value.clone().filter(|value| !value.is_empty());
        let source = match self.extcap_interface.as_str() {
            ANY_SOURCE => given(&self.source).context("name a source in the interface's options"),
            chosen => (adapters().into_iter())
                .find_map(|port| (interface_of(&port) == chosen).then_some(port.path))
                .context("the adapter is no longer plugged in"),
        }?;
        let options = [
            ("baud", given(&self.baud).filter(|rate| rate != DETECT)),
            ("sample-rate", given(&self.sample_rate)),
            ("channel", given(&self.channel)),
        ];
        let mut words = vec!["profilens".to_owned()];
        words
            .extend(options.into_iter().filter_map(|(name, it)| Some(format!("--{name}={}", it?))));
        words.extend(["--".to_owned(), source]);
        Ok(SourceLine::try_parse_from(words)?.source)
    }

    fn record(&self) -> anyhow::Result<()> {
        // The pipe comes first, since Wireshark waits for it even if the source fails.
        let fifo = self.fifo.clone().context("--capture needs --fifo")?;
        let filter = self.filter().context("the capture filter");
        let selection = (filter.as_ref().ok().cloned().flatten())
            .map(|filter| -> Selection { Box::new(move |seen| filter.matches(seen)) });
        let mut recorder =
            Recorder::create(Options { force: true, selection, ..Options::new(fifo) })?;
        filter?;
        let mut input = self.source()?.open()?;
        // Wireshark shows whatever comes on standard error as a failure.
        let manner = Manner { is_prompt: true, shows_progress: false };
        pump::run_without_notes(&mut input, &mut recorder, manner)?;
        recorder.finish()?;
        Ok(())
    }
}

fn adapters() -> Vec<PortInfo> {
    let ports = profilens_capture::list_ports().unwrap_or_default();
    ports.into_iter().filter(|port| port.is_usb).collect()
}

/// Wireshark builds the name of its pipe from this, so it holds no path.
fn interface_of(port: &PortInfo) -> String {
    format!("{ANY_SOURCE}-{}", port.path.rsplit(['/', '\\']).next().unwrap_or_default())
}

fn interfaces(adapters: &[PortInfo]) -> Result<String, std::fmt::Error> {
    let mut text = format!("extcap {{version={}}}\n", env!("CARGO_PKG_VERSION"));
    for port in adapters {
        // The protocol has no escape for its braces, and an adapter chooses its own description.
        let name = format!("{}, {}", port.path, port.description).replace(['{', '}'], "");
        writeln!(text, "interface {{value={}}}{{display=PROFIBUS: {name}}}", interface_of(port))?;
    }
    writeln!(text, "interface {{value={ANY_SOURCE}}}{{display=PROFIBUS: any port or file}}")?;
    Ok(text)
}

fn configuration(is_any_source: bool) -> Result<String, std::fmt::Error> {
    let mut text = "arg {number=0}{call=--baud}{display=Bit rate}{type=selector}\n".to_owned();
    writeln!(text, "value {{arg=0}}{{value={DETECT}}}{{display=Detect}}{{default=true}}")?;
    for rate in BitRate::STANDARD {
        writeln!(text, "value {{arg=0}}{{value={}}}{{display={rate}}}", rate.per_second())?;
    }
    if is_any_source {
        text.push_str(
            "arg {number=1}{call=--source}{display=Source}{type=string}{required=true}\
             {tooltip=A serial port, a capture file, or a logic analyser such as sigrok:fx2lafw}\n\
             arg {number=2}{call=--sample-rate}{display=Sample rate}{type=string}\
             {tooltip=Of a logic analyser, such as 24M}\n\
             arg {number=3}{call=--channel}{display=Channel}{type=string}\
             {tooltip=Of a logic analyser; detected if left empty}\n",
        );
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_adapter_is_an_interface_whose_description_stays_text() {
        let port = PortInfo {
            path: "/dev/ttyUSB0".into(),
            description: "x}{value=y".into(),
            is_usb: true,
            top_rate: None,
        };
        assert_eq!(
            interfaces(&[port]).unwrap().lines().nth(1),
            Some("interface {value=profilens-ttyUSB0}{display=PROFIBUS: /dev/ttyUSB0, xvalue=y}")
        );
    }
}
