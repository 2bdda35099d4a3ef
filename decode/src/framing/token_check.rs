//! Finds tokens that were misheard.
//!
//! A token has no FCS, so where parity errors go unreported, a wrong bit makes another valid token.
//! That would invent a master or a second token. The next frame shows what the stations heard.

use profilens_units::{Address, AddressMap, AddressSet};

use crate::fdl::{Telegram, Token};

#[derive(Default)]
pub(super) struct TokenCheck {
    /// Where each master passed the token last time.
    successors: AddressMap<Option<Address>>,
    /// The master that has the token, unless the ring is changing or a frame was lost.
    holder: Option<Address>,
    /// The last token, unless a frame was lost since.
    last: Option<Token>,
}

/// A token that is nearly the one that was due.
#[derive(Debug, Clone, Copy)]
pub(super) struct Doubt {
    pub heard: Token,
    pub due: Token,
}

impl TokenCheck {
    /// `masters` are all that have been heard.
    #[inline(always)]
    pub fn doubt(&self, heard: Token, masters: &AddressSet) -> Option<Doubt> {
        let from = self.holder?;
        let due = Token { from, to: self.successors[from]? };
        let (wrong, right) = match (heard.from == due.from, heard.to == due.to) {
            (true, false) => (heard.to, due.to),
            (false, true) if self.successors[heard.from] != Some(heard.to) => {
                (heard.from, due.from)
            }
            _ => return None,
        };
        let is_one_bit_off = (wrong.number() ^ right.number()).is_power_of_two();
        (is_one_bit_off || !masters.contains(wrong)).then_some(Doubt { heard, due })
    }

    /// Takes in a frame that is believed. `None` stands for damage or a hole.
    #[inline(always)]
    pub fn follow(&mut self, telegram: Option<&Telegram<'_>>) {
        match telegram {
            // A bridge also sends in the name of masters elsewhere.
            Some(Telegram::Request(_, pdu)) => {
                self.holder = self.last.map(|token| token.to).filter(|&to| to == pdu.source);
            }
            Some(&Telegram::Token(token @ Token { from, to })) => {
                let is_usual = self.successors[from].replace(to) == Some(to);
                let is_retry = self.last.replace(token) == Some(token) && from != to;
                self.holder = (is_usual && !is_retry).then_some(to);
            }
            Some(Telegram::Response(..) | Telegram::ShortAck) => {}
            None => (self.holder, self.last) = (None, None),
        }
    }
}

impl Doubt {
    /// Whether `next` follows from the token that was due: its receiver sends, or its sender tries
    /// again. A real change of the ring goes on with the new master, or with the same token once more.
    pub fn is_confirmed_by(self, next: &Telegram<'_>) -> bool {
        match *next {
            Telegram::Request(_, pdu) => pdu.source == self.due.to,
            Telegram::Token(token) => {
                token != self.heard && (token == self.due || token.from == self.due.to)
            }
            Telegram::Response(..) | Telegram::ShortAck => false,
        }
    }
}
