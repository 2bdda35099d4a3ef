//! Installs the dissector and the capture interface into the user's own Wireshark folders.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use anyhow::Context;
use profilens_units::Printable;

use crate::output;

const DISSECTOR: &str = include_str!("../../wireshark/profibus.lua");

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Remove both again
    #[arg(long)]
    remove: bool,
}

struct Folders {
    plugins: PathBuf,
    extcaps: Vec<PathBuf>,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let Folders { plugins, extcaps } = Folders::find().context("cannot find your home folder")?;
    let program = env::current_exe().and_then(fs::canonicalize)?;
    args.place(&plugins, "profibus.lua", |path| fs::write(path, DISSECTOR))?;
    for folder in extcaps {
        let name = format!("profilens{}", env::consts::EXE_SUFFIX);
        // Replacing the running program with a link to itself would destroy it.
        if args.remove || folder.canonicalize().ok().as_deref() != program.parent() {
            args.place(&folder, &name, |path| link(&program, path))?;
        }
    }
    output::tell("Start Wireshark anew for this to take effect.");
    Ok(())
}

impl Args {
    fn place(
        &self,
        folder: &Path,
        name: &str,
        create: impl FnOnce(&Path) -> io::Result<()>,
    ) -> anyhow::Result<()> {
        let path = folder.join(name);
        let shown = Printable(path.display()).to_string();
        match fs::remove_file(&path) {
            Ok(()) if self.remove => output::tell(format_args!("removed {shown}")),
            Err(cause) if cause.kind() != io::ErrorKind::NotFound => {
                return Err(cause).context(shown);
            }
            _ => {}
        }
        if !self.remove {
            fs::create_dir_all(folder).and_then(|()| create(&path)).context(shown.clone())?;
            output::tell(format_args!("installed {shown}"));
        }
        Ok(())
    }
}

impl Folders {
    fn find() -> Option<Self> {
        let variable = |name| env::var_os(name).filter(|it| !it.is_empty()).map(PathBuf::from);
        let chosen = variable("WIRESHARK_CONFIG_DIR");
        if cfg!(windows) {
            let own = chosen.or(variable("APPDATA").map(|data| data.join("Wireshark")))?;
            return Some(Self { plugins: own.join("plugins"), extcaps: vec![own.join("extcap")] });
        }
        let home = env::home_dir()?;
        let usual = variable("XDG_CONFIG_HOME").unwrap_or(home.join(".config")).join("wireshark");
        // Creating the usual folder would hide the settings in the old one from Wireshark.
        let old = Some(home.join(".wireshark")).filter(|old| old.is_dir() && !usual.is_dir());
        let (settings, library) =
            (chosen.or(old).unwrap_or(usual), home.join(".local/lib/wireshark"));
        // Wireshark 4.2 moved the extcap folder from the one to the other.
        let extcaps = vec![settings.join("extcap"), library.join("extcap")];
        Some(Self { plugins: library.join("plugins"), extcaps })
    }
}

/// A link follows upgrades.
#[cfg(unix)]
fn link(program: &Path, path: &Path) -> io::Result<()> {
    std::os::unix::fs::symlink(program, path)
}

/// Windows lets only administrators make links.
#[cfg(not(unix))]
fn link(program: &Path, path: &Path) -> io::Result<()> {
    fs::copy(program, path).map(drop)
}
