//! Notes about an oscilloscope's waveform.

use std::fmt;

use profilens_units::{Counted, Nanos};
use serde::Serialize;

use crate::signal::ChannelRange;

/// What was found in a waveform. Decoding it also gives the notes of a logic analyser.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WaveformNote {
    /// What a channel holds, told when the waveform has no frame.
    ChannelRange {
        /// The channel's name.
        channel: String,
        /// How many samples were read.
        samples: u64,
        /// How long they last.
        duration_ns: Nanos,
        /// The lowest and the highest sample, if the file has a voltage scale.
        millivolts: Option<(i32, i32)>,
    },
    /// The file has fewer samples than its header says.
    RecordCutShort {
        /// How many are missing on each channel.
        missing_samples: u64,
    },
    /// More follows the waveform, such as another channel's.
    RestIgnored {
        /// Where it begins, in octets from the start of the unpacked input.
        offset: u64,
    },
}

impl WaveformNote {
    pub(crate) fn range(channel: &ChannelRange, duration_ns: Nanos, has_scale: bool) -> Self {
        let [lowest, highest] =
            [channel.lowest, channel.highest].map(|volts| (volts.0 * 1e3).round() as i32);
        Self::ChannelRange {
            channel: channel.name.clone(),
            samples: channel.samples,
            duration_ns,
            millivolts: has_scale.then_some((lowest, highest)),
        }
    }

    pub(super) fn is_cut_short(&self) -> bool {
        matches!(self, Self::RecordCutShort { .. })
    }
}

impl fmt::Display for WaveformNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ChannelRange { channel, samples, duration_ns, millivolts } => {
                let samples = Counted(*samples, "sample");
                write!(f, "channel {channel} holds {samples} over {duration_ns}")?;
                millivolts.map_or(Ok(()), |(lowest, highest)| {
                    let [lowest, highest] = [lowest, highest].map(|milli| f64::from(milli) / 1e3);
                    write!(f, ", from {lowest} V to {highest} V")
                })
            }
            Self::RecordCutShort { missing_samples } => {
                write!(f, "cut short by {}; the rest was read", Counted(*missing_samples, "sample"))
            }
            Self::RestIgnored { offset } => {
                write!(f, "what follows the waveform, from octet {offset} on, is not read")
            }
        }
    }
}
