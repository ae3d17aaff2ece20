//! Maps the ways in which events name a country to one two-letter code.
//!
//! An event may use the two-letter code, the three-letter code or a name. ISO 3166 supplies most spellings, and a short
//! table adds the everyday names that it lacks.

use crate::text::fold;
use foldhash::HashMap;
use std::sync::LazyLock;

/// Codes with the everyday names that differ from ISO 3166. A country's first name here is the one that is shown.
const COMMON_NAMES: &[(&str, &str)] = &[
    ("US", "United States"),
    ("GB", "United Kingdom"),
    ("GB", "UK"),
    ("KR", "South Korea"),
    ("KR", "Republic of Korea"),
    ("KP", "North Korea"),
    ("RU", "Russia"),
    ("VN", "Vietnam"),
    ("NL", "Netherlands"),
    ("NL", "The Netherlands"),
    ("TR", "Türkiye"),
    ("TR", "Turkey"),
    ("CZ", "Czechia"),
    ("CZ", "Czech Republic"),
    ("IR", "Iran"),
    ("TW", "Taiwan"),
    ("BO", "Bolivia"),
    ("VE", "Venezuela"),
    ("TZ", "Tanzania"),
    ("MD", "Moldova"),
    ("SY", "Syria"),
    ("LA", "Laos"),
    ("BN", "Brunei"),
    ("CI", "Ivory Coast"),
    ("CD", "DR Congo"),
    ("PS", "Palestine"),
    ("FM", "Micronesia"),
    ("VA", "Vatican City"),
    ("XK", "Kosovo"),
    ("XK", "XK"),
    ("XK", "XKX"),
];

/// The two-letter code for each case-folded spelling.
static CODES: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
    let mut codes = HashMap::default();
    for country in rust_iso3166::ALL {
        for spelling in [country.alpha2, country.alpha3, country.name] {
            codes.insert(fold(spelling).into(), country.alpha2);
        }
    }
    for &(code, name) in COMMON_NAMES {
        codes.insert(fold(name).into(), code);
    }
    codes
});

/// Returns the two-letter code of the country that `text` names, in any case. Returns `None` for an unknown one.
pub fn code(text: &str) -> Option<&'static str> {
    CODES.get(&*fold(text.trim())).copied()
}

/// Returns the name to show for a two-letter code in upper case, or `None` for an unknown code.
pub fn name(code: &str) -> Option<&'static str> {
    let common = COMMON_NAMES
        .iter()
        .find(|(candidate, _)| *candidate == code)
        .map(|&(_, name)| name);
    common.or_else(|| Some(rust_iso3166::from_alpha2(code)?.name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_country_has_one_code() {
        for text in ["us", "USA", "United States"] {
            assert_eq!(code(text), Some("US"), "{text}");
        }
    }

    #[test]
    fn a_three_letter_code_is_not_matched_by_its_first_two_letters() {
        assert_eq!(code("AUT"), Some("AT"));
        assert_eq!(code("AUS"), Some("AU"));
    }

    #[test]
    fn an_unknown_country_has_no_code() {
        assert_eq!(code("Atlantis"), None);
    }

    #[test]
    fn a_code_has_a_name() {
        assert_eq!(name("DE"), Some("Germany"));
    }
}
