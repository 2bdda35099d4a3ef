//! The analysis of one capture: a source's events in, observations and a summary out.

use std::sync::Arc;

use profilens_capture::notice::port::PortNote;
use profilens_capture::{
    Event, EventSink, Flow, HoleCause, Note, Notice, PortRead, Source, TapId, TapInfo,
};
use profilens_plan::TapView;
use profilens_units::{Counted, Nanos};

use super::observer::Observer;
use super::outlet::Shared;
use super::read_ahead::ReadAhead;
use super::settings::{SessionError, Settings};
use super::survey::sample::Sample;
use super::tap::{Tap, tap_of};
use crate::stats::hops::Hops;
use crate::summary::result::Summary;

/// Sources limit their own warnings, but a port that is unplugged daily has no end of them.
const MOST_NOTES: usize = 100;

/// Analyses one capture.
///
/// The first few thousand frames are held back until they have shown the bit rate, the clock's
/// quality and the masters' slot time. A live display calls [`Self::start`] to cut that short.
pub struct Session {
    settings: Settings,
    /// Present until the analysis starts.
    sample: Option<Sample>,
    /// By tap.
    descriptions: Vec<TapInfo>,
    /// By tap; a tap has no pipeline until it has carried octets, or the capture has ended.
    taps: Vec<Option<Box<Tap>>>,
    shared: Shared,
    notices: Vec<Notice>,
    /// From the first call of [`Self::read_ahead`] on.
    ahead: Option<ReadAhead>,
}

impl Session {
    /// How long a live display lets the session hold back its first frames.
    pub const LIVE_SURVEY: std::time::Duration = std::time::Duration::from_millis(300);

    /// Fails if the settings name a domain that the plan does not have.
    pub fn new(settings: Settings) -> Result<Self, SessionError> {
        for domain in &settings.domains {
            let plan = settings.plan.as_ref().ok_or(SessionError::DomainWithoutNetwork)?;
            plan.network().tap_domain(Some(domain))?;
        }
        Ok(Self {
            settings,
            sample: Some(Sample::default()),
            descriptions: Vec::new(),
            taps: Vec::new(),
            shared: Shared::default(),
            notices: Vec::new(),
            ahead: None,
        })
    }

    /// Takes the source's next stretch of input.
    pub fn read(
        &mut self,
        source: &mut dyn Source,
        observer: &mut dyn Observer,
    ) -> Result<Flow, SessionError> {
        let flow = self.drive(observer, |sink| source.read_into(sink))??;
        if flow == Flow::Idle {
            self.taps.iter_mut().flatten().for_each(|tap| tap.idle(&mut self.shared, observer));
        }
        Ok(flow)
    }

    /// The former name of [`Self::read_ahead`].
    #[deprecated(note = "use `read_ahead`, or a `Runner`")]
    pub fn read_much(
        &mut self,
        source: &mut dyn Source,
        observer: &mut dyn Observer,
    ) -> Result<Flow, SessionError> {
        self.read_ahead(source, observer)
    }

    /// Like [`Self::read`], but takes some megabytes of a file at once, and finds their frames on a
    /// second thread.
    pub fn read_ahead(
        &mut self,
        source: &mut dyn Source,
        observer: &mut dyn Observer,
    ) -> Result<Flow, SessionError> {
        // Only frames cross to the other thread, and not a serial port's reads.
        let has_reads = self.taps.iter().flatten().any(|tap| tap.analysis.rules.means.has_reads);
        if self.sample.is_some() || source.info().is_live || has_reads {
            return self.read(source, observer);
        }
        let stages = self.taps.iter_mut().map(|tap| tap.as_mut().map(|tap| tap.stages()).unzip());
        let (mut stages, mut analyses): (Vec<_>, Vec<_>) = stages.unzip();
        let (ahead, last) = (self.ahead.get_or_insert_with(ReadAhead::new), self.shared.last);
        self.shared.tells_frames = observer.wants_frames();
        let stretch = ahead.read(
            source,
            &mut stages,
            last,
            #[inline(always)]
            |frame, linked| {
                if let Some(Some(analysis)) = analyses.get_mut(frame.tap.index()) {
                    self.shared.analyse(frame, linked, analysis, observer);
                }
            },
        );
        self.shared.last = stretch.last;
        self.shared.listened_until = stretch.listened_until.or(self.shared.listened_until);
        stretch.notices.iter().for_each(|notice| self.note(notice, observer));
        stretch.rest.events().try_for_each(|event| self.feed(event, observer))?;
        Ok(stretch.flow?)
    }

