//! Tells the harmless text that people save around JSON from the remains of a damaged record.

/// The most lines that may stand above the first event as its title.
const TITLE_LINES: usize = 10;

#[derive(Default)]
pub struct SurroundingText {
    is_in_headers: bool,
    pub title_lines: usize,
    /// The file's first line, for a file that turns out to have nothing else.
    pub first_title: String,
}

/// Whether `text` has none of the marks of JSON or of binary data.
fn is_plain(text: &[u8]) -> bool {
    let is_debris = |&byte: &u8| byte == b'{' || byte == b'}' || (byte < 0x20 && byte != b'\t');
    !text.iter().any(is_debris) && memchr::memmem::find(text, b"\":").is_none()
}

/// Whether `text`, which starts a line that goes on with an event, is a syslog or time prefix.
pub fn is_prefix(text: &[u8]) -> bool {
    is_plain(text) && (text.iter().any(u8::is_ascii_digit) || text.trim_ascii_end().ends_with(b":"))
}

/// Whether a line opens or closes a Markdown code block, as around text from a ticket or a chat.
pub fn is_fence(line: &[u8]) -> bool {
    line.trim_ascii()
        .strip_prefix(b"```")
        .is_some_and(|language| language.iter().all(u8::is_ascii_alphabetic))
}

impl SurroundingText {
    /// Whether a whole line belongs to the headers that `curl -i` prints.
    pub fn is_header(&mut self, line: &[u8]) -> bool {
        let name =
            line.iter().take_while(|byte| byte.is_ascii_alphanumeric() || b"-_".contains(byte)).count();
        self.is_in_headers =
            line.starts_with(b"HTTP/") || (self.is_in_headers && name > 0 && line.get(name) == Some(&b':'));
        self.is_in_headers
    }

    /// Whether a whole line above the first record is a title.
    pub fn is_title(&mut self, line: &[u8]) -> bool {
        let is_title = self.title_lines < TITLE_LINES && is_plain(line) && !line.starts_with(b"<");
        if is_title && self.title_lines == 0 {
            self.first_title = crate::source::Problem::excerpt(line);
        }
        self.title_lines += usize::from(is_title);
        is_title
    }
}

/// What a line is that holds no JSON and is not harmless.
pub fn describe(line: &[u8]) -> &'static str {
    match line {
        [b'<', next, ..] if next.is_ascii_alphabetic() || b"!?/".contains(next) => {
            "this is HTML or XML, perhaps a saved error page, not an event"
        }
        _ if line.contains(&0) => "binary data, not an event",
        _ => "text that is not JSON",
    }
}
