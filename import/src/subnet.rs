//! The bus parameters and the line of a STEP 7 subnet. The export gives times in bits.

use std::ops::RangeInclusive;

use profilens_units::{BitRate, Decimal};

use crate::error::{ImportError, Malformed, excerpt};
use crate::note::Omission;
use crate::project::Project;
use crate::records::Record;

const MOST_BITS: u32 = 1 << 24;

/// Each key of `[bus]` that holds a time, with its keys in a PROFIBUS and in an MPI subnet.
const TIMES: [(&str, [&str; 2], u32); 6] = [
    ("slot_time", ["PROFIBUS_TSL", "MPI_TSL"], 1),
    ("idle_time_1", ["PROFIBUS_IDLE1", "MPI_IDLE1"], 1),
    ("idle_time_2", ["PROFIBUS_IDLE2", "MPI_IDLE2"], 1),
    ("setup_time", ["TSET", "TSET"], 0),
    ("quiet_time", ["PROFIBUS_TQUI", "MPI_TQUI"], 0),
    ("target_rotation", ["PROFIBUS_TTR", "MPI_TTR"], 1),
];

pub(crate) fn is_mpi(subnet: &Record) -> bool {
    subnet.head.after("SUBNET").is_some_and(|kind| kind.eq_ignore_ascii_case("MPI"))
}

pub(crate) fn is_profibus(subnet: &Record) -> bool {
    subnet.head.after("SUBNET").is_some_and(|kind| kind.eq_ignore_ascii_case("PROFIBUS"))
}

/// A project without stations. `highest_master` is the highest address that must get the token.
pub(crate) fn read(subnet: &Record, highest_master: u8) -> Result<Project, ImportError> {
    let column = usize::from(is_mpi(subnet));
    let key = ["PROFIBUS_BAUDRATE", "MPI_BAUDRATE"][column];
    let line = subnet.get(key).ok_or(Malformed::Lacks(key).at(subnet.head.number))?;
    let rate =
        rate(line.value()).ok_or_else(|| Malformed::value(key, line.value()).at(line.number))?;
    let mut reader =
        Reader { subnet, project: Project { subnet: Some(subnet.name()), ..Project::at(rate) } };
    reader.read_bus(column, highest_master);
    reader.read_line();
    if let Some(line) = subnet.get("AEQU_ENABLE").filter(|line| line.value() != "0") {
        reader.project.notes.push(Omission::ConstantCycle.at(line.number));
    }
    Ok(reader.project)
}

/// `1.5_MBPS` or `187.5_KBPS`. A coupler's rate may name the PA side's after its own.
fn rate(text: &str) -> Option<BitRate> {
    let text = text.to_ascii_uppercase();
    let number = text.split(|c: char| !c.is_ascii_digit() && c != '.' && c != ',').next()?;
    let unit = ["MBPS", "KBPS"].into_iter().find(|unit| text.contains(unit))?;
    format!("{number}{}", &unit[..1])
        .parse()
        .ok()
        .filter(|rate: &BitRate| rate.per_second() >= 9_600)
}

struct Reader<'a> {
    subnet: &'a Record<'a>,
    project: Project,
}

impl Reader<'_> {
    /// A value that cannot be used is noted and left out.
    fn value<T>(&mut self, key: &'static str, read: impl FnOnce(&str) -> Option<T>) -> Option<T> {
        let line = self.subnet.get(key)?;
        read(line.value()).or_else(|| {
            self.project
                .notes
                .push(Omission::Value { key, value: excerpt(line.value()) }.at(line.number));
            None
        })
    }

    fn number(&mut self, key: &'static str, range: RangeInclusive<u32>) -> Option<u32> {
        self.value(key, |text| text.parse().ok().filter(|number| range.contains(number)))
    }

    fn read_bus(&mut self, column: usize, highest_master: u8) {
        for (key, keys, least) in TIMES {
            let bits = self.number(keys[column], least..=MOST_BITS);
            self.project.bus.extend(bits.map(|bits| (key, format!("\"{bits}bit\""))));
        }
        // MPI states no T_SDR, but its T_RDY and T_ID2 are the two ends.
        let max = self.number(["MAX_TSDR", "MPI_IDLE2"][column], 1..=MOST_BITS);
        let min = self.number(["MIN_TSDR", "MPI_READY"][column], 0..=max.unwrap_or(MOST_BITS));
        let ends = [("min", min), ("max", max)].into_iter();
        let ends: Vec<_> =
            ends.filter_map(|(end, bits)| Some(format!("{end} = \"{}bit\"", bits?))).collect();
        if !ends.is_empty() {
            self.project.bus.push(("turnaround", format!("{{ {} }}", ends.join(", "))));
        }
        let counts = [
            ("retries", ["PROFIBUS_RETRIES", "MPI_RETRIES"], 0..=15),
            ("gap_factor", ["PROFIBUS_GAP", "MPI_GAP"], 1..=100),
            ("highest_address", ["PROFIBUS_HSA", "MPI_HSA"], highest_master.into()..=126),
        ];
        for (key, keys, range) in counts {
            let count = self.number(keys[column], range);
            self.project.bus.extend(count.map(|count| (key, count.to_string())));
        }
    }

    /// Zeros mean that the project says nothing of its line, and not that there is no cable.
    fn read_line(&mut self) {
        let copper = self.length("CU_WIRE_LENGTH", 12);
        let repeaters = self.number("CNT_REPEATER", 0..=255).filter(|&count| count > 0);
        let fibre = self.length("LWL_WIRE_LENGTH", 150);
        let modules = self.number("CNT_OLM", 0..=255).filter(|&count| count > 0);
        let ring = self
            .number("OPTICAL_RING", 0..=u32::from(modules >= Some(2)))
            .filter(|&flag| flag == 1);
        let keys = [
            ("copper", copper),
            ("repeaters", repeaters.map(|count| count.to_string())),
            ("fibre", fibre),
            ("link_modules", modules.map(|count| count.to_string())),
            ("ring", ring.map(|_| "true".to_owned())),
        ];
        self.project.line.extend(keys.into_iter().filter_map(|(key, value)| Some((key, value?))));
    }

    /// The export states no unit. A number is taken for kilometres, unless no such line can be that long.
    fn length(&mut self, key: &'static str, most_kilometres: u64) -> Option<String> {
        let number = self.value(key, |text| {
            let (number, unit) = Decimal::with_unit(&text.replace(',', "."))?;
            number
                .times(1_000)
                .filter(|&thousandths| unit.is_empty() && thousandths <= 1_000_000_000)
        });
        let length = match number? {
            0 => return None,
            metres if metres <= most_kilometres * 1_000 => format!("{metres}m"),
            millimetres => format!("{}m", millimetres.div_ceil(1_000)),
        };
        let line = self.subnet.get(key)?.number;
        self.project.notes.push(Omission::Unit { key, length: length.clone() }.at(line));
        Some(format!("\"{length}\""))
    }
}
