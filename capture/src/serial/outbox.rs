//! The bounded queue behind the reading thread, which never waits and loses nothing unnoticed.

use std::collections::VecDeque;

use std::sync::mpsc::{self, Receiver, SyncSender, TrySendError};

use super::message::Message;
use crate::event::HoleCause;
use crate::notice::Notice;
use crate::notice::port::PortNote;

/// Several seconds of the fastest bus, and 32 MiB at the very most.
const CAPACITY: usize = 8192;
const BACKLOG_LIMIT: usize = 64;

pub(super) fn channel() -> (Outbox, Receiver<Message>) {
    let (sender, receiver) = mpsc::sync_channel(CAPACITY);
    let backlog = VecDeque::new();
    (Outbox { sender, backlog }, receiver)
}

pub(super) struct Outbox {
    sender: SyncSender<Message>,
    /// What found the queue full. Octets are not kept here: a hole stands for them.
    backlog: VecDeque<Message>,
}

impl Outbox {
    pub fn send(&mut self, message: Message) {
        self.catch_up();
        let refused = match self.backlog.is_empty() {
            true => self.try_send(message),
            false => Some(message),
        };
        let overrun = Message::Hole(HoleCause::Overrun);
        match refused {
            Some(Message::Octets(_)) if self.backlog.back() == Some(&overrun) => {}
            Some(Message::Octets(_)) => {
                let notice = Notice::warning(PortNote::ReaderTooSlow);
                self.backlog.extend([Message::Notice(notice), overrun]);
            }
            Some(Message::Notice(_)) if self.backlog.len() > BACKLOG_LIMIT => {}
            Some(Message::Listened(_)) => {}
            other => self.backlog.extend(other),
        }
    }

    pub fn inform(&mut self, note: PortNote) {
        self.send(Message::Notice(Notice::info(note)));
    }

    pub fn warn(&mut self, note: PortNote) {
        self.send(Message::Notice(Notice::warning(note)));
    }

    pub fn catch_up(&mut self) {
        while let Some(message) = self.backlog.pop_front() {
            if let Some(refused) = self.try_send(message) {
                return self.backlog.push_front(refused);
            }
        }
    }

    /// Waits until the backlog has been taken, or nobody listens.
    pub fn close(self) {
        let _ = self.backlog.into_iter().try_for_each(|message| self.sender.send(message));
    }

    fn try_send(&self, message: Message) -> Option<Message> {
        match self.sender.try_send(message) {
            Err(TrySendError::Full(message)) => Some(message),
            Ok(()) | Err(TrySendError::Disconnected(_)) => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::serial::message::Burst;

    #[test]
    fn a_stalled_consumer_gets_one_hole_where_the_octets_were_lost() {
        let (mut outbox, receiver) = channel();
        let octets = Message::Octets(Burst::default());
        for _ in 0..CAPACITY + 100 {
            outbox.send(octets.clone());
        }
        assert_eq!(receiver.try_iter().count(), CAPACITY);
        outbox.send(octets.clone());
        let after: Vec<_> = receiver.try_iter().collect();
        assert_eq!(after[0], Message::Notice(Notice::warning(PortNote::ReaderTooSlow)));
        assert_eq!(after[1..], [Message::Hole(HoleCause::Overrun), octets]);
    }
}
