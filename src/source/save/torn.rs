//! Handles a *torn* line: the last line of a `--save` file, if a crash has cut it off.
//!
//! Nothing proves that this program wrote such a line, so its bytes are moved to another file, and never just removed.

use crate::{
    event::{
        Field,
        json::{self, ScanError},
    },
    files::append_private,
};
use foldhash::HashSet;
use std::{
    io::{self, Write},
    path::{Path, PathBuf},
};

/// Returns whether `line` breaks off inside what could be an event.
///
/// Each of its keys must be documented, or appear in `previous_event`, the last complete event in the file.
pub fn is_torn_event(line: &[u8], previous_event: Option<&[u8]>) -> bool {
    // After a power cut, the end of a file may read as zeros.
    let line = trim_trailing_zeros(line);
    if line.is_empty() {
        return previous_event.is_some();
    }
    if !line.starts_with(b"{") || json::scan(line, 0) != Err(ScanError::Incomplete) {
        return false;
    }

    let previous_keys = HashSet::from_iter(previous_event.map(readable_keys).unwrap_or_default());
    readable_keys(line)
        .iter()
        .all(|key| is_documented_key(key) || previous_keys.contains(key))
}

/// Appends `line` to `.FILE.torn`, and returns that path. The file is hidden so that it is not read as a dump when its
/// folder is.
pub fn set_aside(save_file: &Path, line: &[u8]) -> io::Result<PathBuf> {
    let file_name = save_file.file_name().unwrap_or_default().to_string_lossy();
    let path = save_file.with_file_name(format!(".{file_name}.torn"));

    let mut file = append_private(&path)?;
    file.write_all(&[line, b"\n"].concat())?;
    file.sync_all()?;
    Ok(path)
}

fn trim_trailing_zeros(bytes: &[u8]) -> &[u8] {
    let last_nonzero = bytes.iter().rposition(|&byte| byte != 0);
    &bytes[..last_nonzero.map_or(0, |index| index + 1)]
}

/// Returns whether Verify documents `key` at the top level of an event.
fn is_documented_key(key: &str) -> bool {
    Field::ALL
        .iter()
        .any(|field| field.path().split('.').next() == Some(key))
}

/// Returns the top-level keys of a JSON object, up to the point where it breaks off.
fn readable_keys(object: &[u8]) -> Vec<String> {
    let mut keys = Vec::new();
    // The index of the `{` or `,` before the next key.
    let mut separator = 0;
    loop {
        let key_start = json::skip_space(object, separator + 1);
        let Ok(json::ScannedKey {
            key_end,
            value_start,
        }) = json::scan_key(object, key_start)
        else {
            return keys;
        };
        let unquoted_key = &object[key_start + 1..key_end - 1];
        keys.push(String::from_utf8_lossy(unquoted_key).into());

        let Ok(value_end) = json::scan(object, value_start) else {
            return keys;
        };
        separator = json::skip_space(object, value_end);
    }
}
