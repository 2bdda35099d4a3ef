//! pcap and pcapng.
//!
//! Both are parsed here and not by a crate, so that a packet costs no allocation and reading can
//! go on behind a damaged record.

mod block;
mod byte_order;
mod classic;
mod comment;
mod damage;
mod interface;
mod ng;
mod payload;
mod survey;
mod taps;
mod writer;

use crate::options::Options;
use crate::parser::{Detection, Head, found};
use survey::Survey;
pub use writer::{PcapngWriter, Record, Seam};

pub(crate) fn has_signature(head: &[u8]) -> bool {
    classic::Magic::of(head).is_some() || block::section_order(head).is_some()
}

pub(crate) fn parser_for(head: Head<'_>, options: &Options) -> Detection {
    if classic::Magic::of(head.data).is_none() {
        let every_interface = Options::default();
        let mut probe = ng::Pcapng::new(&every_interface, Survey::default());
        let survey = Survey::of(head, &mut probe)?;
        if survey.is_empty() && !head.is_final() {
            return Ok(None);
        }
        probe.check_channels(options)?;
        return found(ng::Pcapng::new(options, survey));
    }
    if head.data.len() < classic::FILE_HEADER && !head.is_final() {
        return Ok(None);
    }
    let mut probe = classic::Pcap::new(head.data, options, &Survey::default())?;
    let survey = Survey::of(head, &mut probe)?;
    if survey.is_empty() && !head.is_final() {
        return Ok(None);
    }
    found(classic::Pcap::new(head.data, options, &survey)?)
}
