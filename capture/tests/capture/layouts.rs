//! One start-up, and the ways in which terminals, logs, forums, debuggers and source code write it.

use profilens_units::Hex;

use crate::support::ACK;

/// A frame of variable length between master 4 and slave 37.
fn sd2(is_request: bool, body: &[u8]) -> Vec<u8> {
    let addresses = if is_request { [0xA5, 0x84] } else { [0x84, 0xA5] };
    let covered = [&addresses, body].concat();
    let (length, fcs) = (covered.len() as u8, covered.iter().fold(0u8, |a, b| a.wrapping_add(*b)));
    [&[0x68, length, length, 0x68], &covered[..], &[fcs, 0x16]].concat()
}

/// Requests and replies in turn. The data has quotes, a backslash, a `#` and what looks like a time.
pub fn start_up() -> Vec<Vec<u8>> {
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
pub struct Part<'a> {
    pub n: usize,
    pub is_sent: bool,
    pub octets: &'a [u8],
}

impl Part<'_> {
    pub fn each(self, between: &str, write: impl Fn(u8) -> String) -> String {
        self.octets.iter().map(|&octet| write(octet)).collect::<Vec<_>>().join(between)
    }

    pub fn rows(self, write: impl Fn(usize, u8) -> String) -> String {
        self.octets.iter().enumerate().map(|(at, &octet)| write(at, octet) + "\n").collect()
    }

    pub fn joined(self, between: &str) -> String {
        self.each(between, |octet| format!("{octet:02X}"))
    }

    pub fn hex(self) -> String {
        self.joined(" ")
    }

    pub fn marked(self, before: &str, after: &str, between: &str) -> String {
        self.each(between, |octet| format!("{before}{octet:02X}{after}"))
    }

    pub fn decimal(self, between: &str) -> String {
        self.each(between, |octet| octet.to_string())
    }

    pub fn characters(self) -> String {
        self.each("", |octet| shown(octet).into())
    }

    pub fn literal(self) -> String {
        self.octets.escape_ascii().to_string()
    }

    pub fn way(self, sent: &'static str, received: &'static str) -> &'static str {
        if self.is_sent { sent } else { received }
    }

    pub fn rx(self) -> &'static str {
        self.way("TX", "RX")
    }

    pub fn len(self) -> usize {
        self.octets.len()
    }

    pub fn time(self) -> String {
        format!("09:15:{:02}.{:03}", self.n / 50, self.n % 50 * 20)
    }
}

fn shown(octet: u8) -> char {
    if (32..127).contains(&octet) { octet.into() } else { '.' }
}

pub type Layout = fn(Part<'_>) -> String;

/// Those that a program also uses for the pieces in which a port delivers its octets.
#[rustfmt::skip]
pub const LOGS: &[Layout] = &[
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
pub const FRAMES: &[Layout] = &[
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
pub fn write(layout: Layout, frames: &[Vec<u8>], mut longest: impl FnMut() -> usize) -> String {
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
