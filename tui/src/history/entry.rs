//! One frame as the history keeps it.

use profilens_capture::{CharacterError, HoleCause, TapId};
use profilens_decode::dp::Interpretation;
use profilens_decode::fdl::{self, Damage};
use profilens_decode::framing::{Break, Frame, FrameNumber, FrameTime};
use profilens_decode::link::Link;
use profilens_units::{Address, BitRate, Nanos};
use profilens_validate::dp::Slave;
use profilens_validate::{Detail, Finding, Interval, Observation, Relayed, Severity};

use super::limits::Limits;
use super::wire::{self, Wire};

/// An [`Observation`] that owns its data.
#[derive(Debug, Clone)]
pub(crate) struct Entry {
    pub number: FrameNumber,
    pub tap: TapId,
    pub octets: Vec<u8>,
    pub link: Link,
    pub reading: Interpretation,
    pub time: Option<FrameTime>,
    pub elapsed: Option<Nanos>,
    pub rate: Option<BitRate>,
    pub idle: Option<Interval>,
    pub limits: Option<Limits>,
    pub turnaround: Option<Interval>,
    pub rotation: Option<Nanos>,
    pub relayed: Option<Relayed>,
    pub repeat_of: Option<FrameNumber>,
    pub follows: Option<Break>,
    /// Why traffic was missed before this frame.
    pub hole: Option<HoleCause>,
    /// Those that name this frame, whenever they were raised.
    pub findings: Vec<Finding>,
    errors: Vec<CharacterError>,
    missing: u8,
}

/// The station that sent a frame, or that was due to.
#[inline]
pub(crate) fn sender(link: &Link) -> Option<Address> {
    match *link {
        Link::Request(call) | Link::Unacknowledged(call) => Some(call.initiator),
        Link::Reply(call, _) | Link::Damaged(Some(call)) => Some(call.responder),
        Link::Token(pass) => Some(pass.from),
        Link::Unmatched | Link::Damaged(None) => None,
    }
}

impl Entry {
    /// Times count from the `previous` frame's start, and requests back from this frame. That way
    /// they repeat with the bus's cycle, and compress well.
    #[inline]
    pub(super) fn put(
        observation: &Observation<'_>,
        hole: Option<HoleCause>,
        previous: Nanos,
        out: &mut Vec<u8>,
    ) {
        let frame = observation.frame;
        let shortened = |time: FrameTime| FrameTime {
            start: time.start - previous,
            end: time.end - time.start,
            ..time
        };
        wire::put_fields(
            out,
            #[inline(always)]
            |out| {
                frame.time.map(shortened).put(out);
                observation.idle.put(out);
                observation.turnaround.put(out);
                observation.rotation.put(out);
                observation.relayed.put(out);
                observation.repeat_of.put(out);
                frame.tap.put(out);
                frame.follows.put(out);
                hole.put(out);
                frame.missing.put(out);
                observation.gap.map(Limits::of).put(out);
                observation.reading.put(out);
                counted_back(observation.link, frame.number).put(out);
                frame.errors.len().put(out);
                frame.octets.len().put(out);
            },
        );
        frame.errors.iter().for_each(|error| wire::put_fields(out, |out| error.put(out)));
        out.extend_from_slice(frame.octets);
    }

    /// Leaves `elapsed`, `rate` and `findings` to the block, which knows them.
    pub(super) fn take(input: &mut &[u8], number: FrameNumber, previous: Nanos) -> Option<Self> {
        let restored = |time: FrameTime| FrameTime {
            start: previous + time.start,
            end: previous + time.start + time.end,
            ..time
        };
        let mut entry = Self {
            number,
            time: <Option<FrameTime> as Wire>::take(input)?.map(restored),
            idle: Wire::take(input)?,
            turnaround: Wire::take(input)?,
            rotation: Wire::take(input)?,
            relayed: Wire::take(input)?,
            repeat_of: Wire::take(input)?,
            tap: Wire::take(input)?,
            follows: Wire::take(input)?,
            hole: Wire::take(input)?,
            missing: Wire::take(input)?,
            limits: Wire::take(input)?,
            reading: Wire::take(input)?,
            link: counted_back(Wire::take(input)?, number),
            errors: Vec::new(),
            octets: Vec::new(),
            elapsed: None,
            rate: None,
            findings: Vec::new(),
        };
        let (errors, octets) = (usize::take(input)?, usize::take(input)?);
        entry.errors = (0..errors).map(|_| Wire::take(input)).collect::<Option<_>>()?;
        entry.octets = input.split_off(..octets)?.to_vec();
        Some(entry)
    }

