//! What people paste, in every layout.

use profilens_capture::{ClockKind, HoleCause, Options};
use profilens_units::{Hex, Nanos};

use crate::layouts::{FRAMES, LOGS, Layout, Part, start_up, write};
use crate::support::*;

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
fn a_log_of_a_noisy_bus_loses_none_of_its_damage() {
    let layouts: [Layout; _] = [|p| p.hex(), |p| format!("{} {}", p.n, p.hex()), LOGS[23]];
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        // Dropping the lone start of a token would reveal one frame more.
        let mut frames = [start_up(), vec![vec![0xDC]], start_up()].concat();
        for _ in 0..4 {
            let at = random.usize(2..frames.len() - 1);
            let kept = random.usize(2..9);
            frames[at].truncate(kept);
            frames.insert(at, (0..random.usize(2..7)).map(|_| random.u8(..)).collect());
        }
        assert_all_read(layouts.iter().map(|&it| write(it, &frames, || usize::MAX)), &frames);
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

#[test]
fn a_token_on_a_line_of_its_own_may_be_written_another_way() {
    let (poll, reply) = ([0x10, 7, 2, 0x49, 0x52, 0x16], [0x10, 2, 7, 0, 9, 0x16]);
    let paste = |between| format!("10-07-02-49-52-16\n10-02-07-00-09-16\n{between}\n").repeat(3);
    let frames = [poll.to_vec(), reply.to_vec(), vec![0xDC, 2, 2]];
    let with_tokens = [frames.clone(), frames.clone(), frames.clone()].concat();
    assert_all_read(["$DC $02 $02", "dc 02 02"].map(paste).into_iter(), &with_tokens);
    let without = [&frames[..2], &frames[..2], &frames[..2]].concat();
    assert_all_read([paste("the supply is DC 24 12 times over")].into_iter(), &without);
}
