//! The identifiers of Chk_Cfg and Get_Cfg.

use std::fmt;

use profilens_units::Counted;

const CONSISTENT_BIT: u8 = 0x80;
const WORD_BIT: u8 = 0x40;
/// As a count of vendor octets, this means none.
const NO_VENDOR_DATA: u8 = 15;

/// As the master sees it: inputs come from the slave.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    /// From the slave to the master.
    Input,
    /// From the master to the slave.
    Output,
}

/// A list of identifiers, one for each slot of a slave.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Configuration<'a>(pub &'a [u8]);

impl<'a> Configuration<'a> {
    /// The identifiers as they were sent.
    pub const fn octets(self) -> &'a [u8] {
        self.0
    }

    /// Each slot's identifier in turn, up to the first one that is cut short.
    pub fn identifiers(self) -> impl Iterator<Item = Identifier<'a>> + Clone {
        let mut rest = self.0;
        std::iter::from_fn(move || {
            let mut after = rest;
            let identifier = Identifier::take(&mut after, self.0.len() - rest.len())?;
            rest = after;
            Some(identifier)
        })
    }

    /// How many octets each Data_Exchange carries this way.
    pub fn length(self, direction: Direction) -> usize {
        self.identifiers().map(|identifier| identifier.length(direction)).sum()
    }
}

impl fmt::Display for Configuration<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "{}, {} in, {} out",
            Counted(self.identifiers().count() as u64, "slot"),
            Counted(self.length(Direction::Input) as u64, "octet"),
            self.length(Direction::Output),
        )
    }
}

/// What one slot exchanges.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Identifier<'a> {
    /// Where `octets` starts in the configuration.
    pub offset: usize,
    /// The identifier as it was sent.
    pub octets: &'a [u8],
    /// The size of the slot's inputs, if it has any.
    pub input: Option<Extent>,
    /// The size of the slot's outputs, if it has any.
    pub output: Option<Extent>,
    /// Vendor octets, which only the special format has.
    pub vendor_data: &'a [u8],
}

impl<'a> Identifier<'a> {
    /// Without nom, whose calls would take a tenth of a listing's time: each Data_Exchange needs this.
    #[inline(always)]
    fn take(rest: &mut &'a [u8], offset: usize) -> Option<Self> {
        let start = *rest;
        let head = *rest.split_off_first()?;
        let (output, input, vendor_data) = if Self::is_special_head(head) {
            let mut extent = |bit: u8| match head & bit {
                0 => Some(None),
                _ => rest.split_off_first().map(|&octet| Some(Extent::new(octet, 0x3F))),
            };
            let vendor_length = usize::from((head & 0x0F) % NO_VENDOR_DATA);
            (extent(0x80)?, extent(0x40)?, rest.split_off(..vendor_length)?)
        } else {
            let extent = |bit: u8| (head & bit != 0).then_some(Extent::new(head, 0x0F));
            (extent(0x20), extent(0x10), &[][..])
        };
        let octets = &start[..start.len() - rest.len()];
        Some(Self { offset, octets, input, output, vendor_data })
    }

    const fn is_special_head(head: u8) -> bool {
        head & 0x30 == 0
    }

    /// Whether it has the special format, whose lengths follow in octets of their own.
    pub fn is_special(&self) -> bool {
        self.octets.first().copied().is_some_and(Self::is_special_head)
    }

    /// The size of the slot's inputs or outputs, if it has any.
    pub const fn extent(&self, direction: Direction) -> Option<Extent> {
        match direction {
            Direction::Input => self.input,
            Direction::Output => self.output,
        }
    }

    /// How many octets the slot exchanges in this direction.
    pub fn length(&self, direction: Direction) -> usize {
        self.extent(direction).map_or(0, Extent::length)
    }
}

impl fmt::Display for Identifier<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.input, self.output) {
            (None, None) => f.write_str("no data"),
            (Some(input), None) => write!(f, "{input} in"),
            (None, Some(output)) => write!(f, "{output} out"),
            (Some(input), Some(output)) => write!(f, "{input} in, {output} out"),
        }
    }
}

/// The size of a slot's inputs or outputs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Extent {
    count: u8,
    in_words: bool,
    /// The data is only valid as a whole.
    pub is_consistent: bool,
}

impl Extent {
    const fn new(octet: u8, count_mask: u8) -> Self {
        Self {
            count: (octet & count_mask) + 1,
            in_words: octet & WORD_BIT != 0,
            is_consistent: octet & CONSISTENT_BIT != 0,
        }
    }

    /// The size in octets.
    pub const fn length(self) -> usize {
        self.count as usize * if self.in_words { 2 } else { 1 }
    }
}

impl fmt::Display for Extent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unit = if self.in_words { "word" } else { "octet" };
        Counted(self.count.into(), unit).fmt(f)
    }
}
