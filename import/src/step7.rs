//! The stations of one subnet in a STEP 7 HW Config export.

use std::collections::BTreeMap;

use profilens_units::Address;

use crate::error::{ImportError, excerpt};
use crate::note::{Note, Omission};
use crate::project::{DataLengths, Project, Station, address, fits_a_frame};
use crate::records::{self, Line, Record};
use crate::subnet;

/// A DP master system: a master, and the slaves that it polls.
#[derive(Default)]
struct System<'a> {
    master: Option<Master>,
    slaves: Vec<(Address, &'a Record<'a>)>,
    /// By their slave, then by slot and subslot.
    modules: BTreeMap<Address, BTreeMap<(u32, u32), &'a Record<'a>>>,
}

struct Master {
    subnet: String,
    address: Address,
    line: usize,
}

/// The records, sorted by what they describe.
#[derive(Default)]
struct Export<'a> {
    station: String,
    subnets: Vec<&'a Record<'a>>,
    systems: BTreeMap<u32, System<'a>>,
    notes: Vec<Note>,
}

pub(crate) fn read(lines: &[&str], wanted: Option<&str>) -> Result<Project, ImportError> {
    let records = records::read(lines)?;
    let export = Export::of(&records);
    let chosen = export.choose(wanted)?;
    let masters = || export.systems_on(chosen);
    let highest_master = masters().map(|(master, _)| master.address.number()).max();
    let mut project = subnet::read(chosen, highest_master.unwrap_or(0))?;
    for (master, _) in masters() {
        project.add(
            Station { name: export.station.clone(), address: master.address, ..Station::default() },
            master.line,
        );
    }
    for (master, system) in masters() {
        for &(address, record) in &system.slaves {
            let modules = system.modules.get(&address).cloned().unwrap_or_default();
            let station = slave(address, record, &modules, &mut project.notes);
            project.add(Station { master: Some(master.address), ..station }, record.head.number);
        }
    }
    for other in export.subnets.iter().filter(|other| other.head.number != chosen.head.number) {
        let omission =
            Omission::Subnet { name: excerpt(&other.name()), slaves: export.slaves_on(other) };
        project.notes.push(omission.at(other.head.number));
    }
    project.notes.extend(export.orphans().chain(export.notes.iter().cloned()));
    Ok(project)
}

impl<'a> Export<'a> {
    fn of(records: &'a [Record<'a>]) -> Self {
        let (mut export, mut others) = (Self::default(), Vec::new());
        for record in records {
            let masters: Vec<_> = record
                .more_heads
                .iter()
                .filter(|line| line.is("MASTER") && line.after("DPSUBSYSTEM").is_some())
                .collect();
            for line in &masters {
                if export.add_master(line).is_none() {
                    export.notes.push(Omission::NoAddress.at(line.number));
                }
            }
            if record.head.is("STATION") {
                export.station = record.name();
            } else if subnet::is_profibus(record) || subnet::is_mpi(record) {
                export.subnets.push(record);
            } else if !record.head.is("DPSUBSYSTEM") {
                others.extend(masters.is_empty().then_some(record.head.number));
            } else if record.head.after("DPADDRESS").is_some()
                && export.add_slave_or_module(record).is_none()
            {
                export.notes.push(Omission::NoAddress.at(record.head.number));
            }
        }
        let count = others.len() as u64;
        export.notes.extend(others.first().map(|&line| Omission::OtherRecords { count }.at(line)));
        export
    }

    fn add_master(&mut self, line: &Line) -> Option<()> {
        let master = Master {
            subnet: line.strings().pop()?,
            address: address(line.after("DPADDRESS")?)?,
            line: line.number,
        };
        self.systems
            .entry(line.after("DPSUBSYSTEM")?.parse().ok()?)
            .or_default()
            .master
            .get_or_insert(master);
        Some(())
    }

    fn add_slave_or_module(&mut self, record: &'a Record<'a>) -> Option<()> {
        let (head, slave) = (record.head, address(record.head.after("DPADDRESS")?)?);
        let system = self.systems.entry(head.after("DPSUBSYSTEM")?.parse().ok()?).or_default();
        match head.after("SLOT") {
            None => system.slaves.push((slave, record)),
            Some(slot) => {
                let place = (
                    slot.parse().ok()?,
                    head.after("SUBSLOT").map_or(Some(0), |it| it.parse().ok())?,
                );
                system.modules.entry(slave).or_default().entry(place).or_insert(record);
            }
        }
        Some(())
    }

    fn systems_on(&self, subnet: &Record) -> impl Iterator<Item = (&Master, &System<'a>)> {
        let name = subnet.name();
        let systems =
            self.systems.values().filter_map(|system| Some((system.master.as_ref()?, system)));
        systems.filter(move |(master, _)| master.subnet == name)
    }

    fn slaves_on(&self, subnet: &Record) -> u64 {
        self.systems_on(subnet).map(|(_, system)| system.slaves.len() as u64).sum()
    }

    /// The systems whose slaves are on no subnet that the export has.
    fn orphans(&self) -> impl Iterator<Item = Note> {
        let is_tied =
            |master: &Master| self.subnets.iter().any(|subnet| subnet.name() == master.subnet);
        let orphans = self
            .systems
            .iter()
            .filter(move |(_, system)| !system.master.as_ref().is_some_and(is_tied));
        orphans.filter_map(|(&system, orphan)| {
            Some(Omission::NoMaster { system }.at(orphan.slaves.first()?.1.head.number))
        })
    }

    fn choose(&self, wanted: Option<&str>) -> Result<&'a Record<'a>, ImportError> {
        let subnets = self.subnets.iter().copied();
        let Some(name) = wanted else {
            let merit = |it: &&Record| {
                (self.slaves_on(it), subnet::is_profibus(it), self.systems_on(it).count())
            };
            return subnets.rev().max_by_key(merit).ok_or(ImportError::NoSubnet);
        };
        let known: Vec<_> = subnets.clone().map(Record::name).collect();
        let exact = known.iter().position(|known| known == name);
        let index = exact
            .or_else(|| known.iter().position(|known| known.to_lowercase() == name.to_lowercase()));
        index
            .map(|index| self.subnets[index])
            .ok_or(ImportError::UnknownSubnet { name: name.to_owned(), known })
    }
}

