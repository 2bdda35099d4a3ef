//! Logic analysers: samples, edges, and characters that an analyser's software has decoded.
//!
//! Samples and edges go through [`analyser::Analyser`], which finds the bus among the channels and
//! decodes it. Characters from either kind of source leave through [`characters::Merger`].

mod analyser;
mod channels;
mod characters;
mod clock;
mod decoded;
mod grid;
mod levels_csv;
mod saleae_binary;
mod samples;
mod sigrok;
mod sigrok_text;
mod table;
mod time_column;
mod tuning;
mod uart;
mod uart_csv;
mod vcd;
mod zip_members;

use crate::options::Options;
use crate::parser::{Detection, Head, found};
pub(crate) use samples::RawSamples;
pub(crate) use sigrok::Session as SigrokSession;
pub(crate) use zip_members::ZIP_SIGNATURE;

/// The parser for a binary format with a signature.
pub(crate) fn binary_parser_for(head: Head<'_>, options: &Options) -> Detection {
    if head.data.starts_with(ZIP_SIGNATURE) {
        return found(sigrok::Spool::new(options)?);
    }
    saleae_binary::recognise(head, options)
}

/// The parser for an export in text form.
pub(crate) fn text_parser_for(head: Head<'_>, options: &Options) -> Detection {
    let formats =
        [vcd::recognise, sigrok_text::recognise, uart_csv::recognise, levels_csv::recognise];
    let mut answers = formats.iter().map(|recognise| recognise(head, options));
    answers.find_map(Result::transpose).transpose()
}
