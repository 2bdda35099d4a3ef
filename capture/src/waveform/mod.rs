//! Oscilloscopes: from samples in volts to characters, and to each station's signal.
//!
//! Each format's reader fills a [`scope::Scope`]. That holds the first samples back until
//! [`survey`] has found the channels, thresholds, polarity and bit rate that give frames. The
//! [`receiver`] then decodes them with the logic analysers' UART, and has each frame measured.

mod binary;
mod channel;
mod comparator;
mod csv;
mod held;
mod isf;
mod measure;
mod receiver;
mod saleae;
mod scope;
pub(crate) mod sigrok;
mod survey;
mod wav;

use crate::options::Options;
use crate::parser::{Detection, Head};

/// The parser for a waveform format with a signature.
pub(crate) fn binary_parser_for(head: Head<'_>, options: &Options) -> Detection {
    let formats = [isf::recognise, wav::recognise, saleae::recognise];
    let mut answers = formats.iter().map(|recognise| recognise(head, options));
    answers.find_map(Result::transpose).transpose()
}

pub(crate) use csv::recognise as text_parser_for;
