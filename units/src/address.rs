//! Station addresses, and collections indexed by them.

use std::fmt;
use std::ops::{Index, IndexMut};

/// A station address, 0 to 127, without the extension bit.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct Address(u8);

impl Address {
    /// The destination that means all stations.
    pub const BROADCAST: Self = Self(127);
    const COUNT: usize = 128;

    /// Gives `None` for a number above 127.
    pub const fn new(number: u8) -> Option<Self> {
        if number <= Self::BROADCAST.0 { Some(Self(number)) } else { None }
    }

    /// The address in a DA or SA octet.
    #[inline]
    pub const fn from_octet(octet: u8) -> Self {
        Self(octet & 0x7F)
    }

    /// The address as a number, 0 to 127.
    #[inline]
    pub const fn number(self) -> u8 {
        self.0
    }

    /// Whether this is [`Self::BROADCAST`].
    #[inline]
    pub const fn is_broadcast(self) -> bool {
        self.0 == Self::BROADCAST.0
    }

    /// Every address that a station can have, 0 to 126.
    pub fn stations() -> impl DoubleEndedIterator<Item = Self> + Clone {
        (0..Self::BROADCAST.0).map(Self)
    }

    /// The mask lets the compiler drop the bounds check.
    #[inline]
    const fn index(self) -> usize {
        (self.0 & 0x7F) as usize
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// One value for each address.
#[derive(Debug, Clone, PartialEq)]
pub struct AddressMap<T>(Box<Aligned<T>>);

/// The busiest addresses come first, and must not share a cache line with another thread's data.
#[derive(Debug, Clone, PartialEq)]
#[repr(align(128))]
struct Aligned<T>([T; Address::COUNT]);

impl<T> AddressMap<T> {
    /// Every address with its value, in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = (Address, &T)> {
        (0..=Address::BROADCAST.0).map(Address).zip(&self.0.0)
    }

    /// The values of all addresses, in ascending order.
    pub fn values_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.0.iter_mut()
    }
}

impl<T: Default> Default for AddressMap<T> {
    fn default() -> Self {
        Self(Box::new(Aligned(std::array::from_fn(|_| T::default()))))
    }
}

impl<T> Index<Address> for AddressMap<T> {
    type Output = T;
    #[inline]
    fn index(&self, address: Address) -> &T {
        &self.0.0[address.index()]
    }
}

impl<T> IndexMut<Address> for AddressMap<T> {
    #[inline]
    fn index_mut(&mut self, address: Address) -> &mut T {
        &mut self.0.0[address.index()]
    }
}

/// A set of addresses.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct AddressSet([u64; 2]);

impl AddressSet {
    /// `station 8`, or `stations 8, 9 and 20`. A long list ends in "and N more".
    pub fn named(self, noun: &str) -> String {
        const MOST_LISTED: usize = 8;
        let mut names: Vec<_> =
            self.iter().take(MOST_LISTED).map(|address| address.to_string()).collect();
        names.extend(
            (self.len() > MOST_LISTED).then(|| format!("{} more", self.len() - MOST_LISTED)),
        );
        match names.split_last() {
            Some((last, [])) => format!("{noun} {last}"),
            Some((last, others)) => format!("{noun}s {} and {last}", others.join(", ")),
            None => format!("no {noun}"),
        }
    }

    /// Whether the address is in the set.
    #[inline]
    pub fn contains(self, address: Address) -> bool {
        let (word, bit) = Self::place(address);
        self.0[word] & bit != 0
    }

    /// Adds an address, and tells whether it is new.
    #[inline]
    pub fn insert(&mut self, address: Address) -> bool {
        let (word, bit) = Self::place(address);
        let is_new = self.0[word] & bit == 0;
        if is_new {
            self.0[word] |= bit;
        }
        is_new
    }

    /// Takes an address out, and tells whether it was there.
    #[inline]
    pub fn remove(&mut self, address: Address) -> bool {
        let (word, bit) = Self::place(address);
        let was_there = self.0[word] & bit != 0;
        self.0[word] &= !bit;
        was_there
    }

    /// How many addresses the set holds.
    pub fn len(self) -> usize {
        self.0.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether the set holds no address.
    #[inline]
    pub fn is_empty(self) -> bool {
        self.0[0] | self.0[1] == 0
    }

    #[inline]
    const fn place(address: Address) -> (usize, u64) {
        (address.index() / 64, 1 << (address.index() % 64))
    }

    /// The addresses in ascending order.
    pub fn iter(self) -> impl DoubleEndedIterator<Item = Address> + Clone {
        (0..=Address::BROADCAST.0).map(Address).filter(move |&address| self.contains(address))
    }
}

impl std::ops::BitOrAssign for AddressSet {
    #[inline]
    fn bitor_assign(&mut self, other: Self) {
        self.0 = [self.0[0] | other.0[0], self.0[1] | other.0[1]];
    }
}

impl FromIterator<Address> for AddressSet {
    fn from_iter<I: IntoIterator<Item = Address>>(addresses: I) -> Self {
        let mut set = Self::default();
        addresses.into_iter().for_each(|address| _ = set.insert(address));
        set
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extension_bit_is_not_part_of_an_address() {
        assert_eq!(Address::from_octet(0x88).number(), 8);
        assert!(Address::from_octet(0xFF).is_broadcast());
        assert_eq!(Address::new(128), None);
    }

    #[test]
    fn a_set_lists_its_addresses_in_order() {
        let mut set: AddressSet = [126, 0, 5].map(Address::from_octet).into_iter().collect();
        assert!(set.remove(Address::from_octet(5)));
        assert_eq!(set.iter().map(Address::number).collect::<Vec<_>>(), [0, 126]);
    }
}
