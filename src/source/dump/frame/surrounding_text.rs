//! Tells the harmless text that people save around JSON from the remains of a damaged record.

use crate::source::dump::repair::without_escapes;

/// The most lines that may stand above the first event as its title.
const TITLE_LINES: usize = 10;

/// How the lines start that `tail`, `journalctl`, `script`, `grep` and `kubectl` add to what they pass on.
const STARTS_OF_TOOLS: [&str; 10] = [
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
/// What a rotation or a syslog daemon writes into a log.
const WORDS_OF_ROTATION: [&str; 3] = ["logfile turned over", "rsyslogd was HUPed", "-- MARK --"];

#[derive(Default)]
pub struct SurroundingText {
    is_in_headers: bool,
    pub title_lines: usize,
    /// The file's first line, for a file that turns out to have nothing else.
    pub first_title: String,
}

/// Whether `text` has none of the marks of JSON or of binary data.
pub fn is_prefix(text: &[u8]) -> bool {
    let is_debris = |&byte: &u8| byte == b'{' || byte == b'}' || (byte < 0x20 && byte != b'\t');
    let is_plain =
        |text: &[u8]| !text.iter().any(is_debris) && memchr::memmem::find(text, b"\":").is_none();
    is_plain(text) || (text.contains(&0x1b) && is_plain(&without_escapes(text)))
}

/// Whether a line opens or closes a Markdown code block, as around text from a ticket or a chat.
pub fn is_fence(line: &[u8]) -> bool {
    line.trim_ascii()
        .strip_prefix(b"```")
        .is_some_and(|language| language.iter().all(u8::is_ascii_alphabetic))
}

/// Whether a whole line was added by a program that the events went through.
pub fn is_of_a_tool(line: &[u8]) -> bool {
    let has = |words: &&str| memchr::memmem::find(line, words.as_bytes()).is_some();
    let is_known = line == b"--"
        || line == b"^C"
        || STARTS_OF_TOOLS
            .iter()
            .any(|start| line.starts_with(start.as_bytes()))
        || WORDS_OF_ROTATION.iter().any(has);
    is_known && is_prefix(line)
}

impl SurroundingText {
    /// Whether a whole line belongs to the headers that `curl -i` prints.
    pub fn is_header(&mut self, line: &[u8]) -> bool {
        let name = line
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte))
            .count();
        self.is_in_headers = line.starts_with(b"HTTP/")
            || (self.is_in_headers && name > 0 && line.get(name) == Some(&b':'));
        self.is_in_headers
    }

    /// Whether a whole line above the first record is a title.
    pub fn is_title(&mut self, line: &[u8]) -> bool {
        let is_title = self.title_lines < TITLE_LINES && is_prefix(line) && !line.starts_with(b"<");
        if is_title && self.title_lines == 0 {
            self.first_title = crate::source::Problem::excerpt(line);
        }
        self.title_lines += usize::from(is_title);
        is_title
    }
}

pub const DRAWN_BOX: &str =
    "this is a table drawn for a screen, which may shorten values: export it as CSV or JSON";

/// Whether a line starts with one of Unicode's characters for drawing boxes.
pub fn is_drawn_box(line: &[u8]) -> bool {
    matches!(line.trim_ascii_start(), [0xe2, 0x94 | 0x95, ..])
}

/// What a line is that holds no JSON and is not harmless.
pub fn describe(line: &[u8]) -> &'static str {
    match line {
        [b'<', next, ..] if next.is_ascii_alphabetic() || b"!?/".contains(next) => {
            "this is HTML or XML, perhaps a saved error page, not an event"
        }
        _ if is_drawn_box(line) => DRAWN_BOX,
        _ if line.contains(&0) => "binary data, not an event",
        _ => "text that is not JSON",
    }
}
