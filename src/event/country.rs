//! Countries, which events give by two letters, three letters or name.

use crate::text::fold;
use foldhash::HashMap;
use std::sync::LazyLock;

/// Names in common use that ISO 3166 words otherwise. The first for a country is the one shown.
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

static CODES: LazyLock<HashMap<String, &str>> = LazyLock::new(|| {
    let official = rust_iso3166::ALL.iter().flat_map(|country| {
        [country.alpha2, country.alpha3, country.name].map(|spelling| (country.alpha2, spelling))
    });
    official
        .chain(COMMON_NAMES.iter().copied())
        .map(|(code, name)| (fold(name).into(), code))
        .collect()
});

/// The two-letter code of the country that `text` names.
pub fn code(text: &str) -> Option<&'static str> {
    CODES.get(&*fold(text.trim())).copied()
}

/// The name to show for a two-letter code.
pub fn name(code: &str) -> Option<&'static str> {
    let common = COMMON_NAMES
        .iter()
        .find(|(known, _)| *known == code)
        .map(|&(_, name)| name);
    common.or_else(|| Some(rust_iso3166::from_alpha2(code)?.name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_country_has_one_code() {
        assert_eq!(["us", "USA", "United States"].map(code), [Some("US"); 3]);
        // Three letters do not start with the two: AUT is not Australia.
        assert_eq!(
            ["AUT", "AUS", "Atlantis"].map(code),
            [Some("AT"), Some("AU"), None]
        );
        assert_eq!(name("DE"), Some("Germany"));
    }
}
