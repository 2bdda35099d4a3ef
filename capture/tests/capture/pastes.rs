//! One start-up as terminals, logs, forums, debuggers and source code write it.

use profilens_capture::{ClockKind, HoleCause, Options};
use profilens_units::{Hex, Nanos};

use crate::support::*;

/// A frame of variable length between master 4 and slave 37.
fn sd2(is_request: bool, body: &[u8]) -> Vec<u8> {
    let addresses = if is_request { [0xA5, 0x84] } else { [0x84, 0xA5] };
    let covered = [&addresses, body].concat();
    let (length, fcs) = (covered.len() as u8, covered.iter().fold(0u8, |a, b| a.wrapping_add(*b)));
    [&[0x68, length, length, 0x68], &covered[..], &[fcs, 0x16]].concat()
}

/// Requests and replies in turn. The data has quotes, a backslash, a `#` and what looks like a time.
fn start_up() -> Vec<Vec<u8>> {
    vec![
        vec![0x10, 0x25, 0x04, 0x49, 0x72, 0x16],
        vec![0x10, 0x04, 0x25, 0x00, 0x29, 0x16],
        sd2(true, &[0x6D, 0x3C, 0x3E]),
        sd2(false, &[0x08, 0x3E, 0x3C, 0x02, 0x05, 0x00, 0xFF, 0x6C, 0x21]),
        sd2(true, &[0x5D, 0x3D, 0x3E, 0x88, 0x0A, 0x0A, 0x0B, 0x6C, 0x21, 0x00]),
        ACK.into(),
        sd2(true, &[0x7D, 0x3E, 0x3E, 0x15, 0x21]),
        ACK.into(),
        sd2(true, &[0x5D, 0x3C, 0x3E]),
        sd2(false, b"\x08\x3E\x3C\x00\x0C\x00\x04\x6C\x21'\"\\ # 1.5 ab\r\n\xE5\xDC"),
    ]
}

/// One line's worth of octets.
#[derive(Clone, Copy)]
struct Part<'a> {
    n: usize,
    is_sent: bool,
    octets: &'a [u8],
}

impl Part<'_> {
    fn each(self, between: &str, write: impl Fn(u8) -> String) -> String {
        self.octets.iter().map(|&octet| write(octet)).collect::<Vec<_>>().join(between)
    }

    fn rows(self, write: impl Fn(usize, u8) -> String) -> String {
        self.octets.iter().enumerate().map(|(at, &octet)| write(at, octet) + "\n").collect()
    }

    fn joined(self, between: &str) -> String {
        self.each(between, |octet| format!("{octet:02X}"))
    }

    fn hex(self) -> String {
        self.joined(" ")
    }

    fn marked(self, before: &str, after: &str, between: &str) -> String {
        self.each(between, |octet| format!("{before}{octet:02X}{after}"))
    }

    fn decimal(self, between: &str) -> String {
        self.each(between, |octet| octet.to_string())
    }

    fn characters(self) -> String {
        self.each("", |octet| shown(octet).into())
    }

    fn literal(self) -> String {
        self.octets.escape_ascii().to_string()
    }

    fn way(self, sent: &'static str, received: &'static str) -> &'static str {
        if self.is_sent { sent } else { received }
    }

    fn rx(self) -> &'static str {
        self.way("TX", "RX")
    }

    fn len(self) -> usize {
        self.octets.len()
    }

    fn time(self) -> String {
        format!("09:15:{:02}.{:03}", self.n / 50, self.n % 50 * 20)
    }
}

fn shown(octet: u8) -> char {
    if (32..127).contains(&octet) { octet.into() } else { '.' }
}

