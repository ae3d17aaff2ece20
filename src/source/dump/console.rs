//! The lines that SQL consoles and stream consumers print around their results.

use regex::bytes::Regex;
use std::sync::LazyLock;

const MAX_STATUS_BYTES: usize = 200;

static STATUS_LINE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let forms = [
        r"\(?[0-9]+ (rows?|row\(s\)|records?|record\(s\))( (affected|selected|returned|retrieved|fetched|produced|in set)[ -~]*|\))?",
        r"(Time|Time taken|Elapsed|Run Time|Completion time): [ -~]*",
        r"(COPY|SELECT|UNLOAD) [0-9]+",
        r"\\\.",
        r"sep=[ -~]",
        r"Processed a total of [0-9]+ messages",
        r"% Reached end of topic [ -~]*",
        // A Kafka tombstone, alone or after its key and the like.
        r"([!-z]+\t)*null",
    ];
    Regex::new(&format!("(?-u)^({})$", forms.join("|"))).ok()
});

/// Whether a line is a border of a box, or the dashes below a header.
pub fn is_rule(line: &[u8]) -> bool {
    let has_dashes = || {
        line.windows(3)
            .any(|part| [&b"---"[..], b"===", b"|:-", b"-:|"].contains(&part))
    };
    line.iter().all(|byte| b"-=+|:,; \t\r\n".contains(byte)) && has_dashes()
}

/// Whether a line is a rule or a status such as `(3 rows)`. No line of this kind can hold an event.
pub fn is_decoration(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let may_be_status = line.len() <= MAX_STATUS_BYTES && !line.contains(&b'{');
    is_rule(line)
        || (may_be_status
            && STATUS_LINE
                .as_ref()
                .is_some_and(|pattern| pattern.is_match(line)))
}
