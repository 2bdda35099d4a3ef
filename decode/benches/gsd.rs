//! Loading a folder's worth of device files.
#![allow(clippy::unwrap_used)]

use criterion::{Criterion, Throughput, criterion_group, criterion_main};
use profilens_decode::gsd::Library;

const FILES: u16 = 600;

/// About 50 kB, most of it modules and parameter texts, as in the file of a modular station.
fn device_file(ident: u16) -> String {
    let head =
        include_str!("../../fixtures/gsd/demo4711.gsd").replace("0x4711", &ident.to_string());
    let module = |number| {
        format!(
            "ExtUserPrmData = {number} \"Input delay\" ; of all channels\r\nBitArea(0-1) 0 0-3\r\n\
             Prm_Text_Ref = 1\r\nEndExtUserPrmData\r\nUnit_Diag_Bit({number}) = \"Fault {number}\"\r\n\
             Module = \"Module {number}, 4 AI\" 0x43,0x43,0x00,\\\r\n0x15,0xC5\r\n{number}\r\n\
             Ext_User_Prm_Data_Ref(0) = {number}\r\nEndModule\r\n"
        )
    };
    head + &(0..200).map(module).collect::<String>()
}

fn load(criterion: &mut Criterion) {
    let files: Vec<_> = (0..FILES).map(device_file).collect();
    let mut group = criterion.benchmark_group("gsd");
    group.throughput(Throughput::Bytes(files.iter().map(|text| text.len() as u64).sum()));
    group.sample_size(10).bench_function("600 files", |bencher| {
        bencher.iter(|| {
            let mut library = Library::default();
            for text in &files {
                library.add(text.parse().unwrap(), "gsd");
            }
            library
        });
    });
    group.finish();
}

criterion_group!(benches, load);
criterion_main!(benches);
