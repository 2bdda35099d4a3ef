//! A frame as an object of `dump --json`.

use std::fmt::Write;

use profilens_decode::dissect::Packed;
use profilens_decode::fdl::Telegram;
use profilens_decode::link::{Arrival, Link};
use profilens_units::Hex;
use serde::ser::{Error, SerializeMap};
use serde::{Serialize, Serializer};

use crate::findings::interval::Interval;
use crate::pipeline::observation::Observation;

/// Room for nearly every summary, which then needs only one allocation.
const USUAL_SUMMARY: usize = 128;

/// An object of `dump --json`. Scripts depend on these names: add, but never rename.
pub struct FrameJson<'a>(pub &'a Observation<'a>);

#[derive(Serialize)]
struct Defect {
    reason: String,
    offset: u16,
}

impl FrameJson<'_> {
    /// Appends the object and a line break.
    pub fn write_line(&self, out: &mut Vec<u8>) -> serde_json::Result<()> {
        let start = out.len();
        self.write(&mut Line(out))?;
        // In place of the first member's comma.
        out[start] = b'{';
        out.extend_from_slice(b"}\n");
        Ok(())
    }

    /// But for `time_ns`, what a frame does not have is left out.
    fn write<M: Members>(&self, out: &mut M) -> Result<(), M::Error> {
        let observation = self.0;
        let (frame, dissection) = (observation.frame, observation.dissection());
        let telegram = frame.content.as_ref().ok();
        let pdu = telegram.and_then(Telegram::pdu);
        let bits = |gap: Option<Interval>| Some(observation.rate?.bits_in(gap?.time));
        let mut summary = String::with_capacity(USUAL_SUMMARY);
        write!(summary, "{}", dissection.summary()).map_err(M::Error::custom)?;
        out.value("frame", &frame.number)?;
        out.value("kind", &frame.kind().name())?;
        out.hex("bytes", frame.octets)?;
        out.value("time_ns", &observation.elapsed)?;
        out.optional("da", telegram.and_then(Telegram::destination))?;
        out.optional("sa", telegram.and_then(Telegram::source))?;
        out.value("tap", &frame.tap.0)?;
        out.value("service", &observation.reading.service)?;
        out.value("summary", &summary)?;
        match telegram {
            Some(Telegram::Request(control, _)) => out.value("fc", &control.0)?,
            Some(Telegram::Response(control, _)) => out.value("fc", &control.0)?,
            _ => {}
        }
        if let Some(pdu) = pdu {
            out.optional("dsap", pdu.destination_sap)?;
            out.optional("ssap", pdu.source_sap)?;
            out.hex("data", pdu.data)?;
        }
        out.optional("missing", (frame.missing > 0).then_some(frame.missing))?;
        if let Err(damage) = frame.content {
            out.value(
                "damage",
                &Defect { reason: damage.defect.to_string(), offset: damage.offset },
            )?;
        }
        match observation.link {
            Link::Request(call) if call.retries > 0 => out.value("retry", &call.retries)?,
            Link::Reply(call, arrival) => {
                out.value("request", &call.frame)?;
                out.optional("late", (arrival == Arrival::Late).then_some(true))?;
            }
            _ => {}
        }
        out.optional("uncertainty_ns", frame.time.map(|time| time.uncertainty))?;
        out.optional("idle_bits", bits(observation.idle))?;
        out.optional("turnaround_bits", bits(observation.turnaround))?;
        out.optional("rotation_ns", observation.rotation)?;
        out.optional("relayed_frame", observation.relayed.map(|relayed| relayed.frame))?;
        out.optional("relayed_after_ns", observation.relayed.map(|relayed| relayed.after))?;
        out.optional("dp", dissection.service_data())?;
        out.optional("findings", Some(observation.findings).filter(|all| !all.is_empty()))
    }
}

impl Serialize for FrameJson<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = Map(serializer.serialize_map(None)?);
        self.write(&mut map)?;
        map.0.end()
    }
}

/// Takes the members of an object.
trait Members {
    type Error: Error;

    fn value(&mut self, key: &'static str, value: &impl Serialize) -> Result<(), Self::Error>;

    fn hex(&mut self, key: &'static str, octets: &[u8]) -> Result<(), Self::Error> {
        self.value(key, &Packed(octets))
    }

    #[inline(always)]
    fn optional(
        &mut self,
        key: &'static str,
        value: Option<impl Serialize>,
    ) -> Result<(), Self::Error> {
        value.map_or(
            Ok(()),
            #[inline(always)]
            |value| self.value(key, &value),
        )
    }
}

struct Map<M>(M);

impl<M: SerializeMap> Members for Map<M> {
    type Error = M::Error;

    fn value(&mut self, key: &'static str, value: &impl Serialize) -> Result<(), M::Error> {
        self.0.serialize_entry(key, value)
    }
}

/// Writes keys and hex digits as they are. serde_json would look through them for characters to
/// escape, which is much of the time of a line.
struct Line<'a>(&'a mut Vec<u8>);

impl Line<'_> {
    #[inline(always)]
    fn key(&mut self, key: &'static str) {
        self.0.extend_from_slice(b",\"");
        self.0.extend_from_slice(key.as_bytes());
        self.0.extend_from_slice(b"\":");
    }
}

impl Members for Line<'_> {
    type Error = serde_json::Error;

    #[inline(always)]
    fn value(&mut self, key: &'static str, value: &impl Serialize) -> serde_json::Result<()> {
        self.key(key);
        serde_json::to_writer(&mut *self.0, value)
    }

    #[inline(always)]
    fn hex(&mut self, key: &'static str, octets: &[u8]) -> serde_json::Result<()> {
        self.key(key);
        self.0.push(b'"');
        self.0.extend(octets.iter().copied().flat_map(Hex::digits));
        self.0.push(b'"');
        Ok(())
    }
}