type Layout = fn(Part<'_>) -> String;

/// Those that a program also uses for the pieces in which a port delivers its octets.
#[rustfmt::skip]
const LOGS: &[Layout] = &[
    |p| format!("{} -> {} ", p.time(), p.each(" ", |o| format!("{o:X}"))),
    |p| format!("[{}] {} ({}): {}", p.time(), p.rx(), p.len(), p.hex()),
    |p| format!("[2024-07-06 {}]# {} HEX>\n{}\n", p.time(), p.way("SEND", "RECV"), p.hex()),
    |p| format!("[{}]{}{} ", p.time(), p.way("发→◇", "收←◆"), p.hex()),
    |p| format!("{}：{}", p.way("主站", "从站"), p.hex()),
    |p| format!("{}{}", p.way("发送", "接收"), p.joined("，")),
    |p| format!("{}: {}", p.way("Запрос", "Ответ"), p.hex()),
    |p| format!("{} {}", p.way("Gesendet:", "Empfangen:"), p.marked("0x", "", " ")),
    |p| format!("{}{}", p.rx(), p.hex()),
    |p| format!("{} {}", p.way(">>", "<<"), p.hex()),
    |p| format!("{} {} {} {}", p.n + 7, p.len(), p.n % 2 + 1, p.hex()),
    |p| format!("{} {} {}", p.rx(), p.hex(), p.len()),
    |p| format!("{},{},62,60,{},OK", p.n, p.rx(), p.hex()),
    |p| format!("{};{};{};{}", p.n, p.time(), p.len(), p.joined(";")),
    |p| format!("{}\t0.0{}\tapp.exe\tIRP_MJ_{}\tSerial1\tSUCCESS\tLength {}: {} ", p.n, p.way("0008", "0501"), p.way("WRITE", "READ"), p.len(), p.hex()),
    |p| format!("[06/07/2024 {}] {} data (COM3)\n    {:80}{}", p.time(), p.way("Written", "Read"), p.hex(), p.characters()),
    |p| format!("I ({}) profibus: {}", 1000 + p.n * 17, p.hex().to_lowercase()),
    |p| format!("I ({}) dp: 0x3ffb{:04x}   {:80}|{}|", 310 + p.n, p.n * 16, p.hex(), p.characters()),
    |p| format!("[{:5}.{:06}] ftdi_sio 1-1.2:1.0: length = {}, data = {}", 12, p.n * 999, p.len(), p.hex()),
    |p| format!("{} 2024/07/06 {}  length={} from={} to={}\n {:80}  {}\n--", p.way(">", "<"), p.time(), p.len(), p.n, p.n + 9, p.hex(), p.characters()),
    |p| format!("{{\"t\": {}.25, \"dir\": \"{}\", \"len\": {}, \"data\": \"{}\"}}", p.n, p.rx(), p.len(), p.joined("")),
    |p| format!("{{\"id\":{},\"type\":\"Buffer\",\"data\":[{}]}}", p.n, p.decimal(",")),
    |p| format!("<Buffer {}>", p.hex().to_lowercase()),
    |p| format!("{} b'{}'", p.way("sent", "received"), p.literal()),
    |p| format!("DEBUG:root:didn't time out, {} bytes: bytearray(b'{}')", p.len(), p.literal()),
    |p| format!("{}(3, \"{}\", 256) = {}", p.way("write", "read"), p.each("", |o| format!("\\{o:o}")), p.len()),
    |p| format!("{} [{}]", p.rx(), p.each(", ", |o| (o as i8).to_string())),
    |p| format!("{} [{}]", p.time(), p.decimal(" ")),
    |p| format!("{} {}", p.rx(), p.each(" ", |o| format!("{o:3}"))),
    |p| format!("{} {}", p.rx(), p.each(" ", |o| format!("{o:03}"))),
    |p| format!("{}: {}", p.rx(), p.each(" ", |o| format!("{:02X}", i32::from(o as i8)))),
    |p| format!("{}: [{}]", p.rx(), p.each(", ", |o| format!("'{o:#x}'"))),
    |p| format!("{}: {}", p.rx(), p.each(" ", |o| format!("{o:08b}"))),
    |p| format!("{}:{:06}-{}", p.way("Tx", "Rx"), p.n, p.hex()),
    |p| format!("{} {}", p.rx(), p.marked(p.way("[", "<"), p.way("]", ">"), "")),
    |p| format!("│ {} │ {} │ {} │", p.n, p.rx(), p.hex()),
    |p| p.rows(|_, o| format!("{o:X}")),
    |p| p.rows(|_, o| o.to_string()),
    |p| p.rows(|_, o| format!("I received: {o}")),
    |p| p.rows(|_, o| format!("{} -> {o:X}", p.time())),
    |p| p.rows(|at, o| format!("buf[{at}] = 0x{o:02x}")),
    |p| p.rows(|at, o| format!("Byte {at}: {o:X}")),
    |p| p.rows(|at, o| format!("\t\t[{at}]\t{o} '{}'\tunsigned char", shown(o))),
    |p| p.rows(|at, o| format!("{},{},{o:02X},OK", p.n * 30 + at, p.time())),
    |p| p.rows(|at, o| format!("{} {o:02X}", p.n * 30 + at)),
    |p| p.rows(|_, o| format!("b'{}'", o.escape_ascii())),
];

/// Those that people and programs use for whole frames.
#[rustfmt::skip]
const FRAMES: &[Layout] = &[
    |p| format!("`{}`", p.hex()),
    |p| format!("- **{}**: `{}`", p.way("Master", "Slave"), p.hex()),
    |p| format!("{}. _{}_", p.n + 1, p.hex()),
    |p| format!("> ```\n> {}\n> ```", p.hex()),
    |p| format!("| {} | {} | {} | {} |", p.n + 1, p.way("M→S", "S→M"), p.hex(), p.len()),
    |p| format!("| {} |", p.joined(" | ")),
    |p| format!("[code]{}[/code]", p.hex()),
    |p| format!("<tr><td>{}</td></tr>", p.joined("</td><td>")),
    |p| format!("{}<br>", p.joined("&nbsp;")),
    |p| format!("{} {}.", p.way("Then I send", "and slave 37 answers with:"), p.hex()),
    |p| format!("{} “{}”?", p.way("Warum sendet er", "Antwort"), p.hex()),
    |p| format!("{}   <- step {} of 10, see page 12", p.hex(), p.n),
    |p| format!("{} ({} bytes, 1.5 Mbit/s)", p.hex(), p.len()),
    |p| format!("{} {}", p.way("2->37", "37->2"), p.hex()),
    |p| format!("{} {}", p.way("M1", "S37"), p.hex()),
    |p| format!("{} {} {}", p.rx(), p.len(), p.joined("")),
    |p| if p.is_sent { format!("TX {}", p.hex()) } else { format!("RX {} {}", p.len(), p.hex()) },
    |p| if p.is_sent { format!("sent {}", p.hex()) } else { format!("got b'{}'", p.literal()) },
    |p| if p.is_sent { format!("write({{{}}})", p.marked("0x", "", ", ")) } else { p.decimal(" ") },
    |p| format!("{}\nstate: 0x02, retries 10\ninputs: 01 02 03 04", p.hex()),
    |p| format!("{}\n{}", p.n + 1, p.hex()),
    |p| format!("# {}", p.hex()),
    |p| format!("// {}", p.hex()),
    |p| p.hex().chars().map(|c| char::from_u32(c as u32 + 0xFEE0).filter(|_| c != ' ').unwrap_or('\u{3000}')).collect(),
    |p| p.marked("0х", "", " ").replace('A', "А").replace('E', "Е"),
    |p| p.joined("."),
    |p| format!("{},{},{}", p.n, p.way("60", "#N/A"), p.hex()),
    |p| p.rows(|at, o| format!("[{at}]={o:02X}")).replace('\n', " "),
    |p| p.rows(|at, o| format!("{at}:{o}")).replace('\n', " "),
    |p| format!("{0} b'{1}'\n{0} hex: {2}", p.rx(), p.literal(), p.hex()),
    |p| p.joined("_"),
    |p| p.joined("/"),
    |p| p.joined(" - "),
    |p| p.marked("0x", "", ""),
    |p| p.marked("%", "", ""),
    |p| p.marked("\\x", "", ""),
    |p| p.marked("\\u00", "", ""),
    |p| p.marked("{", "}", ""),
    |p| p.marked("", "H", " "),
    |p| format!("const uint8_t frame{}[{}] = {{ {} }};", p.n, p.len(), p.marked("0x", "u", ", ")),
    |p| format!("byte f[] = {{{}}};", p.each(",", |o| if o < 16 { o.to_string() } else { format!("{o:#x}") })),
    |p| format!("f = {{\n{}}};", p.rows(|at, o| format!("    {o:#04x}, /* 0{at} */ // octet {at} of 11"))),
    |p| format!("new byte[] {{{}}};", p.each(", ", |o| format!("{}0x{o:02X}", if o > 127 { "(byte) " } else { "" }))),
    |p| format!("let f: [u8; {}] = [{}];", p.len(), p.marked("0x", "_u8", ", ")),
    |p| format!("Dim f() As Byte = {{{}}}", p.marked("&H", "", ", ")),
    |p| format!("s = {}", p.each(" & ", |o| format!("Chr({o})"))),
    |p| format!("s := '' + {};", p.marked("#$", "", "")),
    |p| format!("f : ARRAY[0..{}] OF BYTE := [{}];", p.len() - 1, p.marked("16#", "", ", ")),
    |p| p.marked("B#16#", "", ", "),
    |p| format!("f <= ({});", p.marked("x\"", "\"", ", ")),
    |p| format!("f = {{{}}};", p.marked("8'h", "", ", ")),
    |p| format!("msg{}: db {} ; 12 octets", p.n, p.marked("0", "h", ", ")),
    |p| format!("<<{}>>", p.decimal(",")),
    |p| format!("${} = {{{}}}", p.n + 1, p.each(", ", |o| format!("{o:#x}"))),
    |p| format!("${} = \"{}\"", p.n + 1, p.each("", |o| if o.is_ascii_alphabetic() { shown(o).into() } else { format!("\\{o:03o}") })),
    |p| wrapped(p, 8, |at, row| format!("{:#x} <rx+{at}>:\t{}", 0x2000_0100 + at, row.marked("0x", "", "\t"))),
    |p| wrapped(p, 16, |at, row| format!("{at:04x}  {:48} {}", row.hex(), row.characters())),
    |p| wrapped(p, 8, |at, row| format!("{} {}", if at == 0 { p.rx() } else { "  " }, row.hex())),
    |p| wrapped(p, 8, |at, row| format!("{} {}", if at == 0 { (p.n + 10).to_string() } else { "  ".into() }, row.hex())),
    |p| wrapped(p, 6, |at, row| format!("{}b'{}'", if at == 0 { "f = " } else { "    " }, row.literal())),
    |p| p.rows(|_, o| format!("dec {o}, hex {o:02X}, bin {o:b}")),
    |p| match p.octets {
        [0x68, .., _, _] if p.len() > 8 => {
            let (head, rest) = p.octets.split_at(4);
            let (body, tail) = rest.split_at(rest.len() - 2);
            format!("{} | {} | {}", Hex(head), Hex(body), Hex(tail))
        }
        _ => p.hex(),
    },
];

fn wrapped(part: Part<'_>, width: usize, row: impl Fn(usize, Part<'_>) -> String) -> String {
    let rows = part.octets.chunks(width).zip((0..).step_by(width));
    rows.map(|(octets, at)| row(at, Part { octets, ..part }) + "\n").collect()
}

