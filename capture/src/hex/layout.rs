//! Learns the layout of a hex text from its first lines.

use profilens_units::Nanos;

use super::dump::{self, DumpLayout};
use super::line::{Layout, LineReader};
use crate::frames::{self, FrameCount};
use crate::options::TimeUnit;
use crate::parser::Head;
use crate::swapped::looks_swapped;
use crate::text::{LONGEST_LINE, WrittenTime, find_time, lines, time_unit, whole_time};

/// Layouts are compared on about this much text.
const SAMPLE: usize = 8 * 1024;
const HEADING_LINES: usize = 20;
const MOST_LEADING_COLUMNS: usize = 6;
const MOST_TRAILING_COLUMNS: usize = 2;
/// Half of the replies on any bus come sooner than this after their request's own octets.
const SLOWEST_USUAL_REPLY: Nanos = Nanos::from_millis(50);
/// At 9.6 kbit/s.
const SLOWEST_OCTET: Nanos = Nanos::from_micros(1146);
const CONVINCING_REPLIES: usize = 4;

pub(super) struct Learnt {
    pub reader: LineReader,
    /// The most finely written time, if the text has times.
    pub time: Option<WrittenTime>,
    /// The times are bare numbers that cannot be seconds.
    pub lacks_unit: bool,
}

/// `None` if the text holds no traffic.
pub(super) fn learn(head: Head<'_>, unit: Option<TimeUnit>) -> Option<Learnt> {
    let sample = sample(head);
    let in_heading = || lines(head.data).take(HEADING_LINES).find_map(time_unit);
    let time_unit = unit.map(TimeUnit::power).or_else(in_heading);
    let has_whole_times = time_unit.is_some_and(|unit| begin_with_whole_times(&sample, unit));
    let run = |layout| Trial::run(Layout { time_unit, has_whole_times, ..layout }, &sample);
    let plain = run(Layout::default());
    let is_flawless = plain.count.framed == plain.count.total && plain.unreadable == 0;
    let best = if is_flawless && plain.count.proven > 0 {
        plain
    } else {
        candidates(&sample).map(run).fold(plain, Trial::or_better)
    };
    let text_length: usize = sample.iter().map(|line| line.len()).sum();
    // Hex of another protocol is read too, so that the verdict can say what it is not.
    let is_mostly_hex = head.is_final()
        && best.count.total * 8 >= text_length.max(1)
        && best.unreadable * 8 <= best.count.total;
    let is_traffic = best.count.shows_profibus() || is_mostly_hex || looks_swapped(&best.octets);
    let has_times = best.timed_lines == best.lines || best.timed_lines * 20 >= best.lines.max(40);
    let depends_on_unit = || {
        let time_unit = Some(TimeUnit::Milliseconds.power());
        Trial::run(Layout { time_unit, ..best.layout }, &sample).time != best.time
    };
    let lacks_unit = has_times && time_unit.is_none() && best.is_too_slow() && depends_on_unit();
    let time = best.time.filter(|_| has_times && !lacks_unit);
    is_traffic.then(|| Learnt { reader: best.reader.rewound(), time, lacks_unit })
}

/// The whole lines from where hex first shows, which may be behind a long preamble.
fn sample(head: Head<'_>) -> Vec<&[u8]> {
    let whole = match memchr::memrchr2(b'\n', b'\r', head.data) {
        Some(end) if !head.is_whole && head.data.len() - end < LONGEST_LINE => &head.data[..end],
        _ => head.data,
    };
    let all: Vec<_> = lines(whole).map(|line| &line[..line.len().min(SAMPLE)]).collect();
    let mut reader = LineReader::default();
    let first = all.iter().position(|line| {
        reader.read(line, true);
        reader.octets().values.len() >= 3
    });
    let mut length = 0;
    let lines = all.into_iter().skip(first.unwrap_or(0).saturating_sub(4));
    lines
        .take_while(|line| {
            let fits = length < SAMPLE;
            length += line.len();
            fits
        })
        .collect()
}

/// Whether nearly all lines begin with a number that rises, and not as a counter or an offset does.
fn begin_with_whole_times(sample: &[&[u8]], unit: i64) -> bool {
    let bare = sample.iter().filter(|line| find_time(line, Some(unit)).is_none());
    let times: Vec<_> = bare.filter_map(|line| Some(whole_time(line, unit)?.0.value)).collect();
    let mut steps: Vec<_> = times.windows(2).map(|pair| pair[1] - pair[0]).collect();
    steps.dedup();
    let lines = sample.iter().filter(|line| !line.trim_ascii().is_empty()).count();
    times.len() + HEADING_LINES.min(lines / 4) >= lines && times.is_sorted() && steps.len() > 1
}

