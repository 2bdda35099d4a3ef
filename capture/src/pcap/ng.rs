//! Reads pcapng. Each PROFIBUS interface becomes a tap.

use profilens_units::Nanos;

use super::block::{self, Next, PacketBody, flag, option};
use super::byte_order::ByteOrder;
use super::comment::{self, Annotations};
use super::damage::DamagedStretch;
use super::interface::{Description, TimeBase};
use super::payload::Payload;
use super::survey::Survey;
use super::taps::Taps;
use crate::error::Refusal;
use crate::event::{Chunk, Clock, ClockKind, Event, HoleCause, Packet, TapId, Timing};
use crate::notice::pcap::PcapNote;
use crate::options::Options;
use crate::parser::{Parser, Window};
use crate::sink::{Sink, Warnings, inform};

const INTERFACE_LIMIT: usize = 65_536;

/// Programs that stamp frames with the time at which a serial port delivered them.
const SERIAL_SNIFFERS: [&str; 2] = ["pblog", "pbsniffer"];

const SECTION_OPTIONS_AT: usize = 16;
const STATISTICS_OPTIONS_AT: usize = 12;

/// An interface of the current section that carries PROFIBUS.
#[derive(Debug, Clone, Copy)]
struct Interface {
    /// Index into [`Pcapng::points`].
    point: usize,
    /// `None` if the user chose other interfaces.
    tap: Option<TapId>,
    time_base: TimeBase,
    uncertainty: Nanos,
    is_timed: bool,
    is_framed: bool,
    /// Dropped packets that have already been reported.
    drops: u64,
}

pub(super) struct Pcapng {
    options: Options,
    survey: Survey,
    order: ByteOrder,
    interfaces: Vec<Option<Interface>>,
    points: Taps,
    /// Why the first foreign interface is not read.
    foreign: Option<Refusal>,
    /// The timestamp of the last packet.
    last_ticks: u64,
    /// The one of [`SERIAL_SNIFFERS`] that wrote the current section.
    sniffer: Option<&'static str>,
    annotations: Annotations,
    damage: DamagedStretch,
    warnings: Warnings,
}

impl Pcapng {
    pub fn new(options: &Options, survey: Survey) -> Self {
        Self {
            options: options.clone(),
            survey,
            order: ByteOrder::Little,
            interfaces: Vec::new(),
            points: Taps::default(),
            foreign: None,
            last_ticks: 0,
            sniffer: None,
            annotations: Annotations::default(),
            damage: DamagedStretch::default(),
            warnings: Warnings::default(),
        }
    }

    /// Fails if the interfaces so far are all foreign, or lack one that `options` name.
    pub fn check_channels(&self, options: &Options) -> Result<(), Refusal> {
        match &self.foreign {
            Some(foreign) if self.points.is_empty() => Err(foreign.clone()),
            _ => self.points.check(&options.channels),
        }
    }

    /// Hands on blocks until one is incomplete or damaged, and returns their length.
    fn read_blocks(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let mut at = 0;
        loop {
            at += self.read_plain_packets(&window.data[at..], sink);
            let data = &window.data[at..];
            let length = match block::next(data, self.order) {
                Next::Block { kind, body } => {
                    self.read_block(kind, body, data, sink)?.map(|()| body.len() + block::FRAMING)
                }
                // At the end of the file, a wrong length may hide good blocks.
                Next::Incomplete if window.is_last() && !data.is_empty() => None,
                Next::Incomplete => return Ok(at),
                Next::Damaged => None,
            };
            let Some(length) = length else {
                self.damage.since = Some(window.offset + at as u64);
                return Ok(at + 1);
            };
            at += length;
        }
    }

    /// Hands on the timed, whole packets without options that `data` begins with, and returns their
    /// length. Most files hold little else, and this loop has nothing else to consider.
    fn read_plain_packets(&mut self, data: &[u8], sink: Sink<'_>) -> usize {
        let mut rest = data;
        while let Some((packet, after)) = block::plain_packet(rest, self.order)
            && let Some(Some(interface)) = self.interfaces.get(packet.interface as usize)
            && let (Some(tap), true) = (interface.tap, interface.is_timed)
        {
            sink.event(Event::Octets(Chunk {
                tap,
                octets: packet.octets,
                errors: &[],
                timing: Timing::Stamped {
                    time: interface.time_base.time(packet.ticks),
                    uncertainty: interface.uncertainty,
                },
                packet: interface.is_framed.then(Packet::default),
            }));
            (rest, self.last_ticks) = (after, packet.ticks);
        }
        data.len() - rest.len()
    }

    /// `None` stands for a body that makes no sense.
    fn read_block(
        &mut self,
        kind: u32,
        body: &[u8],
        whole: &[u8],
        sink: Sink<'_>,
    ) -> Result<Option<()>, Refusal> {
        Ok(match kind {
            block::PACKET => {
                let interface = self.order.u32(body, 0);
                interface.and_then(|interface| self.packet(interface, 0, body, sink))
            }
            block::OLD_PACKET => self.old_packet(body, sink),
            block::SIMPLE_PACKET => self.simple_packet(body, sink),
            block::STATISTICS => self.statistics(body, sink),
            block::INTERFACE => Some(self.interface(body, sink)?),
            block::SECTION => {
                block::section_order(whole).map(|order| self.section(order, body, sink))
            }
            _ => Some(()),
        })
    }

