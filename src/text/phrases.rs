//! Formats counts, sentences and column names for messages. Output is in English, whatever the locale.

use super::fold;
use foldhash::HashSet;

/// Returns `text` with its first character in upper case.
pub fn capitalise(text: &str) -> String {
    let mut chars = text.chars();
    match chars.next() {
        Some(first) => format!("{}{}", first.to_uppercase(), chars.as_str()),
        None => String::new(),
    }
}

/// Returns `text` with a capital, and with a full stop unless it is empty or already ends in `.` or `?`.
pub fn sentence(text: &str) -> String {
    let mut sentence = capitalise(text);
    if !text.is_empty() && !text.ends_with(['.', '?']) {
        sentence.push('.');
    }
    sentence
}

/// Numbers each name that repeats an earlier one in any letter case, as in `email (2)`.
pub fn make_unique(names: Vec<String>) -> Vec<String> {
    let mut taken = HashSet::default();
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

/// Formats a number of people: `1 person`, `2 people`.
pub fn format_people(number: usize) -> String {
    if number == 1 {
        "1 person".into()
    } else {
        format!("{} people", format_number(number))
    }
}

/// Formats a number with commas between groups of three digits: `1,204`.
pub fn format_number(number: usize) -> String {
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

/// Formats a number with a noun whose plural ends in `s`: `1 event`, `1,204 events`.
pub fn format_count(number: usize, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", format_number(number))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_count_of_one_is_singular() {
        assert_eq!(format_count(1, "event"), "1 event");
    }

    #[test]
    fn a_large_count_is_plural_and_has_commas() {
        assert_eq!(format_count(1_234_567, "event"), "1,234,567 events");
    }

    #[test]
    fn three_digits_have_no_comma() {
        assert_eq!(format_number(999), "999");
    }
}
