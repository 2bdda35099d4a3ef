//! Decides whether the times in a log are those of a clock.

use profilens_units::Nanos;

use super::line::TimeFormat;
use super::trial::{TrafficLine, Trial};
use crate::frames;
use crate::notice::text::TextNote;
use crate::options::TimeUnit;
use crate::text::{WrittenTime, find_time, lines, time_unit, whole_time};

const HEADING_LINES: usize = 20;
/// Half of the replies on any bus come sooner than this after their request's own octets.
const SLOWEST_USUAL_REPLY: Nanos = Nanos::from_millis(50);
/// At 9.6 kbit/s.
const SLOWEST_OCTET: Nanos = Nanos::from_micros(1146);
const CONVINCING_REPLIES: usize = 4;

/// The format that the user, the heading and the first lines suggest.
pub(super) fn format(head: &[u8], sample: &[&[u8]], given: Option<TimeUnit>) -> TimeFormat {
    let in_heading = || lines(head).take(HEADING_LINES).find_map(time_unit);
    let unit = given.map(TimeUnit::power).or_else(in_heading);
    let is_whole = unit.is_some_and(|unit| begin_with_whole_times(sample, unit));
    TimeFormat { unit, is_whole, is_second: false }
}

/// Whether nearly all lines begin with a number that rises, and not as a counter or an offset does.
fn begin_with_whole_times(sample: &[&[u8]], unit: i64) -> bool {
    let bare = sample.iter().filter(|line| find_time(line, Some(unit)).is_none());
    let times: Vec<_> = bare.filter_map(|line| Some(whole_time(line, unit)?.0.value)).collect();
    let mut steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.dedup();
    let lines = sample.len();
    times.len() + HEADING_LINES.min(lines / 4) >= lines && times.is_sorted() && steps.len() > 1
}

/// The most finely written time, if the text has times, or why they cannot be used.
///
/// Where the first time in each line is a duration, `trial` is changed to read the second.
pub(super) fn finest(
    trial: &mut Trial,
    format: TimeFormat,
    sample: &[&[u8]],
) -> Result<Option<WrittenTime>, TextNote> {
    let again = |trial: &Trial, format| {
        let mut reader = trial.reader.rewound();
        reader.readings.iter_mut().for_each(|reading| reading.lexer.times = format);
        Trial::run(reader, sample)
    };
    let mut format = format;
    if finest_of(&trial.lines).is_some() && keeps_stepping_back(&trial.lines) {
        format.is_second = true;
        let second = again(trial, format);
        if finest_of(&second.lines).is_none() || keeps_stepping_back(&second.lines) {
            return Err(TextNote::TimesStepBack);
        }
        *trial = second;
    }
    let finest = finest_of(&trial.lines);
    let in_millis = TimeFormat { unit: Some(TimeUnit::Milliseconds.power()), ..format };
    let depends_on_unit = || finest_of(&again(trial, in_millis).lines) != finest;
    if format.unit.is_none() && finest.is_some() && is_too_slow(&trial.lines) && depends_on_unit() {
        return Err(TextNote::TimeUnitUnknown);
    }
    Ok(finest)
}

/// `None` if too few lines have a time for it to be more than a title's.
fn finest_of(lines: &[TrafficLine]) -> Option<WrittenTime> {
    let times = || lines.iter().filter_map(|line| line.time);
    let count = times().count();
    let has_times = count == lines.len() || count * 20 >= lines.len().max(40);
    times().min_by_key(|time| time.resolution).filter(|_| has_times)
}

/// Midnight or a clock that is set steps back once. Durations do so all the time.
fn keeps_stepping_back(lines: &[TrafficLine]) -> bool {
    let times: Vec<_> = lines.iter().filter_map(|line| Some(line.time?.value)).collect();
    let steps_back = times.windows(2).filter(|pair| pair[1] < pair[0]).count();
    steps_back >= 2 && steps_back * 6 > times.len()
}

/// Whether most replies on lines of their own would come later than any bus allows.
fn is_too_slow(lines: &[TrafficLine]) -> bool {
    let wait = |pair: &[TrafficLine]| {
        let octets = pair[0].octets.len().max(pair[1].octets.len()) as i64;
        let wait = pair[1].time?.value - pair[0].time?.value - SLOWEST_OCTET * octets;
        frames::is_reply(&pair[1].octets).then_some(wait)
    };
    let waits: Vec<_> = lines.windows(2).filter_map(wait).collect();
    let slow = waits.iter().filter(|&&wait| wait > SLOWEST_USUAL_REPLY).count();
    slow >= CONVINCING_REPLIES && slow * 2 > waits.len()
}