/// Writes `frames`, each in pieces of at most `longest()` octets.
fn write(layout: Layout, frames: &[Vec<u8>], mut longest: impl FnMut() -> usize) -> String {
    let (mut text, mut n) = (String::new(), 0);
    for (frame, is_sent) in frames.iter().zip([true, false].into_iter().cycle()) {
        let mut rest = &frame[..];
        while !rest.is_empty() {
            let octets;
            (octets, rest) = rest.split_at(longest().min(rest.len()));
            text += &(layout(Part { n, is_sent, octets }) + "\n");
            n += 1;
        }
    }
    text
}

/// Fails with every text that does not give its `frames`.
#[track_caller]
fn assert_all_read(texts: impl Iterator<Item = String>, frames: &[Vec<u8>]) {
    let expected = frames.concat();
    let complaint = |text: String| {
        let got = match try_read(text.as_bytes(), &Options::default()) {
            Ok(heard) if heard.octets() == expected && heard.errors().is_empty() => return None,
            Ok(heard) => {
                let octets = heard.octets();
                let same = octets.iter().zip(&expected).take_while(|(a, b)| a == b).count();
                format!(
                    "from octet {same}: {:.40} {:?}",
                    Hex(&octets[same..]).to_string(),
                    heard.warnings.first()
                )
            }
            Err(error) => format!("{:.80}", error.to_string()),
        };
        Some(format!("{:.110}\n  => {got}\n", format!("{text:?}")))
    };
    let complaints: String = texts.filter_map(complaint).collect();
    assert!(complaints.is_empty(), "\n{complaints}");
}

