//! The DP slaves: why one does not run, their cycle, their stories and their data.

use std::fmt;

use profilens_decode::dp::Direction;
use profilens_units::{Counted, Page, Table, cell};

use crate::output::tables;
use crate::rules::dp::slave::{Slave, State};
use crate::summary::result::Summary;
use crate::summary::tap::TapSummary;

/// Start-ups that went well are told if there are no more than this, and no others.
const FEW_SLAVES: usize = 4;
const MOST_STORIES: usize = 8;
const MOST_EPISODES: usize = 14;
const MOST_DATA_ROWS: usize = 64;
const WIDEST_CELL: usize = 60;

pub(super) fn write_problems(page: &mut Page<'_, '_>, summary: &Summary) -> fmt::Result {
    let untold = summary.unreported_problems();
    if !untold.is_empty() {
        page.heading("Slaves that are not running")?;
    }
    untold.iter().try_for_each(|problem| page.item(problem))
}

pub(super) fn write(page: &mut Page<'_, '_>, tap: &TapSummary, prefix: &str) -> fmt::Result {
    let slaves: Vec<_> = tap.slaves.iter().filter(|slave| slave.has_answered()).collect();
    write_cycle(page, tap, prefix)?;
    write_stories(page, &slaves, prefix)?;
    write_process_data(page, &slaves, prefix)?;
    if slaves.iter().any(|slave| !slave.connections().is_empty()) {
        page.heading(format_args!("{prefix}Acyclic connections"))?;
    }
    for slave in slaves {
        for connection in slave.connections() {
            page.item(format_args!("slave {}: {connection}", slave.address()))?;
        }
        if let Some(plate) = slave.identification() {
            page.item(format_args!("slave {}: I&M0 {plate}", slave.address()))?;
        }
    }
    Ok(())
}

fn write_cycle(page: &mut Page<'_, '_>, tap: &TapSummary, prefix: &str) -> fmt::Result {
    page.table(format_args!("{prefix}DP slaves"), &tables::polls(tap))?;
    for master in &tap.stations {
        let cycle = &master.bus_cycle;
        if let Some(mean) = cycle.mean() {
            let address = master.address;
            let range =
                cell(tap.certain_extremes(cycle).map(|(min, max)| format!(", {min} to {max}")));
            page.paragraph(format_args!(
                "Bus cycle of master {address}: {mean} on average{range}"
            ))?;
        }
    }
    Ok(())
}

fn write_stories(page: &mut Page<'_, '_>, slaves: &[&Slave], prefix: &str) -> fmt::Result {
    let is_troubled = |slave: &Slave| {
        let counts = slave.counts();
        slave.state() != State::DataExchange
            || counts.restarts + counts.refusals + counts.fault_diagnoses > 0
    };
    let stories = slaves.iter().map(|&slave| (slave, slave.story()));
    // All that a capture in mid-run tells is that the slave exchanges data.
    let mut stories: Vec<_> =
        stories.filter(|(slave, story)| story.len() > usize::from(!is_troubled(slave))).collect();
    let count = stories.len();
    if count > FEW_SLAVES || stories.iter().any(|(slave, _)| is_troubled(slave)) {
        stories.retain(|(slave, _)| is_troubled(slave));
    }
    stories.truncate(MOST_STORIES);
    for (slave, story) in &stories {
        let model = slave.model().map(|model| format!(" ({model})"));
        page.heading(format_args!("{prefix}Slave {}{}", slave.address(), cell(model)))?;
        let earlier = story.len().saturating_sub(MOST_EPISODES);
        if earlier > 0 {
            page.item(format_args!("{}, in --json", Counted(earlier as u64, "earlier entry")))?;
        }
        story[earlier..].iter().try_for_each(|episode| page.item(episode))?;
    }
    if stories.len() < count {
        page.blank_line()?;
        let others = Counted((count - stories.len()) as u64, "more slave");
        page.paragraph(format_args!("`view` and --json tell the start-up of {others}."))?;
    }
    Ok(())
}

fn write_process_data(page: &mut Page<'_, '_>, slaves: &[&Slave], prefix: &str) -> fmt::Result {
    let rows: Vec<_> = slaves.iter().flat_map(|slave| data_rows(slave)).collect();
    let mut table =
        Table::new([">addr", ">slot", "way", "last value", "module", "if it is a PA device"]);
    rows.iter().take(MOST_DATA_ROWS).for_each(|row| table.row(row));
    page.table(format_args!("{prefix}Process data"), &table)?;
    if rows.len() > MOST_DATA_ROWS {
        let more = Counted((rows.len() - MOST_DATA_ROWS) as u64, "more row");
        page.paragraph(format_args!("`view` and --json have {more}."))?;
    }
    if slaves.iter().any(|slave| slave.may_be_pa()) {
        page.paragraph("The last column is a guess, as no configuration was heard. `--pa ADDRESS` reads all of a slave's data that way.")?;
    }
    Ok(())
}

fn data_rows(slave: &Slave) -> Vec<[String; 6]> {
    let as_pa = slave.may_be_pa().then(|| slave.process_data(Direction::Input, true));
    let mut guess = as_pa.and_then(|slots| slots.first()?.values.first().copied());
    let mut rows = Vec::new();
    for (direction, way) in [(Direction::Input, "in"), (Direction::Output, "out")] {
        for data in slave.process_data(direction, false) {
            let (address, value) = (slave.address().to_string(), shortened(data.text));
            rows.push([
                address,
                cell(data.slot),
                way.to_owned(),
                value,
                cell(data.module),
                cell(guess.take()),
            ]);
        }
    }
    rows
}

fn shortened(mut text: String) -> String {
    if let Some((end, _)) = text.char_indices().nth(WIDEST_CELL) {
        text.replace_range(end.., "…");
    }
    text
}
