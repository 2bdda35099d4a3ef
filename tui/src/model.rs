//! What the screens look at: one snapshot, through one tap and one filter.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Instant;

use profilens_capture::TapId;
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::Link;
use profilens_validate::dp::Slave;
use profilens_validate::filter::Filter;
use profilens_validate::summary::TapSummary;
use profilens_validate::{Observation, Summary};

use crate::engine::Snapshot;
use crate::history::{Entry, History, Mask};
use crate::selection::Selection;

/// The timeline unpacks at most a block for each column.
const MOST_PAGES: usize = 320;
/// How many frames after its request a reply is looked for.
const REPLY_HORIZON: usize = 48;

/// An unpacked block.
type Page = Rc<[Entry]>;

/// The frames that make the rows of a list.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Rows {
    Frames,
    Transactions,
    Findings,
}

#[derive(Default)]
pub(crate) struct Model {
    pub snapshot: Snapshot,
    tap: TapId,
    selection: Option<Selection>,
    /// By the block's first frame, with its revision.
    pages: RefCell<BTreeMap<FrameNumber, (u32, Page)>>,
}

impl Model {
    pub fn update(&mut self, snapshot: Snapshot) {
        self.snapshot = snapshot;
        if let Some(selection) = &mut self.selection {
            selection.follow(&self.snapshot.history);
        }
        if self.tap().is_none() {
            self.next_tap();
        }
    }

    pub fn summary(&self) -> &Summary {
        &self.snapshot.summary
    }

    pub fn history(&self) -> &History {
        &self.snapshot.history
    }

    /// `None` until something has been heard.
    pub fn tap(&self) -> Option<&TapSummary> {
        self.summary().taps.iter().find(|tap| tap.facts.id == self.tap)
    }

    pub fn show_tap(&mut self, tap: TapId) {
        if std::mem::replace(&mut self.tap, tap) != tap {
            let filter = self.selection.take().map(|selection| selection.filter);
            self.set_filter(filter);
        }
    }

    pub fn next_tap(&mut self) {
        let mut ids = self.summary().taps.iter().map(|tap| tap.facts.id);
        if let Some(next) = ids.clone().find(|&id| id > self.tap).or_else(|| ids.next()) {
            self.show_tap(next);
        }
    }

    pub fn selection(&self) -> Option<&Selection> {
        self.selection.as_ref()
    }

    pub fn set_filter(&mut self, filter: Option<Filter>) {
        self.selection = filter.map(|filter| Selection::new(filter, self.history()));
    }

    pub fn is_searching(&self) -> bool {
        self.selection().and_then(Selection::progress).is_some()
    }

    /// Applies the filter to more frames.
    pub fn search(&mut self, deadline: Instant) {
        if let Some(mut selection) = self.selection.take() {
            selection.scan(self.history(), deadline, |filter, entry| self.holds(filter, entry));
            self.selection = Some(selection);
        }
    }

    /// Whether the filter, if there is one, lets this frame through.
    pub fn admits(&self, entry: &Entry) -> bool {
        self.selection().is_none_or(|selection| self.holds(&selection.filter, entry))
    }

    fn holds(&self, filter: &Filter, entry: &Entry) -> bool {
        entry.tap == self.tap && self.observe(entry, |observation| filter.matches(observation))
    }

    /// Lends out a frame with what is known by now of its slave.
    pub fn observe<T>(&self, entry: &Entry, look: impl FnOnce(&Observation<'_>) -> T) -> T {
        let slaves = self.tap().map_or(&[][..], |tap| &tap.slaves);
        let find = |address| slaves.binary_search_by_key(&address, Slave::address).ok();
        let index = entry.reading.responder().and_then(find);
        entry.observe(index.and_then(|index| slaves.get(index)), look)
    }

    /// The frames of a block. Empty if it cannot be read back.
    pub fn page(&self, index: usize) -> Page {
        let Some(block) = self.history().blocks.get(index) else {
            return Page::default();
        };
        let mut pages = self.pages.borrow_mut();
        if let Some((_, page)) = pages.get(&block.first).filter(|(at, _)| *at == block.revision) {
            return Rc::clone(page);
        }
        if pages.len() >= MOST_PAGES {
            let ends = [pages.first_key_value(), pages.last_key_value()];
            let keys = ends.into_iter().flatten().map(|(&first, _)| first);
            let furthest = keys.max_by_key(|first| first.0.abs_diff(block.first.0));
            pages.remove(&furthest.unwrap_or_default());
        }
        let page = Page::from(block.unpack().unwrap_or_default());
        pages.insert(block.first, (block.revision, Rc::clone(&page)));
        page
    }

    pub fn entry(&self, number: FrameNumber) -> Option<Entry> {
        let index = self.history().index_from(number);
        let offset = self.history().blocks.get(index)?.offset(number)?;
        self.page(index).get(offset).cloned()
    }

    /// The rows of one block.
    pub fn mask(&self, rows: Rows, index: usize) -> Mask {
        let block = self.history().blocks.get(index);
        let Some(digest) = block.and_then(|block| block.digest(self.tap)) else {
            return Mask::default();
        };
        match (rows, self.selection().map(|selection| selection.matches(index))) {
            (Rows::Frames, None) => digest.frames,
            (Rows::Frames, Some(matches)) => matches.frames,
            (Rows::Transactions, None) => digest.heads,
            (Rows::Transactions, Some(matches)) => matches.heads,
            (Rows::Findings, None) => digest.flagged,
            (Rows::Findings, Some(matches)) => digest.flagged & matches.frames,
        }
    }

    /// The rows from this frame on.
    pub fn onwards(&self, rows: Rows, from: FrameNumber) -> impl Iterator<Item = FrameNumber> {
        let history = self.history();
        (history.index_from(from)..history.blocks.len())
            .flat_map(move |index| self.rows_in(rows, index))
            .skip_while(move |&number| number < from)
    }

    /// The rows from this frame back.
    pub fn backwards(&self, rows: Rows, from: FrameNumber) -> impl Iterator<Item = FrameNumber> {
        let history = self.history();
        (0..history.blocks.len().min(history.index_from(from) + 1))
            .rev()
            .flat_map(move |index| self.rows_in(rows, index).rev())
            .skip_while(move |&number| number > from)
    }

    fn rows_in(&self, rows: Rows, index: usize) -> impl DoubleEndedIterator<Item = FrameNumber> {
        let offsets = self.mask(rows, index).offsets();
        offsets.map(move |offset| self.history().blocks[index].number(offset))
    }

    /// The row at or before a frame, or else the first one.
    pub fn row_near(&self, rows: Rows, number: FrameNumber) -> Option<FrameNumber> {
        let earlier = self.backwards(rows, number).next();
        earlier.or_else(|| self.onwards(rows, number).next())
    }

    /// The tap's frames after this one, whatever the filter says.
    pub fn after(&self, number: FrameNumber) -> impl Iterator<Item = Entry> {
        (number.0 + 1..)
            .take(REPLY_HORIZON * self.summary().taps.len())
            .map_while(|number| self.entry(FrameNumber(number)))
            .filter(|entry| entry.tap == self.tap)
    }

    /// The reply to a request, also a late or damaged one.
    pub fn reply_to(&self, request: &Entry) -> Option<Entry> {
        let Link::Request(call) = request.link else {
            return None;
        };
        let belongs = |entry: &Entry| entry.link.call().is_some_and(|to| to.frame == call.frame);
        self.after(request.number).find(belongs)
    }
}
