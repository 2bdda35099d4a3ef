//! The binary export of one digital channel from Saleae Logic 2: a header, then edge times.

use super::analyser::Analyser;
use super::clock::{Tick, TickClock};
use crate::error::Refusal;
use crate::event::HoleCause;
use crate::notice::file::FileNote;
use crate::options::Options;
use crate::parser::{Detection, Head, Parser, Window, found};
use crate::sink::{Sink, Warnings, warn};

const SIGNATURE: &[u8] = b"<SALEAE>";
const HEADER: usize = 44;

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    if !head.data.starts_with(SIGNATURE) {
        return Ok(None);
    }
    let Some(header) = head.data.first_chunk::<HEADER>() else {
        return Err(Refusal::new("cut short inside the Saleae header"));
    };
    let field = |at: usize| header[at..].first_chunk().map_or(0, |&f| u64::from_le_bytes(f));
    let (version_and_type, first_level, begin, end, edges) =
        (field(8), header[16], field(20), field(28), field(36));
    if version_and_type != 0 {
        return Err(Refusal::new(
            "of Saleae's binary exports only digital data in version 0 can be read: export CSV",
        ));
    }
    let clock = TickClock::of_nanos().sampled_at(options.sample_rate);
    let mut analyser = Analyser::new(vec!["digital".into()], clock, options)?;
    analyser.set(0, 0, first_level != 0);
    found(SaleaeBinary {
        analyser,
        begin: f64::from_bits(begin),
        end: f64::from_bits(end),
        edges_left: edges,
        now: 0,
        warnings: Warnings::default(),
    })
}

struct SaleaeBinary {
    analyser: Analyser,
    /// In seconds, as are the edges.
    begin: f64,
    end: f64,
    edges_left: u64,
    now: Tick,
    warnings: Warnings,
}

impl SaleaeBinary {
    fn tick(&self, seconds: f64) -> Tick {
        ((seconds - self.begin) * 1e9).round() as Tick
    }
}

impl Parser for SaleaeBinary {
    fn format(&self) -> &'static str {
        "Saleae binary"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let skipped = if window.offset == 0 { HEADER } else { 0 };
        let (edges, rest) = window.data[skipped..].as_chunks();
        for (&edge, index) in edges.iter().zip(0..self.edges_left) {
            let tick = self.tick(f64::from_le_bytes(edge));
            if tick < self.now {
                let at = window.offset + skipped as u64 + index * 8;
                self.warnings.give(sink, FileNote::TimeStepsBack { offset: at });
                self.analyser.interrupt(self.now, HoleCause::Unreadable, sink);
            }
            self.now = self.now.max(tick);
            self.analyser.toggle(0, &[self.now]);
        }
        self.edges_left = self.edges_left.saturating_sub(edges.len() as u64);
        self.analyser.advance(self.now, sink);
        if window.is_last() {
            if self.edges_left > 0 {
                warn(sink, FileNote::EdgesMissing { count: self.edges_left });
            } else {
                self.now = self.now.max(self.tick(self.end));
            }
            self.analyser.finish(self.now, sink);
        }
        Ok(window.data.len() - rest.len())
    }
}