fn all_layouts(frames: &[Vec<u8>]) -> impl Iterator<Item = String> {
    LOGS.iter().chain(FRAMES).map(|&layout| write(layout, frames, || usize::MAX))
}

#[test]
fn every_layout_gives_the_same_octets() {
    assert_all_read(all_layouts(&start_up()), &start_up());
}

#[test]
fn a_title_and_a_signature_are_no_traffic() {
    let framed = |text| {
        format!(
            "Hi all, my ET 200 (6ES7 151-1AA05-0AB0) at address 37 fails since 12 06 2024.\nBaud 19200 8E1\n\n{text}\nAny idea? Thanks, Ed\nPosts: 12\n"
        )
    };
    assert_all_read(all_layouts(&start_up()).map(framed), &start_up());
}

#[test]
fn two_frames_are_enough() {
    let frames = &start_up()[2..4];
    assert_all_read(all_layouts(frames), frames);
}

#[test]
fn frames_may_come_in_any_pieces() {
    let frames = [start_up(), start_up()].concat();
    for seed in 0..2 {
        let mut random = fastrand::Rng::with_seed(seed);
        let texts = LOGS.iter().map(|&layout| write(layout, &frames, || random.usize(1..9)));
        assert_all_read(texts, &frames);
    }
}

#[test]
fn damage_in_a_confirmed_layout_stays_damage() {
    let changes: [fn(&mut Vec<u8>); _] = [
        |frame| frame[7] ^= 0x10,
        |frame| frame[0] = 0x69,
        |frame| frame.truncate(7),
        |frame| frame.insert(0, 0xFF),
        |frame| frame.push(0x00),
    ];
    for change in changes {
        let mut frames = start_up();
        change(&mut frames[3]);
        assert_all_read(all_layouts(&frames), &frames);
    }
}

