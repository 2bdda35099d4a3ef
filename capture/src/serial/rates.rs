//! The order in which the search tries the bit rates.
//!
//! What a UART hears at a wrong rate still tells where the right one lies. If the port is too
//! fast, each bit of the bus covers several of the port's, so no low pulse is a single bit long.

use profilens_units::BitRate;

/// The rates of PROFIBUS, the most used first.
const USUAL_ORDER: [u32; 10] =
    [1_500_000, 500_000, 187_500, 19_200, 93_750, 45_450, 9_600, 3_000_000, 6_000_000, 12_000_000];

pub(super) struct Rates {
    /// Those that the port has not refused.
    usable: Vec<BitRate>,
    /// Those that this round has not come to yet.
    untried: Vec<BitRate>,
    current: BitRate,
    previous: BitRate,
    /// The bus seems faster than this.
    floor: Option<BitRate>,
    /// The bus seems no faster than this.
    ceiling: Option<BitRate>,
    round: u32,
}

impl Rates {
    pub fn only(rate: BitRate) -> Self {
        Self::of(vec![rate], rate)
    }

    /// All rates of PROFIBUS, starting with `first`.
    pub fn all(first: Option<BitRate>) -> Self {
        let usual = USUAL_ORDER.map(BitRate::of);
        let first = first.unwrap_or(usual[0]);
        let others = usual.into_iter().filter(|rate| !first.is_close_to(*rate));
        Self::of([first].into_iter().chain(others).collect(), first)
    }

    fn of(usable: Vec<BitRate>, current: BitRate) -> Self {
        let untried = usable.iter().copied().filter(|&rate| rate != current).collect();
        Self { usable, untried, current, previous: current, floor: None, ceiling: None, round: 0 }
    }

    pub fn current(&self) -> BitRate {
        self.current
    }

    /// How often every rate has been tried.
    pub fn round(&self) -> u32 {
        self.round
    }

    /// Forgets what was learnt of the bus, and stays at the current rate.
    pub fn restart(&mut self) {
        *self = Self::of(std::mem::take(&mut self.usable), self.current);
    }

    /// Moves on from a rate at which `heard` formed no frames.
    pub fn reject(&mut self, heard: &[u8]) {
        match shortest_pulse(heard) {
            None => {}
            Some(1) => self.floor = self.floor.max(Some(self.current)),
            Some(bits) => {
                // The pulse was measured to the nearest bit, so it may be half a bit shorter.
                let most = BitRate::of(self.current.per_second() * 2 / (bits * 2 - 1));
                self.ceiling = Some(self.ceiling.map_or(most, |ceiling| ceiling.min(most)));
            }
        }
        self.previous = self.current;
        self.advance();
    }

    /// Returns to the rate before, whose frames arrived late.
    pub fn go_back(&mut self) {
        std::mem::swap(&mut self.current, &mut self.previous);
    }

    /// Leaves out the current rate, which the port cannot do. Fails if no other is left.
    pub fn refuse(&mut self) -> Option<()> {
        (self.usable.len() > 1).then(|| {
            self.usable.retain(|&rate| rate != self.current);
            self.advance();
        })
    }

    fn advance(&mut self) {
        if self.untried.is_empty() {
            self.untried.clone_from(&self.usable);
            (self.floor, self.ceiling, self.round) = (None, None, self.round + 1);
        }
        self.current = self.likeliest().unwrap_or(self.untried[0]);
        self.untried.retain(|&rate| rate != self.current);
    }

    fn likeliest(&self) -> Option<BitRate> {
        let faster = || self.untried.iter().copied().filter(|&rate| Some(rate) > self.floor);
        let best = match (self.floor, self.ceiling) {
            (None, None) => return None,
            (_, Some(ceiling)) => faster().filter(|&rate| rate <= ceiling).max(),
            // Upwards one by one: some drivers silently put their top rate in place of a higher one.
            (_, None) => faster().filter(|rate| rate.per_second() >= USUAL_ORDER[0]).min(),
        };
        best.or_else(|| faster().min())
    }
}

/// How many of the port's bits the short low pulses last. 9 stands for anything longer, too.
fn shortest_pulse(heard: &[u8]) -> Option<u32> {
    // A character opens with a low pulse: its start bit, and the zeros in its lowest bits.
    let mut pulses: Vec<u32> = heard.iter().map(|octet| octet.trailing_zeros() + 1).collect();
    pulses.sort_unstable();
    // A UART that has lost step sees a few short pulses at any rate.
    let single = pulses.partition_point(|&pulse| pulse == 1);
    if single > 0 && single * 4 >= pulses.len() {
        return Some(1);
    }
    pulses.get(single + (pulses.len() - single) / 8).copied()
}
