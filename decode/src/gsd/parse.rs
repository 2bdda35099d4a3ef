//! The keywords of a device file that an analyser needs.

use std::ops::RangeInclusive;
use std::str::FromStr;

use profilens_units::{BitRate, Nanos};

use super::diagnosis::Pattern;
use super::lines::Statements;
use super::model::{Gsd, Module, RateSupport};
use super::value::Statement;
use crate::dp::Ident;

/// In octets. Real files stay under 1 MiB.
pub(super) const LONGEST_FILE: usize = 16 << 20;
const MOST_MODULES: usize = 10_000;
const MOST_DIAGNOSIS_TEXTS: usize = 50_000;
const MOST_SKIPPED_LINES: usize = 20;
const LONGEST_KEYWORD: usize = 32;
const LONGEST_CONFIGURATION: usize = 244;
const SLAVE_INTERVAL_UNIT: Nanos = Nanos::from_micros(100);

/// How keywords spell each bit rate.
const RATES: [(&str, u32); 11] = [
    ("9.6", 9_600),
    ("19.2", 19_200),
    ("31.25", 31_250),
    ("45.45", 45_450),
    ("93.75", 93_750),
    ("187.5", 187_500),
    ("500", 500_000),
    ("1.5m", 1_500_000),
    ("3m", 3_000_000),
    ("6m", 6_000_000),
    ("12m", 12_000_000),
];

const FEATURES: [(&str, &str); 7] = [
    ("sync_mode_supp", "sync"),
    ("freeze_mode_supp", "freeze"),
    ("fail_safe", "fail-safe"),
    ("set_slave_add_supp", "address change"),
    ("publisher_supp", "publisher"),
    ("isochron_mode_supp", "isochronous mode"),
    ("ident_maintenance_supp", "I&M"),
];

/// Why a device file could not be read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub enum GsdError {
    /// The line that opens every GSD file is missing.
    #[error("not a GSD file: it has no `#Profibus_DP` line")]
    NoMarker,
    /// The file does not say which model it describes.
    #[error("the file has no `Ident_Number`")]
    NoIdent,
    /// The ident number cannot be read.
    #[error("line {line}: `Ident_Number` is not a number from 0 to 0xFFFF")]
    BadIdent {
        /// The line, counted from 1.
        line: usize,
    },
    /// The file is far longer than any real one.
    #[error("the file is longer than {} MiB, the limit for a GSD file", LONGEST_FILE >> 20)]
    TooLong,
    /// The file has far more modules or texts than any real one.
    #[error("line {line}: more than {limit} {what}, the limit for a GSD file")]
    TooMany {
        /// The line at which the limit was passed, counted from 1.
        line: usize,
        /// The most that a file may have.
        limit: usize,
        /// What there are too many of.
        what: &'static str,
    },
}

impl FromStr for Gsd {
    type Err = GsdError;

    fn from_str(text: &str) -> Result<Self, GsdError> {
        if text.len() > LONGEST_FILE {
            return Err(GsdError::TooLong);
        }
        let mut statements = Statements::new(text);
        statements.find(|(_, line)| is_marker(line)).ok_or(GsdError::NoMarker)?;
        let mut reader = Reader::default();
        for (line, text) in statements {
            if let Some(statement) = Statement::parse(&text) {
                reader.take(line, &statement)?;
            }
        }
        reader.finish()
    }
}

fn is_marker(line: &str) -> bool {
    line.trim()
        .strip_prefix('#')
        .is_some_and(|name| name.trim().eq_ignore_ascii_case("profibus_dp"))
}

#[derive(Default)]
struct Reader {
    gsd: Gsd,
    ident: Option<Ident>,
    supported: [bool; RATES.len()],
    max_tsdr_bits: [Option<u32>; RATES.len()],
    /// The open `UnitDiagType`.
    block_type: Option<u32>,
    /// The open `Unit_Diag_Area`.
    area: Option<RangeInclusive<u32>>,
}

impl Reader {
    fn take(&mut self, line: usize, statement: &Statement<'_>) -> Result<(), GsdError> {
        let mut buffer = [0; LONGEST_KEYWORD];
        let Some(keyword) = lower_case(statement.keyword, &mut buffer) else {
            return Ok(());
        };
        if keyword == "ident_number" && self.ident.is_none() {
            let number = statement.number().and_then(|n| n.try_into().ok());
            self.ident = Some(Ident(number.ok_or(GsdError::BadIdent { line })?));
        } else if self.device(keyword, statement).is_none()
            && self.gsd.skipped_lines.len() < MOST_SKIPPED_LINES
        {
            self.gsd.skipped_lines.push(line);
        }
        let too_many = |limit, what| Err(GsdError::TooMany { line, limit, what });
        if self.gsd.modules.len() > MOST_MODULES {
            too_many(MOST_MODULES, "modules")
        } else if self.gsd.diagnosis.count() > MOST_DIAGNOSIS_TEXTS {
            too_many(MOST_DIAGNOSIS_TEXTS, "diagnosis texts")
        } else {
            Ok(())
        }
    }

