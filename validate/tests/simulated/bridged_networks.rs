//! Random network files with bridges: trees of wires and cells, roaming stations and a handoff.

use std::fmt::Write;

use fastrand::Rng;

use crate::networks::LINES;

struct Station {
    /// Where it can be.
    places: Vec<usize>,
    is_master: bool,
    is_in_bridge: bool,
}

struct Builder {
    random: Rng,
    /// For each domain, whether it is a radio cell.
    cells: Vec<bool>,
    stations: Vec<Station>,
    longest_frame: u8,
    has_lines: bool,
}

pub fn random_network(seed: u64) -> String {
    let mut builder = Builder {
        random: Rng::with_seed(seed),
        cells: Vec::new(),
        stations: Vec::new(),
        longest_frame: 0,
        has_lines: seed % 3 == 2,
    };
    let tables = [builder.bus(), builder.domains(), builder.bridges(), builder.stations()];
    [builder.streams(), tables.join("\n"), builder.handoff()].join("\n")
}

impl Builder {
    fn one_in(&mut self, count: u8) -> bool {
        self.random.u8(..count) == 0
    }

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }

    fn pick_station(&mut self, is_fit: impl Fn(&Station) -> bool) -> usize {
        let fit: Vec<_> = (0..self.stations.len()).filter(|&n| is_fit(&self.stations[n])).collect();
        self.pick(&fit)
    }

    fn bus(&mut self) -> String {
        self.longest_frame = self.pick(&[12, 30, 30, 60, 255]);
        let (turnaround, rotation) =
            (self.random.u16(20..200), self.pick(&[50, 600, 600, 2_000, 8_000]));
        let mut text = format!(
            "[bus]\nturnaround = {{ min = '11bit', max = '{turnaround}bit' }}\ntarget_rotation = '{rotation}us'\n\
             gap_factor = {}\nhighest_address = 40\n",
            self.pick(&[1, 1, 3, 10])
        );
        if !self.one_in(5) {
            writeln!(text, "min_idle = '{}bit'", self.random.u16(40..120)).unwrap();
        }
        if self.one_in(4) && !self.has_lines {
            writeln!(text, "slot_time = '{}bit'", self.random.u16(400..1_000)).unwrap();
        }
        if self.one_in(3) {
            let longest = self.longest_frame.max(20);
            writeln!(
                text,
                "request_length = {{ max = {longest} }}\nresponse_length = {{ max = {longest} }}"
            )
            .unwrap();
        }
        text
    }

    fn domains(&mut self) -> String {
        let mut text = String::from("[media]\n");
        for wire in ["wire0", "wire1"] {
            let rate = self.pick(&["500k", "1.5M", "1.5M", "3M"]);
            writeln!(text, "{wire} = {{ kind = 'rs485', bit_rate = '{rate}' }}").unwrap();
        }
        let (rate, head, tail) =
            (self.pick(&["1M", "2M"]), self.pick(&[32, 200]), self.pick(&[0, 16]));
        writeln!(text, "air = {{ kind = 'radio', bit_rate = '{rate}', head_bits = {head}, tail_bits = {tail} }}\n[domains]").unwrap();
        for domain in 0..self.random.usize(2..=5) {
            let medium = self.pick(&["wire0", "wire1", "air", "air", "air"]);
            self.cells.push(medium == "air");
            let line = if self.has_lines && medium != "air" { self.pick(&LINES) } else { "" };
            writeln!(text, "D{domain} = {{ medium = '{medium}'{line} }}").unwrap();
        }
        text
    }

    fn bridges(&mut self) -> String {
        let mut text = String::from("[bridges]\n");
        for domain in 1..self.cells.len() {
            let (first, delay) = (self.stations.len(), self.pick(&[0, 30, 30, 500]));
            writeln!(
                text,
                "B{domain} = {{ masters = ['N{first}', 'N{}'], delay = '{delay}us' }}",
                first + 1
            )
            .unwrap();
            for place in [self.random.usize(..domain), domain] {
                self.stations.push(Station {
                    places: vec![place],
                    is_master: true,
                    is_in_bridge: true,
                });
            }
        }
        text
    }

    fn stations(&mut self) -> String {
        let masters = self.random.usize(1..=4);
        for number in 0..masters + self.random.usize(1..=5) {
            let mut places = vec![self.random.usize(..self.cells.len())];
            if self.cells[places[0]] && !self.one_in(3) {
                let home = places[0];
                places.extend(
                    (0..self.cells.len()).filter(|&other| other != home && self.cells[other]),
                );
                places.truncate(self.random.usize(2..=3));
            }
            self.stations.push(Station {
                places,
                is_master: number < masters,
                is_in_bridge: false,
            });
        }
        let mut addresses: Vec<u8> = (0..=self.pick(&[18, 40])).collect();
        self.random.shuffle(&mut addresses);
        let mut text = String::from("[stations]\n");
        for (number, address) in (0..self.stations.len()).zip(addresses) {
            let station = &self.stations[number];
            let role = if station.is_master { "master" } else { "slave" };
            let places: Vec<_> = station.places.iter().map(|place| format!("'D{place}'")).collect();
            let home = &places[0];
            write!(text, "N{number} = {{ address = {address}, role = '{role}', domain = {home}")
                .unwrap();
            if places.len() > 1 {
                write!(text, ", roams = [{}]", places.join(", ")).unwrap();
            }
            if self.one_in(6) {
                write!(
                    text,
                    ", turnaround = {{ min = '15bit', max = '{}bit' }}",
                    self.random.u16(15..300)
                )
                .unwrap();
            }
            if role == "master" && self.one_in(6) {
                write!(text, ", idle_overhead = '{}bit'", self.random.u16(1..80)).unwrap();
            }
            text.push_str(" }\n");
        }
        text
    }

    fn length(&mut self, short: &[u8]) -> u8 {
        if self.one_in(3) { self.pick(short) } else { self.random.u8(10..=self.longest_frame) }
    }

    fn streams(&mut self) -> String {
        let mut text = String::from("streams = [\n");
        for _ in 0..self.random.usize(1..=9) {
            let mut from = self.pick_station(|it| it.is_master && !it.is_in_bridge);
            let only_slaves = !self.one_in(8);
            let to = self.pick_station(|it| !(it.is_in_bridge || (only_slaves && it.is_master)));
            let is_answered = from != to && !self.one_in(6);
            // Every domain has a bridge master, which may have streams within it.
            if is_answered && self.stations[to].places.len() == 1 && self.one_in(8) {
                let home = self.stations[to].places.clone();
                from = self.pick_station(|it| it.is_in_bridge && it.places == home);
            }
            write!(text, "{{ from = 'N{from}', request = {}", self.length(&[6, 8, 12])).unwrap();
            if from != to {
                write!(text, ", to = 'N{to}'").unwrap();
            }
            if is_answered {
                write!(text, ", response = {}", self.length(&[1, 6, 12])).unwrap();
            }
            if !self.one_in(5) {
                write!(text, ", period = '{}ms'", self.pick(&[1, 3, 5, 10, 20])).unwrap();
            }
            text.push_str(" },\n");
        }
        text + "]"
    }

    fn handoff(&mut self) -> String {
        if !self.cells.contains(&true) || self.one_in(8) {
            return String::new();
        }
        let manager = self.pick_station(|it| it.is_master && it.places.len() == 1);
        let managers: Vec<_> = (0..self.cells.len())
            .map(|domain| {
                format!("'N{}'", self.pick_station(|it| it.is_master && it.places == [domain]))
            })
            .collect();
        format!(
            "[handoff]\nmanager = 'N{manager}'\ndomain_managers = [{}]\ninterval = '{}ms'\nbeacon = '90us'\nbeacons = {}\n\
             message_length = {}\ndsap = {}\n",
            managers.join(", "),
            self.pick(&[100, 400, 1_000, 2_000]),
            self.pick(&[1, 7, 60]),
            self.pick(&[11, 11, 20]),
            self.pick(&[20, 31]),
        )
    }
}
