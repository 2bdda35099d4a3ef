//! A new network file: one segment, as the tap heard it.

use std::fmt;

use profilens_plan::{FIRST_CHARACTER_BITS, Role};
use profilens_units::{Address, BitRate, Counted, LineCoding, Nanos};

use super::learnt::{
    LEAST_IDLE_BITS, LEAST_TURNAROUND_BITS, LearnError, Learnt, MOST_BITS, bits_above, bits_below,
    require_traffic,
};
use super::traffic::{Flow, FlowKey, Traffic};
use crate::means::estimate::GapKind;
use crate::stats::series::Series;
use crate::stats::station::StationTiming;
use crate::summary::result::Summary;
use crate::summary::tap::{StationSummary, TapSummary};

/// The commonest rate, for a capture that does not show its own.
const PLACEHOLDER_RATE: BitRate = BitRate::of(1_500_000);
/// The first character and the smallest safety margin, which a slot time adds to a delay.
const SLOT_MARGIN_BITS: u64 = 15;
/// A GAP poll and its reply, and a short acknowledge, can turn up on any bus.
const SHORTEST: (u8, u8) = (6, 1);

/// A new network file for the stations, streams and times that were heard.
pub fn describe(traffic: &Traffic, summary: &Summary) -> Result<Learnt, LearnError> {
    require_traffic(summary)?;
    let [tap] = summary.taps.as_slice() else {
        return Err(LearnError::SeveralTaps);
    };
    let mut warnings = Vec::new();
    if tap.facts.certain_rate().is_none() {
        warnings.push(
            "the capture does not show its bit rate; give --baud, or correct `bit_rate`".to_owned(),
        );
    }
    Learnt::checked(NetworkFile { traffic, tap }.to_string(), warnings, summary)
}

struct NetworkFile<'a> {
    traffic: &'a Traffic,
    tap: &'a TapSummary,
}

impl fmt::Display for NetworkFile<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let frames = Counted(self.tap.counts.frames, "frame");
        writeln!(f, "# Learnt from {frames} ({}).", self.tap.facts.clock_phrase())?;
        writeln!(
            f,
            "# A tap hears one segment: add repeaters, couplers and radio cells yourself."
        )?;
        writeln!(
            f,
            "# Where you know what is set in the masters, put that in place of a measured value."
        )?;
        let coding = self.tap.facts.coding.unwrap_or(LineCoding::rs485(PLACEHOLDER_RATE));
        if coding.is_rs485() {
            let doubt =
                if self.tap.facts.certain_rate().is_some() { "" } else { " # a guess: correct it" };
            writeln!(f, "bit_rate = \"{}\"{doubt}", coding.rate.short())?;
        }
        self.streams(f)?;
        self.bus(f)?;
        if !coding.is_rs485() {
            medium(f, coding)?;
        }
        self.stations(f)
    }
}

