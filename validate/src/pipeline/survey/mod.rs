//! A first look at the start of a capture, to settle what it does not say about itself.

mod clock;
mod host_clock;
mod read_rate;
pub mod sample;

use profilens_capture::TapId;
use profilens_decode::fdl::Telegram;
use profilens_decode::framing::TimeSettings;
use profilens_units::{AddressMap, AddressSet};

pub(crate) use self::clock::{confirms, detect_rate, detect_stamp, detect_tick, ends_would_excuse};
pub(crate) use self::host_clock::is_host_clock;
use self::sample::Sample;

/// This many answered requests with one FCB value are a habit, not a run of retries.
const HABITUAL_REQUESTS: u32 = 6;

/// The masters that never toggle the FCB, as simple PC drivers do not.
pub(crate) fn fixed_count_bit(sample: &Sample, tap: TapId) -> AddressSet {
    let mut answered = AddressMap::<[u32; 2]>::default();
    let mut open = None;
    sample.frames(tap, TimeSettings::default(), |frame| match (frame.content, open.take()) {
        (Ok(Telegram::Request(control, pdu)), _) if control.frame_count_valid() => {
            open = Some((pdu.source, control.frame_count_bit()));
        }
        (Ok(Telegram::Response(..) | Telegram::ShortAck), Some((master, bit))) => {
            answered[master][usize::from(bit)] += 1;
        }
        _ => {}
    });
    let is_fixed =
        |&[clear, set]: &[u32; 2]| clear.min(set) == 0 && clear.max(set) >= HABITUAL_REQUESTS;
    answered.iter().filter(|(_, counts)| is_fixed(counts)).map(|(master, _)| master).collect()
}
