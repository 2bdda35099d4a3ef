//! Finds the bit rate from the reads of a serial port: the one at which a character takes 11 bits.

use profilens_capture::{PortRead, TapId, Timing};
use profilens_decode::framing::{Frame, FrameKind, FrameNumber, FrameSink, TimeSettings};
use profilens_units::{Address, BitRate};

use super::sample::Sample;
use crate::means::intake::Intake;

/// In bits. At the next rate of the standard, it would be 5.5 or 22 at the nearest.
const CHARACTER: std::ops::RangeInclusive<f64> = 7.0..=17.0;

/// A frame's kind, source and destination.
type Shape = (FrameKind, Option<Address>, Option<Address>);

struct Listener {
    intake: Intake<(Shape, FrameKind)>,
    previous: Option<Shape>,
    reads: Vec<PortRead>,
}

/// `None` unless enough reads end inside frames to leave no doubt.
pub(super) fn rate_by_reads(sample: &Sample, tap: TapId) -> Option<BitRate> {
    let reads = sample.chunks(tap).filter_map(|chunk| match chunk.timing {
        Timing::Stamped { time, .. } if chunk.packet.is_none() => Some((time, chunk.octets.len())),
        _ => None,
    });
    let reads: Vec<_> = reads.collect();
    let (first, rest) = reads.split_first()?;
    let (span, octets) = (rest.last()?.0 - first.0, rest.iter().map(|read| read.1).sum::<usize>());
    let has_room = |rate: &BitRate| rate.bits_in(span).0 >= octets as f64 * *CHARACTER.start();
    BitRate::STANDARD.into_iter().filter(has_room).find(|&rate| {
        let mut listener =
            Listener { intake: Intake::new(rate), previous: None, reads: Vec::new() };
        sample.frames_into(tap, TimeSettings::default(), &mut listener);
        listener.intake.character().is_some_and(|(bits, error)| {
            let fits = |bits| CHARACTER.contains(&bits);
            fits(bits - error) && fits(bits + error) && (bits - 11.0).abs() < 1.0 + error
        })
    })
}

impl FrameSink for Listener {
    fn next_number(&mut self) -> FrameNumber {
        FrameNumber::default()
    }

    fn frame(&mut self, frame: &Frame<'_>) {
        let shape = frame.content.ok().map(|it| (frame.kind(), it.source(), it.destination()));
        let previous = std::mem::replace(&mut self.previous, shape);
        let kind = previous.zip(shape.map(|shape| shape.0)).filter(|_| frame.follows.is_none());
        self.intake.push(kind, frame.length().try_into().unwrap_or(u8::MAX), &self.reads);
        self.reads.clear();
    }

    fn reads(&mut self, reads: &[PortRead]) {
        reads.clone_into(&mut self.reads);
    }
}
