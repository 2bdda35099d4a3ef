//! A summary's parts in words, as every output puts them.

use profilens_capture::Note;
use profilens_units::Counted;

use crate::findings::ledger::Group;
use crate::rules::dp::master::Mode;
use crate::rules::properties::Severity;
use crate::summary::caveat::Caveat;
use crate::summary::result::{Summary, Verdict};
use crate::summary::tap::TapSummary;

impl Summary {
    /// The reason for the verdict, in words that follow it: `3 errors and 1 warning in 912 frames`.
    pub fn headline(&self) -> String {
        let remarks = self.remarks().filter(|_| self.verdict != Verdict::Fail);
        remarks.fold(self.reason(), |line, remark| format!("{line}; {remark}"))
    }

    /// What no rule covers, but whoever reads only the first line has to know.
    fn remarks(&self) -> impl Iterator<Item = String> {
        let stopped = self.problems().len() as u64;
        let slaves = self.distinct_buses().iter().flat_map(|tap| &tap.slaves);
        let restarts = slaves.map(|slave| slave.counts().restarts).sum();
        let standstill = self.taps.iter().filter_map(|tap| tap.standstill).max();
        let is_protocol_only =
            self.verdict == Verdict::Pass && self.caveats().any(Caveat::is_about_the_clock);
        let in_stop = self.stations().filter(|(_, station)| station.mode == Some(Mode::Clear));
        let in_stop: Vec<_> =
            in_stop.map(|(_, master)| format!("master {} is in STOP", master.address)).collect();
        let remarks = [
            is_protocol_only
                .then(|| "protocol only: the clock cannot decide the timing".to_owned()),
            (stopped > 0).then(|| format!("{} not running", Counted(stopped, "slave"))),
            (restarts > 0).then(|| Counted(restarts, "slave restart").to_string()),
            standstill.map(|time| format!("the bus stood still for {time}")),
        ];
        remarks.into_iter().flatten().chain(in_stop)
    }

    fn reason(&self) -> String {
        let frames = Counted(self.counts.frames + self.counts.damaged, "frame");
        let errors = Counted(self.count(Severity::Error), "error");
        let warnings = Counted(self.count(Severity::Warning), "warning");
        let caveats = self.taps.iter().flat_map(|tap| tap.caveats.iter().map(move |it| (tap, it)));
        // A poor clock is named last, since it may have been accepted.
        let obstacle = caveats
            .filter(|(_, caveat)| caveat.prevents_pass())
            .min_by_key(|(_, caveat)| caveat.is_about_the_clock());
        let found = match warnings.0 {
            0 => format!("no finding in {frames}"),
            _ => format!("no error and {warnings} in {frames}"),
        };
        match (self.verdict, obstacle) {
            (Verdict::Fail, _) if warnings.0 > 0 => format!("{errors} and {warnings} in {frames}"),
            (Verdict::Fail, _) => format!("{errors} in {frames}"),
            (Verdict::Pass, _) if warnings.0 > 0 => format!("no error, but {warnings} in {frames}"),
            (Verdict::Pass, _) => found,
            // A serial tap hands on nothing while it finds no rate, and says why instead.
            (_, None) => match self.notes.iter().rfind(|note| matches!(note, Note::Warning(_))) {
                Some(Note::Warning(reason)) => format!("{}: {reason}", Caveat::NoFrames.brief()),
                _ => Caveat::NoFrames.brief().to_owned(),
            },
            (_, Some((tap, caveat))) if self.taps.len() > 1 => {
                format!("{found}, but at {} {}", tap.facts.label(), caveat.brief())
            }
            (_, Some((_, caveat))) if caveat.is_about_the_input() => caveat.brief().to_owned(),
            (_, Some((_, caveat))) => format!("{found}, but {}", caveat.brief()),
        }
    }

    /// A group's worst finding with its frame, and how many there are like it.
    pub fn describe(&self, group: &Group) -> String {
        let Group { count, worst, first_frame, last_frame } = group;
        let tap = self.taps.iter().find(|tap| tap.facts.id == worst.tap);
        let line = format!(
            "{}frame {}: {worst}",
            tap.map(|tap| self.prefix(tap)).unwrap_or_default(),
            worst.frame
        );
        match count {
            1 => line,
            _ => format!("{line}. {count} in all, in frames {first_frame} to {last_frame}"),
        }
    }

    /// [`Self::unreported_problems`] as sentences.
    #[deprecated(note = "use `unreported_problems`")]
    pub fn untold_problems(&self) -> Vec<String> {
        self.unreported_problems().iter().map(ToString::to_string).collect()
    }

    /// Names a tap in front of a line, where there are several.
    pub fn prefix(&self, tap: &TapSummary) -> String {
        if self.taps.len() > 1 { format!("{}: ", tap.facts.label()) } else { String::new() }
    }
}