    /// Ends the capture, also before its source has.
    pub fn finish(
        &mut self,
        source: &mut dyn Source,
        observer: &mut dyn Observer,
    ) -> Result<(), SessionError> {
        self.drive(observer, |sink| source.stop_into(sink))?;
        self.start(observer)?;
        self.set_up_silent_taps(observer)?;
        if let (Some(signal), Some(Some(tap))) = (source.take_signal(), self.taps.first_mut()) {
            tap.analysis.rules.signal.measured = Some(Arc::new(signal));
        }
        self.taps.iter_mut().flatten().for_each(|tap| tap.finish(&mut self.shared, observer));
        Ok(())
    }

    /// The source has ended before its time. What it would still have heard is a hole.
    pub(crate) fn end_early(
        &mut self,
        after: Nanos,
        wanted: Nanos,
        observer: &mut dyn Observer,
    ) -> Result<(), SessionError> {
        let notice = Notice::warning(PortNote::EndedEarly { after_ns: after, wanted_ns: wanted });
        self.note(&notice, observer);
        self.start(observer)?;
        let mut taps = (0..self.taps.len() as u8).map(TapId);
        taps.try_for_each(|tap| self.feed(Event::Hole(tap, HoleCause::Unplugged), observer))
    }

    /// Whether octets have arrived that [`Self::start`] would release.
    pub fn is_holding_back(&self) -> bool {
        self.sample.as_ref().is_some_and(Sample::has_octets)
    }

    /// Starts the analysis with what has been heard so far. Does nothing once it has started.
    pub fn start(&mut self, observer: &mut dyn Observer) -> Result<(), SessionError> {
        let Some(sample) = self.sample.take() else {
            return Ok(());
        };
        sample.events_with_reads().try_for_each(|(reads, event)| {
            // A tap has no pipeline before its first octets, whose reads it can do without.
            tap_of(&event).into_iter().for_each(|tap| self.take_reads(tap, reads, observer));
            self.analyse(event, &sample, observer)
        })
    }

    /// Starts the counts, statistics and findings again. What was learnt of the clock, the slot
    /// time and the slaves is kept, and so are the findings of faults that still last.
    pub fn reset(&mut self) {
        self.taps.iter_mut().flatten().for_each(|tap| tap.reset());
        self.shared.hops.iter_mut().for_each(Hops::reset);
    }

    /// The start of the first frame by the capture's clock, from which elapsed times count.
    pub fn origin(&self) -> Option<Nanos> {
        self.shared.origin
    }

    /// How many frames and findings there are so far, in words.
    pub fn progress(&self) -> impl std::fmt::Display {
        let analyses = self.taps.iter().flatten().map(|tap| &tap.analysis);
        let frames = analyses.clone().map(|analysis| analysis.bus.coverage.counts.frames).sum();
        let tallies = analyses.flat_map(|analysis| analysis.bus.ledger.tallies.iter());
        let findings = tallies.map(|(_, tally)| tally.violations).sum();
        match self.sample.as_ref().filter(|sample| sample.has_octets()) {
            Some(sample) => format!("{} heard, not yet judged", Counted(sample.octets(), "octet")),
            None => format!("{}, {}", Counted(frames, "frame"), Counted(findings, "finding")),
        }
    }

    /// The longest that a tap has heard nothing by now, if no running bus is silent for so long.
    pub fn silence(&self) -> Option<Nanos> {
        let now = self.shared.listened_until?;
        self.taps.iter().flatten().filter_map(|tap| tap.analysis.silence_at(now)).max()
    }

