//! Finds the name that a user probably meant, for "did you mean" hints. Case is ignored.

use super::fold;

/// A word of at most this many characters may have one typo. A longer word may have two.
const MAX_SHORT_WORD_CHARS: usize = 4;
/// Similarities are compared as integers, to six decimal places.
const SIMILARITY_SCALE: f64 = 1e6;

/// Returns the candidate that `typed` is most likely a typo for, or `None` if none is close enough to suggest.
pub fn likely_intended<'a>(
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let typed = fold(typed);
    let length = typed.chars().count();
    let max_typos = if length <= MAX_SHORT_WORD_CHARS { 1 } else { 2 };
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= max_typos)
        .map(|candidate| (strsim::osa_distance(&typed, &fold(candidate)), candidate))
        .filter(|&(typos, _)| typos <= max_typos && typos < length)
        .min_by_key(|&(typos, candidate)| {
            // Between two with equally many typos, prefer the one with more characters in the right position.
            let similarity = strsim::jaro_winkler(&typed, &fold(candidate)) * SIMILARITY_SCALE;
            (typos, std::cmp::Reverse(similarity as i64))
        })
        .map(|(_, candidate)| candidate)
}

/// Returns the candidate that is most like `typed`, however little. Returns `None` only if there are no candidates.
pub fn most_similar<'a>(
    typed: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let similarity = |candidate: &str| strsim::jaro_winkler(&fold(typed), &fold(candidate));
    candidates
        .into_iter()
        .max_by(|left, right| similarity(left).total_cmp(&similarity(right)))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAMES: [&str; 3] = ["state", "country", "ip"];

    #[test]
    fn suggests_a_name_for_swapped_characters_in_any_case() {
        assert_eq!(likely_intended("STAET", NAMES), Some("state"));
    }

    #[test]
    fn suggests_a_name_for_a_missing_character() {
        assert_eq!(likely_intended("contry", NAMES), Some("country"));
    }

    #[test]
    fn suggests_nothing_that_is_not_close() {
        for typed in ["colour", "x"] {
            assert_eq!(likely_intended(typed, NAMES), None, "{typed}");
        }
    }

    #[test]
    fn a_tie_goes_to_the_more_similar_name() {
        assert_eq!(
            likely_intended("acton", ["actor", "action"]),
            Some("action")
        );
    }
}
