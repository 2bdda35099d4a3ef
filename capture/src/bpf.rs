//! Filters in tcpdump's language, compiled and run by libpcap.

use std::str::FromStr;
use std::sync::Arc;

use profilens_units::Printable;

type Program = dyn Fn(&[u8]) -> bool + Send + Sync;

/// A test on the octets of one frame, such as `link[0] == 0x68 and len > 20`.
#[derive(Clone)]
pub struct Bpf {
    text: String,
    program: Arc<Program>,
}

/// Why a filter cannot be compiled. The message is safe to print.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{}", Printable(.0))]
pub struct BpfError(String);

impl Bpf {
    /// Whether the frame with these octets passes the filter.
    pub fn matches(&self, frame: &[u8]) -> bool {
        (self.program)(frame)
    }
}

impl std::fmt::Debug for Bpf {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Bpf").field(&self.text).finish()
    }
}

impl FromStr for Bpf {
    type Err = BpfError;

    #[cfg(feature = "libpcap")]
    fn from_str(text: &str) -> Result<Self, BpfError> {
        // libpcap compiles no filter for link type 257. A user link type has no header either.
        const USER0: pcap::Linktype = pcap::Linktype(147);
        let program = pcap::Capture::dead(USER0)
            .and_then(|capture| capture.compile(text, true))
            .map_err(|error| BpfError(error.to_string()))?;
        let program = std::sync::Mutex::new(program);
        Ok(Self {
            text: text.to_owned(),
            program: Arc::new(move |frame| program.lock().is_ok_and(|bpf| bpf.filter(frame))),
        })
    }

    #[cfg(not(feature = "libpcap"))]
    fn from_str(_: &str) -> Result<Self, BpfError> {
        let filter = crate::hint::Hint::Filter;
        Err(BpfError(format!(
            "this build lacks libpcap; build with `--features libpcap`, or use {filter}"
        )))
    }
}
