//! The newest event in a `--save` file does not show how far a tenant has been read: a webhook may
//! come while the tenant is down, and history is not read in order of `indexed_at`. So a marker beside
//! the file, `.FILE.gap`, holds the instant from which the tenant is still to be read.

use super::Saver;
use crate::{event::time::Millis, files::write_private};
use std::{fs, io::ErrorKind, path::PathBuf};

#[derive(Clone)]
pub struct Gap {
    /// The `indexed_at` up to which earlier runs have left the file whole.
    pub from: Option<Millis>,
    marker: PathBuf,
    /// Sources other than the tenant write to the file, so the marker must stay.
    is_shared: bool,
}

impl Gap {
    /// `asked_from` is where this run's own history starts. A pipe has no gap.
    pub fn open(saver: &Saver, asked_from: Millis, is_shared: bool) -> anyhow::Result<Option<Self>> {
        if !saver.is_file {
            return Ok(None);
        }
        let name = saver.path.file_name().unwrap_or_default().to_string_lossy();
        let marker = saver.path.with_file_name(format!(".{name}.gap"));
        let marked = match fs::read_to_string(&marker) {
            // The file that it was about is gone.
            _ if saver.is_new => None,
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            // A damaged marker vouches for nothing.
            text => Some(text.ok().and_then(|text| text.trim().parse().ok()).unwrap_or(0)),
        };
        let gap = Self { from: marked.into_iter().chain(saver.newest).min(), marker, is_shared };
        match gap.mark(gap.from.map_or(asked_from, |from| from.min(asked_from))) {
            Err(error) if is_shared => Err(error),
            // A file that only the tenant writes to is worth saving in a folder that takes no new one.
            _ => Ok(Some(gap)),
        }
    }

    fn mark(&self, from: Millis) -> anyhow::Result<()> {
        write_private(&self.marker, true, |out| write!(out, "{from}"))
    }

    /// Notes that the file has all that the tenant indexed before `instant`. Should that fail, the old
    /// marker costs a longer catch-up, and no event.
    pub fn advance(&self, instant: Millis) {
        if self.is_shared {
            _ = self.mark(instant);
        } else {
            _ = fs::remove_file(&self.marker);
        }
    }
}
