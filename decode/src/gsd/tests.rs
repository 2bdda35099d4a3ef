use super::parse::LONGEST_FILE;
use super::*;
use crate::dp::{Configuration, Ident};
use profilens_units::{BitRate, Nanos};

const SAMPLE: &str = include_str!("../../../fixtures/gsd/demo4711.gsd");

fn gsd(body: &str) -> Gsd {
    format!("#Profibus_DP\nIdent_Number=1\n{body}").parse().unwrap()
}

fn texts(gsd: &Gsd, block_type: Option<u8>, body: &[u8]) -> Vec<String> {
    gsd.diagnosis.matching(block_type, body).map(str::to_owned).collect()
}

#[test]
fn names_rates_and_limits_are_read() {
    let gsd: Gsd = SAMPLE.parse().unwrap();
    assert_eq!((gsd.ident, &*gsd.vendor, &*gsd.model), (Ident(0x4711), "Profilens", "Demo I/O"));
    assert_eq!(gsd.min_slave_interval, Some(Nanos::from_micros(600)));
    let tsdr = |rate| gsd.support_for(BitRate::of(rate)).map(|support| support.max_tsdr_bits);
    assert_eq!(
        [tsdr(1_500_000), tsdr(45_455), tsdr(12_000_000)],
        [Some(Some(40)), Some(Some(250)), None]
    );
    assert_eq!((gsd.modules.len(), gsd.skipped_lines.len()), (5, 0));
}

#[test]
fn line_ends_letter_case_and_a_dos_end_mark_change_nothing() {
    let expected: Gsd = SAMPLE.parse().unwrap();
    let spellings = [
        SAMPLE.replace('\n', "\r\n"),
        SAMPLE.replace('\n', "\r"),
        SAMPLE.replace('\n', "\r\r\n"),
        SAMPLE.replace('\n', " \t\n  "),
        SAMPLE
            .replace("#Profibus_DP", "#PROFIBUS_dp")
            .replace("Module =", "MODULE=")
            .replace("0x", "0X"),
        format!("\u{FEFF}A title\n{}\x1A", SAMPLE.trim_end()),
    ];
    for text in spellings {
        assert_eq!(text.parse().as_ref(), Ok(&expected));
    }
}

#[test]
fn continuations_survive_blanks_and_comments() {
    let gsd = gsd(concat!(
        "Model_Name = \"a;b \\\nc\" ; comment\n",
        "; Module = \"gone\" 0x10,\\\n",
        "Module=\"x\"0x00\n",
        "Module = \"y\" 0x10,\\  ; first\n;0x11,\\\n 32,\\ \n0x21\n",
        "Module = \"broken\nname\" 0x94\n",
        "Vendor_Name = \"open\nRevision = \"2\"\n",
    ));
    let modules: Vec<_> = gsd.modules.iter().map(|m| (&*m.name, &*m.identifiers)).collect();
    assert_eq!(modules, [("x", &[0][..]), ("y", &[0x10, 32, 0x21]), ("broken name", &[0x94])]);
    assert_eq!((&*gsd.model, &*gsd.vendor, &*gsd.revision), ("a;b c", "open", "2"));
}

#[test]
fn indices_are_decimal_with_leading_zeros_and_may_be_hex_or_padded() {
    let gsd = gsd(
        "Unit_Diag_Bit(010)=\"ten\"\nUnit_Diag_Bit( 0x09 ) = \"nine\"\nUnit_Diag_Not_Bit (0)=\"clear\"",
    );
    assert_eq!(texts(&gsd, None, &[0, 0x06]), ["ten", "nine", "clear"]);
    assert_eq!(texts(&gsd, None, &[1, 0x01]), [""; 0]);
}

#[test]
fn an_area_may_span_octets_and_a_bit_beyond_the_block_says_nothing() {
    let gsd =
        gsd("Unit_Diag_Area = 7 - 8\nValue(2)=\"two\"\nValue(0)=\"none\"\nUnit_Diag_Area_End");
    assert_eq!(texts(&gsd, None, &[0, 1]), ["two"]);
    assert_eq!(texts(&gsd, None, &[0]), [""; 0]);
}

#[test]
fn typed_texts_apply_to_their_type_alone() {
    let gsd = gsd(
        "UnitDiagType=130\nX_Unit_Diag_Bit(24)=\"typed\"\nEndUnitDiagType\nUnit_Diag_Bit(24)=\"plain\"",
    );
    assert_eq!(texts(&gsd, Some(0x82), &[0x82, 0, 0, 1]), ["typed"]);
    assert_eq!(texts(&gsd, None, &[0x82, 0, 0, 1]), ["plain"]);
}

