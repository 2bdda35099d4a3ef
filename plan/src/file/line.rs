//! `[line]`, and the same keys in an entry of `[domains]`.

use super::item::{Item, Parsed, Table};
use super::keys::LINE_KEYS;
use crate::network::{Domain, Line, Medium, MediumKind};

/// `None` if the table has none of the keys.
pub(super) fn read(table: &Table, medium: &Medium) -> Parsed<Option<Line>> {
    let Some(first) = LINE_KEYS.iter().find_map(|key| table.get(key)) else {
        return Ok(None);
    };
    if medium.kind == MediumKind::Radio {
        return Err(first.error(format!("a radio cell has no `{}`", first.key), "remove it"));
    }
    if let (Some(_), Some(length)) = (table.get("copper"), table.get("length")) {
        return Err(length.error("`length` is another name for `copper`", "remove one"));
    }
    let distance = |key| table.optional(key, Item::distance);
    let count = |key| table.optional(key, |item| item.number(0..=u8::MAX));
    let line = Line {
        copper: distance("copper")?.or(distance("length")?).unwrap_or_default(),
        fibre: distance("fibre")?.unwrap_or_default(),
        repeaters: count("repeaters")?.unwrap_or_default(),
        link_modules: count("link_modules")?.unwrap_or_default(),
        is_ring: table.optional("ring", Item::flag)?.unwrap_or_default(),
    };
    if line.is_ring && line.link_modules < 2 {
        let place = table.get("ring").map_or(table.place, |item| item.place);
        return Err(place.error(
            "a redundant ring needs two or more `link_modules`",
            "count all its modules in `link_modules`, and all its cable in `fibre`",
        ));
    }
    Ok(Some(line))
}

/// `[line]` describes the only domain, or else the only RS-485 one.
pub(super) fn read_top_level(item: Item, domains: &mut [Domain]) -> Parsed<()> {
    let (table, is_alone) = (item.table(LINE_KEYS)?, domains.len() == 1);
    let mut wires = domains.iter_mut().filter(|d| is_alone || d.medium.kind == MediumKind::Rs485);
    match (wires.next(), wires.next()) {
        (Some(domain), None) if domain.line.is_none() => {
            domain.line = read(&table, &domain.medium)?;
            Ok(())
        }
        (Some(domain), None) => Err(item.error(
            format!("the line of `{}` is given twice", domain.name),
            "remove [line], or its keys in [domains]",
        )),
        _ => Err(item.error(
            "[line] does not say which domain it describes",
            "move its keys into that domain's entry of [domains]",
        )),
    }
}