    /// The result so far.
    pub fn summary(&self) -> Summary {
        let taps = self.taps.iter().flatten().map(AsRef::as_ref);
        let end = self.shared.listened_until.or_else(|| self.last_frame_of_network());
        Summary {
            hops: self.shared.hops.as_ref().map(Hops::summary).unwrap_or_default(),
            ..Summary::of(
                taps,
                self.settings.plan.clone(),
                self.origin(),
                end,
                self.notices.clone(),
            )
        }
    }

    /// The taps of one network share a clock, so each shows how long the others were listening.
    fn last_frame_of_network(&self) -> Option<Nanos> {
        self.settings.plan.as_ref().filter(|plan| plan.network().domains().len() > 1)?;
        self.taps.iter().flatten().filter_map(|tap| Some(tap.analysis.timeline.span?.1)).max()
    }

    /// Lets `produce` feed this session, until an event fails.
    fn drive<T>(
        &mut self,
        observer: &mut dyn Observer,
        produce: impl FnOnce(&mut dyn EventSink) -> T,
    ) -> Result<T, SessionError> {
        self.shared.tells_frames = observer.wants_frames();
        let mut inlet = Inlet { session: self, observer, failure: None };
        let produced = produce(&mut inlet);
        inlet.failure.map_or(Ok(produced), Err)
    }

    /// Takes those that a recording has kept for the tap's next frame.
    fn take_reads(&mut self, tap: TapId, reads: &[PortRead], observer: &mut dyn Observer) {
        if let Some(sample) = &mut self.sample {
            sample.keep_reads(reads);
        } else if let (Some(Some(tap)), false) = (self.taps.get_mut(tap.index()), reads.is_empty())
        {
            tap.take_reads(reads, &mut self.shared, observer);
        }
    }

    fn note(&mut self, notice: &Notice, observer: &mut dyn Observer) {
        observer.note(&notice.to_note());
        if self.notices.len() < MOST_NOTES && !self.notices.contains(notice) {
            self.notices.push(notice.clone());
        }
    }

    #[inline(never)]
    fn feed(&mut self, event: Event<'_>, observer: &mut dyn Observer) -> Result<(), SessionError> {
        if let Event::Listened(time) = event {
            self.shared.listened_until = Some(time);
            return Ok(());
        }
        if let Event::Note(note) = event {
            self.note(&note.into(), observer);
            return Ok(());
        }
        let Some(sample) = &mut self.sample else {
            return self.analyse(event, &Sample::default(), observer);
        };
        sample.keep(event);
        if sample.is_full() { self.start(observer) } else { Ok(()) }
    }

    fn analyse(
        &mut self,
        event: Event<'_>,
        sample: &Sample,
        observer: &mut dyn Observer,
    ) -> Result<(), SessionError> {
        let Some(id) = tap_of(&event) else {
            return Ok(());
        };
        let count = self.taps.len().max(id.index() + 1);
        self.taps.resize_with(count, || None);
        self.descriptions.resize_with(count, TapInfo::default);
        let is_new = self.taps[id.index()].is_none();
        match event {
            Event::Tap(_, info) => {
                self.descriptions[id.index()] = info.clone();
                if !is_new {
                    self.set_up(id, sample, observer)?;
                }
            }
            Event::Octets(_) | Event::Hole(_, HoleCause::Skipped) if is_new => {
                self.set_up(id, sample, observer)?
            }
            _ => {}
        }
        match (&mut self.taps[id.index()], event) {
            (Some(tap), Event::Octets(chunk)) => tap.take(&chunk, &mut self.shared, observer),
            (Some(tap), _) => tap.feed(event, &mut self.shared, observer),
            (None, _) => {}
        }
        Ok(())
    }

    fn set_up(
        &mut self,
        id: TapId,
        sample: &Sample,
        observer: &mut dyn Observer,
    ) -> Result<(), SessionError> {
        let planned = self.planned_view(id, sample)?;
        if let (Some(view), Some(own)) = (&planned, &self.descriptions[id.index()].domain)
            && view.plan().network().tap_domain(Some(own)).is_ok_and(|own| own != view.domain_id())
        {
            let warning = format!(
                "the capture says that it was made in {own}, but it is judged as made in {}",
                view.domain().name
            );
            self.feed(Event::Note(&Note::Warning(warning)), observer)?;
        }
        let info = &self.descriptions[id.index()];
        let tap = match &mut self.taps[id.index()] {
            Some(tap) => {
                tap.describe(info, planned, &self.settings)?;
                tap
            }
            vacant => vacant.insert(Box::new(Tap::new(id, info, planned, &self.settings, sample)?)),
        };
        tap.set_up_means();
        observer.tap(&tap.facts());
        self.follow_between_taps();
        Ok(())
    }

