//! What stands before a run of octets in its line.
//!
//! A damaged frame cannot prove that it is traffic. It counts as traffic because it stands where
//! intact frames stand, and the context tells such places from the others.

/// Nobody writes a label further from its octets.
const REACH: usize = 80;
const MOST_CONTEXTS: usize = 256;

const SENT: &[&str] = &["tx", "txd", "send", "sent", "sending", "write", "written", "wrote", "out"];
const RECEIVED: &[&str] = &[
    "rx", "rxd", "recv", "rcv", "rcvd", "receive", "received", "read", "got", "reply", "response",
    "resp", "answer",
];

/// A hash of text, which is all that comparing needs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Fingerprint(u32);

impl Fingerprint {
    pub const EMPTY: Self = Self(0x811C_9DC5);

    /// One step of FNV-1a.
    #[inline]
    pub const fn with(self, octet: u8) -> Self {
        Self((self.0 ^ octet.to_ascii_lowercase() as u32).wrapping_mul(0x0100_0193))
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Context {
    /// The last word before the run, without its digits.
    label: Fingerprint,
    /// The punctuation, and the places of the numbers, between that word and the run, and whether
    /// the run has prefixes.
    shape: Fingerprint,
    pub form: Form,
}

/// What a run looks like by itself.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Octets,
    /// One decimal number, which may well be a count or an address.
    Number,
    /// Such a number before a word, as in `12 bytes`.
    Quantity,
}

impl Context {
    /// `before` reaches back to the start of the line, or else to the traffic before the run.
    pub fn of(before: &[u8], begins_line: bool, form: Form, is_marked: bool) -> Self {
        let is_in_word = |c: &&u8| c.is_ascii_alphanumeric() || !c.is_ascii();
        let mut rest = &before[before.len().saturating_sub(REACH)..];
        let (mut label, mut shape) =
            (Fingerprint::EMPTY, Fingerprint::EMPTY.with(is_marked.into()));
        while let Some((&last, earlier)) = rest.split_last() {
            let length = rest.iter().rev().take_while(is_in_word).count();
            let word;
            (rest, word) =
                if length == 0 { (earlier, &[][..]) } else { rest.split_at(rest.len() - length) };
            match word {
                // Arrows only tell the direction.
                [] if b" <>-".contains(&last) => {}
                [] => shape = shape.with(last),
                [b'0'..=b'9', ..] if word.is_ascii() => shape = shape.with(b'0'),
                _ if word.iter().all(u8::is_ascii_hexdigit) => shape = shape.with(b'0'),
                _ => {
                    let letters = word.iter().filter(|c| !c.is_ascii_digit());
                    label = letters.fold(label, |label, &letter| label.with(letter));
                    return Self { label, shape, form };
                }
            }
        }
        Self { label, shape: shape.with(begins_line.into()), form }
    }

    pub fn shape(self) -> Fingerprint {
        self.shape
    }

    /// The context apart from what the run is.
    pub fn place(self) -> (Fingerprint, Fingerprint) {
        (self.label, self.shape)
    }
}

/// The contexts in which frames have stood.
#[derive(Debug, Clone, Default)]
pub(super) struct Contexts(Vec<Context>);

impl Contexts {
    #[inline]
    pub fn learn(&mut self, context: Context) {
        if !self.has(context) && self.0.len() < MOST_CONTEXTS {
            self.0.push(context);
        }
    }

    #[inline]
    pub fn has(&self, context: Context) -> bool {
        self.0.contains(&context)
    }

    /// Whether frames have stood in this place, if not as single numbers.
    pub fn has_place(&self, context: Context) -> bool {
        self.0.iter().any(|known| known.place() == context.place())
    }

    /// Whether frames have stood in such a place behind any label.
    pub fn has_shape(&self, context: Context) -> bool {
        self.0.iter().any(|known| known.shape == context.shape)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Sent,
    Received,
}

impl Direction {
    /// The last direction that `text` names in English.
    pub fn named_in(text: &[u8]) -> Option<Self> {
        let text = &text[text.len().saturating_sub(2 * REACH)..];
        text.rsplit(|c| !c.is_ascii_alphabetic()).find_map(|word| {
            let is_in =
                |list: &[&str]| list.iter().any(|w| word.eq_ignore_ascii_case(w.as_bytes()));
            is_in(SENT).then_some(Self::Sent).or(is_in(RECEIVED).then_some(Self::Received))
        })
    }
}
