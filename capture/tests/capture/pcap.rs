//! pcap and pcapng as other programs write them, built here from the formats' definitions.

use profilens_capture::{ClockKind, HoleCause, Options, TapId};
use profilens_units::{BitRate, Nanos};

use crate::support::*;

#[derive(Clone, Copy)]
struct Order {
    is_big: bool,
}

const LITTLE: Order = Order { is_big: false };
const BIG: Order = Order { is_big: true };

impl Order {
    fn int(self, value: u64, size: usize) -> Vec<u8> {
        match self.is_big {
            true => value.to_be_bytes()[8 - size..].to_vec(),
            false => value.to_le_bytes()[..size].to_vec(),
        }
    }

    fn words(self, words: &[u64]) -> Vec<u8> {
        words.iter().flat_map(|&word| self.int(word, 4)).collect()
    }

    fn pcap(self, magic: u64, link: u64, packets: &[&[u8]]) -> Vec<u8> {
        let version = [self.int(2, 2), self.int(4, 2)].concat();
        let mut file = [self.int(magic, 4), version, self.words(&[0, 0, 65535, link])].concat();
        for (packet, number) in packets.iter().zip(0..) {
            let length = packet.len() as u64;
            file.extend(self.words(&[1_700_000_000, number * 500, length, length]));
            file.extend(*packet);
        }
        file
    }

    fn block(self, kind: u64, fixed: &[u8], options: &[(u64, &[u8])]) -> Vec<u8> {
        let mut body = padded(fixed);
        for &(code, value) in options {
            body.extend(
                [self.int(code, 2), self.int(value.len() as u64, 2), padded(value)].concat(),
            );
        }
        let length = self.int(body.len() as u64 + 12, 4);
        [self.int(kind, 4), length.clone(), body, length].concat()
    }

    fn section(self) -> Vec<u8> {
        let fixed = [self.int(0x1A2B_3C4D, 4), self.int(1, 2), vec![0, 0], vec![0xFF; 8]];
        self.block(0x0A0D_0D0A, &fixed.concat(), &[])
    }

    fn interface(self, link: u64, options: &[(u64, &[u8])]) -> Vec<u8> {
        self.block(1, &[self.int(link, 2), vec![0; 6]].concat(), options)
    }

    fn packet(self, interface: u64, ticks: u64, data: &[u8], options: &[(u64, &[u8])]) -> Vec<u8> {
        let length = data.len() as u64;
        let header = self.words(&[interface, ticks >> 32, ticks & 0xFFFF_FFFF, length, length]);
        self.block(6, &[&header, data].concat(), options)
    }
}

fn padded(data: &[u8]) -> Vec<u8> {
    [data, &[0; 3][..data.len().wrapping_neg() % 4]].concat()
}

const MICRO: u64 = 0xA1B2_C3D4;
const NANO: u64 = 0xA1B2_3C4D;

#[test]
fn pcap_comes_in_both_byte_orders_and_resolutions() {
    for order in [LITTLE, BIG] {
        for (magic, tick) in [(MICRO, 1000), (NANO, 1)] {
            let heard = read(order.pcap(magic, 257, &[POLL, ACK]));
            assert_eq!(heard.octets(), [POLL, ACK].concat());
            assert_eq!(heard.times()[1], Nanos::from_secs(1_700_000_000) + Nanos(500 * tick));
            assert_eq!(heard.chunks[1].uncertainty, Nanos(tick));
            assert!(heard.tap().clock.is_wall_clock);
        }
    }
}

#[test]
fn pcapng_times_follow_the_resolution_and_offset_of_their_interface() {
    for order in [LITTLE, BIG] {
        for (resolution, ticks, uncertainty) in [
            (None, 1_500_000, 1000),
            (Some(3), 1500, 1_000_000),
            (Some(12), 1_500_000_000_000, 1),
            (Some(0x80 | 10), 1536, 976_563),
        ] {
            let (offset, speed) = (order.int(100, 8), order.int(500_000, 8));
            let mut options = vec![(14, &offset[..]), (8, &speed[..])];
            options.extend(resolution.as_ref().map(|r| (9, std::slice::from_ref(r))));
            let packet = order.packet(0, ticks, POLL, &[]);
            let heard = read([order.section(), order.interface(257, &options), packet].concat());
            assert_eq!(heard.times(), [Nanos::from_millis(101_500)]);
            assert_eq!(heard.chunks[0].uncertainty, Nanos(uncertainty));
            assert_eq!(heard.tap().coding.unwrap().rate, BitRate::of(500_000));
        }
    }
}

#[test]
fn link_type_147_is_serial_chunks_unless_it_is_plainly_relabelled() {
    let split = [&POLL[..2], &POLL[2..]];
    for (magic, packets, kind) in [
        (NANO, split, ClockKind::Host),
        (MICRO, [POLL, ACK], ClockKind::Host),
        (NANO, [POLL, ACK], ClockKind::Resolution),
    ] {
        let heard = read(LITTLE.pcap(magic, 147, &packets));
        assert_eq!(heard.tap().clock.kind, kind);
        assert_eq!(heard.chunks[0].packet.is_some(), kind == ClockKind::Resolution);
    }
}