#[test]
fn short_garbage_in_the_place_of_every_reply_is_kept() {
    for garbage in [&[0xFF, 0x00, 0x00][..], &[0x00], &[0x7B, 0x3C]] {
        let request = start_up().remove(0);
        let frames: Vec<_> = [&request, garbage].repeat(4).into_iter().map(Vec::from).collect();
        let is_lost = |text: &String| {
            let heard = Hex(&read(text).octets()).to_string();
            let replies = heard.split("10 25 04 49 72 16").skip(1);
            !heard.starts_with("10")
                || replies.filter(|reply| !reply.trim().is_empty()).count() != 4
        };
        let texts = LOGS.iter().map(|&layout| write(layout, &frames, || usize::MAX));
        assert_eq!(texts.filter(is_lost).collect::<Vec<_>>(), [""; 0]);
    }
}

#[test]
fn labels_may_be_in_any_code_page() {
    use encoding_rs::{BIG5, EUC_KR, GBK, SHIFT_JIS, WINDOWS_1251};
    for (encoding, sent, received) in [
        (GBK, "发→◇", "收←◆"),
        (BIG5, "傳送：", "接收："),
        // The last octet of these labels is the letter M.
        (SHIFT_JIS, "送信", "受信"),
        (EUC_KR, "송신 ", "수신 "),
        (
            WINDOWS_1251,
            "Ведущее устройство отправляет следующий запрос: ",
            "Ведомое устройство отвечает так: ",
        ),
    ] {
        let text = write(|p| format!("{}{}", p.way("<", ">"), p.hex()), &start_up(), || usize::MAX);
        let text = text.replace('<', sent).replace('>', received);
        assert_eq!(
            read(encoding.encode(&text).0).octets(),
            start_up().concat(),
            "{}",
            encoding.name()
        );
    }
}

