//! `bit_rate`, `[media]` and `[domains]`.

use profilens_units::BitRate;

use super::item::{Item, Parsed, Table};
use super::keys::LINE_KEYS;
use super::line;
use super::names::{MOST_DOMAINS, named_entries};
use crate::network::{Bus, Domain, Medium, MediumKind, Network};

const MEDIUM_KEYS: &[&str] =
    &["kind", "bit_rate", "head_bits", "tail_bits", "char_overhead_bits", "length_known_bits"];
const KINDS: &[(&str, MediumKind)] =
    &[("rs485", MediumKind::Rs485), ("mbp", MediumKind::Mbp), ("radio", MediumKind::Radio)];
const MOST_FRAMING_BITS: u16 = 10_000;

pub(super) fn read(file: &Table, bus: &Bus) -> Parsed<Vec<Domain>> {
    let rate = file.optional("bit_rate", Item::rate)?;
    let media = named_entries(file, "media", MOST_DOMAINS)?
        .into_iter()
        .map(|(name, item)| Ok((name, medium(item, rate, bus)?)))
        .collect::<Parsed<Vec<_>>>()?;
    let only_medium = match (media.as_slice(), rate) {
        ([], Some(rate)) => {
            let (coding, length_known_bits) = MediumKind::Rs485.preset(rate);
            Some(Medium::new(MediumKind::Rs485, coding, length_known_bits, bus))
        }
        ([], None) => {
            let fix = "start it with a line such as `bit_rate = \"1.5M\"`";
            return Err(file.place.error("the network file gives no bit rate", fix));
        }
        ([(_, medium)], _) => Some(*medium),
        _ => None,
    };

    let mut domains = Vec::new();
    for (name, item) in named_entries(file, "domains", MOST_DOMAINS)? {
        let table = item.table(&[&["medium"], LINE_KEYS].concat())?;
        let names = media.iter().map(|(name, _)| name.as_str());
        let named = table.optional("medium", |item| item.reference("medium", names))?;
        let medium = named.map(|index| media[index].1).or(only_medium);
        let medium = medium.ok_or_else(|| table.lacks("medium", "\"wire\""))?;
        domains.push(Domain { line: line::read(&table, &medium)?, ..Domain::new(name, medium) });
    }
    if domains.is_empty() {
        let medium = only_medium.ok_or_else(|| {
            let place = file.get("media").map_or(file.place, |item| item.place);
            place.error(
                "there are several media, but no domains",
                "add [domains] with a line such as `Line = { medium = \"wire\" }` for each segment",
            )
        })?;
        domains.push(Domain::new(Network::PLAIN_DOMAIN.to_owned(), medium));
    }
    file.optional("line", |item| line::read_top_level(item, &mut domains))?;
    Ok(domains)
}

fn medium(item: Item, default_rate: Option<BitRate>, bus: &Bus) -> Parsed<Medium> {
    let table = item.table(MEDIUM_KEYS)?;
    let kind = table.required("kind", "\"rs485\"")?.choice(KINDS)?;
    let rate = table.optional("bit_rate", Item::rate)?.or(default_rate);
    let rate = rate.ok_or_else(|| table.lacks("bit_rate", "\"1.5M\""))?;
    let (mut coding, length_known_bits) = kind.preset(rate);

    let bits = |key, most| table.optional(key, |item| item.number(0..=most));
    coding.head_bits = bits("head_bits", MOST_FRAMING_BITS)?.unwrap_or(coding.head_bits);
    coding.tail_bits = bits("tail_bits", MOST_FRAMING_BITS)?.unwrap_or(coding.tail_bits);
    if let Some(overhead) = bits("char_overhead_bits", 64)? {
        coding.character_bits = 8 + overhead;
    }
    let known = bits("length_known_bits", MOST_FRAMING_BITS)?.unwrap_or(length_known_bits);
    Ok(Medium::new(kind, coding, known, bus))
}
