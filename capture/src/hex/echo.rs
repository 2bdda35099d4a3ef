//! An RS-485 adapter that keeps its receiver on hears all that it sends, so the log of a master
//! shows each request twice. Left in, every copy would count as a retry.

use super::context::Direction;
use super::octets::Octets;
use super::trial::{TrafficLine, octets_of};
use crate::frames::{self, END, LONGEST, TOKEN};

/// One request that came twice before its reply may well have been a retry.
const CONVINCING_ECHOES: usize = 2;

/// Whether every request comes twice, and the second one is no retry.
pub(super) fn is_heard(lines: &[TrafficLine]) -> bool {
    let octets = octets_of(lines);
    let directions: Vec<_> =
        lines.iter().flat_map(|line| line.octets.iter().map(|_| line.direction)).collect();
    let (mut found, mut at) = (Vec::new(), 0);
    while at < octets.len() {
        let length = frames::length(&octets[at..]);
        found.extend(length.map(|length| (&octets[at..at + length], directions[at])));
        at += length.unwrap_or(1);
    }
    let groups: Vec<_> = found.chunk_by(|a, b| a.0 == b.0).collect();
    let (mut echoes, mut singles) = (0, 0);
    for (index, copies) in groups.iter().enumerate().filter(|(_, it)| frames::is_request(it[0].0)) {
        let is_answered = groups.get(index + 1).is_some_and(|next| frames::is_reply(next[0].0));
        match **copies {
            [(_, Some(Direction::Sent)), (_, Some(Direction::Received)), ..] => {
                echoes += CONVINCING_ECHOES;
            }
            [(_, Some(Direction::Sent)), (_, Some(Direction::Sent)), ..] => return false,
            [_, _] if is_answered => echoes += 1,
            // The text may begin or end between a request and its echo.
            [_] if index > 0 && index + 1 < groups.len() => singles += 1,
            _ => {}
        }
    }
    // Damage may have spoilt an echo now and then.
    echoes >= CONVINCING_ECHOES && singles * 16 <= echoes
}

/// Leaves out the copy that follows each request or token.
#[derive(Debug, Default)]
pub(super) struct EchoFilter {
    /// What has passed since the last frame.
    recent: Vec<u8>,
    /// The frame whose echo is due.
    sent: Vec<u8>,
    /// How much of it has come again, and is held back.
    matched: usize,
    passed: Octets,
}

impl EchoFilter {
    /// What is left of the next `octets`.
    pub fn filter(&mut self, octets: &Octets) -> &Octets {
        self.passed.clear();
        for at in 0..octets.len() {
            if octets
                .readable(at..at + 1)
                .is_some_and(|it| self.sent[self.matched..].starts_with(it))
            {
                self.matched += 1;
                if self.matched == self.sent.len() {
                    (self.sent, self.matched) = Default::default();
                }
                continue;
            }
            self.release();
            self.passed.append(octets, at..at + 1);
            self.follow(octets.values[at]);
        }
        &self.passed
    }

    /// What has been held back, now that nothing more of it will come.
    pub fn finish(&mut self) -> &Octets {
        self.passed.clear();
        self.release();
        &self.passed
    }

    fn release(&mut self) {
        let held = &self.sent[..std::mem::take(&mut self.matched)];
        self.passed.values.extend(held);
        self.recent.extend(held);
        self.sent.clear();
    }

    fn follow(&mut self, octet: u8) {
        self.recent.push(octet);
        let recent = &self.recent[self.recent.len().saturating_sub(LONGEST)..];
        let is_checked = |tail: &&[u8]| frames::checked_length(tail) == Some(tail.len());
        let frame = match frames::length(recent) {
            Some(length) if length == recent.len() => Some(recent),
            _ if octet == END => (0..recent.len()).map(|at| &recent[at..]).find(is_checked),
            _ => None,
        };
        if let Some(frame) = frame {
            if frames::is_request(frame) || frame[0] == TOKEN {
                self.sent = frame.to_vec();
            }
            self.recent.clear();
        } else if self.recent.len() > 2 * LONGEST {
            self.recent.drain(..LONGEST);
        }
    }
}
