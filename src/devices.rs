//! The options that describe the devices on the bus, and the search for GSD files.

use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::sync::Arc;

use anyhow::{Context, bail};
use profilens_decode::gsd::{Gsd, Library};
use profilens_units::{Address, AddressSet, Counted, Printable};
use profilens_validate::dp::Devices;
use walkdir::WalkDir;

use crate::output;

/// A folder of vendor files often holds many that are not GSD files.
const MOST_WARNINGS: u64 = 10;

#[derive(Debug, Clone, clap::Args)]
#[command(next_help_heading = "Devices")]
pub struct DeviceArgs {
    /// A GSD file, or a folder that is searched for them; may be given more than once
    #[arg(long, value_name = "PATH")]
    gsd: Vec<PathBuf>,

    /// Read these slaves' process data as PA values, float and status: `5,6,10` or `all`
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    pa: Vec<Slaves>,
}

#[derive(Debug, Clone, Copy)]
struct Slaves(AddressSet);

impl FromStr for Slaves {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text.eq_ignore_ascii_case("all") {
            return Ok(Self(Address::stations().collect()));
        }
        let number = text.trim().parse().ok();
        let address = Address::stations().find(|address| Some(address.number()) == number);
        let address = address.ok_or("give a station address from 0 to 126, or `all`")?;
        Ok(Self(AddressSet::from_iter([address])))
    }
}

impl DeviceArgs {
    pub fn gsd_paths(&self) -> &[PathBuf] {
        &self.gsd
    }

    /// A file that cannot be used is a warning, and never stops the analysis.
    pub fn load(&self) -> Devices {
        let mut library = Library::default();
        let mut failures = 0;
        for (path, gsd) in self.gsd.iter().flat_map(|path| read_all(path)) {
            match gsd {
                Ok(gsd) => {
                    library.add(gsd, &path.extension().unwrap_or_default().to_string_lossy())
                }
                Err(error) => {
                    failures += 1;
                    if failures <= MOST_WARNINGS {
                        output::tell(format_args!("warning: {error:#}"));
                    }
                }
            }
        }
        if failures > MOST_WARNINGS {
            let others = Counted(failures - MOST_WARNINGS, "more GSD file");
            output::tell(format_args!("warning: skipped {others}; `profilens gsd` says why"));
        }
        Devices {
            library: Arc::new(library),
            assume_pa: self.pa.iter().flat_map(|slaves| slaves.0.iter()).collect(),
        }
    }
}

/// The file at `root`, or the GSD files anywhere below that folder, in the order of their names.
///
/// Each error names its path.
pub fn read_all(root: &Path) -> impl Iterator<Item = (PathBuf, anyhow::Result<Gsd>)> {
    let found: Vec<_> = if root.is_dir() { search(root) } else { vec![(root.to_owned(), Ok(()))] };
    found.into_iter().map(|(path, access)| {
        let gsd = access.and_then(|()| read(&path));
        (path, gsd)
    })
}

/// The text of the GSD file that a project in `folder` names: by its path from there, else by its
/// name alone in any letter case, in `folder` or under `roots`.
pub fn read_named(wanted: &str, folder: &Path, roots: &[PathBuf]) -> Option<String> {
    let file_name = wanted.rsplit(['/', '\\']).next()?;
    let beside = WalkDir::new(Path::new(".").join(folder)).max_depth(1);
    let walks = std::iter::once(beside).chain(roots.iter().map(WalkDir::new));
    let entries = walks.flat_map(WalkDir::sort_by_file_name).flatten();
    let namesakes = entries.filter(|entry| entry.file_name().eq_ignore_ascii_case(file_name));
    let mut paths =
        std::iter::once(folder.join(wanted)).chain(namesakes.map(|entry| entry.into_path()));
    profilens_capture::read_text(&paths.find(|path| path.is_file())?).ok()
}

fn search(folder: &Path) -> Vec<(PathBuf, anyhow::Result<()>)> {
    let failure = |path: &Path, cause: &dyn std::fmt::Display| {
        let message = Printable(format_args!("{}: {cause}", path.display())).to_string();
        (path.to_owned(), Err(anyhow::Error::msg(message)))
    };
    let mut found: Vec<_> = WalkDir::new(folder)
        .sort_by_file_name()
        .into_iter()
        .filter_map(|entry| match entry {
            Ok(entry) => is_gsd_file(entry.path()).then(|| (entry.into_path(), Ok(()))),
            Err(error) => Some(failure(error.path().unwrap_or(folder), error.io_error()?)),
        })
        .collect();
    if found.is_empty() {
        found.push(failure(folder, &"no GSD file (*.gsd, *.gse, *.gsg and so on) in this folder"));
    }
    found
}

/// The last letter of the extension tells the language.
fn is_gsd_file(path: &Path) -> bool {
    let extension = path.extension().unwrap_or_default().as_encoded_bytes();
    matches!(extension, [b'g' | b'G', b's' | b'S', _]) && path.is_file()
}

fn read(path: &Path) -> anyhow::Result<Gsd> {
    let text = profilens_capture::read_text(path)?;
    let name = || Printable(path.display()).to_string();
    if text.contains("<ISO15745Profile") {
        bail!("{}: a GSDML file describes a PROFINET device; PROFIBUS needs its GSD file", name());
    }
    text.parse().with_context(name)
}
