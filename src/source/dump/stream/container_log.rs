//! Recovers a program's output from a log that wraps each of its lines.
//!
//! Three wrappers are recognized: Docker's JSON, the CRI format of Kubernetes, and a plain prefix
//! before each line of pretty-printed JSON. The wrappers are removed, and lines that the container
//! runtime split at 16 KB are joined. Each line of the log yields one line of text, even if it is
//! empty, so that problems are reported with the log's line numbers.

use crate::{event::json::Json, limits, source::dump::frame::is_plain_text};

/// A Docker log entry of this length without a line feed is assumed to have been split.
const MIN_SPLIT_BYTES: usize = 16_000;

/// A prefix with this many digits is assumed to hold a timestamp.
const MIN_TIMESTAMP_DIGITS: usize = 6;

/// How a log wraps each line.
#[derive(Clone, Copy)]
enum LineWrapper {
    Docker,
    Cri,
    /// The same number of words precedes each line.
    Prefix {
        word_count: usize,
    },
}

/// The content of one line of the log.
struct Fragment {
    text: Vec<u8>,
    is_stderr: bool,
    /// Whether the text continues in the next fragment of the same output stream.
    is_partial: bool,
}

/// The state of unwrapping one log.
pub struct ContainerLog {
    wrapper: LineWrapper,
    /// The start of a split line on standard output.
    partial_stdout: Vec<u8>,
    /// The start of a split line on standard error.
    partial_stderr: Vec<u8>,
    /// The number of lines that were dropped as ordinary log messages.
    pub skipped_line_count: usize,
}

impl ContainerLog {
    /// Detects the wrapper from the first line of a file. Returns `None` if the line has none.
    pub fn detect(first_line: &[u8]) -> Option<Self> {
        let wrapper = if parse_docker_line(first_line).is_some() {
            LineWrapper::Docker
        } else if parse_cri_line(first_line).is_some() {
            LineWrapper::Cri
        } else {
            LineWrapper::Prefix {
                word_count: count_prefix_words(first_line)?,
            }
        };
        Some(Self {
            wrapper,
            partial_stdout: Vec::new(),
            partial_stderr: Vec::new(),
            skipped_line_count: 0,
        })
    }

    /// Unwraps the complete lines of `bytes`. Returns their text and the number of bytes consumed.
    ///
    /// An unfinished last line is also consumed at the end of the file, or if it is too long for a
    /// record.
    pub fn unwrap_lines(&mut self, bytes: &[u8], is_end: bool) -> (Vec<u8>, usize) {
        let lines_end = memchr::memrchr(b'\n', bytes).map_or(0, |last| last + 1);
        let consumed = if is_end || bytes.len() - lines_end > limits::MAX_RECORD_BYTES {
            bytes.len()
        } else {
            lines_end
        };

        let mut text = Vec::new();
        for line in bytes[..consumed].split_inclusive(|&byte| byte == b'\n') {
            let line = line.strip_suffix(b"\n").unwrap_or(line);
            let line = line.strip_suffix(b"\r").unwrap_or(line);
            match self.parse_line(line) {
                Some(fragment) => self.join_fragment(fragment, &mut text),
                None => text.extend(line),
            }
            text.push(b'\n');
        }

        if is_end {
            self.flush_partial_lines(&mut text);
        }
        (text, consumed)
    }

    /// Returns the content of `line`, or `None` if it lacks this log's wrapper.
    fn parse_line(&self, line: &[u8]) -> Option<Fragment> {
        match self.wrapper {
            LineWrapper::Docker => parse_docker_line(line),
            LineWrapper::Cri => parse_cri_line(line),
            LineWrapper::Prefix { word_count } => parse_prefixed_line(line, word_count),
        }
    }

    /// Adds `fragment` to its line, and moves the line to `out` once it is complete or too long.
    fn join_fragment(&mut self, fragment: Fragment, out: &mut Vec<u8>) {
        let line = if fragment.is_stderr {
            &mut self.partial_stderr
        } else {
            &mut self.partial_stdout
        };
        line.extend(fragment.text);

        let is_complete = !fragment.is_partial;
        if is_complete && is_log_message(line) {
            self.skipped_line_count += 1;
            line.clear();
        } else if is_complete || line.len() > limits::MAX_RECORD_BYTES {
            out.append(line);
        }
    }

