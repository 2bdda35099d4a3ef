//! Random network files: trees of wired, MBP and radio domains with everything that a file can say.

use std::fmt::Write;

use fastrand::Rng;

const WIRE_RATES: [&str; 10] =
    ["9.6k", "19.2k", "45.45k", "93.75k", "187.5k", "500k", "1.5M", "3M", "6M", "12M"];
const MODES: [&str; 2] = ["cut-through", "store-and-forward"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Wire,
    Mbp,
    Radio,
}

struct Domain {
    kind: Kind,
    medium: &'static str,
    /// Behind a roaming repeater.
    moves: bool,
    has_base_station: bool,
}

struct Station {
    domain: usize,
    is_master: bool,
    roams: bool,
}

struct Builder {
    random: Rng,
    domains: Vec<Domain>,
    stations: Vec<Station>,
    /// The least and greatest request, then reply.
    limits: [(u8, u8); 2],
    has_lines: bool,
}

pub fn random_network(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let mut range =
        |mins: &[u8]| (pick(&mut random, mins), pick(&mut random, &[20, 40, 100, 255, 255]));
    let limits = [range(&[6, 6, 6, 11]), range(&[1, 1, 6, 12])];
    let has_lines = seed % 3 == 2;
    let mut builder =
        Builder { random, domains: Vec::new(), stations: Vec::new(), limits, has_lines };
    [
        builder.bus(),
        builder.media(),
        builder.domains(),
        builder.repeaters(),
        builder.stations(),
        builder.streams(),
        builder.mobility(),
    ]
    .join("\n")
}

/// The keys of a domain's cable, or none.
pub const LINES: [&str; 5] = [
    "",
    ", length = '90m'",
    ", copper = '250m', repeaters = 3",
    ", fibre = '20km', link_modules = 8",
    ", fibre = '3km', link_modules = 4, ring = true",
];

fn pick<T: Copy>(random: &mut Rng, choices: &[T]) -> T {
    choices[random.usize(..choices.len())]
}

