//! Logs in which each line has a frame: Docker's JSON, the CRI format of Kubernetes, or a prefix before each line of
//! pretty-printed JSON. The frames are taken off, and lines that were split at 16 KB are joined.

use crate::source::dump::frame::is_prefix;
use crate::{event::json::Json, limits};

#[derive(Clone, Copy)]
enum Framing {
    Docker,
    Cri,
    /// So many words stand before each line.
    Words(usize),
}

/// What one line of the log holds.
struct Fragment {
    is_stderr: bool,
    text: Vec<u8>,
    is_partial: bool,
}

fn docker(line: &[u8]) -> Option<Fragment> {
    let record = Json::parse(str::from_utf8(line).ok()?.trim_start_matches('\u{feff}'))?;
    let (log, stream) = (
        record.get("log").filter(|log| log.is_string())?.text(),
        record.get("stream")?.text(),
    );
    let text = log.strip_suffix('\n');
    // Collectors that keep this form drop the line feed, and may say themselves what is partial.
    let flag = record
        .get("logtag")
        .or(record.get("_p"))
        .map(|flag| flag.text() == "P");
    let is_partial = flag.unwrap_or_else(|| {
        text.is_none()
            && (log.len() >= 16_000 || (log.starts_with('{') && Json::parse(&log).is_none()))
    });
    Some(Fragment {
        is_stderr: stream == "stderr",
        is_partial,
        text: text.unwrap_or(&log).into(),
    })
}

/// `2026-10-01T14:02:11.38Z stdout P text`
fn cri(line: &[u8]) -> Option<Fragment> {
    let mut words = line
        .strip_prefix("\u{feff}".as_bytes())
        .unwrap_or(line)
        .splitn(4, |&byte| byte == b' ');
    let (time, stream, flags) = (words.next()?, words.next()?, words.next()?);
    let is_frame = time.first()?.is_ascii_digit()
        && matches!(stream, b"stdout" | b"stderr")
        && matches!(flags, [b'P' | b'F'] | [b'P' | b'F', b':', ..]);
    is_frame.then(|| Fragment {
        is_stderr: stream == b"stderr",
        is_partial: flags[0] == b'P',
        text: words.next().unwrap_or_default().into(),
    })
}

fn after_words(line: &[u8], count: usize) -> Option<Fragment> {
    let skip_word = |rest: &[u8]| {
        Some(
            rest.len() - rest.trim_ascii_start().len()
                + rest
                    .trim_ascii_start()
                    .iter()
                    .position(|&byte| byte == b' ')?
                + 1,
        )
    };
    let rest = (0..count).try_fold(line, |rest, _| Some(&rest[skip_word(rest)?..]))?;
    is_prefix(&line[..line.len() - rest.len()]).then(|| Fragment {
        is_stderr: false,
        text: rest.into(),
        is_partial: false,
    })
}

/// A program's own chatter, which has nothing of JSON and no sign of an event.
fn is_chatter(text: &[u8]) -> bool {
    let starts_as_words = text.first().is_some_and(u8::is_ascii_alphanumeric)
        || matches!(text, [b'[', b'0'..=b'9' | b'A'..=b'Z', ..]);
    starts_as_words
        && !text.iter().any(|byte| b"{}".contains(byte))
        && memchr::memmem::find(text, b"\":").is_none()
        && text.contains(&b' ')
}

pub struct ContainerLog {
    framing: Framing,
    /// The start of a split line, for standard output and for standard error.
    partial: [Vec<u8>; 2],
    pub chatter_lines: usize,
}

impl ContainerLog {
    pub fn starting_with(line: &[u8]) -> Option<Self> {
        let prefix = line
            .trim_ascii_end()
            .strip_suffix(b" {")
            .or(line.trim_ascii_end().strip_suffix(b" ["));
        let is_frame = |prefix: &&[u8]| {
            is_prefix(prefix)
                && (prefix.ends_with(b"|")
                    || prefix.iter().filter(|byte| byte.is_ascii_digit()).count() >= 6)
        };
        let framing = match (docker(line), cri(line), prefix.filter(is_frame)) {
            (Some(_), ..) => Framing::Docker,
            (_, Some(_), _) => Framing::Cri,
            (.., prefix) => Framing::Words(
                prefix?
                    .split(|&byte| byte == b' ')
                    .filter(|word| !word.is_empty())
                    .count(),
            ),
        };
        Some(Self {
            framing,
            partial: Default::default(),
            chatter_lines: 0,
        })
    }

    /// Each line gives one line, if only an empty one, so that a problem's line is that of the log.
    fn take_line(&mut self, line: &[u8], out: &mut Vec<u8>) {
        let fragment = match self.framing {
            Framing::Docker => docker(line),
            Framing::Cri => cri(line),
            Framing::Words(count) => after_words(line, count),
        };
        match fragment {
            None => out.extend(line),
            Some(Fragment {
                is_stderr,
                text,
                is_partial,
            }) => {
                let joined = &mut self.partial[usize::from(is_stderr)];
                joined.extend(text);
                if !is_partial && is_chatter(joined) {
                    self.chatter_lines += 1;
                    joined.clear();
                } else if !is_partial || joined.len() > limits::RECORD_BYTES {
                    out.append(joined);
                }
            }
        }
        out.push(b'\n');
    }

    /// Takes the whole lines of `bytes`. Gives their text, and how many bytes they were.
    pub fn unframe(&mut self, bytes: &[u8], is_end: bool) -> (Vec<u8>, usize) {
        let whole = memchr::memrchr(b'\n', bytes).map_or(0, |last| last + 1);
        let (used, mut out) = (
            if is_end || bytes.len() - whole > limits::RECORD_BYTES {
                bytes.len()
            } else {
                whole
            },
            Vec::new(),
        );
        for line in bytes[..used].split_inclusive(|&byte| byte == b'\n') {
            let line = line.strip_suffix(b"\n").unwrap_or(line);
            self.take_line(line.strip_suffix(b"\r").unwrap_or(line), &mut out);
        }
        for unfinished in self
            .partial
            .iter_mut()
            .filter(|partial| is_end && !partial.is_empty())
        {
            out.append(unfinished);
            out.push(b'\n');
        }
        (out, used)
    }
}
