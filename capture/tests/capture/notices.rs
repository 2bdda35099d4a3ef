//! Notes and hints as data.

use profilens_capture::notice::logic::{LogicNote, NoFramesReason};
use profilens_capture::{Event, EventSink, Flow, Hint, Note, Notice, Options};
use serde_json::json;

use crate::support::try_read;

#[derive(Default)]
struct Notices(Vec<Notice>);

impl EventSink for Notices {
    fn event(&mut self, event: Event<'_>) {
        assert!(!matches!(event, Event::Note(_)));
    }

    fn notice(&mut self, notice: &Notice) {
        self.0.push(notice.clone());
    }
}

#[test]
fn a_note_comes_as_a_kind_with_its_values() {
    let text = "10 08 02 49 53 16\n10 08 0? 49 53 16\n10 08 02 49 53 16\n".as_bytes();
    let mut source = profilens_capture::open_reader("log", text, &Options::default()).unwrap();
    let mut notices = Notices::default();
    while source.read_into(&mut notices).unwrap() != Flow::End {}
    let message = "line 2 holds something that is not a hex octet";
    assert_eq!(
        json!(notices.0),
        json!([{"level": "warning", "kind": "unreadable-octet", "line": 2, "hint": null, "message": message}])
    );
    assert_eq!(notices.0[0].to_note(), Note::Warning(message.into()));
}

#[test]
fn a_program_calls_the_options_by_its_own_names() {
    let names = |hint| match hint {
        Hint::Channels => Some("the channel menu"),
        Hint::SampleRate => Some("the speed"),
        _ => None,
    };
    let notice = Notice::warning(LogicNote::NoFrames { reason: NoFramesReason::Silent });
    let notice = json!(notice.with_names(names));
    assert_eq!([&notice["reason"], &notice["hint"]], ["silent", "channels"]);
    assert!(notice["message"].as_str().unwrap().ends_with("its ground and the channel menu"));

    let error = try_read(&[1, 0, 0, 1, 1].repeat(99), &Options::default()).unwrap_err();
    assert_eq!(error.hint(), Some(Hint::SampleRate));
    assert!(error.with_names(names).to_string().ends_with("give the speed)"));
}
