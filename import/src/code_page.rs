//! STEP 7 writes names in the code page of the computer that it runs on, and does not say which.

use std::fmt;
use std::str::FromStr;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::Encoding;
use profilens_units::UnitError;

/// A Windows code page. It parses from its number, such as `1251`, or from a name such as `gbk`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct CodePage(&'static Encoding);

impl CodePage {
    /// The likeliest one for this text. A few short names may not be enough to tell.
    pub fn guess(octets: &[u8]) -> Self {
        if str::from_utf8(octets).is_ok() {
            return Self(encoding_rs::UTF_8);
        }
        let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
        for line in octets.split_inclusive(|&octet| octet == b'\n').filter(|line| !line.is_ascii())
        {
            detector.feed(line, false);
        }
        detector.feed(&[], true);
        Self(detector.guess(None, Utf8Detection::Deny))
    }

    /// A byte-order mark overrides the code page, and is dropped.
    pub fn decode(self, octets: &[u8]) -> String {
        self.0.decode(octets).0.into_owned()
    }
}

impl fmt::Display for CodePage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.0.name())
    }
}

impl FromStr for CodePage {
    type Err = UnitError;

    fn from_str(text: &str) -> Result<Self, UnitError> {
        let label = match text.trim().parse::<u16>() {
            Ok(932) => "shift_jis".to_owned(),
            Ok(936) => "gbk".to_owned(),
            Ok(949) => "euc-kr".to_owned(),
            Ok(950) => "big5".to_owned(),
            Ok(65_001) => "utf-8".to_owned(),
            Ok(number) => format!("windows-{number}"),
            Err(_) => text.to_owned(),
        };
        let encoding = Encoding::for_label_no_replacement(label.as_bytes());
        encoding.map(Self).ok_or_else(|| UnitError::new(text, "a Windows code page"))
    }
}