#[test]
fn a_paste_that_lost_its_line_ends_is_read() {
    let layouts = [LOGS[4], LOGS[9], LOGS[21], LOGS[23], FRAMES[0]];
    let texts = layouts.map(|layout| write(layout, &start_up(), || usize::MAX).replace('\n', " "));
    assert_all_read(texts.into_iter(), &start_up());
}

#[test]
fn replies_in_another_notation_need_no_checksum() {
    let frames = &start_up()[4..8];
    assert_all_read([write(FRAMES[17], frames, || usize::MAX)].into_iter(), frames);
    let timeout = format!("TX b'{}'\nRX error: 'timeout'\n", POLL.escape_ascii());
    assert_eq!(read(timeout.repeat(3)).octets(), POLL.repeat(3));
}

#[test]
fn a_terminal_may_have_broken_the_lines_inside_an_octet() {
    let frames = [start_up(), start_up()].concat();
    let broken = |text: String, width: usize| -> String {
        let rows = text.lines().flat_map(|line| line.as_bytes().chunks(width));
        rows.map(|row| format!("{}\n", String::from_utf8_lossy(row))).collect()
    };
    let lines = [LOGS[1], LOGS[7], LOGS[23]].map(|layout| write(layout, &frames, || usize::MAX));
    let endless = [Hex(&frames.concat()).to_string(), format!("{:#}", Hex(&frames.concat()))];
    let texts = lines.iter().chain(&endless);
    assert_all_read(
        texts.flat_map(|text| [61, 80].map(|width| broken(text.clone(), width))),
        &frames,
    );
}

#[test]
fn one_endless_literal_or_list_is_read_in_pieces() {
    let octets = start_up().concat().repeat(400);
    let all = Part { n: 0, is_sent: true, octets: &octets };
    let texts = [format!("b'{}'", all.literal()), format!("[{}]", all.decimal(", "))];
    assert_all_read(texts.into_iter(), std::slice::from_ref(&octets));
}

#[test]
fn the_traffic_may_begin_behind_a_long_preamble() {
    let preamble: String = (0..1500).map(|n| format!("probing device {n}, status 16\n")).collect();
    let texts =
        [LOGS[10], LOGS[23], LOGS[37]].map(|it| preamble.clone() + &write(it, &start_up(), || 99));
    assert_all_read(texts.into_iter(), &start_up());
}

#[test]
fn a_layout_that_no_frame_confirms_is_refused_with_its_line() {
    let layouts: [Layout; _] = [
        |p| p.each(" ", |octet| format!("{:02X}", octet.reverse_bits())),
        |p| {
            if p.len() == 1 {
                p.hex()
            } else {
                p.each(" ", |octet| format!("{}-{}", octet / 16, octet % 16))
            }
        },
        |_| "TX 01 03 00 00 00 02 C4 0B".into(),
    ];
    for layout in layouts {
        let text = format!("My capture\n\n{}", write(layout, &start_up()[2..], || usize::MAX));
        let message = refusal(&text, &Options::default());
        assert!(message.contains("layout of this text was not understood"), "{message}");
        let number: usize =
            message.split("Line ").nth(1).unwrap().split(' ').next().unwrap().parse().unwrap();
        assert!(
            number > 2 && message.contains(&text.lines().nth(number - 1).unwrap()[..20]),
            "{message}"
        );
    }
}

