//! Files with personal data: readable by their owner alone, and whole or not there at all.

use anyhow::Context;
use std::{
    io::{self, BufWriter, Write},
    path::Path,
};

/// Writes `path` through a temporary file beside it, which is created with mode 0600.
pub fn write_private(
    path: &Path,
    may_replace: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> anyhow::Result<()> {
    let attempt = || {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // The temporary name would only puzzle the user.
        let file = tempfile::Builder::new()
            .prefix(".consent-explorer-")
            .tempfile_in(folder)
            .map_err(|error| io::Error::from(error.kind()))?;
        let mut out = BufWriter::with_capacity(1 << 16, file.as_file());
        write(&mut out)?;
        out.into_inner()?.sync_all()?;
        (if may_replace { file.persist(path) } else { file.persist_noclobber(path) })
            .map_err(|error| error.error)
    };
    attempt().map(drop).with_context(|| format!("cannot write {}", path.display()))
}
