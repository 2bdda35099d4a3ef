use anyhow::Context;
use profilens_units::Table;

use crate::output;

pub fn run() -> anyhow::Result<()> {
    let ports = profilens_capture::list_ports().context("cannot list the serial ports")?;
    if !ports.iter().any(|port| port.is_usb) {
        output::tell("note: no USB serial adapter was found");
    }
    let mut table = Table::new(["Port", "Adapter", "Up to"]);
    for port in ports {
        let top_rate = port.top_rate.map(|rate| rate.to_string());
        table.row([port.path, port.description, top_rate.unwrap_or_default()]);
    }
    for analyser in profilens_capture::list_analysers() {
        table.row([analyser.source, analyser.description]);
    }
    if table.is_empty() {
        return Ok(());
    }
    output::text(table)
}
