//! From the text of a project to a network file that is known to load.

use profilens_plan::Network;

use crate::error::ImportError;
use crate::note::Note;
use crate::{pyprofibus, step7, write};

/// The kinds of project that can be read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// What Station > Export writes in the HW Config of STEP 7 V5.
    Step7,
    /// The `.conf` file of a pyprofibus master.
    Pyprofibus,
}

impl Format {
    /// The format of a text, of which the start is enough. `None` for a network file.
    pub fn of(text: &str) -> Option<Self> {
        lines(text).find_map(|line| {
            let line = line.trim().to_ascii_uppercase();
            let starts = |words: &[&str]| {
                words.iter().any(|word| line.starts_with(word)) && !line.contains('=')
            };
            if starts(&["FILEVERSION", "#STEP7_VERSION", "SUBNET PROFIBUS"]) {
                return Some(Self::Step7);
            }
            starts(&["[PHY]", "[PROFIBUS]", "[SLAVE_"]).then_some(Self::Pyprofibus)
        })
    }

    fn name(self) -> &'static str {
        match self {
            Self::Step7 => "a STEP 7 HW Config export",
            Self::Pyprofibus => "a pyprofibus configuration",
        }
    }
}

/// A project as a network file.
#[derive(Debug)]
#[non_exhaustive]
pub struct Imported {
    /// In TOML.
    pub text: String,
    /// That text, read.
    pub network: Network,
    /// What was left out or guessed, in the order of the project's lines.
    pub notes: Vec<Note>,
}

/// Imports the subnet of that name, or else the one with the most slaves.
///
/// pyprofibus leaves ident numbers and modules to GSD files. `device_file` gets the path of one as
/// the project gives it, and returns its text.
pub fn network_file(
    project: &str,
    subnet: Option<&str>,
    device_file: &mut dyn FnMut(&str) -> Option<String>,
) -> Result<Imported, ImportError> {
    let format = Format::of(project).ok_or(ImportError::UnknownFormat)?;
    let lines: Vec<_> = lines(project).collect();
    let mut project = match (format, subnet) {
        (Format::Step7, _) => step7::read(&lines, subnet)?,
        (Format::Pyprofibus, None) => pyprofibus::read(&lines, device_file)?,
        (Format::Pyprofibus, Some(name)) => {
            return Err(ImportError::UnknownSubnet {
                name: name.to_owned(),
                known: vec!["one without a name".to_owned()],
            });
        }
    };
    project.notes.sort_by_key(|note| note.line);
    let text = write::toml(&project, format.name());
    let network = Network::parse(&text).map_err(ImportError::Invalid)?;
    Ok(Imported { text, network, notes: project.notes })
}

/// With any system's line ends, and without a byte-order mark or the fence of a pasted block.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    let lines = text
        .trim_start_matches('\u{FEFF}')
        .lines()
        .flat_map(|line| line.trim_end_matches('\r').split('\r'));
    lines.map(|line| if line.starts_with("```") { "" } else { line })
}