    fn flush_partial_lines(&mut self, out: &mut Vec<u8>) {
        for line in [&mut self.partial_stdout, &mut self.partial_stderr] {
            if !line.is_empty() {
                out.append(line);
                out.push(b'\n');
            }
        }
    }
}

/// Parses a line such as `{"log":"text\n","stream":"stdout"}`.
fn parse_docker_line(line: &[u8]) -> Option<Fragment> {
    let line = str::from_utf8(line).ok()?.trim_start_matches('\u{feff}');
    let record = Json::parse(line)?;
    let log = record.get("log").filter(|log| log.is_string())?.text();
    let stream = record.get("stream")?.text();

    // Log collectors that keep this format drop the line feed, and may flag partial lines instead.
    let is_partial = match record.get("logtag").or(record.get("_p")) {
        Some(flag) => flag.text() == "P",
        None => looks_split(&log),
    };
    Some(Fragment {
        text: log.strip_suffix('\n').unwrap_or(&log).into(),
        is_stderr: stream == "stderr",
        is_partial,
    })
}

/// Returns whether the text of a Docker log entry without a flag continues in the next entry.
fn looks_split(log: &str) -> bool {
    if log.ends_with('\n') {
        return false;
    }
    log.len() >= MIN_SPLIT_BYTES || (log.starts_with('{') && Json::parse(log).is_none())
}

/// Parses a line such as `2026-10-01T14:02:11.38Z stdout P text`. `P` marks a partial line, and `F`
/// a full one.
fn parse_cri_line(line: &[u8]) -> Option<Fragment> {
    let line = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let mut fields = line.splitn(4, |&byte| byte == b' ');
    let time = fields.next()?;
    let stream = fields.next()?;
    let flags = fields.next()?;
    let text = fields.next().unwrap_or_default();

    let is_cri = time.first()?.is_ascii_digit()
        && matches!(stream, b"stdout" | b"stderr")
        && matches!(flags, [b'P' | b'F'] | [b'P' | b'F', b':', ..]);
    is_cri.then(|| Fragment {
        text: text.into(),
        is_stderr: stream == b"stderr",
        is_partial: flags.starts_with(b"P"),
    })
}

/// Parses a line such as `web-1  | text`, whose prefix has `word_count` words.
fn parse_prefixed_line(line: &[u8], word_count: usize) -> Option<Fragment> {
    let mut text = line;
    for _ in 0..word_count {
        text = text.trim_ascii_start();
        let word_end = text.iter().position(|&byte| byte == b' ')?;
        text = &text[word_end + 1..];
    }

    let prefix = &line[..line.len() - text.len()];
    is_plain_text(prefix).then(|| Fragment {
        text: text.into(),
        is_stderr: false,
        is_partial: false,
    })
}

/// Returns the number of words before the bracket in a line such as `web-1  | {`.
///
/// Returns `None` unless the line ends in an opening bracket, and the words before it end in `|` or
/// hold a timestamp.
fn count_prefix_words(line: &[u8]) -> Option<usize> {
    let line = line.trim_ascii_end();
    let prefix = line.strip_suffix(b" {").or(line.strip_suffix(b" ["))?;
    let digit_count = prefix.iter().filter(|byte| byte.is_ascii_digit()).count();
    let is_log_prefix =
        is_plain_text(prefix) && (prefix.ends_with(b"|") || digit_count >= MIN_TIMESTAMP_DIGITS);
    if !is_log_prefix {
        return None;
    }

    let words = prefix.split(|&byte| byte == b' ');
    Some(words.filter(|word| !word.is_empty()).count())
}

/// Returns whether `text` is an ordinary log message: several words, with no trace of JSON and so
/// no sign of an event.
fn is_log_message(text: &[u8]) -> bool {
    let starts_as_words = text.first().is_some_and(u8::is_ascii_alphanumeric)
        || matches!(text, [b'[', b'0'..=b'9' | b'A'..=b'Z', ..]);
    starts_as_words
        && !text.iter().any(|byte| b"{}".contains(byte))
        && memchr::memmem::find(text, b"\":").is_none()
        && text.contains(&b' ')
}