impl Builder {
    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        pick(&mut self.random, choices)
    }

    /// `text` in one of `count` cases, else nothing.
    fn sometimes(&mut self, count: u8, text: impl FnOnce(&mut Self) -> String) -> String {
        if self.one_in(count) { text(self) } else { String::new() }
    }

    fn turnaround(&mut self) -> String {
        let (min, max) = self.pick(&[
            ("11bit", "60bit"),
            ("11bit", "150bit"),
            ("30bit", "30bit"),
            ("100bit", "800bit"),
            ("10us", "50us"),
            ("200us", "1ms"),
        ]);
        format!("turnaround = {{ min = \"{min}\", max = \"{max}\" }}")
    }

    fn delay(&mut self) -> String {
        format!("relay_delay = \"{}\"", self.pick(&["0us", "1bit", "25us", "25us", "400us"]))
    }

    fn bus(&mut self) -> String {
        let [(q_min, q_max), (p_min, p_max)] = self.limits;
        let rotations = ["300bit", "5000bit", "40000bit", "10ms"];
        [
            "[bus]".to_owned(),
            self.turnaround(),
            self.delay(),
            format!("min_idle = \"{}bit\"", self.pick(&[37, 60, 100, 100, 400])),
            format!("relaying = \"{}\"", self.pick(&[MODES[0], MODES[0], MODES[1]])),
            format!("request_length = {{ min = {q_min}, max = {q_max} }}"),
            format!("response_length = {{ min = {p_min}, max = {p_max} }}"),
            format!("highest_address = {}", self.pick(&[31, 31, 126])),
            self.sometimes(2, |b| format!("retries = {}", b.random.u8(0..4))),
            self.sometimes(2, |b| format!("target_rotation = \"{}\"", b.pick(&rotations))),
        ]
        .join("\n")
    }

    fn media(&mut self) -> String {
        let mut text = "[media]\nmbp = { kind = \"mbp\", bit_rate = \"31.25k\" }\n".to_owned();
        for name in ["wire1", "wire2"] {
            let rate = self.pick(&WIRE_RATES);
            writeln!(text, "{name} = {{ kind = \"rs485\", bit_rate = \"{rate}\" }}").unwrap();
        }
        for name in ["air1", "air2"] {
            let (rate, head) =
                (self.pick(&["250k", "1M", "2M", "11M"]), self.pick(&[32, 200, 200]));
            let tail = self.pick(&[0, 0, 16, 120]);
            let known = self.pick(&[32, 150]);
            let framing =
                format!("head_bits = {head}, tail_bits = {tail}, length_known_bits = {known}");
            writeln!(text, "{name} = {{ kind = \"radio\", bit_rate = \"{rate}\", {framing} }}")
                .unwrap();
        }
        text
    }

    fn domains(&mut self) -> String {
        let mut media = vec![(Kind::Wire, "wire1"), (Kind::Wire, "wire1"), (Kind::Wire, "wire2")];
        media.extend([(Kind::Radio, "air1"); 4]);
        media.extend([(Kind::Radio, "air2"), (Kind::Mbp, "mbp")]);
        if self.has_lines {
            media.extend([(Kind::Wire, "wire1"); 5]);
        }
        let mut text = "[domains]\n".to_owned();
        for index in 0..self.random.usize(1..=8) {
            let (kind, medium) = self.pick(&media);
            let line = if self.has_lines && kind == Kind::Wire { self.pick(&LINES) } else { "" };
            writeln!(text, "D{index} = {{ medium = \"{medium}\"{line} }}").unwrap();
            self.domains.push(Domain { kind, medium, moves: false, has_base_station: false });
        }
        text
    }

    /// `roams = [...]` with the first `count` domains that are cells like `cell`.
    fn roams(&mut self, cell: usize, count: usize) -> Option<String> {
        let home = &self.domains[cell];
        let alike = (0..count).filter(|&other| self.domains[other].medium == home.medium);
        let cells: Vec<_> = alike.map(|other| format!("\"D{other}\"")).collect();
        let can_roam = home.kind == Kind::Radio && cells.len() > 1;
        (can_roam && self.one_in(2)).then(|| format!(", roams = [{}]", cells.join(", ")))
    }

    fn base_station(&mut self, cell: usize) -> Option<String> {
        let is_free =
            self.domains[cell].kind == Kind::Radio && !self.domains[cell].has_base_station;
        (is_free && self.one_in(2)).then(|| {
            self.domains[cell].has_base_station = true;
            format!(", base_station_of = \"D{cell}\"")
        })
    }

    fn repeaters(&mut self) -> String {
        let mut text = "[repeaters]\n".to_owned();
        for child in 1..self.domains.len() {
            let parent = if self.one_in(2) { child - 1 } else { self.random.usize(..child) };
            let roams = self.roams(parent, child);
            self.domains[child].moves = roams.is_some() || self.domains[parent].moves;
            let base = self.base_station(child);
            let base = base.or_else(|| roams.is_none().then(|| self.base_station(parent))?);
            let (near, far) = (&self.domains[parent], &self.domains[child]);
            let are_like_wires = near.kind == Kind::Wire && near.medium == far.medium;
            let own = [
                roams.unwrap_or_default(),
                base.unwrap_or_default(),
                if self.has_lines && are_like_wires && !self.one_in(4) {
                    ", relaying = 'bit'".to_owned()
                } else {
                    self.sometimes(4, |b| format!(", relaying = \"{}\"", b.pick(&MODES)))
                },
                self.sometimes(4, |b| format!(", {}", b.delay())),
            ];
            writeln!(
                text,
                "R{child} = {{ links = [\"D{parent}\", \"D{child}\"]{} }}",
                own.concat()
            )
            .unwrap();
        }
        for cell in 0..self.domains.len() {
            if let Some(base) = self.base_station(cell) {
                writeln!(text, "B{cell} = {{ links = [\"D{cell}\"]{base} }}").unwrap();
            }
        }
        text
    }

    fn stations(&mut self) -> String {
        let mut addresses: Vec<u8> = (0..=31).collect();
        self.random.shuffle(&mut addresses);
        let (masters, slaves) = (self.random.usize(1..=4), self.random.usize(1..=5));
        let mut text = "[stations]\n".to_owned();
        for (index, address) in addresses.into_iter().take(masters + slaves).enumerate() {
            let (domain, is_master) = (self.random.usize(..self.domains.len()), index < masters);
            let roams = self.roams(domain, self.domains.len());
            self.stations.push(Station { domain, is_master, roams: roams.is_some() });
            let own = [
                roams.unwrap_or_default(),
                if is_master { ", role = \"master\"" } else { "" }.to_owned(),
                self.sometimes(3, |b| format!(", {}", b.turnaround())),
                self.sometimes(6, |_| ", idle_overhead = \"25bit\"".to_owned()),
            ];
            let place = format!("address = {address}, domain = \"D{domain}\"");
            writeln!(text, "N{index} = {{ {place}{} }}", own.concat()).unwrap();
        }
        text
    }

    /// Mostly one of the ends, where queues are longest.
    fn length(&mut self, (min, max): (u8, u8)) -> u8 {
        let between = self.random.u8(min.max(10)..=max);
        self.pick(&[min, max, between])
    }

    fn streams(&mut self) -> String {
        let masters = self.stations.iter().filter(|station| station.is_master).count();
        let mut text = String::new();
        for _ in 0..self.random.usize(..=12) {
            let from = self.random.usize(..masters);
            let to = (from + self.random.usize(1..self.stations.len())) % self.stations.len();
            let (request, reply) = (self.length(self.limits[0]), self.length(self.limits[1]));
            writeln!(text, "[[streams]]\nfrom = \"N{from}\"\nto = \"N{to}\"\nrequest = {request}")
                .unwrap();
            if !self.one_in(6) {
                writeln!(text, "response = {reply}").unwrap();
            }
            text += &self.sometimes(6, |_| "period = \"20000bit\"\n".to_owned());
        }
        text
    }

    fn mobility(&mut self) -> String {
        let stays = |s: &Station| s.is_master && !s.roams && !self.domains[s.domain].moves;
        let master = self.stations.iter().position(stays);
        let has_cells = self.domains.iter().any(|domain| domain.has_base_station);
        let Some(master) = master.filter(|_| has_cells && !self.one_in(4)) else {
            return String::new();
        };
        let trigger =
            self.pick(&["dsap = 30", "dsap = 20, prefix = [1]", "prefix = [0xBE, 0xAC, 0x04]"]);
        format!(
            "[mobility]\nmaster = \"N{master}\"\ntrigger = {{ {trigger} }}\ntrigger_length = 12\n\
             interval = \"{}\"\nchannels = 3\nbeacon = \"100us\"\nbeacon_gap = \"25us\"\n\
             channel_switch = \"100us\"\n",
            self.pick(&["20000bit", "200000bit"])
        )
    }
}
