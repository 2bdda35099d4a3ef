//! A vendor's words for the bits of its diagnosis.

use std::ops::RangeInclusive;

/// The texts of `Unit_Diag_Bit`, `Unit_Diag_Area`, `UnitDiagType` and `Channel_Diag`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct DiagnosisTexts {
    pub(super) patterns: Vec<Pattern>,
    pub(super) channel_errors: Vec<(u32, String)>,
}

/// A text that applies when a run of bits holds a value.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Pattern {
    /// The type octet of the DP-V1 blocks that this is limited to.
    pub block_type: Option<u32>,
    /// Bit 0 is the lowest of the octet after the block's header.
    pub bits: RangeInclusive<u32>,
    pub value: u32,
    pub text: String,
}

impl Pattern {
    fn matches(&self, body: &[u8]) -> bool {
        let read = |value: u32, bit: u32| {
            let octet = body.get(usize::try_from(bit / 8).ok()?)?;
            Some(value << 1 | u32::from(octet >> (bit % 8) & 1))
        };
        self.bits.clone().rev().try_fold(0, read) == Some(self.value)
    }
}

impl DiagnosisTexts {
    /// How many texts the file has.
    pub fn count(&self) -> usize {
        self.patterns.len() + self.channel_errors.len()
    }

    /// The vendor's text for the error type of a channel.
    pub fn channel_error(&self, error: u8) -> Option<&str> {
        self.channel_errors
            .iter()
            .find(|(code, _)| *code == u32::from(error))
            .map(|(_, text)| text.as_str())
    }

    /// Whether the file has texts of its own for DP-V1 blocks of this type.
    pub fn describes_type(&self, block_type: u8) -> bool {
        self.patterns.iter().any(|pattern| pattern.block_type == Some(block_type.into()))
    }

    /// The texts that apply to a device block without its header.
    pub fn matching<'a>(
        &'a self,
        block_type: Option<u8>,
        body: &'a [u8],
    ) -> impl Iterator<Item = &'a str> {
        self.patterns
            .iter()
            .filter(move |pattern| {
                pattern.block_type == block_type.map(u32::from) && pattern.matches(body)
            })
            .map(|pattern| pattern.text.as_str())
    }
}
