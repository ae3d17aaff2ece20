//! A last line that a crash has cut off. Nothing proves that such a line is ours, so its bytes are
//! moved aside, and never just removed.

use crate::{
    event::{
        Field,
        json::{self, ScanError},
    },
    files::append_private,
};
use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

/// The keys of an object that is cut short, as far as they can be read.
fn keys_of(line: &[u8]) -> Vec<String> {
    let (mut keys, mut at) = (Vec::new(), 0);
    while let key_start = json::skip_space(line, at + 1)
        && let Ok((key_end, value)) = json::scan_key(line, key_start)
    {
        keys.push(String::from_utf8_lossy(&line[key_start + 1..key_end - 1]).into());
        let Ok(end) = json::scan(line, value) else {
            break;
        };
        at = json::skip_space(line, end);
    }
    keys
}

/// Whether `line` breaks off inside what could be an event like `previous`, the last whole one.
pub fn is_torn_event(line: &[u8], previous: Option<&[u8]>) -> bool {
    // After a power cut, the end of a file may read as zeros.
    let line = &line[..line
        .iter()
        .rposition(|&byte| byte != 0)
        .map_or(0, |last| last + 1)];
    if line.is_empty() {
        return previous.is_some();
    }
    let seen: foldhash::HashSet<String> = previous.into_iter().flat_map(keys_of).collect();
    let is_documented = |key: &str| {
        Field::ALL
            .iter()
            .any(|field| field.path().split('.').next() == Some(key))
    };
    line.starts_with(b"{")
        && json::scan(line, 0) == Err(ScanError::Incomplete)
        && keys_of(line)
            .iter()
            .all(|key| is_documented(key) || seen.contains(key))
}

/// Adds `line` to `.FILE.torn`, which is hidden so that a folder of dumps does not read it as one.
pub fn set_aside(save_file: &Path, line: &[u8]) -> io::Result<PathBuf> {
    let name = save_file.file_name().unwrap_or_default().to_string_lossy();
    let path = save_file.with_file_name(format!(".{name}.torn"));
    let mut file = append_private(&path)?;
    file.write_all(&[line, b"\n"].concat())?;
    file.sync_all()?;
    Ok(path)
}