    /// A tap that heard nothing beside others that did must not drop out of the verdict.
    fn set_up_silent_taps(&mut self, observer: &mut dyn Observer) -> Result<(), SessionError> {
        let named = self.settings.domains.len();
        if named == 1 || self.taps.iter().all(Option::is_none) {
            return Ok(());
        }
        let (count, sample) = (self.taps.len().max(named).min(TapId::LIMIT), Sample::default());
        self.taps.resize_with(count, || None);
        self.descriptions.resize_with(count, TapInfo::default);
        for id in (0..count as u8).map(TapId) {
            let is_meant = id.index() < named || self.descriptions[id.index()].name.is_some();
            if is_meant && self.taps[id.index()].is_none() && self.planned_view(id, &sample).is_ok()
            {
                self.set_up(id, &sample, observer)?;
            }
        }
        Ok(())
    }

    fn follow_between_taps(&mut self) {
        let domain = |tap: &Option<Box<Tap>>| {
            let tap = tap.as_ref().filter(|tap| tap.facts().times_bits())?;
            Some(tap.analysis.bus.expectations.view().domain_id())
        };
        let domains: Vec<_> = self.taps.iter().map(domain).collect();
        if self.shared.hops.as_ref().is_none_or(|hops| !hops.follows(&domains)) {
            self.shared.hops = self.settings.plan.clone().and_then(|plan| Hops::new(plan, domains));
        }
    }

    /// The plan as seen from the domain that the user, or else the capture, names for a tap.
    fn planned_view(&self, id: TapId, sample: &Sample) -> Result<Option<TapView>, SessionError> {
        let Some(plan) = &self.settings.plan else {
            return Ok(None);
        };
        let (network, info) = (plan.network(), &self.descriptions[id.index()]);
        let is_heard = |index: usize| {
            self.taps.get(index).is_some_and(Option::is_some)
                || sample.chunks(TapId(index as u8)).next().is_some()
        };
        let has_company = (0..TapId::LIMIT).any(|index| index != id.index() && is_heard(index));
        let named = &self.settings.domains;
        let own = [&info.domain, &info.name]
            .into_iter()
            .flatten()
            .find(|name| network.tap_domain(Some(name)).is_ok());
        let domain = match named.get(id.index()) {
            Some(domain)
                if has_company
                    || named.len() <= self.descriptions.len().max(sample.tap_count()) =>
            {
                Some(domain)
            }
            None if named.len() == 1 && !has_company => named.first(),
            None if named.is_empty()
                && (own.is_some() || !has_company || network.domains().len() == 1) =>
            {
                own
            }
            _ => {
                let taps = self.descriptions.len().max(sample.tap_count());
                return Err(SessionError::TapCount { taps, named: named.len() });
            }
        };
        Ok(Some(TapView::new(Arc::clone(plan), domain.map(String::as_str))?))
    }
}

/// Passes a source's events to the session, and keeps the first failure.
struct Inlet<'a> {
    session: &'a mut Session,
    observer: &'a mut dyn Observer,
    failure: Option<SessionError>,
}

impl EventSink for Inlet<'_> {
    #[inline]
    fn event(&mut self, event: Event<'_>) {
        if let Event::Octets(chunk) = &event
            && let Some(Some(tap)) = self.session.taps.get_mut(chunk.tap.index())
        {
            tap.take(chunk, &mut self.session.shared, self.observer);
        } else if self.failure.is_none() {
            self.failure = self.session.feed(event, self.observer).err();
        }
    }

    fn notice(&mut self, notice: &Notice) {
        self.session.note(notice, self.observer);
    }

    fn reads(&mut self, tap: TapId, reads: &[PortRead]) {
        self.session.take_reads(tap, reads, self.observer);
    }
}
