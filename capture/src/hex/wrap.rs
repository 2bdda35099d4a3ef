//! Joins the lines that a terminal has broken at its right edge.

/// No terminal is narrower.
const NARROWEST: usize = 40;
/// A longer line is handed on in parts, each of which ends between two octets.
const LONG_LINE: usize = 32 * 1024;

#[derive(Debug, Clone)]
pub(super) struct Unwrapper {
    width: usize,
    held: Vec<u8>,
}

impl Unwrapper {
    /// Takes the longest line of `sample` for the terminal's width.
    pub fn for_sample(sample: &[&[u8]]) -> Option<Self> {
        let width = sample.iter().map(|line| line.len()).max()?;
        (width >= NARROWEST && sample.len() > 1).then_some(Self { width, held: Vec::new() })
    }

    /// The whole line, unless `text` goes on in the next one.
    pub fn push(&mut self, text: &[u8]) -> Option<Vec<u8>> {
        self.held.extend_from_slice(text);
        // A line may also be as wide as the terminal by chance.
        let ends_frame = [&b" 16"[..], b"\\x16'"].iter().any(|end| text.ends_with(end));
        if text.len() != self.width || ends_frame {
            return self.finish();
        }
        let is_long = self.held.len() > LONG_LINE;
        let cut =
            is_long.then(|| self.held.iter().rposition(|&c| c == b' ').filter(|&at| at > 0))?;
        let rest = self.held.split_off(cut.unwrap_or(self.held.len() & !1));
        Some(std::mem::replace(&mut self.held, rest))
    }

    /// What is held back at the end of the text.
    pub fn finish(&mut self) -> Option<Vec<u8>> {
        Some(std::mem::take(&mut self.held)).filter(|line| !line.is_empty())
    }
}
