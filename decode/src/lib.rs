//! Turns PROFIBUS octets into frames, transactions and DP services.
//!
//! Each layer feeds the next:
//!
//! | Module | Turns | Into |
//! |---|---|---|
//! | [`fdl`] | the octets of one frame | its fields, or the reason why they are no frame |
//! | [`framing`] | a stream of octets | numbered, timed frames, also after damage |
//! | [`link`] | frames | requests with their replies, retries and token passes |
//! | [`dp`] | a frame's data | the DP, DP-V1 and PA services |
//! | [`gsd`], [`device`] | a vendor's device file | names for modules and diagnosis bits |
//! | [`dissect`] | all of these | a line of text and a tree of fields |
//!
//! Nothing here does I/O or reads a clock.
//!
//! # Example
//!
//! Master 2 asks station 5 for its status, and the station answers:
//!
//! ```
//! use profilens_capture::{Chunk, TapId, Timing};
//! use profilens_decode::framing::{Frame, FrameNumber, Framer, Numbering, TimeSettings};
//! use profilens_decode::link::{Link, Linker};
//!
//! let octets = &[0x10, 0x05, 0x02, 0x49, 0x50, 0x16, 0x10, 0x02, 0x05, 0x00, 0x07, 0x16];
//! let chunk = Chunk { tap: TapId(0), octets, errors: &[], timing: Timing::Unknown, packet: None };
//!
//! let (mut linker, mut count, mut answered) = (Linker::default(), FrameNumber(0), Vec::new());
//! let mut sink = Numbering(&mut count, |frame: &Frame<'_>| {
//!     if let Link::Reply(request, _) = linker.push(frame) {
//!         answered.push(request.responder.number());
//!     }
//! });
//! Framer::new(TapId(0), TimeSettings::default()).push(&chunk, &mut sink);
//! assert_eq!(answered, [5]);
//! ```

#![warn(missing_docs)]

pub mod device;
pub mod dissect;
pub mod dp;
pub mod fdl;
pub mod framing;
pub mod gsd;
pub mod link;
#[cfg(test)]
mod testing;
