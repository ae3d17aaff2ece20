//! Recognises the lines that SQL consoles, stream consumers and chat tools put around their results.
//!
//! These *decorations* are skipped without a notice, so each pattern must match a whole line, and none may match a
//! line that could contain an event.

use regex::bytes::Regex;
use std::sync::LazyLock;

const MAX_STATUS_BYTES: usize = 200;

/// A line of punctuation is a rule only if it has one of these.
const RULE_PARTS: [&[u8]; 4] = [b"---", b"===", b"|:-", b"-:|"];

static STATUS_LINE: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let patterns = [
        r"\(?[0-9]+ (rows?|row\(s\)|records?|record\(s\))( (affected|selected|returned|retrieved|fetched|produced|in set)[ -~]*|\))?",
        r"(Time|Time taken|Elapsed|Run Time|Completion time): [ -~]*",
        r"(COPY|SELECT|UNLOAD) [0-9]+",
        // The end of the data in PostgreSQL's `COPY`.
        r"\\\.",
        // The line that tells Excel the delimiter.
        r"sep=[ -~]",
        r"Processed a total of [0-9]+ messages",
        r"% Reached end of topic [ -~]*",
        // A Kafka tombstone, alone or after its key and other metadata.
        r"([!-z]+\t)*null",
    ];
    Regex::new(&format!("(?-u)^({})$", patterns.join("|"))).ok()
});

/// Returns whether a line is a horizontal rule: the border of a box, or the dashes below a header.
pub fn is_rule(line: &[u8]) -> bool {
    line.iter().all(|byte| b"-=+|:,; \t\r\n".contains(byte))
        && line.windows(3).any(|part| RULE_PARTS.contains(&part))
}

/// Returns whether a line is a rule, or a status such as `(3 rows)`.
pub fn is_decoration(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    is_rule(line) || is_status(line)
}

fn is_status(line: &[u8]) -> bool {
    if line.len() > MAX_STATUS_BYTES || line.contains(&b'{') {
        return false;
    }
    STATUS_LINE
        .as_ref()
        .is_some_and(|pattern| pattern.is_match(line))
}

/// Returns whether a line opens or closes a Markdown code block, as around text that is copied from a ticket or a chat.
pub fn is_code_fence(line: &[u8]) -> bool {
    line.trim_ascii()
        .strip_prefix(b"```")
        .is_some_and(|language| language.iter().all(u8::is_ascii_alphabetic))
}
