//! Every parser, and all that runs on its result. The first octet chooses which.
#![no_main]

use std::io::{Cursor, Write};
use std::sync::{Arc, LazyLock};

use profilens_decode::fdl::layout::checksum;
use profilens_decode::gsd::Gsd;
use profilens_import::{CodePage, ImportError};
use profilens_plan::{Network, Plan, PlanText, Simulation};
use profilens_validate::baseline::Baseline;
use profilens_validate::filter::Filter;
use profilens_validate::listing::{FrameJson, FrameLine, FrameTree};
use profilens_validate::report::Report;
use profilens_validate::text::SummaryText;
use profilens_validate::{Observation, Observer, Session, Settings, learn};

static PLANS: LazyLock<[Arc<Plan>; 3]> = LazyLock::new(|| {
    [
        include_str!("../fixtures/networks/segment.toml"),
        include_str!("../fixtures/networks/hybrid-mobile.toml"),
        include_str!("../fixtures/networks/bridged.toml"),
    ]
    .map(|text| Arc::new(Plan::new(Network::parse(text).unwrap(), Default::default())))
});

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, data)) = input.split_first() else {
        return;
    };
    let text = String::from_utf8_lossy(data);
    match choice {
        b'c' => analyse(data.to_vec(), None, Filter::default()),
        b's' => analyse(zip(&[("digital-0.bin", data)]), None, Filter::default()),
        b'd' => {
            let header = b"version = 3\nsamplerate = 6 MHz\n";
            let (first, second) = data.split_at(data.len() / 2);
            let members = [("header", &header[..]), ("L-0/0", first), ("L-0/2", second)];
            analyse(zip(&members), None, Filter::default())
        }
        b'a' => {
            let metadata = b"samplerate=6 MHz\nanalog1=A\nanalog2=B\n";
            let (first, second) = data.split_at(data.len() / 2);
            let pieces =
                [("analog-1-1-1", first), ("analog-1-1-2", second), ("analog-1-2-1", data)];
            let members = [&[("metadata", &metadata[..])], &pieces[..]].concat();
            analyse(zip(&members), None, Filter::default())
        }
        b'g' => drop(text.parse::<Gsd>()),
        b'b' => drop(Baseline::parse(&text).map(|baseline| baseline.changes(&Default::default()))),
        b'n' => network(&text),
        b'p' => project(data),
        b'f' => match text.parse() {
            Ok(filter) => {
                analyse(pcap(b"\x03\x40\x08\x02\x5d\x04\x09\x02\x08\x08\x01"), None, filter)
            }
            Err(error) => drop(error.to_string()),
        },
        b'0'..=b'3' => {
            analyse(pcap(data), PLANS.get(usize::from(choice - b'0')), Filter::default())
        }
        _ => {}
    }
});

/// An archive with the right checksums, so that changes reach the members' own parsers.
fn zip(members: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in members {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// Frames with the right FCS, which chance would never give: each is a length, a gap and its octets.
fn pcap(mut data: &[u8]) -> Vec<u8> {
    let words =
        |words: &[u32]| words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>();
    let (mut file, mut time) = (words(&[0xA1B2_3C4D, 0x0004_0002, 0, 0, 65_535, 257]), 0u64);
    while let [length, gap, rest @ ..] = data
        && let Some((covered, rest)) = rest.split_at_checked(usize::from(*length).min(249))
    {
        let frame = match covered.len() as u8 {
            0 => vec![0xE5],
            1 => covered.to_vec(),
            2 => [&[0xDC], covered].concat(),
            length => [&[0x68, length, length, 0x68], covered, &[checksum(covered), 0x16]].concat(),
        };
        time += u64::from(*gap).pow(3) * 20;
        let length = frame.len() as u32;
        file.extend(words(&[
            (time / 1_000_000_000) as u32,
            (time % 1_000_000_000) as u32,
            length,
            length,
        ]));
        file.extend(&frame);
        time += u64::from(length) * 22_000 / 3;
        data = rest;
    }
    file
}

#[derive(Default)]
struct Everything {
    filter: Filter,
    traffic: learn::Traffic,
}

impl Observer for Everything {
    fn frame(&mut self, observation: &Observation<'_>) {
        self.filter.matches(observation);
        self.traffic.frame(observation);
        is_plain(&format!(
            "{}\n{}",
            FrameLine { observation, shows_tap: true },
            FrameTree(observation)
        ));
        serde_json::to_string(&FrameJson(observation)).unwrap();
    }
}

fn analyse(file: Vec<u8>, plan: Option<&Arc<Plan>>, filter: Filter) {
    let Ok(mut source) =
        profilens_capture::open_reader("input", Cursor::new(file), &Default::default())
    else {
        return;
    };
    let mut everything = Everything { filter, ..Everything::default() };
    let settings = Settings { plan: plan.cloned(), ..Settings::default() };
    let Ok(summary) = &Session::run(settings, source.as_mut(), &mut everything) else {
        return;
    };
    let source = source.info();
    serde_json::to_string(summary).unwrap();
    SummaryText { summary, source, changes: None, width: 80 }.to_string();
    is_plain(
        &Report { summary, source, title: None, network: None, made: Default::default() }.to_html(),
    );
    if let Err(error @ learn::LearnError::Invalid(_)) =
        learn::describe(&everything.traffic, summary)
    {
        panic!("{error}");
    }
}

fn network(text: &str) {
    let plan = match Network::parse(text) {
        Ok(network) => Arc::new(Plan::new(network, Default::default())),
        Err(error) => return is_plain(&error.to_string()),
    };
    PlanText { plan: &plan, width: 80 }.to_string();
    serde_json::to_string(&*plan).unwrap();
    if let Ok(simulation) = Simulation::new(plan, &Default::default()) {
        simulation.take(100).for_each(drop);
    }
}

/// A project, and after a zero octet the GSD file of all its slaves.
fn project(data: &[u8]) {
    let text = CodePage::guess(data).decode(data);
    let (project, gsd) = text.split_once('\0').unwrap_or((&text, ""));
    match profilens_import::network_file(project, None, &mut |_| Some(gsd.to_owned())) {
        Ok(imported) => {
            imported.notes.iter().for_each(|note| is_plain(&note.to_string()));
            is_plain(&imported.text);
            network(&imported.text);
        }
        Err(error @ ImportError::Invalid(_)) => panic!("{error}"),
        Err(error) => is_plain(&error.to_string()),
    }
}

fn is_plain(text: &str) {
    assert!(!text.contains(|c: char| c.is_control() && c != '\n'), "{text:?}");
}
