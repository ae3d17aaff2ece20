//! Text helpers that know nothing of events: letter case, safe display, suggestions.

mod display;
mod fold;

pub use display::{fit, is_hidden, one_line, pad, visible, width, wrap};
pub use fold::{alters_ascii, composed, fold, same_folded};

/// The candidate that `typed` is most likely a slip of, if any is close enough to say so.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = fold(typed);
    let length = typed.chars().count();
    let allowed = if length <= 4 { 1 } else { 2 };
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= allowed)
        .map(|candidate| (strsim::osa_distance(&typed, &fold(candidate)), candidate))
        .filter(|&(distance, _)| distance <= allowed && distance < length)
        // Of two that are equally far, the one that has more of its letters in place.
        .min_by_key(|&(distance, candidate)| {
            (
                distance,
                (strsim::jaro_winkler(&typed, &fold(candidate)) * -1e6) as i64,
            )
        })
        .map(|(_, candidate)| candidate)
}

/// The candidate that is most like `typed`, however little.
pub fn closest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let likeness = |candidate: &str| strsim::jaro_winkler(&fold(typed), &fold(candidate));
    candidates
        .into_iter()
        .max_by(|one, other| likeness(one).total_cmp(&likeness(other)))
}

pub fn capitalised(words: &str) -> String {
    let mut letters = words.chars();
    letters
        .next()
        .map(|first| format!("{}{}", first.to_uppercase(), letters.as_str()))
        .unwrap_or_default()
}

/// A remark with a capital and a full stop.
pub fn sentence(remark: &str) -> String {
    capitalised(remark)
        + if remark.is_empty() || remark.ends_with(['.', '?']) {
            ""
        } else {
            "."
        }
}

/// Numbers each name that repeats an earlier one in any letter case, as in `email (2)`.
pub fn made_unique(names: Vec<String>) -> Vec<String> {
    let mut taken = foldhash::HashSet::default();
    let mut unique_names = Vec::with_capacity(names.len());
    for name in names {
        let mut unique = name.clone();
        let mut number = 1;
        while !taken.insert(fold(&unique).into_owned()) {
            number += 1;
            unique = format!("{name} ({number})");
        }
        unique_names.push(unique);
    }
    unique_names
}

/// `1 person`, `2 people`.
pub fn people(number: usize) -> String {
    if number == 1 {
        "1 person".into()
    } else {
        format!("{} people", grouped(number))
    }
}

/// `1204` as `1,204`.
pub fn grouped(number: usize) -> String {
    let digits = number.to_string();
    let mut out = String::new();
    for (index, digit) in digits.chars().enumerate() {
        if index > 0 && (digits.len() - index).is_multiple_of(3) {
            out.push(',');
        }
        out.push(digit);
    }
    out
}

/// `1 event`, `1,204 events`.
pub fn counted(number: usize, noun: &str) -> String {
    format!(
        "{} {noun}{}",
        grouped(number),
        if number == 1 { "" } else { "s" }
    )
}

/// Whether any byte passes `test`. It is for short texts, of which a plain loop would take most bytes one by one:
/// chunks of a fixed size, the last of them overlapping, compile to a few vector instructions each.
#[inline(always)]
pub fn any_byte(text: &(impl AsRef<[u8]> + ?Sized), test: impl Fn(u8) -> bool) -> bool {
    let any = |chunk: &[u8]| {
        let mut found = false;
        for &byte in chunk {
            found |= test(byte);
        }
        found
    };
    let mut bytes = text.as_ref();
    if let Some(last) = bytes.last_chunk::<16>() {
        let mut found = any(last);
        while let Some((chunk, rest)) = bytes.split_first_chunk::<16>() {
            (found, bytes) = (found | any(chunk), rest);
        }
        found
    } else if let (Some(first), Some(last)) = (bytes.first_chunk::<8>(), bytes.last_chunk::<8>()) {
        any(first) | any(last)
    } else {
        any(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn suggests_only_what_is_close() {
        let names = ["state", "country", "ip"];
        assert_eq!(nearest("STAET", names), Some("state"));
        assert_eq!(nearest("contry", names), Some("country"));
        assert_eq!(nearest("colour", names), None);
        assert_eq!(nearest("x", names), None);
        assert_eq!(nearest("acton", ["actor", "action"]), Some("action"));
    }

    #[test]
    fn groups_digits_and_counts_nouns() {
        assert_eq!(counted(1, "event"), "1 event");
        assert_eq!(counted(1_234_567, "event"), "1,234,567 events");
        assert_eq!(grouped(999), "999");
    }
}
