//! Helpers for the unit tests.

pub fn octets(hex: &str) -> Vec<u8> {
    hex.split_whitespace().map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
}

/// A frame around DA, SA, FC and data.
pub fn framed(covered: &str) -> Vec<u8> {
    let covered = octets(covered);
    let sum = covered.iter().map(|&octet| u32::from(octet)).sum::<u32>() as u8;
    let length = covered.len() as u8;
    let head = if length == 3 { vec![0x10] } else { vec![0x68, length, length, 0x68] };
    [head, covered, vec![sum, 0x16]].concat()
}
