//! A finding in one sentence: its rule's message from the table, or what its detail says.

use std::fmt;

use profilens_plan::{Bound, Origin};
use profilens_units::{Counted, Nanos};

use super::problem::quoted;
use crate::findings::detail::{Detail, StreamMiss};
use crate::findings::finding::Finding;
use crate::findings::interval::Interval;
use crate::findings::measurement::{Measurement, Span, origin_phrase};
use crate::rules::catalogue::Rule;
use crate::rules::properties::Severity;
use crate::stats::bit_clock::ClockOffset;

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Detail::Sentence(sentence) = &self.detail {
            return f.write_str(sentence);
        }
        write_opening(self, f)?;
        let template = self.rule.properties().bound;
        if self.measurement.is_some_and(|it| it.bound.is_some()) && !template.is_empty() {
            f.write_str("; ")?;
            fill(template, self, f)?;
        }
        Ok(())
    }
}

/// Writes a text of the table of rules, with the finding's values in place of its `{names}`.
fn fill(template: &str, finding: &Finding, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let Measurement { measured, bound, rate } = finding.measurement.unwrap_or_default();
    let limit = bound.map_or(Nanos::ZERO, |bound| bound.time);
    for (index, part) in template.split(['{', '}']).enumerate() {
        match (part, &finding.detail) {
            _ if index % 2 == 0 => f.write_str(part),
            ("station", _) => write!(f, "{}", finding.station.unwrap_or_default()),
            ("peer", Detail::Peer(peer)) => write!(f, "{peer}"),
            ("measured", _) => write!(f, "{}", Span(measured.time, rate)),
            ("measured_time", _) => write!(f, "{}", measured.time),
            ("bound", _) => write!(f, "{}", Span(limit, rate)),
            ("bound_time", _) => write!(f, "{limit}"),
            ("origin", _) => f.write_str(bound.map_or("", |bound| origin_phrase(bound.origin))),
            _ => f.write_str("?"),
        }?;
    }
    Ok(())
}