/// Simpler layouts come first, and win a draw.
fn candidates(sample: &[&[u8]]) -> impl Iterator<Item = Layout> {
    let dumps = dump_layouts(sample).map(|dump| Layout { dump: Some(dump), ..Layout::default() });
    let columns = (0..=MOST_TRAILING_COLUMNS)
        .flat_map(|trailing| (0..=MOST_LEADING_COLUMNS).map(move |leading| (leading, trailing)));
    let styles = [(false, false), (true, false), (false, true)];
    let logs = columns.flat_map(move |(leading_columns, trailing_columns)| {
        styles.map(|(is_unpadded, trusts_any_label)| Layout {
            leading_columns,
            trailing_columns,
            is_unpadded,
            trusts_any_label,
            ..Layout::default()
        })
    });
    dumps.chain(logs)
}

/// The dumps whose rows are as wide as the offsets in the sample say.
fn dump_layouts(sample: &[&[u8]]) -> impl Iterator<Item = DumpLayout> + use<> {
    let widths = [16, 8, 10].map(|radix| {
        let offsets: Vec<u64> = sample
            .iter()
            .filter_map(|line| {
                let word = line.trim_ascii().split(u8::is_ascii_whitespace).next()?;
                dump::offset(word, radix)
            })
            .collect();
        let mut steps = offsets.windows(2).map(|pair| pair[1].wrapping_sub(pair[0]));
        let width = steps.find(|step| (8..=64).contains(step));
        let width = width.or((offsets.first() == Some(&0)).then_some(16))?;
        Some((radix, width as usize))
    });
    widths.into_iter().flatten().flat_map(|(radix, width)| {
        [false, true].map(|swaps_pairs| DumpLayout { width, radix, swaps_pairs })
    })
}

/// What one layout makes of the sample.
struct Trial {
    layout: Layout,
    reader: LineReader,
    octets: Vec<u8>,
    count: FrameCount,
    unreadable: usize,
    /// Lines with octets, and how many of them had a time.
    lines: usize,
    timed_lines: usize,
    time: Option<WrittenTime>,
    /// For each reply on a line of its own: its wait, beyond what the slowest bus needs for the octets.
    waits: Vec<Nanos>,
}

impl Trial {
    fn run(layout: Layout, sample: &[&[u8]]) -> Self {
        let mut reader = LineReader::new(layout);
        let (mut octets, mut times) = (Vec::new(), Vec::new());
        let (mut unreadable, mut lines, mut time) = (0, 0, None);
        let (mut waits, mut before) = (Vec::new(), None);
        for line in sample {
            time = reader.read(line, true).or(time);
            let read = reader.octets();
            if !read.values.is_empty() {
                octets.extend(&read.values);
                unreadable += read.errors.len();
                lines += 1;
                let now = time.map(|time: WrittenTime| (time.value, read.values.len() as i64));
                if let Some(((asked, request), (answered, reply))) =
                    std::mem::replace(&mut before, now).zip(now)
                    && frames::is_reply(&read.values)
                {
                    waits.push(answered - asked - SLOWEST_OCTET * request.max(reply));
                }
                times.extend(time.take());
            }
        }
        Self {
            layout,
            reader,
            count: FrameCount::of(&octets),
            octets,
            unreadable,
            lines,
            timed_lines: times.len(),
            time: times.into_iter().min_by_key(|time| time.resolution),
            waits,
        }
    }

    fn is_too_slow(&self) -> bool {
        let slow = self.waits.iter().filter(|&&wait| wait > SLOWEST_USUAL_REPLY).count();
        slow >= CONVINCING_REPLIES && slow * 2 > self.waits.len()
    }

    fn score(&self) -> i64 {
        let stray = self.count.total - self.count.framed + self.unreadable;
        2 * self.count.framed as i64 - stray as i64
    }

    /// Another layout must mend most lines, or it would only hide a stray octet or a lost digit.
    fn or_better(self, other: Self) -> Self {
        let margin = match other.layout {
            Layout { dump: Some(_), .. } => i64::from(self.layout.dump.is_some()),
            Layout { trusts_any_label: true, .. } => 2,
            _ => (other.lines as i64 / 2).max(2),
        };
        let is_unpadded_by_chance =
            other.layout.is_unpadded && other.unreadable + 1 >= self.unreadable;
        let is_better = other.score() >= self.score() + margin
            && other.count.framed >= self.count.framed.max(1)
            && other.reader.bare_lines() * 4 <= other.lines;
        if is_better && !is_unpadded_by_chance { other } else { self }
    }
}