#[test]
fn a_bad_value_costs_its_line_and_an_unknown_keyword_nothing() {
    let gsd = gsd(
        "Max_Module = many\n24V_Pins = 0\nSlave_Family=3@a@b\nModule=\"m\" 0x100\nModel_Name=\"kept\"",
    );
    assert_eq!((&*gsd.skipped_lines, &*gsd.model), (&[3, 6][..], "kept"));
}

#[test]
fn a_file_without_marker_or_ident_is_refused() {
    assert_eq!("MZ\0\0".parse::<Gsd>(), Err(GsdError::NoMarker));
    assert_eq!("#Profibus_DP".parse::<Gsd>(), Err(GsdError::NoIdent));
    let too_large = "#Profibus_DP\n\nIdent_Number=0x10000".parse::<Gsd>();
    assert_eq!(too_large, Err(GsdError::BadIdent { line: 3 }));
}

#[test]
fn a_file_beyond_the_limits_is_refused() {
    let text = format!("#Profibus_DP\n{}", "Module=\"\"0\n".repeat(10_001));
    assert!(matches!(text.parse::<Gsd>(), Err(GsdError::TooMany { line: 10_002, .. })));
    assert_eq!(" ".repeat(LONGEST_FILE + 1).parse::<Gsd>(), Err(GsdError::TooLong));
}

#[test]
fn control_characters_in_names_stay_text() {
    assert_eq!(gsd("Model_Name=\"Kühler\x1b[2J\tX\"").model, r"Kühler\u{1b}[2J X");
}

#[test]
fn a_module_is_named_only_where_its_neighbours_fit_too() {
    let gsd = gsd(
        "Module=\"a\" 0x10\nModule=\"b\" 0x10\nModule=\"pair\" 0x10,0x21\nModule=\"ai\" 0x42,0x84,8,5",
    );
    let names = |octets| gsd.module_names(Configuration(octets));
    assert_eq!(names(&[0x10, 0x21, 0x10]), [&["pair"][..], &["pair"], &["a", "b"]]);
    assert_eq!(names(&[0x42, 0x84, 8, 5, 0x33]), [&["ai"][..], &[]]);
}

#[test]
fn the_library_prefers_english_then_the_newest_and_keeps_the_widest_limits() {
    let files = [
        ("GSG", "V3.0", "12M_supp=1\nMin_Slave_Intervall=2"),
        ("GSE", "V1.10", "1.5M_supp=1\nMaxTsdr_1.5M=20\nMin_Slave_Intervall=9"),
        ("gse", "V1.9", "1.5M_supp=1\nMaxTsdr_1.5M=150\nMin_Slave_Intervall=9"),
    ];
    for first in 0..files.len() {
        let mut library = Library::default();
        for (extension, revision, limits) in files.iter().cycle().skip(first).take(files.len()) {
            library.add(gsd(&format!("Revision=\"{revision}\"\n{limits}")), extension);
        }
        let chosen = library.get(Ident(1)).unwrap();
        assert_eq!(chosen.revision, "V1.10");
        assert_eq!(chosen.min_slave_interval, Some(Nanos::from_micros(200)));
        let bounds: Vec<_> = chosen.rates.iter().map(|rate| rate.max_tsdr_bits).collect();
        assert_eq!(bounds, [Some(150), None]);
    }
}

#[test]
fn damaged_files_never_panic_or_let_a_control_character_through() {
    let mut random = fastrand::Rng::with_seed(5);
    let noise: Vec<char> = "\"\\;\n\r=()-,0x9é\x1b\u{85}\0 ".chars().collect();
    for _ in 0..1500 {
        let mut text: Vec<char> = SAMPLE.chars().collect();
        for _ in 0..random.usize(1..40) {
            let at = random.usize(..text.len());
            text[at] = noise[random.usize(..noise.len())];
        }
        text.truncate(random.usize(..text.len() * 2));
        if let Ok(gsd) = String::from_iter(text).parse::<Gsd>() {
            let body: Vec<u8> = (0..random.usize(..8)).map(|_| random.u8(..)).collect();
            let names = gsd.module_names(Configuration(&body)).concat().concat();
            let shown = names + &gsd.model + &texts(&gsd, None, &body).concat();
            assert!(!shown.contains(char::is_control), "{shown:?}");
        }
    }
}
