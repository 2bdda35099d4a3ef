//! Stand-ins for the symbols that the fonts of the old Windows console lack.

use std::env;

use ratatui::buffer::Buffer;

/// Windows Terminal, editors and SSH clients announce themselves, and borrow from other fonts.
pub fn are_few() -> bool {
    cfg!(windows)
        && ["WT_SESSION", "TERM_PROGRAM", "TERM"].iter().all(|it| env::var_os(it).is_none())
}

pub fn simplify(screen: &mut Buffer) {
    for cell in &mut screen.content {
        if let Some(plain) = stand_in(cell.symbol()) {
            cell.set_char(plain);
        }
    }
}

/// Each is in WGL4, the set of characters that Windows fonts have in common.
fn stand_in(symbol: &str) -> Option<char> {
    Some(match symbol {
        "✗" => '×',
        "✓" => '√',
        "◆" => '♦',
        "◐" => '◊',
        "↻" => 'r',
        "▸" | "▶" => '►',
        "▚" => '▓',
        "╵" | "┊" => '│',
        "┃" => '║',
        "┄" => '-',
        "▁" | "▂" => '_',
        "▃" | "▅" => '▄',
        "▆" | "▇" => '█',
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn states_stay_apart_and_text_stays_as_it_is() {
        let mut screen = Buffer::with_lines(["◆●◐○✗▲ Süd"]);
        simplify(&mut screen);
        assert_eq!(screen, Buffer::with_lines(["♦●◊○×▲ Süd"]));
    }
}
