//! Notes about the signal that a logic analyser recorded.

use std::fmt;

use profilens_units::{BitRate, Counted, Nanos};
use serde::Serialize;

use crate::hint::Hint;

/// What was found on the channels of a logic analyser.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LogicNote {
    /// Several channels carry traffic, and one of them is read.
    ChannelChosen {
        /// The one that is read.
        channel: String,
        /// Those that are not.
        others: Vec<String>,
    },
    /// The bit rate and polarity of a channel have been found.
    ChannelDecodes {
        /// The channel's name.
        channel: String,
        /// The rate at which its frames decode.
        bit_rate: BitRate,
        /// The line idles low.
        inverted: bool,
    },
    /// Frames decode at a rate that PROFIBUS does not have.
    UnusualBitRate {
        /// The rate that was measured.
        bit_rate: BitRate,
    },
    /// Between the bus's frames, tokens decode at a higher rate.
    FasterSender {
        /// The channel's name.
        channel: String,
        /// The rate of those tokens.
        bit_rate: BitRate,
    },
    /// A bit has too few samples to be read reliably.
    Undersampled {
        /// The channel's name.
        channel: String,
    },
    /// Frames were found only some way into the capture.
    StartNotDecoded {
        /// The channel's name.
        channel: String,
        /// How much was left out.
        duration_ns: Nanos,
    },
    /// The first seconds held no frame, and reading goes on.
    NoFramesYet {
        /// What the signal looks like.
        #[serde(flatten)]
        reason: NoFramesReason,
    },
    /// Very many edges gave no frame. A file is not read further.
    NoFramesInEdges {
        /// How many.
        edges: u64,
        /// What the signal looks like.
        #[serde(flatten)]
        reason: NoFramesReason,
    },
    /// A channel held no frame at all.
    NoFrames {
        /// What the signal looks like.
        #[serde(flatten)]
        reason: NoFramesReason,
    },
    /// The output of sigrok's UART decoder lacks what would give it times.
    SampleNumbersMissing,
}

impl fmt::Display for LogicNote {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ChannelChosen { channel, others } => write!(
                f,
                "reading {channel}; there is traffic on {} too, which {} selects",
                others.join(", "),
                Hint::Channels,
                channel = Channel(channel)
            ),
            Self::ChannelDecodes { channel, bit_rate, inverted } => {
                let polarity = if *inverted { ", inverted" } else { "" };
                write!(f, "{channel} decodes at {bit_rate}{polarity}", channel = Channel(channel))
            }
            Self::UnusualBitRate { bit_rate } => {
                write!(f, "{bit_rate} is no PROFIBUS rate: is the sample rate right?")
            }
            Self::FasterSender { channel, bit_rate } => {
                write!(f, "{channel} also carries tokens at {bit_rate}", channel = Channel(channel))
            }
            Self::Undersampled { channel } => write!(
                f,
                "{channel} has fewer than 4 samples a bit, \
                 so damage may be the analyser's doing",
                channel = Channel(channel)
            ),
            Self::StartNotDecoded { channel, duration_ns } => {
                write!(
                    f,
                    "the first {duration_ns} of {channel} did not decode",
                    channel = Channel(channel)
                )
            }
            Self::NoFramesYet { reason } => write!(f, "no frames in the first seconds: {reason}"),
            Self::NoFramesInEdges { edges, reason } => {
                write!(f, "in the first {}, {reason}", Counted(*edges, "edge"))
            }
            Self::NoFrames { reason } => reason.fmt(f),
            Self::SampleNumbersMissing => write!(
                f,
                "for times, run sigrok-cli with --protocol-decoder-samplenum and give {}",
                Hint::SampleRate
            ),
        }
    }
}

impl LogicNote {
    pub(super) fn hint(&self) -> Option<Hint> {
        match self {
            Self::ChannelChosen { .. } => Some(Hint::Channels),
            Self::SampleNumbersMissing => Some(Hint::SampleRate),
            _ => self.reason()?.hint(),
        }
    }

    /// Why there are no frames, if that is what the note says.
    pub fn reason(&self) -> Option<&NoFramesReason> {
        match self {
            Self::NoFramesYet { reason }
            | Self::NoFramesInEdges { reason, .. }
            | Self::NoFrames { reason } => Some(reason),
            _ => None,
        }
    }
}

