//! One row for each token pass. A token that had to be repeated counts in its pass's `retries`.

use std::collections::VecDeque;

use profilens_capture::TapId;
use profilens_decode::framing::FrameNumber;
use profilens_decode::link::{Link, Pass, PassKind};
use profilens_units::{BitRate, Nanos};

use super::batch::{Batch, Row};
use super::rows::{Context, Rows};
use crate::pipeline::observation::Observation;

/// Rows wait for their retries behind this many later passes, which other taps may bring.
const HELD_ROWS: usize = 1024;

#[derive(Default)]
pub(super) struct Tokens {
    held: VecDeque<TokenPass>,
}

struct TokenPass {
    frame: FrameNumber,
    tap: TapId,
    elapsed: Option<Nanos>,
    pass: Pass,
    retries: u64,
    rotation: Option<Nanos>,
    rate: Option<BitRate>,
}

impl Rows for Tokens {
    fn blank(&self, row: &mut Row<'_>) {
        fill(row, None, &Context::default());
    }

    fn frame(&mut self, observation: &Observation<'_>, context: &Context, batch: &mut Batch) {
        let Observation { frame, link: Link::Token(pass), elapsed, rotation, rate, .. } =
            *observation
        else {
            return;
        };
        if pass.kind == PassKind::Retry {
            self.held
                .iter_mut()
                .rfind(|held| held.tap == frame.tap)
                .into_iter()
                .for_each(|held| held.retries += 1);
            return;
        }
        self.held.push_back(TokenPass {
            frame: frame.number,
            tap: frame.tap,
            elapsed,
            pass,
            retries: 0,
            rotation,
            rate,
        });
        if self.held.len() > HELD_ROWS {
            fill(&mut batch.row(), self.held.pop_front().as_ref(), context);
        }
    }

    fn finish(&mut self, context: &Context, batch: &mut Batch) {
        self.held.iter().for_each(|token| fill(&mut batch.row(), Some(token), context));
    }
}

fn fill(row: &mut Row<'_>, token: Option<&TokenPass>, context: &Context) {
    let rotation = token.and_then(|token| token.rotation);
    let kind = |token: &TokenPass| match token.pass.kind {
        PassKind::Regular | PassKind::Retry => "pass",
        PassKind::RingChange => "ring-change",
        PassKind::Claim => "claim",
    };
    row.count("frame", token.map(|token| token.frame.0));
    context.when(row, token.and_then(|token| token.elapsed));
    row.octet("tap", token.map(|token| token.tap.0));
    row.address("sa", token.map(|token| token.pass.from));
    row.address("da", token.map(|token| token.pass.to));
    row.word("kind", token.map(kind));
    row.count("retries", token.map(|token| token.retries));
    row.nanos("rotation_ns", rotation);
    row.bits("rotation_bits", rotation, token.and_then(|token| token.rate));
}
