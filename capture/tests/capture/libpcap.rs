//! libpcap reads what is written, and its filters see a frame from its first octet.

use profilens_capture::{Bpf, PcapngWriter};

use crate::support::{DIAGNOSIS, Heard, POLL};
use crate::writer::random_file;

#[test]
fn libpcap_reads_every_kind_of_block_that_is_written() {
    let empty = PcapngWriter::new(Vec::new()).unwrap().finish().unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    for (content, written) in (0..20).map(random_file).chain([(empty, Heard::default())]) {
        std::fs::write(file.path(), content).unwrap();
        let mut capture = pcap::Capture::from_file(file.path()).unwrap();
        assert_eq!(capture.get_datalink().0, 257);
        for chunk in &written.chunks {
            assert_eq!(capture.next_packet().unwrap().data, chunk.octets);
        }
        assert!(matches!(capture.next_packet(), Err(pcap::Error::NoMorePackets)));
    }
}

#[test]
fn a_filter_counts_octets_from_the_start_delimiter() {
    let filter: Bpf = "link[0] == 0x68 and link[4] & 0x7f == 8 and len == 11".parse().unwrap();
    assert!(filter.matches(DIAGNOSIS) && !filter.matches(POLL));
    assert!("link[".parse::<Bpf>().unwrap_err().to_string().contains("syntax error"));
}
