//! Reads a network file, or a master's project in its place.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::Context;
use profilens_import::{CodePage, Format, Imported, Note, Omission};
use profilens_plan::Network;
use profilens_units::{Counted, Printable};

use crate::{devices, output};

/// An export has about 2 kB for each module.
const LARGEST_EXPORT_MIB: u64 = 256;
const MOST_WARNINGS: usize = 10;

#[derive(Debug, Clone, clap::Args)]
pub struct NetworkArgs {
    /// The bus that is meant: a subnet of a STEP 7 export, or the PA side of a network file's link
    /// [default: the subnet with the most slaves]
    #[arg(long, value_name = "NAME")]
    subnet: Option<String>,

    /// The Windows code page of a project, such as 1251 [default: detected]
    #[arg(long, value_name = "NUMBER")]
    code_page: Option<CodePage>,
}

/// A network, with the text of the network file that it came from.
pub struct NetworkFile {
    pub network: Network,
    /// `None` for the PA side of a link, which is only a part of its file.
    pub text: Option<String>,
}

impl NetworkArgs {
    /// `gsd_paths` are searched for the device files that a project names.
    pub fn read(&self, path: &Path, gsd_paths: &[PathBuf]) -> anyhow::Result<NetworkFile> {
        let (text, _) = self.read_text(path)?;
        if Format::of(&text).is_some() {
            let imported = self.import_text(&text, path, gsd_paths)?;
            tell_warnings(&imported.notes, path);
            return Ok(NetworkFile { network: imported.network, text: Some(imported.text) });
        }
        anyhow::ensure!(
            !text.contains('\0'),
            "{}: not a network file: it is binary, as a capture is",
            name(path)
        );
        let network = Network::parse(&text).with_context(|| name(path))?;
        Ok(match &self.subnet {
            Some(link) => NetworkFile {
                network: network.behind_link(link).context("--subnet")?.clone(),
                text: None,
            },
            None => NetworkFile { network, text: Some(text) },
        })
    }

    pub fn import(&self, path: &Path, gsd_paths: &[PathBuf]) -> anyhow::Result<Imported> {
        let (text, guess) = self.read_text(path)?;
        let imported = self.import_text(&text, path, gsd_paths)?;
        if let Some(code_page) = guess.filter(|_| !imported.text.is_ascii()) {
            output::tell(format_args!(
                "note: {}: names were read as {code_page}; if they look wrong, give --code-page",
                name(path)
            ));
        }
        Ok(imported)
    }

    fn import_text(
        &self,
        text: &str,
        path: &Path,
        gsd_paths: &[PathBuf],
    ) -> anyhow::Result<Imported> {
        let mut device_file = |wanted: &str| devices::read_named(wanted, path.parent()?, gsd_paths);
        profilens_import::network_file(text, self.subnet.as_deref(), &mut device_file)
            .with_context(|| name(path))
    }

    /// A project can be larger than other text files, and in any code page. Also returns the code
    /// page, if it had to be guessed.
    fn read_text(&self, path: &Path) -> anyhow::Result<(String, Option<CodePage>)> {
        let Some(octets) = read_project(path).with_context(|| name(path))? else {
            return Ok((profilens_capture::read_text(path)?, None));
        };
        let code_page = self.code_page.unwrap_or_else(|| CodePage::guess(&octets));
        let is_guess = self.code_page.is_none() && str::from_utf8(&octets).is_err();
        Ok((code_page.decode(&octets), is_guess.then_some(code_page)))
    }
}

/// `None` unless `path` is a file that starts as a project does. A pipe is left unread.
fn read_project(path: &Path) -> io::Result<Option<Vec<u8>>> {
    let Some(file) = path.is_file().then(|| File::open(path).ok()).flatten() else {
        return Ok(None);
    };
    let mut octets = Vec::new();
    (&file).take(4_096).read_to_end(&mut octets)?;
    if Format::of(&String::from_utf8_lossy(&octets)).is_none() {
        return Ok(None);
    }
    if file.metadata()?.len() > LARGEST_EXPORT_MIB << 20 {
        return Err(io::Error::other(format!(
            "is larger than {LARGEST_EXPORT_MIB} MiB, the limit for an export"
        )));
    }
    file.take(LARGEST_EXPORT_MIB << 20).read_to_end(&mut octets)?;
    Ok(Some(octets))
}

fn name(path: &Path) -> String {
    Printable(path.display()).to_string()
}

fn tell_warnings(notes: &[Note], path: &Path) {
    let warnings: Vec<_> = notes.iter().filter(|note| note.is_warning()).collect();
    for note in warnings.iter().take(MOST_WARNINGS) {
        tell(note, path);
    }
    if let more @ 1.. = warnings.len().saturating_sub(MOST_WARNINGS) {
        output::tell(format_args!(
            "warning: `profilens import` lists {}",
            Counted(more as u64, "more warning")
        ));
    }
}

/// With the option that would help.
pub fn tell(note: &Note, path: &Path) {
    let advice = match note.omission {
        Omission::Subnet { slaves: 1.., .. } => "; choose it with --subnet",
        Omission::DeviceFile { .. } => "; put it beside the project",
        _ => "",
    };
    let level = if note.is_warning() { "warning" } else { "note" };
    output::tell(format_args!("{level}: {}: {note}{advice}", name(path)));
}