/// Why a channel gave no frames.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(tag = "reason", rename_all = "kebab-case")]
#[non_exhaustive]
pub enum NoFramesReason {
    /// Frames decode, but not at the user's rate.
    OtherBitRate {
        /// The channel's name.
        channel: String,
        /// The rate at which they do.
        found: BitRate,
        /// The user's rate.
        given: BitRate,
    },
    /// The level hardly ever changes.
    Silent,
    /// The export has too few digits for the pulses.
    TimesRounded {
        /// The channel's name.
        channel: String,
        /// The value of the last digit.
        resolution_ns: Nanos,
    },
    /// The analyser sampled too slowly.
    PulsesTooShort {
        /// The channel's name.
        channel: String,
    },
    /// The level changes at a steady pace.
    Clock {
        /// The channel's name.
        channel: String,
        /// To three digits.
        frequency_hz: u64,
    },
    /// A UART sends characters without errors, which form no frame.
    OtherProtocol {
        /// The channel's name.
        channel: String,
        /// That of the characters.
        bit_rate: BitRate,
        /// The bits of a character.
        framing: Framing,
    },
    /// There is a signal, of an unknown kind.
    NotProfibus {
        /// The channel's name.
        channel: String,
    },
}

impl fmt::Display for NoFramesReason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OtherBitRate { channel, found, given } => write!(
                f,
                "{channel} decodes at {found}, and not at the {given} of {}",
                Hint::BitRate,
                channel = Channel(channel)
            ),
            Self::Silent => {
                write!(f, "the line is silent: check the probe, its ground and {}", Hint::Channels)
            }
            Self::TimesRounded { channel, resolution_ns } => write!(
                f,
                "the times are rounded to {resolution_ns}, which is too coarse for the pulses on \
                 {channel}: export them with more digits",
                channel = Channel(channel)
            ),
            Self::PulsesTooShort { channel } => write!(
                f,
                "the pulses on {channel} are too short for the sample rate: \
                 a bit needs 4 samples",
                channel = Channel(channel)
            ),
            Self::Clock { channel, frequency_hz } => {
                let (value, prefix) = match *frequency_hz as f64 {
                    hertz @ 1e6.. => (hertz / 1e6, "M"),
                    hertz @ 1e3.. => (hertz / 1e3, "k"),
                    hertz => (hertz, ""),
                };
                write!(
                    f,
                    "{channel} carries a clock of {value} {prefix}Hz, and does not look like PROFIBUS",
                    channel = Channel(channel)
                )
            }
            Self::OtherProtocol { channel, bit_rate, framing } => write!(
                f,
                "{channel} carries serial characters at {bit_rate}, {framing}, but does not look \
                 like PROFIBUS, since no frame has a right checksum",
                channel = Channel(channel)
            ),
            Self::NotProfibus { channel } => write!(
                f,
                "the signal on {channel} does not look like PROFIBUS at any bit rate or \
                 polarity; check the probe and the sample rate",
                channel = Channel(channel)
            ),
        }
    }
}

impl NoFramesReason {
    fn hint(&self) -> Option<Hint> {
        match self {
            Self::OtherBitRate { .. } => Some(Hint::BitRate),
            Self::Silent => Some(Hint::Channels),
            _ => None,
        }
    }
}

/// The bits of a UART's character. `Display` gives the usual short form, such as `8E1`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Framing {
    /// Without the parity bit.
    pub data_bits: u8,
    /// The bit behind the data, if there is one.
    pub parity: Parity,
    /// The least idle time between characters. Characters that always pause longer show as 1.
    pub stop_bits: u8,
}

/// What a UART adds to the data bits of a character.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Parity {
    /// No bit.
    None,
    /// A bit that makes the number of ones even, as in PROFIBUS.
    Even,
    /// A bit that makes it odd.
    Odd,
}

impl fmt::Display for Framing {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parity = match self.parity {
            Parity::None => 'N',
            Parity::Even => 'E',
            Parity::Odd => 'O',
        };
        write!(f, "{}{parity}{}", self.data_bits, self.stop_bits)
    }
}

/// A channel in a sentence. Saleae's names have the word in them already.
struct Channel<'a>(&'a str);

impl fmt::Display for Channel<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "channel {}", self.0.strip_prefix("Channel ").unwrap_or(self.0))
    }
}
