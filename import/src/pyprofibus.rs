//! The `.conf` file of a pyprofibus master. It has a bit rate and slaves, but no bus parameters.

use profilens_decode::gsd::Gsd;
use profilens_units::{Address, BitRate};

use crate::error::{ImportError, Malformed, excerpt};
use crate::note::{Note, Omission};
use crate::project::{DataLengths, Project, Station, address, fits_a_frame};

const USUAL_RATE: BitRate = BitRate::of(9_600);
const USUAL_MASTER: Address = Address::from_octet(2);

struct Section<'a> {
    line: usize,
    /// In upper case.
    name: String,
    entries: Vec<Entry<'a>>,
}

struct Entry<'a> {
    line: usize,
    /// In lower case.
    key: String,
    value: &'a str,
}

impl Section<'_> {
    fn get(&self, key: &str) -> Option<&Entry<'_>> {
        self.entries.iter().find(|entry| entry.key == key)
    }

    /// A value that pyprofibus would refuse is an error here too.
    fn number<T>(
        &self,
        key: &'static str,
        read: impl FnOnce(&str) -> Option<T>,
    ) -> Result<Option<T>, ImportError> {
        let read = |entry: &Entry| {
            let number = entry.value.split([';', '#']).next().unwrap_or_default().trim();
            read(number).ok_or_else(|| Malformed::value(key, entry.value).at(entry.line))
        };
        self.get(key).map(read).transpose()
    }
}

pub(crate) fn read(
    lines: &[&str],
    device_file: &mut dyn FnMut(&str) -> Option<String>,
) -> Result<Project, ImportError> {
    let sections = sections(lines)?;
    let named = |name| sections.iter().find(|section| section.name == name);
    let rate = |text: &str| text.parse().ok().filter(|rate: &BitRate| rate.per_second() >= 300);
    let rate = named("PHY").map(|phy| phy.number("baud", rate)).transpose()?.flatten();
    let master = named("DP").map(|dp| dp.number("master_addr", address)).transpose()?.flatten();
    let master = master.unwrap_or(USUAL_MASTER);

    let mut project = Project::at(rate.unwrap_or(USUAL_RATE));
    project
        .add(Station { name: "pyprofibus".to_owned(), address: master, ..Station::default() }, 1);
    for section in sections.iter().filter(|section| section.name.starts_with("SLAVE_")) {
        let size = |key| section.number(key, |text| text.parse::<usize>().ok());
        // The sizes are seen from the slave.
        let sizes = size("input_size")?.zip(size("output_size")?);
        let mut slave = Station {
            name: section.get("name").map_or(&*section.name, |entry| entry.value).to_owned(),
            address: section
                .number("addr", address)?
                .ok_or(Malformed::Lacks("addr").at(section.line))?,
            master: Some(master),
            data: sizes.map(|(outputs, inputs)| DataLengths { outputs, inputs }),
            ..Station::default()
        };
        if let Err(note) = describe(&mut slave, section, device_file) {
            project.notes.push(note);
        }
        project.add(slave, section.line);
    }
    Ok(project)
}

fn sections<'a>(lines: &[&'a str]) -> Result<Vec<Section<'a>>, ImportError> {
    let mut sections: Vec<Section> = Vec::new();
    for (line, text) in (1..).zip(lines) {
        let text = text.trim();
        if text.is_empty() || text.starts_with([';', '#']) {
            continue;
        }
        if let Some((name, _)) = text.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            sections.push(Section { line, name: name.trim().to_uppercase(), entries: Vec::new() });
            continue;
        }
        let entry = text.split_once(['=', ':']).zip(sections.last_mut());
        let ((key, value), section) = entry.ok_or(Malformed::NoKeyAndValue.at(line))?;
        section.entries.push(Entry { line, key: key.trim().to_lowercase(), value: value.trim() });
    }
    Ok(sections)
}

/// Fills in the ident number and the configuration, as far as the slave's GSD file gives them.
fn describe(
    slave: &mut Station,
    section: &Section,
    device_file: &mut dyn FnMut(&str) -> Option<String>,
) -> Result<(), Note> {
    let path =
        section.get("gsd").ok_or(Omission::Ident { slave: slave.address }.at(section.line))?;
    let unread = || Omission::DeviceFile { name: excerpt(path.value) }.at(path.line);
    let text = device_file(path.value).ok_or_else(unread)?;
    let gsd: Gsd = text.parse().map_err(|_| unread())?;
    slave.ident = Some(gsd.ident.0);

    let numbered = section
        .entries
        .iter()
        .filter_map(|entry| Some((entry.key.strip_prefix("module_")?.parse::<u32>().ok()?, entry)));
    // pyprofibus ignores the modules of a compact station, and sends preset ones before any others.
    let mut listed: Vec<_> = numbered.filter(|_| gsd.is_modular).collect();
    listed.sort_by_key(|&(number, _)| number);
    let presets = preset_modules(&text).into_iter().map(|name| (name, path.line));
    let mut configuration = Vec::new();
    for (name, line) in presets.chain(listed.iter().map(|(_, entry)| (entry.value, entry.line))) {
        configuration.extend(
            identifiers(&gsd, name)
                .ok_or_else(|| Omission::Module { name: excerpt(name) }.at(line))?,
        );
    }
    if !fits_a_frame(&configuration) {
        return Err(Omission::Configuration { slave: slave.address }.at(section.line));
    }
    slave.configuration = Some(configuration);
    Ok(())
}

/// The names of the modules that a GSD file marks with `Preset = 1`.
fn preset_modules(gsd: &str) -> Vec<&str> {
    let (mut presets, mut module) = (Vec::new(), None);
    for (key, value) in gsd.lines().filter_map(|line| line.split_once('=')) {
        if key.trim().eq_ignore_ascii_case("module") {
            module = value.split('"').nth(1);
        } else if key.trim().eq_ignore_ascii_case("preset") && value.trim().starts_with('1') {
            presets.extend(module.take());
        }
    }
    presets
}

/// Of the module with this name, else of the one whose name starts with it. pyprofibus goes on to
/// take the most similar name, but a wrong guess here would fail a healthy bus.
fn identifiers<'a>(gsd: &'a Gsd, name: &str) -> Option<&'a [u8]> {
    let plain = |name: &str| name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase();
    let name = plain(name);
    let matching = |is_match: &dyn Fn(&str) -> bool| -> Vec<_> {
        let modules = gsd.modules.iter().filter(|module| is_match(&plain(&module.name)));
        modules.map(|module| &module.identifiers[..]).collect()
    };
    let mut found = matching(&|known| known == name);
    if found.is_empty() {
        found = matching(&|known| known.starts_with(&name));
    }
    found.first().copied().filter(|first| found.iter().all(|other| other == first))
}
