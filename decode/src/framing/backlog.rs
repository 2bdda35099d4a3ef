//! The octets of a stream that are not yet part of a frame, with their times and errors.

use std::collections::VecDeque;

use profilens_capture::{CharacterError, CharacterFault, Chunk, Clock, PortRead, Stamp, Timing};
use profilens_units::Nanos;

use super::frame::FrameTime;
use super::timebase::{Anchor, Timebase};

#[derive(Default)]
pub(super) struct Backlog {
    pub octets: Vec<u8>,
    errors: Vec<CharacterError>,
    /// Parallel to `octets`, as far as the source timed each one.
    starts: Vec<Nanos>,
    pieces: VecDeque<Piece>,
    last_stamp: Option<Nanos>,
    /// A serial port marked the octet before the first one.
    follows_mark: bool,
}

/// What is left of one chunk.
#[derive(Debug, Clone, Copy)]
struct Piece {
    /// Negative once the chunk's first octets have left the backlog.
    start: isize,
    end: isize,
    time: PieceTime,
    is_packet: bool,
}

#[derive(Debug, Clone, Copy)]
enum PieceTime {
    Unknown,
    Stamped { time: Nanos, uncertainty: Nanos, spacing: Nanos },
    PerOctet { uncertainty: Nanos },
}

impl Backlog {
    pub fn push(&mut self, chunk: &Chunk<'_>) {
        let start = self.octets.len();
        self.octets.extend_from_slice(chunk.octets);
        let errors = chunk.errors.iter().filter(|error| error.offset < chunk.octets.len());
        self.errors
            .extend(errors.map(|&error| CharacterError { offset: start + error.offset, ..error }));
        let time = match chunk.timing {
            Timing::Stamped { time, uncertainty } => {
                let spacing = self.last_stamp.replace(time).map(|last| (time - last).abs());
                PieceTime::Stamped { time, uncertainty, spacing: spacing.unwrap_or_default() }
            }
            Timing::PerOctet { starts, uncertainty } if starts.len() == chunk.octets.len() => {
                self.starts.resize(start, Nanos::ZERO);
                self.starts.extend_from_slice(starts);
                PieceTime::PerOctet { uncertainty }
            }
            _ => PieceTime::Unknown,
        };
        let (start, end) = (start.cast_signed(), self.octets.len().cast_signed());
        self.pieces.push_back(Piece { start, end, time, is_packet: chunk.packet.is_some() });
    }

    /// The start time of the last octet, if the source timed each one.
    pub fn last_start(&self) -> Option<Nanos> {
        self.starts.get(self.octets.len().checked_sub(1)?).copied()
    }

    /// Forgets the first `count` octets.
    pub fn consume(&mut self, count: usize) {
        if count == 0 {
            return;
        }
        self.follows_mark = self.is_marked(count - 1);
        self.octets.drain(..count);
        self.starts.drain(..count.min(self.starts.len()));
        self.errors.retain_mut(|error| {
            error.offset.checked_sub(count).map(|offset| error.offset = offset).is_some()
        });
        self.pieces.retain_mut(|piece| {
            piece.start -= count.cast_signed();
            piece.end -= count.cast_signed();
            piece.end > 0
        });
    }

    /// The errors from `at` on, within `length` octets. Their offsets count from the backlog's start.
    #[inline]
    pub fn errors_in(&self, at: usize, length: usize) -> &[CharacterError] {
        let from = self.errors.partition_point(|error| error.offset < at);
        let count = self.errors[from..].partition_point(|error| error.offset < at + length);
        &self.errors[from..from + count]
    }

    /// Whether a serial port's marks run on across the boundary before `at`.
    ///
    /// FTDI adapters mark every octet of a USB packet for one error, so such a run says only that
    /// one of its octets is bad.
    pub fn marks_cross(&self, at: usize) -> bool {
        self.is_marked(at) && at.checked_sub(1).map_or(self.follows_mark, |at| self.is_marked(at))
    }

    pub fn is_marked(&self, at: usize) -> bool {
        self.errors_in(at, 1).iter().any(|error| error.fault == CharacterFault::ParityOrFraming)
    }

    /// Whether the source shows that a frame begins at `at`; `None` if it cannot tell.
    pub fn is_boundary(&self, at: usize, spacing: Option<Nanos>) -> Option<bool> {
        let piece = self.piece_at(at)?;
        if piece.is_packet {
            return Some(piece.start == at.cast_signed());
        }
        let (&before, &start) = (self.starts.get(at.checked_sub(1)?)?, self.starts.get(at)?);
        Some(start - before >= spacing?)
    }

    #[inline]
    pub fn time_of(
        &self,
        at: usize,
        length: usize,
        is_intact: bool,
        timebase: &mut Timebase,
    ) -> Option<FrameTime> {
        let first = self.piece_at(at)?;
        let (piece, distance) = match timebase.settings().stamp {
            Stamp::Start => (first, at.cast_signed() - first.start),
            Stamp::End => {
                let last = self.piece_at(at + length - 1)?;
                (last, last.end - (at + length).cast_signed())
            }
        };
        match piece.time {
            PieceTime::Unknown => None,
            PieceTime::Stamped { time, uncertainty, spacing } => {
                let anchor =
                    Anchor { time, uncertainty, distance: distance.unsigned_abs(), spacing };
                let shares_chunk = first.start < at.cast_signed();
                if !timebase.settings().covers_chunk {
                    // A computer's read that ends a long wait with further frames may have been held up.
                    let is_pile = first.end > (at + length).cast_signed()
                        && (Clock::HOST_UNCERTAINTY..spacing).contains(&uncertainty);
                    return Some(timebase.of_stamped(anchor, length, shares_chunk || is_pile));
                }
                let opening = match first.time {
                    PieceTime::Stamped { time, uncertainty, spacing } => {
                        let distance = (first.end - at.cast_signed()).unsigned_abs();
                        (first.end != piece.end).then_some(Anchor {
                            time,
                            uncertainty,
                            distance,
                            spacing,
                        })
                    }
                    _ => None,
                };
                Some(timebase.of_reads(anchor, opening.filter(|_| is_intact), length, shares_chunk))
            }
            PieceTime::PerOctet { uncertainty } => {
                timebase.of_characters(self.starts.get(at..at + length)?, uncertainty)
            }
        }
    }

    /// The timed chunks of a stream that begin within `length` octets from `at` on.
    #[inline]
    pub fn reads_in(&self, at: usize, length: usize) -> impl Iterator<Item = PortRead> {
        let (from, to) = (at.cast_signed(), (at + length).cast_signed());
        let pieces = self.pieces.range(self.pieces.partition_point(|piece| piece.start < from)..);
        pieces.take_while(move |piece| piece.start < to).filter_map(move |piece| match piece.time {
            PieceTime::Stamped { time, .. } if !piece.is_packet => Some(PortRead {
                time,
                offset: (piece.start - from).try_into().ok()?,
                length: (piece.end - piece.start).try_into().ok()?,
            }),
            _ => None,
        })
    }

    #[inline]
    fn piece_at(&self, at: usize) -> Option<&Piece> {
        let at = at.cast_signed();
        match self.pieces.back()? {
            last if (last.start..last.end).contains(&at) => Some(last),
            _ => self.pieces.get(self.pieces.partition_point(|piece| piece.end <= at)),
        }
    }
}