impl NetworkFile<'_> {
    fn name(&self, address: Address) -> Option<String> {
        self.tap.station(address).map(name)
    }

    fn streams(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(
            f,
            "\n# One stream for each master, station and SAP, with its longest frames.\nstreams = ["
        )?;
        for (key, flow) in &self.traffic.flows {
            self.stream(key, flow).map_or(Ok(()), |line| writeln!(f, "  {line}"))?;
        }
        writeln!(f, "]")
    }

    /// `None` for requests to a station that was never heard, or that a bridge sent in a slave's name.
    fn stream(&self, key: &FlowKey, flow: &Flow) -> Option<String> {
        let from = name(self.tap.station(key.from).filter(|station| station.role == Role::Master)?);
        let (label, to) = match self.name(key.to) {
            Some(name) => (name.clone(), format!(" to = \"{name}\",")),
            None if key.to.is_broadcast() => ("all".to_owned(), String::new()),
            None => return None,
        };
        let response = if key.is_acknowledged {
            format!(", response = {}", flow.longest_reply?)
        } else {
            String::new()
        };
        let sap = key.sap.map(|sap| format!("-sap{sap}")).unwrap_or_default();
        let kind = if key.is_acknowledged || key.to.is_broadcast() { "" } else { "-sdn" };
        let period = flow
            .mean_period()
            .map(|period| format!(", every {period} on average"))
            .unwrap_or_default();
        Some(format!(
            "{{ name = \"{from}-{label}{sap}{kind}\", from = \"{from}\",{to} request = {}{response} }}, # {}{period}",
            flow.longest_request,
            Counted(flow.count, "time"),
        ))
    }

    fn bus(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\n[bus]")?;
        let means = self.tap.means.as_ref().filter(|means| means.obstacle.is_none());
        match (self.tap.facts.rate().filter(|_| self.tap.facts.times_bits()), means) {
            (Some(rate), _) => self.timing(f, rate)?,
            (None, Some(means)) => super::means::write_bus(f, means)?,
            (None, None) => writeln!(
                f,
                "# This capture cannot time single bits, so `turnaround`, `min_idle` and `slot_time` are left out."
            )?,
        }
        let lost = self.tap.stations.iter().filter(|station| station.counts.losses > 0);
        if let Some(retries) =
            lost.map(|station| station.counts.worst_retry_run).max().filter(|&run| run <= 15)
        {
            writeln!(f, "retries = {retries} # before a station was given up")?;
        }
        writeln!(f, "# The longest frames heard. Start-up and diagnosis may need more.")?;
        let lengths = [
            ("request", self.traffic.request_lengths, SHORTEST.0),
            ("response", self.traffic.reply_lengths, SHORTEST.1),
        ];
        for (kind, heard, min) in lengths {
            let max = heard.map_or(0, |(_, max)| max).max(SHORTEST.0);
            writeln!(f, "{kind}_length = {{ min = {min}, max = {max} }}")?;
        }
        Ok(())
    }

    fn timing(&self, f: &mut fmt::Formatter<'_>, rate: BitRate) -> fmt::Result {
        let uncertainty = self.tap.facts.clock.uncertainty;
        let above = |time| bits_above(rate, time + uncertainty);
        let below = |time| bits_below(rate, time - uncertainty);
        let masters = || self.tap.stations.iter().filter_map(|station| station.calibration);
        let mut slowest = self.traffic.token_waits.get().map_or(0, |(_, longest)| above(longest));
        // Away from a master, repeaters can shorten its silence below a wait that it did sit out.
        let awaited = self.traffic.reply_waits.get().map_or(0, |(_, longest)| below(longest));
        let least_slot = (awaited.max(slowest) + FIRST_CHARACTER_BITS).saturating_sub(1);
        let measured_slot = masters()
            .filter_map(|master| master.measured_slot_bits)
            .map(|bits| bits.0.round() as u64)
            .filter(|bits| (LEAST_IDLE_BITS.max(least_slot)..=MOST_BITS).contains(bits))
            .max();

        if let Some((fastest, longest)) = self.range(|timing| &timing.turnaround) {
            // Stations may use all of max T_SDR, however quick they were in this capture.
            let assumed = self
                .tap
                .stations
                .iter()
                .filter_map(|station| station.timing.turnaround.most)
                .map(|margin| margin.bound.time);
            let max = above(longest).max(assumed.min().map_or(0, |time| bits_below(rate, time)));
            let max = max
                .min(measured_slot.map_or(max, |slot| slot.saturating_sub(FIRST_CHARACTER_BITS)))
                .max(LEAST_TURNAROUND_BITS);
            slowest = slowest.max(max);
            writeln!(f, "# Replies took {} to {}.", rate.bits_in(fastest), rate.bits_in(longest))?;
            writeln!(
                f,
                "turnaround = {{ min = \"{LEAST_TURNAROUND_BITS}bit\", max = \"{max}bit\" }}"
            )?;
        }
        let shortest_waits =
            [self.range(|timing| &timing.idle1), self.range(|timing| &timing.idle2)];
        if let Some((shortest, _)) = shortest_waits.into_iter().flatten().min() {
            writeln!(
                f,
                "min_idle = \"{}bit\" # the shortest wait of any master",
                below(shortest).max(LEAST_IDLE_BITS)
            )?;
        }
        let assumed_slot = self
            .tap
            .stations
            .iter()
            .filter_map(|station| station.slot)
            .map(|slot| bits_below(rate, slot.time))
            .max();
        match (measured_slot, assumed_slot) {
            (Some(slot), _) => {
                writeln!(f, "slot_time = \"{slot}bit\" # the silence after unanswered requests")?
            }
            (None, Some(slot)) => {
                let slot = slot.max(slowest + SLOT_MARGIN_BITS);
                writeln!(
                    f,
                    "slot_time = \"{slot}bit\" # the capture does not show it: correct it"
                )?;
            }
            (None, None) => {}
        }
        match self.range(|timing| &timing.rotation) {
            Some((_, longest)) => writeln!(
                f,
                "# A token rotation took up to {longest}. A tap cannot see `target_rotation`."
            ),
            None => Ok(()),
        }
    }

    /// The least and the greatest value over all stations.
    fn range(&self, choose: impl Fn(&StationTiming) -> &Series) -> Option<(Nanos, Nanos)> {
        let series = || self.tap.stations.iter().map(|station| choose(&station.timing));
        series().filter_map(Series::min).min().zip(series().filter_map(Series::max).max())
    }

    fn stations(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "\n[stations]")?;
        for station in self.tap.stations.iter() {
            write!(f, "{} = {{ address = {}", name(station), station.address)?;
            if station.role == Role::Master {
                f.write_str(", role = \"master\"")?;
            }
            if let Some(ident) = station.ident {
                write!(f, ", ident = 0x{ident:04X}")?;
            }
            let turnaround = &station.timing.turnaround;
            match (
                self.tap.facts.rate().filter(|_| self.tap.facts.times_bits()),
                turnaround.min(),
                turnaround.max(),
            ) {
                (Some(rate), Some(min), Some(max)) => writeln!(
                    f,
                    " }} # replied after {} to {}",
                    rate.bits_in(min),
                    rate.bits_in(max)
                )?,
                _ => match self
                    .tap
                    .means
                    .as_ref()
                    .and_then(|it| it.estimate(GapKind::Turnaround, station.address))
                {
                    Some(mean) => writeln!(f, " }} # replied after {mean} on average")?,
                    None => writeln!(f, " }}")?,
                },
            }
        }
        self.tap.silent.iter().try_for_each(|address| {
            writeln!(f, "# Address {address} was asked, but never answered.")
        })
    }
}

fn name(station: &StationSummary) -> String {
    format!("{}{}", if station.role == Role::Master { 'M' } else { 'S' }, station.address)
}

fn medium(f: &mut fmt::Formatter<'_>, coding: LineCoding) -> fmt::Result {
    let LineCoding { rate, head_bits, tail_bits, character_bits, drops_trailer } = coding;
    let kind = if drops_trailer { "mbp" } else { "radio" };
    writeln!(f, "\n[media.heard]\nkind = \"{kind}\"\nbit_rate = \"{}\"", rate.short())?;
    writeln!(
        f,
        "head_bits = {head_bits}\ntail_bits = {tail_bits}\nchar_overhead_bits = {}",
        character_bits.saturating_sub(8)
    )?;
    writeln!(f, "\n[domains]\nBus = {{ medium = \"heard\" }}")
}
