//! Value change dumps, from sigrok or a simulator. They are made of words, not of lines.

use std::collections::BTreeMap;

use profilens_units::SampleRate;

use super::analyser::Analyser;
use super::clock::{Tick, TickClock};
use crate::error::Refusal;
use crate::event::HoleCause;
use crate::notice::text::TextNote;
use crate::options::Options;
use crate::parser::{Detection, Head, Parser, Window, found};
use crate::sink::{Sink, Warnings, warn};
use crate::text::LONGEST_LINE;

pub(super) fn recognise(head: Head<'_>, options: &Options) -> Detection {
    let text = String::from_utf8_lossy(head.data);
    let words: Vec<&str> = text.split_ascii_whitespace().collect();
    let position = |keyword: &str| words.iter().position(|word| word.eq_ignore_ascii_case(keyword));
    let Some(end) = position("$enddefinitions") else {
        let has_begun = position("$timescale").or(position("$var")).is_some();
        return match has_begun && head.is_final() {
            true => Err(Refusal::new("this VCD header is cut short, or longer than 256 KiB")),
            false => Ok(None),
        };
    };
    let header = Header::parse(&words[..end]);
    let clock = header.clock.ok_or_else(|| {
        Refusal::new("this VCD file has no $timescale such as `1 ns`, so its times mean nothing")
    })?;
    let clock = clock.sampled_at(options.sample_rate.or(header.sample_rate));
    found(Vcd {
        analyser: Analyser::new(header.names, clock, options)?,
        channels: header.channels,
        expect: Expect::EndOfHeader,
        now: 0,
        shift: 0,
        is_interrupted: false,
        warnings: Warnings::default(),
    })
}

#[derive(Default)]
struct Header {
    clock: Option<TickClock>,
    sample_rate: Option<SampleRate>,
    names: Vec<String>,
    /// From a signal's code to its channel; `None` for a signal of several bits.
    channels: BTreeMap<Vec<u8>, Option<usize>>,
}

impl Header {
    fn parse(words: &[&str]) -> Self {
        let mut header = Self::default();
        let mut scope = "";
        for command in words.split(|word| word.eq_ignore_ascii_case("$end")) {
            // A title may stand before the first command.
            let mut command = command.iter().copied().skip_while(|word| !word.starts_with('$'));
            let keyword = command.next().unwrap_or_default().to_ascii_lowercase();
            match (keyword.as_str(), &command.collect::<Vec<_>>()[..]) {
                ("$timescale", scale) => header.clock = time_scale(&scale.concat()),
                ("$comment", [.., "at", number, unit]) => {
                    header.sample_rate = format!("{number}{unit}").parse().ok();
                }
                ("$scope", [_, name]) => scope = name,
                ("$var", [kind, width, code, name @ ..]) => {
                    let is_wire = *width == "1" && !kind.eq_ignore_ascii_case("real");
                    header.declare(code, is_wire.then(|| name.join(" ")), scope);
                }
                _ => {}
            }
        }
        header
    }

    fn declare(&mut self, code: &str, wire: Option<String>, scope: &str) {
        self.channels.entry(code.into()).or_insert_with(|| {
            let name = wire?;
            let is_taken = self.names.contains(&name);
            self.names.push(if is_taken { format!("{scope}.{name}") } else { name });
            Some(self.names.len() - 1)
        });
    }
}

fn time_scale(text: &str) -> Option<TickClock> {
    let (count, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit())?);
    let units = ["s", "ms", "us", "ns", "ps", "fs"];
    let thousands = units.iter().position(|known| known.eq_ignore_ascii_case(unit))?;
    let count = count.parse().ok().filter(|&count| count > 0)?;
    Some(TickClock::new(1000u64.pow(thousands as u32), count))
}

#[derive(Debug, Clone, Copy)]
enum Expect {
    EndOfHeader,
    Change,
    EndOfComment,
    /// The code that follows a vector or a real, with the level of the last bit.
    Code(u8),
}

