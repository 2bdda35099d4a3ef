//! A network file from a master's project: STEP 7's HW Config export, or pyprofibus's `.conf`.
//!
//! [`CodePage`] turns a file's octets into text, and [`network_file`] reads that. What cannot be used
//! is left out, and listed as a [`Note`]. Nothing here does I/O.
//!
//! ```
//! use profilens_import as import;
//!
//! let project = "[PHY]\nbaud=19200\n[SLAVE_0]\nname=Pump\naddr=8\ninput_size=2\noutput_size=1";
//! let imported = import::network_file(project, None, &mut |_| None)?;
//! assert_eq!(imported.network.stations()[1].name, "Pump");
//! // Two octets to the slave and one back, each with nine characters of framing.
//! assert!(imported.text.contains("request = 11, response = 10"));
//! # Ok::<(), import::ImportError>(())
//! ```

#![warn(missing_docs)]

mod code_page;
mod error;
mod note;
mod project;
mod pyprofibus;
mod read;
mod records;
mod step7;
mod subnet;
mod write;

pub use code_page::CodePage;
pub use error::{ImportError, Malformed};
pub use note::{Note, Omission};
pub use read::{Format, Imported, network_file};