    pub fn frame(&self) -> Frame<'_> {
        let telegram = match (self.link, usize::from(self.missing)) {
            (Link::Damaged(_), _) => None,
            (_, 0) => fdl::parse(&self.octets).ok().map(|(telegram, _)| telegram),
            (_, missing) => fdl::parse_partial(&self.octets, self.octets.len() + missing),
        };
        Frame {
            number: self.number,
            tap: self.tap,
            octets: &self.octets,
            content: telegram.ok_or_else(|| Damage::of(&self.octets, &self.errors)),
            errors: &self.errors,
            time: self.time,
            missing: self.missing,
            follows: self.follows,
        }
    }

    /// Lends the frame out as the analysis once did, but for the bounds on its gap.
    pub fn observe<T>(&self, slave: Option<&Slave>, look: impl FnOnce(&Observation<'_>) -> T) -> T {
        look(&Observation {
            frame: &self.frame(),
            link: self.link,
            reading: self.reading,
            slave,
            elapsed: self.elapsed,
            rate: self.rate,
            idle: self.idle,
            gap: None,
            turnaround: self.turnaround,
            rotation: self.rotation,
            relayed: self.relayed,
            repeat_of: self.repeat_of,
            findings: &self.findings,
        })
    }

    pub fn sender(&self) -> Option<Address> {
        sender(&self.link).or_else(|| self.frame().content.ok()?.source())
    }

    pub fn receiver(&self) -> Option<Address> {
        match self.link {
            Link::Request(call) | Link::Unacknowledged(call) => Some(call.responder),
            Link::Reply(call, _) | Link::Damaged(Some(call)) => Some(call.initiator),
            Link::Token(pass) => Some(pass.to),
            Link::Unmatched | Link::Damaged(None) => self.frame().content.ok()?.destination(),
        }
    }

    /// The station that the frame is about: the one that was asked, or that got the token.
    pub fn subject(&self) -> Option<Address> {
        let asked = self.link.call().map(|call| call.responder);
        let subject = asked.or_else(|| self.receiver());
        subject.filter(|address| !address.is_broadcast()).or_else(|| self.sender())
    }

    pub fn duration(&self) -> Option<Nanos> {
        self.time.map(|time| time.end - time.start)
    }

    pub fn severity(&self) -> Option<Severity> {
        self.findings.iter().map(|finding| finding.severity).max()
    }
}

/// Turns the number of a link's request into its distance from the frame `number`, and back.
#[inline(always)]
fn counted_back(mut link: Link, number: FrameNumber) -> Link {
    if let Link::Request(call)
    | Link::Unacknowledged(call)
    | Link::Reply(call, _)
    | Link::Damaged(Some(call)) = &mut link
    {
        call.frame.0 = number.0.wrapping_sub(call.frame.0);
    }
    link
}

/// A finding is kept as its sentence.
pub(super) fn put_finding(finding: &Finding, out: &mut Vec<u8>) {
    let sentence = finding.to_string();
    wire::put_fields(out, |out| {
        finding.rule.put(out);
        finding.severity.put(out);
        finding.frame.put(out);
        finding.tap.put(out);
        finding.elapsed.put(out);
        finding.station.put(out);
        sentence.len().put(out);
    });
    out.extend(sentence.as_bytes());
}

pub(super) fn take_finding(input: &mut &[u8]) -> Option<Finding> {
    let take_sentence = |input: &mut &[u8]| {
        let length = usize::take(input)?;
        String::from_utf8(input.split_off(..length)?.to_vec()).ok()
    };
    Some(Finding {
        rule: Wire::take(input)?,
        severity: Wire::take(input)?,
        frame: Wire::take(input)?,
        tap: Wire::take(input)?,
        elapsed: Wire::take(input)?,
        station: Wire::take(input)?,
        detail: Detail::Sentence(take_sentence(input)?),
        measurement: None,
    })
}