fn slave(
    address: Address,
    record: &Record,
    modules: &BTreeMap<(u32, u32), &Record>,
    notes: &mut Vec<Note>,
) -> Station {
    let mut unreadable = |key, line: Line| {
        notes.push(Omission::Value { key, value: excerpt(line.value()) }.at(line.number))
    };
    let ident = record.get("PNO_IDENT_NO").and_then(|line| {
        line.value()
            .parse::<u16>()
            .inspect_err(|_| unreadable("PNO_IDENT_NO", line))
            .ok()
            .filter(|&ident| ident != 0)
    });
    // A slot without identifiers, or none at all, stands for octets that only STEP 7 knows.
    let slots: Vec<_> = modules
        .iter()
        .filter(|((_, subslot), module)| *subslot == 0 || module.get("SLAVE_CFG_DATA").is_some())
        .collect();
    let first_slot = slots.first().map_or(0, |((slot, _), _)| *slot);
    let is_gapless = first_slot <= 1 && slots.windows(2).all(|pair| pair[1].0.0 - pair[0].0.0 <= 1);
    let identifiers = slots.iter().map(|(_, module)| {
        let line = module.get("SLAVE_CFG_DATA")?;
        counted_octets(line.value()).or_else(|| {
            unreadable("SLAVE_CFG_DATA", line);
            None
        })
    });
    let configuration = identifiers.collect::<Option<Vec<_>>>().map(|parts| parts.concat());
    let configuration = configuration.filter(|octets| is_gapless && fits_a_frame(octets));

    let line = record.head.number;
    notes.extend(ident.is_none().then(|| Omission::Ident { slave: address }.at(line)));
    notes.extend(
        configuration.is_none().then(|| Omission::Configuration { slave: address }.at(line)),
    );
    let sum = |heading| modules.values().map(|module| address_area(module, heading)).sum();
    let data =
        DataLengths { outputs: sum("LOCAL_OUT_ADDRESSES"), inputs: sum("LOCAL_IN_ADDRESSES") };
    Station {
        name: record.name(),
        address,
        master: None,
        ident,
        configuration,
        data: Some(data).filter(|data| data.inputs + data.outputs > 0),
    }
}

/// Hex octets after their count, which takes two, the low one first.
fn counted_octets(text: &str) -> Option<Vec<u8>> {
    let octets = text.split_whitespace().map(|digits| u8::from_str_radix(digits, 16).ok());
    let octets: Vec<_> = octets.collect::<Option<_>>()?;
    let (count, data) = octets.split_first_chunk()?;
    (usize::from(u16::from_le_bytes(*count)) == data.len()).then(|| data.to_vec())
}

/// The octets of the `ADDRESS start, bit, octets, bits, ...` lines under a heading.
fn address_area(module: &Record, heading: &str) -> usize {
    let lines = module.body.iter().skip_while(|line| !line.is(heading)).skip(1);
    let lengths = lines.take_while(|line| line.is("ADDRESS")).filter_map(|line| {
        let mut numbers =
            line.rest.split(',').skip(2).map(|number| number.trim().parse::<u16>().ok());
        Some(
            usize::from(numbers.next()??)
                + usize::from(numbers.next().flatten().unwrap_or(0).div_ceil(8)),
        )
    });
    lengths.sum()
}
