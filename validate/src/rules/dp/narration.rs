//! A slave's story in words.

use std::fmt;

use profilens_decode::dp::{Configuration, Diagnosis, Parameters, SetSlaveAddress};
use profilens_decode::framing::FrameNumber;
use profilens_units::{Address, Counted, Hex, Nanos};

use super::slave::Slave;
use super::story::{Entry, Event, KEPT_FIRST};

/// One line of a slave's story.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Episode {
    /// Where it first happened.
    pub frame: FrameNumber,
    /// Since the first frame's start.
    #[serde(rename = "time_ns")]
    pub elapsed: Option<Nanos>,
    /// Safe to print.
    pub text: String,
    /// How often the very same thing happened before the slave's next start or loss.
    pub count: u64,
    /// Where it last happened.
    pub last_frame: FrameNumber,
}

impl fmt::Display for Episode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "frame {}: {}", self.frame, self.text)?;
        if self.count > 1 {
            write!(f, " ({}, last in frame {})", Counted(self.count, "time"), self.last_frame)?;
        }
        Ok(())
    }
}

impl Slave {
    /// Its start-ups, diagnoses and losses, oldest first. A long story leaves out its middle.
    pub fn story(&self) -> Vec<Episode> {
        let episode = |entry: &Entry| Episode {
            frame: entry.frame,
            elapsed: entry.elapsed,
            text: self.narrate(entry),
            count: entry.count,
            last_frame: entry.last_frame,
        };
        let mut episodes: Vec<_> = self.story.entries.iter().map(episode).collect();
        if let Some(next) = episodes.get(KEPT_FIRST).filter(|_| self.story.omitted > 0) {
            let text = format!("({} left out)", Counted(self.story.omitted, "earlier entry"));
            episodes
                .insert(KEPT_FIRST, Episode { text, count: 1, last_frame: next.frame, ..*next });
        }
        episodes
    }

    fn narrate(&self, entry: &Entry) -> String {
        let (master, data) = (entry.master, &*entry.data);
        match entry.event {
            Event::Diagnosis => match Diagnosis::parse(data) {
                Some(diagnosis) => {
                    format!("Slave_Diag: {}", self.diagnosis_in_words(&diagnosis, master))
                }
                None => "Slave_Diag".to_owned(),
            },
            Event::Parameters => {
                format!("Set_Prm from master {master}{}", self.parameters_in_words(data))
            }
            Event::Configuration if data.is_empty() => format!("Chk_Cfg from master {master}"),
            Event::Configuration => {
                format!("Chk_Cfg from master {master}: {}", configuration_in_words(data))
            }
            Event::OwnConfiguration => {
                format!("Get_Cfg: the slave has {}", configuration_in_words(data))
            }
            Event::NewAddress => match SetSlaveAddress::parse(data) {
                Some(request) => format!(
                    "Set_Slave_Add from master {master}: new address {}",
                    request.new_address
                ),
                None => format!("Set_Slave_Add from master {master}"),
            },
            Event::Refusal(service, status) => {
                format!(
                    "refuses {service} from master {master}: {} ({})",
                    status.meaning(),
                    status.code()
                )
            }
            Event::Start => format!("in data exchange with master {master}"),
            Event::Expiry => "not polled within its watchdog time".to_owned(),
            Event::Loss => "stops answering".to_owned(),
        }
    }

    fn diagnosis_in_words(&self, diagnosis: &Diagnosis<'_>, asker: Address) -> String {
        let device = self.device();
        let mut parts = vec![diagnosis.status.words().collect::<Vec<_>>().join(", ")];
        parts.extend(device.remarks(diagnosis));
        match diagnosis.master {
            None => parts.push(format!("ident {}", device.ident_text(diagnosis.ident))),
            Some(owner) if owner != asker => parts.push(format!("locked by master {owner}")),
            Some(_) => {}
        }
        parts.join("; ")
    }

    fn parameters_in_words(&self, data: &[u8]) -> String {
        let Some(parameters) = Parameters::parse(data) else {
            return String::new();
        };
        let ident = parameters.ident;
        match self.watchdog_of(&parameters) {
            _ if parameters.asks_for(Parameters::UNLOCK) => ": releases the slave".to_owned(),
            Some(watchdog) => format!(": ident {ident}, watchdog {watchdog}"),
            None => format!(": ident {ident}, no watchdog"),
        }
    }
}

fn configuration_in_words(octets: &[u8]) -> String {
    format!("{} ({})", Configuration(octets), Hex(octets))
}
