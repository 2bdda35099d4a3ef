//! Logic analysers: samples, edges, and characters that an analyser's software has decoded.
//!
//! Samples and edges go through [`analyser::Analyser`], which finds the bus among the channels and
//! decodes it. Characters from either kind of source leave through [`characters::Merger`].

mod analyser;
pub(crate) mod channels;
pub(crate) mod characters;
pub(crate) mod clock;
mod decoded;
pub(crate) mod dsview;
mod faster_sender;
mod grid;
mod levels_csv;
mod other_signal;
mod saleae_binary;
pub(crate) mod saleae_session;
mod saleae_value;
mod samples;
pub(crate) mod sigrok;
mod sigrok_text;
mod split_session;
pub(crate) mod table;
mod time_column;
pub(crate) mod tuning;
pub(crate) mod uart;
mod uart_csv;
mod vcd;
pub(crate) mod zip_members;

use crate::options::Options;
use crate::parser::{Detection, Head};
pub(crate) use samples::RawSamples;
pub(crate) use zip_members::ZIP_SIGNATURE;

/// The parser for a binary format with a signature.
pub(crate) fn binary_parser_for(head: Head<'_>, options: &Options) -> Detection {
    saleae_binary::recognise(head, options)
}

/// The parser for an export in text form.
pub(crate) fn text_parser_for(head: Head<'_>, options: &Options) -> Detection {
    let formats =
        [vcd::recognise, sigrok_text::recognise, uart_csv::recognise, levels_csv::recognise];
    let mut answers = formats.iter().map(|recognise| recognise(head, options));
    answers.find_map(Result::transpose).transpose()
}