struct Vcd {
    analyser: Analyser,
    channels: BTreeMap<Vec<u8>, Option<usize>>,
    expect: Expect,
    now: Tick,
    /// Added to the file's times, once they have stepped back.
    shift: Tick,
    is_interrupted: bool,
    warnings: Warnings,
}

impl Vcd {
    /// `None` if the word makes no sense here.
    fn word(&mut self, word: &[u8], sink: Sink<'_>) -> Option<()> {
        let is = |keyword: &str| word.eq_ignore_ascii_case(keyword.as_bytes());
        match (self.expect, word) {
            (Expect::EndOfHeader, _) if is("$enddefinitions") => self.expect = Expect::Change,
            (Expect::EndOfComment, _) if is("$end") => self.expect = Expect::Change,
            (Expect::EndOfHeader | Expect::EndOfComment, _) => {}
            (Expect::Code(level), code) => {
                self.expect = Expect::Change;
                self.change(code, level)?;
            }
            (_, [b'#', digits @ ..]) => {
                self.set_time(str::from_utf8(digits).ok()?.parse().ok()?)?
            }
            (_, [b'b' | b'B' | b'r' | b'R', .., last]) => self.expect = Expect::Code(*last),
            (_, [b'$', ..]) if is("$comment") => self.expect = Expect::EndOfComment,
            (_, [b'$', ..]) if is("$dumpoff") => self.interrupt(HoleCause::Paused, sink),
            (_, [b'$', ..]) => {}
            (_, [level, code @ ..]) => self.change(code, *level)?,
            (_, []) => {}
        }
        Some(())
    }

    fn set_time(&mut self, written: Tick) -> Option<()> {
        let tick = written.saturating_add(self.shift);
        if tick < self.now {
            self.shift = self.now - written;
            return None;
        }
        self.now = tick;
        Some(())
    }

    fn change(&mut self, code: &[u8], level: u8) -> Option<()> {
        let Some(channel) = *self.channels.get(code)? else {
            return Some(());
        };
        match level.to_ascii_lowercase() {
            b'0' | b'l' => self.analyser.set(channel, self.now, false),
            b'1' | b'h' => self.analyser.set(channel, self.now, true),
            // A driver lets go of the line after a stop bit, so the line stays as it is.
            b'x' | b'z' | b'u' | b'w' | b'-' => return Some(()),
            _ => return None,
        }
        self.is_interrupted = false;
        Some(())
    }

    fn interrupt(&mut self, cause: HoleCause, sink: Sink<'_>) {
        if !std::mem::replace(&mut self.is_interrupted, true) {
            self.analyser.interrupt(self.now, cause, sink);
        }
    }
}

impl Parser for Vcd {
    fn format(&self) -> &'static str {
        "VCD"
    }

    fn parse(&mut self, window: Window<'_>, sink: Sink<'_>) -> Result<usize, Refusal> {
        let mut used = 0;
        for piece in window.data.split_inclusive(u8::is_ascii_whitespace) {
            let (word, at) = (piece.trim_ascii_end(), window.offset + used as u64);
            let is_unended = word.len() == piece.len();
            if word.len() > LONGEST_LINE {
                return Err(Refusal::new(format!("the word at octet {at} is longer than 64 KiB")));
            } else if is_unended && !window.is_last() {
                break;
            }
            used += piece.len();
            if word.is_empty() || self.word(word, sink).is_some() {
                continue;
            } else if is_unended {
                warn(sink, TextNote::CutInWord { offset: at });
            } else {
                self.warnings.give(sink, TextNote::UnreadableWord { offset: at });
                self.interrupt(HoleCause::Unreadable, sink);
            }
        }
        self.analyser.advance(self.now, sink);
        if window.is_last() {
            self.analyser.finish(self.now, sink);
        }
        Ok(used)
    }
}