    /// Skips damage until a block is found or more input is needed, and returns its length.
    fn skip_damage(&mut self, window: Window<'_>, sink: Sink<'_>) -> usize {
        let mut at = 0;
        while at + block::FRAMING <= window.data.len() {
            let data = &window.data[at..];
            if let Some(block::INTERFACE..=block::PACKET | block::SECTION) = self.order.u32(data, 0)
            {
                match block::next(data, self.order) {
                    Next::Incomplete if !window.is_last() => break,
                    Next::Block { .. } => {
                        self.damage.ends(window.offset + at as u64, sink);
                        self.hole_everywhere(HoleCause::Unreadable, sink);
                        break;
                    }
                    _ => {}
                }
            }
            at += 1;
        }
        at
    }

    fn hole_everywhere(&self, cause: HoleCause, sink: Sink<'_>) {
        for tap in self.points.taps() {
            sink.event(Event::Hole(tap, cause));
        }
    }

    fn section(&mut self, order: ByteOrder, body: &[u8], sink: Sink<'_>) {
        let mut comments = block::options(body, SECTION_OPTIONS_AT, order)
            .filter(|&(code, _)| code == option::COMMENT);
        if comments.find_map(|(_, text)| comment::read_section(text)) != Some(self.last_ticks) {
            self.hole_everywhere(HoleCause::Paused, sink);
        }
        let application = block::options(body, SECTION_OPTIONS_AT, order)
            .find(|&(code, _)| code == option::SHB_APPLICATION)
            .map(|(_, name)| String::from_utf8_lossy(name).to_lowercase());
        self.sniffer = application
            .and_then(|name| SERIAL_SNIFFERS.into_iter().find(|sniffer| name.starts_with(sniffer)));
        self.order = order;
        self.interfaces.clear();
        self.points.begin_section();
    }

    fn interface(&mut self, body: &[u8], sink: Sink<'_>) -> Result<(), Refusal> {
        if self.interfaces.len() == INTERFACE_LIMIT {
            let reason = format!("describes more than {INTERFACE_LIMIT} interfaces");
            return Err(Refusal::new(reason));
        }
        let position = self.points.count_in_section();
        let mut description = match Description::parse(body, self.order, &self.survey, position) {
            Ok(description) => description,
            Err(foreign) => {
                let interface = self.interfaces.len();
                self.warnings.give(sink, PcapNote::ForeignInterface { interface });
                self.foreign.get_or_insert(foreign);
                self.interfaces.push(None);
                return Ok(());
            }
        };
        if let Some(writer) = self.sniffer {
            let clock = &mut description.tap.clock;
            clock.kind = ClockKind::Host;
            clock.uncertainty = clock.uncertainty.max(Clock::HOST_GAP_UNCERTAINTY);
            inform(sink, PcapNote::StampedByComputer { writer: writer.into() });
        }
        let replaced = description.replaces.and_then(|at| Some((*self.interfaces.get(at)?)?.point));
        let (point, tap) = self.points.place(&description.tap, replaced, &self.options.channels)?;
        if let Some((stated, given)) = description.tap.coding.zip(self.options.bit_rate)
            && tap.is_some()
            && !stated.rate.is_close_to(given)
        {
            self.warnings.give(sink, PcapNote::BitRateOverruled { stated: stated.rate, given });
        }
        let info = self.options.apply_to(description.tap);

        if let Some(tap) = tap {
            sink.event(Event::Tap(tap, &info));
            description.payload.explain(sink);
        }
        self.interfaces.push(Some(Interface {
            point,
            tap,
            time_base: description.time_base,
            uncertainty: info.clock.uncertainty,
            is_timed: info.clock.kind != ClockKind::Untimed,
            is_framed: description.payload != Payload::SerialChunks,
            drops: 0,
        }));
        Ok(())
    }