#[test]
fn one_frame_with_a_wrong_checksum_is_damage_and_not_a_riddle() {
    let frame = [0x68, 5, 5, 0x68, 0x88, 0x82, 0x6D, 0x3C, 0x3E, 0xF2, 0x16];
    assert_eq!(read(format!("Why is this ignored?\n{}\n", Hex(&frame))).octets(), frame);
}

#[test]
fn a_frame_that_its_writer_shortened_is_a_hole() {
    for short in [
        "68 20 20 68 84 A5 08 00 00 ...",
        "68 20 20 68 84 A5 … 31 16",
        "Length 38: 68 20 20 68 84 A5 08 00",
    ] {
        let heard = read(format!("{0}\n{short}\n{0}\n", Hex(POLL)));
        assert_eq!(
            (heard.octets(), heard.holes),
            (POLL.repeat(2), vec![(6, HoleCause::Unreadable)]),
            "{short}"
        );
    }
}

#[test]
fn a_column_that_keeps_stepping_back_is_no_clock() {
    let durations = read(write(LOGS[14], &start_up(), || usize::MAX));
    assert_eq!((durations.tap().clock.kind, durations.times()), (ClockKind::Untimed, vec![]));
    assert!(durations.infos[0].contains("stepping back"));

    let both: Layout = |p| format!("+{} {} {}", p.way("0.0001", "0.005"), p.time(), p.hex());
    let times = read(write(both, &start_up(), || usize::MAX)).times();
    assert_eq!(times[9] - times[0], Nanos::from_millis(180));
}

#[test]
fn the_echo_of_an_adapter_is_left_out_but_a_retry_is_not() {
    let log = |exchange: &dyn Fn(usize, String, String) -> String| -> String {
        let frames = start_up();
        let hex = |frame: &[u8]| Hex(frame).to_string();
        frames
            .chunks(2)
            .enumerate()
            .map(|(n, pair)| exchange(n, hex(&pair[0]), hex(&pair[1])))
            .collect()
    };
    for text in [
        log(&|_, request, reply| format!("TX {request}\nRX {request}\nRX {reply}\n")),
        log(&|_, request, reply| format!("{request}\n{request} {reply}\n")),
        log(&|_, request, reply| {
            format!("> {request}\n< {}\n< {} {reply}\n", &request[..8], &request[9..])
        }),
    ] {
        let heard = read(&text);
        assert!(heard.octets() == start_up().concat() && heard.infos[0].contains("echo"), "{text}");
    }
    let unanswered = read(log(&|_, request, _| format!("TX {request}\nRX {request}\n").repeat(2)));
    assert_eq!(unanswered.chunks.len(), 10);
    for (text, frames) in [
        (log(&|_, request, reply| format!("TX {request}\nTX {request}\nRX {reply}\n")), 15),
        (log(&|n, request, reply| format!("{request}\n").repeat(1 + n % 2) + &reply + "\n"), 12),
    ] {
        let heard = read(&text);
        assert_eq!((heard.chunks.len(), heard.infos.len()), (frames, 0), "{text}");
    }
}

/// Texts for the test that damages every kind of input.
pub fn fuzz_inputs() -> impl Iterator<Item = (&'static str, Vec<u8>)> {
    let echo: Layout = |p| format!("{}\n", p.hex()).repeat(1 + usize::from(p.is_sent));
    let layouts =
        [("Python's bytes", LOGS[23]), ("decimal", LOGS[26]), ("rows", LOGS[41]), ("echo", echo)];
    layouts.into_iter().map(|(name, layout)| (name, write(layout, &start_up(), || 99).into()))
}