    /// Gives `None` for a known keyword with a value that cannot be read, as do the next two.
    fn device(&mut self, keyword: &str, statement: &Statement<'_>) -> Option<()> {
        let gsd = &mut self.gsd;
        match keyword {
            "vendor_name" => keep_first(&mut gsd.vendor, statement),
            "model_name" => keep_first(&mut gsd.model, statement),
            "revision" => keep_first(&mut gsd.revision, statement),
            "ordernumber" => keep_first(&mut gsd.order_number, statement),
            "gsd_revision" => gsd.gsd_revision = statement.number()?,
            "station_type" => gsd.is_master = statement.flag()?,
            "modular_station" => gsd.is_modular = statement.flag()?,
            "dpv1_slave" => gsd.is_dpv1 = statement.flag()?,
            "max_module" => gsd.max_modules = Some(statement.number()?),
            "max_user_prm_data_len" => gsd.max_user_parameter_length = Some(statement.number()?),
            "max_input_len" => gsd.max_input_length = Some(statement.number()?),
            "max_output_len" => gsd.max_output_length = Some(statement.number()?),
            "min_slave_intervall" | "min_slave_interval" => {
                gsd.min_slave_interval = Some(SLAVE_INTERVAL_UNIT * statement.number()?.into());
            }
            "module" => {
                let (name, identifiers) = statement
                    .module()
                    .filter(|(_, octets)| octets.len() <= LONGEST_CONFIGURATION)?;
                gsd.modules.push(Module { name, identifiers });
            }
            _ => return self.diagnosis(keyword, statement),
        }
        Some(())
    }

    fn diagnosis(&mut self, keyword: &str, statement: &Statement<'_>) -> Option<()> {
        let bit = || statement.index().map(|bit| bit..=bit);
        match keyword.strip_prefix("x_").unwrap_or(keyword) {
            "unit_diag_bit" => self.add_pattern(bit()?, 1, statement),
            "unit_diag_not_bit" => self.add_pattern(bit()?, 0, statement),
            "value" => self.add_pattern(self.area.clone()?, statement.index()?, statement),
            "unit_diag_area" => {
                self.area = None;
                let (first, last) = statement.range()?;
                self.area = Some((last.checked_sub(first)? < u32::BITS).then_some(first..=last)?);
            }
            "unit_diag_area_end" => self.area = None,
            "unitdiagtype" => {
                // Texts under an unreadable type must not apply to every block.
                self.block_type = Some(u32::MAX);
                self.block_type = Some(statement.number()?);
            }
            "endunitdiagtype" => self.block_type = None,
            "channel_diag" => {
                let entry = (statement.index()?, statement.text());
                self.gsd.diagnosis.channel_errors.push(entry);
            }
            _ => return self.capability(keyword, statement),
        }
        Some(())
    }

    fn capability(&mut self, keyword: &str, statement: &Statement<'_>) -> Option<()> {
        let rate = |name| RATES.iter().position(|&(known, _)| known == name);
        if let Some(rate) = keyword.strip_suffix("_supp").and_then(rate) {
            self.supported[rate] = statement.flag()?;
        } else if let Some(rate) = keyword.strip_prefix("maxtsdr_").and_then(rate) {
            // Some files write 0 for "not stated".
            self.max_tsdr_bits[rate] = Some(statement.number()?).filter(|&bits| bits > 0);
        } else if let Some((_, feature)) = FEATURES.iter().find(|(known, _)| *known == keyword)
            && statement.flag()?
            && !self.gsd.features.contains(feature)
        {
            self.gsd.features.push(feature);
        }
        Some(())
    }

    fn add_pattern(&mut self, bits: RangeInclusive<u32>, value: u32, statement: &Statement<'_>) {
        let text = statement.text();
        if !text.is_empty() {
            self.gsd.diagnosis.patterns.push(Pattern {
                block_type: self.block_type,
                bits,
                value,
                text,
            });
        }
    }

    fn finish(self) -> Result<Gsd, GsdError> {
        let rates = (0..RATES.len()).filter(|&rate| self.supported[rate]).map(|rate| RateSupport {
            bit_rate: BitRate::of(RATES[rate].1),
            max_tsdr_bits: self.max_tsdr_bits[rate],
        });
        Ok(Gsd { ident: self.ident.ok_or(GsdError::NoIdent)?, rates: rates.collect(), ..self.gsd })
    }
}

fn keep_first(text: &mut String, statement: &Statement<'_>) {
    if text.is_empty() {
        *text = statement.text();
    }
}

fn lower_case<'a>(keyword: &str, buffer: &'a mut [u8]) -> Option<&'a str> {
    let lower = buffer.get_mut(..keyword.len())?;
    lower.copy_from_slice(keyword.as_bytes());
    lower.make_ascii_lowercase();
    str::from_utf8(lower).ok()
}