    fn packet(&mut self, interface: u32, drops: u64, body: &[u8], sink: Sink<'_>) -> Option<()> {
        let order = self.order;
        let PacketBody { ticks, missing, octets, .. } = PacketBody::parse(body, order)?;
        self.last_ticks = ticks;
        let interface = self.interfaces.get_mut(interface as usize)?;
        let Some((tap, interface)) = interface.as_mut().and_then(|i| Some((i.tap?, i))) else {
            return Some(());
        };

        let mut time = interface.is_timed.then(|| interface.time_base.time(ticks));
        let mut uncertainty = interface.uncertainty;
        let mut packet = Packet::default();
        let mut errors = &[][..];
        let options_at = PacketBody::options_at(octets);
        if options_at < body.len() || drops > 0 {
            let options = body.get(options_at..).unwrap_or_default();
            let drops =
                read_options(options, order, octets.len(), &mut self.annotations).max(drops);
            interface.drops = interface.drops.saturating_add(drops);
            if drops > 0 && self.annotations.holes.is_empty() {
                self.annotations.holes.push(HoleCause::Dropped);
            }
            for &cause in &self.annotations.holes {
                sink.event(Event::Hole(tap, cause));
            }
            time = self.annotations.time.unwrap_or(time);
            if let Some(start) = time.filter(|_| !self.annotations.reads.is_empty()) {
                self.annotations.reads.iter_mut().for_each(|read| read.time += start);
                sink.reads(tap, &self.annotations.reads);
            }
            let stated = self.options.accuracy.or(self.annotations.uncertainty);
            uncertainty = stated.unwrap_or(uncertainty);
            (packet, errors) = (self.annotations.packet, &self.annotations.errors);
        }
        if !octets.is_empty() {
            sink.event(Event::Octets(Chunk {
                tap,
                octets,
                errors,
                timing: time.map_or(Timing::Unknown, |time| Timing::Stamped { time, uncertainty }),
                packet: interface.is_framed.then_some(Packet { missing, ..packet }),
            }));
        }
        if missing > 0 && (!interface.is_framed || octets.is_empty()) {
            sink.event(Event::Hole(tap, HoleCause::Dropped));
        }
        Some(())
    }

    /// The obsolete form has a drop count in the upper half of the interface number.
    #[cold]
    fn old_packet(&mut self, body: &[u8], sink: Sink<'_>) -> Option<()> {
        const NOT_COUNTED: u16 = u16::MAX;
        let drops = Some(self.order.u16(body, 2)?).filter(|&drops| drops != NOT_COUNTED);
        let interface = self.order.u16(body, 0)?.into();
        self.packet(interface, drops.unwrap_or(0).into(), body, sink)
    }

    fn simple_packet(&mut self, body: &[u8], sink: Sink<'_>) -> Option<()> {
        let original = self.order.u32(body, 0)?;
        let octets = &body[4..];
        let octets = &octets[..octets.len().min(original as usize)];
        if let Some(interface) = self.interfaces.first()?
            && let Some(tap) = interface.tap
            && !octets.is_empty()
        {
            sink.event(Event::Octets(Chunk {
                tap,
                octets,
                errors: &[],
                timing: Timing::Unknown,
                packet: interface.is_framed.then_some(Packet {
                    missing: original - octets.len() as u32,
                    ..Packet::default()
                }),
            }));
        }
        Some(())
    }

    fn statistics(&mut self, body: &[u8], sink: Sink<'_>) -> Option<()> {
        let order = self.order;
        let interface = self.interfaces.get_mut(order.u32(body, 0)? as usize)?;
        let Some((tap, reported)) = interface.as_mut().and_then(|i| Some((i.tap?, &mut i.drops)))
        else {
            return Some(());
        };
        let mut drops = 0u64;
        self.annotations.clear();
        for (code, value) in block::options(body, STATISTICS_OPTIONS_AT, order) {
            match code {
                option::COMMENT => self.annotations.read(value, 0),
                option::ISB_INTERFACE_DROPS | option::ISB_SYSTEM_DROPS => {
                    drops = drops.saturating_add(order.u64(value).unwrap_or(0));
                }
                _ => {}
            }
        }
        if drops > *reported {
            self.warnings.give(sink, PcapNote::PacketsDropped { count: drops - *reported });
            self.annotations.holes.push(HoleCause::DroppedEarlier);
            *reported = drops;
        }
        for &cause in &self.annotations.holes {
            sink.event(Event::Hole(tap, cause));
        }
        Some(())
    }
}

/// Fills `annotations` from the options of a packet, and returns its drop count.
fn read_options(
    options: &[u8],
    order: ByteOrder,
    length: usize,
    annotations: &mut Annotations,
) -> u64 {
    annotations.clear();
    let (mut drops, mut flags) = (0, 0);
    for (code, value) in block::options(options, 0, order) {
        match code {
            option::COMMENT => annotations.read(value, length),
            option::EPB_FLAGS => flags = order.u32(value, 0).unwrap_or(0),
            option::EPB_DROP_COUNT => drops = order.u64(value).unwrap_or(0),
            _ => {}
        }
    }
    annotations.packet.damaged |= annotations.errors.is_empty() && flags & flag::DAMAGE != 0;
    drops
}

impl Parser for Pcapng {
    fn format(&self) -> &'static str {
        "pcapng"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let mut used = 0;
        loop {
            let was_damaged = self.damage.since.is_some();
            used += if was_damaged {
                self.skip_damage(window.after(used), sink)
            } else {
                self.read_blocks(window.after(used), sink)?
            };
            if was_damaged == self.damage.since.is_some() {
                break;
            }
        }
        if window.is_last() {
            if self.interfaces.is_empty() && self.points.is_empty() && self.damage.since.is_some() {
                return Err(Refusal::new("cut short or damaged inside the pcapng header"));
            }
            self.damage.finish(window.after(used), sink);
        }
        Ok(used)
    }
}