/// The sentence up to its bound.
fn write_opening(finding: &Finding, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    let station = finding.station.unwrap_or_default();
    let is_measured = finding.measurement.is_some();
    let Measurement { measured: Interval { time, .. }, bound, rate } =
        finding.measurement.unwrap_or_default();
    let took = Span(time, rate);
    match (finding.rule, &finding.detail) {
        (Rule::TokenLost, _) if is_measured => {
            write!(f, "master {station} claimed the token after {time} of silence")
        }
        (rule, Detail::None | Detail::Peer(_) | Detail::Sentence(_)) => {
            fill(rule.properties().message, finding, f)
        }
        (Rule::SlotTime, Detail::AfterToken(from)) => write!(
            f,
            "master {station} delivered its first character {took} after the token from {from}"
        ),
        (Rule::IdleTime1, Detail::AfterToken(_)) => {
            write!(f, "master {station} waited {took} after the token")
        }
        (_, Detail::Signal(fault)) => super::signal::write(*fault, station, f),
        (rule, Detail::AfterToken(_)) => fill(rule.properties().message, finding, f),
        (_, Detail::Damage(damage)) if finding.station.is_none() => write!(f, "{damage}"),
        (_, Detail::Damage(damage)) if is_measured => write!(
            f,
            "{damage}, {took} after the request to station {station}: \
             a late reply may have run into the retry, so check the slot time"
        ),
        (_, Detail::Damage(damage)) => {
            write!(f, "{damage}, where station {station} was due to reply")
        }
        (_, Detail::Late { master, request }) => {
            write!(
                f,
                "station {station} answered frame {request} after master {master} had stopped waiting"
            )?;
            if is_measured { write!(f, ", {took} after the request") } else { Ok(()) }
        }
        (_, Detail::Retry { master, attempt }) => {
            write!(f, "master {master} repeated its request to station {station} (retry {attempt})")
        }
        (_, Detail::Refusal { master, status }) => {
            let (code, meaning) = (status.code(), status.meaning());
            write!(f, "station {station} refused master {master} with {code}: {meaning}")
        }
        (_, Detail::TooLong { length, limit }) => {
            write!(
                f,
                "station {station} sent {length} characters; the plan assumes at most {limit}"
            )
        }
        (rule, Detail::Silence { master, attempts }) => {
            fill(rule.properties().message, finding, f)?;
            let noun = if rule == Rule::StationLost { "attempt" } else { "request" };
            write!(f, " master {master} ({})", Counted(*attempts, noun))
        }
        (_, Detail::LeftRing) => {
            write!(f, "master {station} stopped taking the token and left the ring")
        }
        (_, Detail::Problem(problem)) => write!(f, "{problem}"),
        (_, Detail::TwoIdents { present, former }) => write!(
            f,
            "slave {station} reports ident numbers {present} and {former} by turns: \
             two devices may share the address"
        ),
        (_, Detail::Garbled { damaged, replies }) => write!(
            f,
            "{damaged} of {replies} replies of station {station} were garbled, and hardly any others: \
             two devices may share the address"
        ),
        (_, Detail::OtherIdent { reported, planned }) => {
            write!(
                f,
                "slave {station} reports ident number {reported}, but the network file says {planned}"
            )
        }
        (_, Detail::OtherModules { accepted, planned, slot }) => write!(
            f,
            "slave {station} runs with {}, but the network file has {}; they first differ in slot {slot}",
            quoted(accepted),
            quoted(planned)
        ),
        (_, Detail::OtherDomain { domain }) => write!(
            f,
            "station {station} is planned in another domain than {domain}: check the network file and --tap"
        ),
        (_, Detail::OtherRates { rate, device, supported }) => {
            let rates: Vec<_> = supported.iter().map(|rate| rate.short()).collect();
            let rates = rates.join(", ");
            write!(
                f,
                "slave {station} is on a line of {rate}, but the GSD file of {device} lists only {rates}"
            )
        }
        (_, Detail::Stream { names, from, to, miss }) => {
            write!(f, "stream {} from master {from} to station {to} ", names.join(" or "))?;
            bound.map_or(Ok(()), |bound| write_miss(*miss, time, bound, f))
        }
        (_, Detail::NoStartUp { master }) => write!(
            f,
            "master {master} could not start slave {station}: the bridge had no reply from it after {time}"
        ),
        (_, Detail::Handoff { phase, has_ended }) => {
            phase.iter().try_for_each(|phase| write!(f, "phase {phase} of "))?;
            let verb = if *has_ended { "took" } else { "had not ended after" };
            write!(f, "the handoff of master {station} {verb} {time}")
        }
        (rule, Detail::Share { count, of, limit_percent }) => {
            let percent = *count as f64 * 100.0 / (*of).max(1) as f64;
            match (rule, finding.station) {
                (Rule::RetryRate, Some(_)) => {
                    write!(f, "{count} of {of} requests to station {station} were retries")
                }
                (Rule::RetryRate, None) => {
                    write!(f, "{count} of {of} requests on the bus were retries")
                }
                _ => write!(f, "slave {station} signalled a diagnosis in {count} of {of} polls"),
            }?;
            write!(f, ", which is {percent:.1} %; {limit_percent:.1} % is accepted")
        }
        (_, Detail::BitClock { offset: ClockOffset { percent, error_percent }, limit_percent }) => {
            write!(
                f,
                "the bit clock of station {station} is {:.2} % {} (±{error_percent:.2}); {limit_percent:.2} % is accepted",
                percent.abs(),
                if *percent > 0.0 { "fast" } else { "slow" }
            )
        }
        (rule, Detail::Mean { gaps, line_delay, .. }) => {
            fill(rule.properties().message, finding, f)?;
            let error = finding.measurement.map(|it| it.measured.uncertainty).unwrap_or_default();
            write!(f, " on average (±{} over {})", Span(error, rate), Counted(*gaps, "gap"))?;
            line_delay.iter().try_for_each(|&delay| {
                write!(
                    f,
                    ", of which {} may be a line's delay that no network file states",
                    Span(delay, rate)
                )
            })
        }
        (_, Detail::LineDelay { delay }) => write!(
            f,
            "station {station} replied after {took}, of which {} may be the line's delay; \
             state the line in the network file",
            Span(*delay, rate)
        ),
        (rule, Detail::DataLength { master, is_input, length, configured }) => {
            let length = Counted(*length as u64, "octet");
            match is_input {
                true => write!(f, "slave {station} sent {length} of inputs"),
                false => write!(f, "master {master} sent {length} of outputs to slave {station}"),
            }?;
            match rule {
                Rule::WrongModules => {
                    write!(f, ", but its modules in the network file have {configured}")
                }
                _ => write!(f, ", but the accepted Chk_Cfg gives {configured}"),
            }
        }
        (_, Detail::Stall { slave, since, cycles }) => {
            let whom = slave.map_or("its slaves".to_owned(), |slave| format!("slave {slave}"));
            let length = if is_measured { format!("{time}, or ") } else { String::new() };
            let cycles = Counted(*cycles, "cycle");
            write!(
                f,
                "master {station} did not poll {whom} for {length}{cycles}, after frame {since}"
            )
        }
        (_, Detail::LateStart { master, unanswered, not_ready, time, limit }) => {
            let requests = Counted(unanswered + not_ready, "request");
            let wait = time.map_or(requests.to_string(), |time| format!("{time} ({requests})"));
            let state = if unanswered > not_ready { "did not answer" } else { "was not ready for" };
            write!(f, "slave {station} {state} master {master} for {wait}, and then started")?;
            match finding.severity {
                Severity::Error => write!(f, "; a start-up may take {limit}"),
                _ => write!(f, "; it may have been booting"),
            }
        }
        (_, Detail::AboveHighest { master, highest }) => write!(
            f,
            "planned master {station} never gets the token: the GAP polls of master {master} end at address {highest}"
        ),
        (_, Detail::NoToken) => {
            write!(f, "master {station} still had no token {time} after discovery")
        }
    }
}

fn write_miss(
    miss: StreamMiss,
    time: Nanos,
    bound: Bound,
    f: &mut fmt::Formatter<'_>,
) -> fmt::Result {
    let limit = bound.time;
    let name = if bound.origin == Origin::Configured {
        "its deadline"
    } else {
        "the planned response time"
    };
    match miss {
        StreamMiss::NotSent { period } => write!(
            f,
            "was not sent for {}; its period is {period} and its deadline {limit}",
            time + period
        ),
        StreamMiss::NoReply => write!(f, "had no reply after {time}; {name} is {limit}"),
        StreamMiss::Late => write!(f, "took at least {time}; {name} is {limit}"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::findings::ledger::Ledger;

    #[test]
    fn every_name_in_the_table_of_rules_has_a_value() {
        let bound = Some(Bound { time: Nanos(1), origin: Origin::Planned });
        let measurement = Some(Measurement { bound, ..Measurement::default() });
        for rule in Rule::ALL {
            let peer = Detail::Peer(Default::default());
            let message = Ledger::default().finding(rule, None, measurement, peer).to_string();
            assert!(!message.contains('?'), "{message}");
        }
    }
}
