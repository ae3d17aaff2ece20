//! Distinguishes the harmless text that gets saved around JSON from the remainder of a damaged record.
//!
//! The tests are deliberately narrow. A harmless line that is reported costs the user a moment, while damage that is
//! skipped hides a missing event.

use crate::source::{
    Problem,
    dump::repair::{ESCAPE, strip_escapes},
};
use memchr::memmem;

/// The most lines that may precede the first event as its title.
const MAX_TITLE_LINES: usize = 10;

/// The starts of the lines that `tail`, `journalctl`, `script`, `grep` and `kubectl` add to their output.
const TOOL_LINE_STARTS: [&str; 10] = [
    "==> ",
    "tail: ",
    "-- Logs begin",
    "-- Journal begins",
    "-- Boot ",
    "-- Reboot",
    "Script started",
    "Script done",
    "Defaulted container",
    "Attaching to ",
];
/// The messages that log rotation or a syslog daemon writes into a log.
const ROTATION_MESSAGES: [&str; 3] = ["logfile turned over", "rsyslogd was HUPed", "-- MARK --"];

/// The cause of a problem with input that contains zero bytes.
pub const BINARY_DATA: &str = "binary data, not an event";
const DRAWN_TABLE: &str =
    "this is a table drawn for a screen, which may shorten values: export it as CSV or JSON";

/// Recognises the harmless text that spans several lines: HTTP headers and titles.
#[derive(Default)]
pub struct SurroundingText {
    is_in_http_headers: bool,
    /// The number of lines that have been skipped as a title.
    pub title_lines: usize,
    /// An excerpt of the first of those, to be quoted if the file turns out to have nothing else.
    pub first_title: String,
}

impl SurroundingText {
    /// Returns whether a whole line starts or continues the headers that `curl -i` prints, and remembers that.
    pub fn accept_http_header(&mut self, line: &[u8]) -> bool {
        let name_length = line
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
            .count();
        let is_field = name_length > 0 && line.get(name_length) == Some(&b':');
        self.is_in_http_headers =
            line.starts_with(b"HTTP/") || (self.is_in_http_headers && is_field);
        self.is_in_http_headers
    }

    /// Returns whether a whole line above the first record is a title, and counts it if so.
    pub fn accept_title(&mut self, line: &[u8]) -> bool {
        if self.title_lines >= MAX_TITLE_LINES || !is_plain_text(line) || line.starts_with(b"<") {
            return false;
        }
        if self.title_lines == 0 {
            self.first_title = Problem::excerpt(line);
        }
        self.title_lines += 1;
        true
    }
}

/// Returns whether `text` has no sign of JSON or of binary data, as a logger's prefix has none. Colours are allowed.
pub fn is_plain_text(text: &[u8]) -> bool {
    !has_json_or_binary(text)
        || (text.contains(&ESCAPE) && !has_json_or_binary(&strip_escapes(text)))
}

fn has_json_or_binary(text: &[u8]) -> bool {
    let is_brace_or_control =
        |&byte: &u8| byte == b'{' || byte == b'}' || (byte < b' ' && byte != b'\t');
    text.iter().any(is_brace_or_control) || memmem::find(text, b"\":").is_some()
}

/// Returns whether a whole line was added by a program that the events passed through.
pub fn is_tool_output(line: &[u8]) -> bool {
    let is_recognised = line == b"--"
        || line == b"^C"
        || TOOL_LINE_STARTS
            .iter()
            .any(|start| line.starts_with(start.as_bytes()))
        || ROTATION_MESSAGES
            .iter()
            .any(|message| memmem::find(line, message.as_bytes()).is_some());
    is_recognised && is_plain_text(line)
}

/// Returns whether a line starts with one of Unicode's box-drawing characters, U+2500 to U+257F.
fn is_drawn_table(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [0xe2, 0x94 | 0x95, ..])
}

fn is_markup(line: &[u8]) -> bool {
    matches!(line, [b'<', next, ..] if next.is_ascii_alphabetic() || b"!?/".contains(next))
}

/// Returns the cause to report for a line that is neither JSON nor harmless.
pub fn describe_line(line: &[u8]) -> &'static str {
    if is_markup(line) {
        "this is HTML or XML, perhaps a saved error page, not an event"
    } else if is_drawn_table(line) {
        DRAWN_TABLE
    } else if line.contains(&0) {
        BINARY_DATA
    } else {
        "text that is not JSON"
    }
}

/// Returns the cause to report for a file that has a title and nothing below it.
pub fn describe_file_of_text(first_line: &[u8]) -> &'static str {
    if is_drawn_table(first_line) {
        DRAWN_TABLE
    } else {
        "this is text, with neither JSON events nor a table whose columns are known"
    }
}