#[test]
fn ethernet_is_refused_alone_and_skipped_beside_profibus() {
    let o = LITTLE;
    let ethernet = [o.section(), o.interface(1, &[]), o.packet(0, 0, &[0; 60], &[])].concat();
    for file in [&o.pcap(MICRO, 1, &[&[0; 60]]), &ethernet] {
        assert!(refusal(file, &Options::default()).contains("Ethernet"));
    }
    let heard = read([ethernet, o.interface(257, &[]), o.packet(1, 0, POLL, &[])].concat());
    assert_eq!((heard.octets(), heard.chunks[0].tap), (POLL.to_vec(), TapId(0)));
}

#[test]
fn interfaces_are_separate_taps_and_can_be_chosen() {
    let o = LITTLE;
    let file = [
        o.section(),
        o.interface(257, &[(2, b"hall")]),
        o.interface(257, &[(2, b"yard")]),
        o.packet(0, 1, POLL, &[]),
        o.packet(1, 2, ACK, &[]),
    ]
    .concat();
    let taps = |names| {
        let heard = try_read(&file, &channels(names)).unwrap();
        heard.chunks.iter().map(|c| (c.tap.0, c.octets.len())).collect::<Vec<_>>()
    };
    assert_eq!(taps(&[]), [(0, 6), (1, 1)]);
    assert_eq!(taps(&["Yard", "0"]), [(1, 6), (0, 1)]);
    assert_eq!(taps(&["yard"]), [(0, 1)]);
    assert!(refusal(&file, &channels(&["roof"])).contains("it has: hall, yard"));

    let crowd = [o.section(), o.interface(257, &[]).repeat(33)].concat();
    assert!(refusal(crowd, &Options::default()).contains("more than 32"));
}

#[test]
fn joined_files_go_on_behind_a_hole_even_in_another_byte_order() {
    let file = |o: Order| [o.section(), o.interface(257, &[]), o.packet(0, 1, POLL, &[])].concat();
    let pcap = LITTLE.pcap(NANO, 257, &[POLL]);
    for joined in [[file(LITTLE), file(BIG)].concat(), pcap.repeat(2)] {
        let heard = read(joined);
        assert_eq!(heard.octets(), POLL.repeat(2));
        assert_eq!(heard.holes.iter().map(|hole| hole.0).collect::<Vec<_>>(), [6]);
        assert_eq!(heard.chunks[1].tap, TapId(0));
    }
}

#[test]
fn drops_filters_flags_and_simple_packets_are_passed_on() {
    let o = BIG;
    let heard = read(
        [
            o.section(),
            o.interface(257, &[(11, b"\0len > 3")]),
            o.block(3, &[&o.int(6, 4), POLL].concat(), &[]),
            o.block(0x0BAD, b"unknown", &[]),
            o.packet(0, 1, POLL, &[(4, &o.int(3, 8)), (2, &o.int(1 << 24, 4))]),
            o.block(5, &[0; 12], &[(5, &o.int(5, 8))]),
        ]
        .concat(),
    );
    assert!(heard.tap().filtered && heard.chunks[0].times.is_empty());
    assert!(heard.chunks[1].packet.unwrap().damaged);
    assert_eq!(heard.holes, [(6, HoleCause::Dropped), (12, HoleCause::DroppedEarlier)]);
    assert!(heard.warnings[0].contains("dropped 2 packets"));
}

#[test]
fn a_short_snap_length_is_told_apart_from_a_short_frame() {
    let mut file = LITTLE.pcap(NANO, 257, &[&DIAGNOSIS[..8]]);
    file[36] = 11;
    assert_eq!(read(&file).chunks[0].packet.unwrap().missing, 3);
    file[20..22].copy_from_slice(&[147, 0]);
    assert_eq!(read(&file).holes, [(8, HoleCause::Dropped)]);
}

#[test]
fn a_file_cut_anywhere_gives_its_whole_packets_and_a_warning() {
    // The header's length, and where the packets of 21 and 29 octets end.
    for (name, header, ends) in [("bus.pcap", 24, [61, 106]), ("bus.pcapng", 72, [128, 192])] {
        let file = fixture_octets(name);
        for length in header..=ends[1] {
            let heard = read(&file[..length]);
            assert_eq!(heard.chunks.len(), ends.iter().filter(|&&end| end <= length).count());
            let is_clean = length == header || ends.contains(&length);
            assert_eq!(heard.warnings.is_empty(), is_clean, "{name} {length}");
        }
        assert!(refusal(&file[..20], &Options::default()).contains("cut short"));
    }
}

#[test]
fn reading_goes_on_behind_a_damaged_record() {
    for (name, second, length_at) in [("bus.pcap", 61, 69), ("bus.pcapng", 128, 132)] {
        for wrong in [[0xFF; 4], [0, 0x10, 0, 0], [0, 2, 0, 0]] {
            let mut file = fixture_octets(name);
            file[length_at..][..4].copy_from_slice(&wrong);
            let heard = read(&file);
            assert_eq!(heard.chunks.len(), 50, "{name}");
            assert_eq!(heard.holes, [(21, HoleCause::Unreadable)]);
            assert!(heard.warnings[0].contains(&format!("octet {second} ")));
        }
    }
}

#[test]
fn zeros_left_by_a_power_cut_are_no_packets() {
    for name in ["bus.pcap", "bus.pcapng"] {
        let heard = read([fixture_octets(name), vec![0; 4096]].concat());
        assert_eq!((heard.chunks.len(), heard.warnings.len()), (51, 1));
    }
}
