//! Tracks the *gap* in a `--save` file: the tenant's events that the file may still lack.
//!
//! The newest event in the file does not show how far the tenant has been read. A webhook may arrive while the tenant
//! is down, and history is not read in order of `indexed_at`. So a marker beside the file, `.FILE.gap`, holds the instant
//! from which the tenant is still to be read. When in doubt the gap is made wider, which costs time but loses no event.

use super::Saver;
use crate::{
    event::time::Millis,
    files::{IfExists, write_private},
};
use std::{fs, io::ErrorKind, path::Path, sync::Arc};

/// Where the gap starts, and a way to record that it has narrowed.
#[derive(Clone)]
pub struct SaveGap {
    /// The `indexed_at` up to which earlier runs have left the file complete, or `None` if they saved nothing.
    pub from: Option<Millis>,
    advance: Arc<dyn Fn(Millis) + Send + Sync>,
}

impl SaveGap {
    /// Creates a gap whose progress is recorded by calling `advance`, for example in an archive.
    pub fn new(from: Option<Millis>, advance: impl Fn(Millis) + Send + Sync + 'static) -> Self {
        Self {
            from,
            advance: Arc::new(advance),
        }
    }

    /// Reads the marker of the saver's file, and rewrites it for this run. Returns `None` for a pipe, which has no gap.
    ///
    /// `history_from` is where this run's history starts. With `is_shared`, other sources write to the file too, so the
    /// marker must stay. Otherwise it is removed once the history has been saved.
    pub fn open(
        saver: &Saver,
        history_from: Millis,
        is_shared: bool,
    ) -> anyhow::Result<Option<Self>> {
        if !saver.is_regular_file {
            return Ok(None);
        }
        let file_name = saver.path.file_name().unwrap_or_default().to_string_lossy();
        let marker = saver.path.with_file_name(format!(".{file_name}.gap"));

        // A marker beside a new file describes a file that has been deleted.
        let marked = if saver.is_new {
            None
        } else {
            read_marker(&marker)
        };
        let from = [marked, saver.newest_indexed_at]
            .into_iter()
            .flatten()
            .min();

        let unread_from = from.map_or(history_from, |from| from.min(history_from));
        let write_result = write_marker(&marker, unread_from);
        let gap = if is_shared {
            write_result?;
            Self::new(from, move |instant| _ = write_marker(&marker, instant))
        } else {
            // A file that only the tenant writes to is worth saving even in a folder where no marker can be created.
            Self::new(from, move |_| _ = fs::remove_file(&marker))
        };
        Ok(Some(gap))
    }

    /// Records that the file holds everything that the tenant indexed before `instant`.
    ///
    /// Errors are ignored: the old marker costs a longer catch-up, but no event.
    pub fn advance(&self, instant: Millis) {
        (self.advance)(instant);
    }
}

/// Returns the instant in the marker, or `None` if there is no marker.
fn read_marker(path: &Path) -> Option<Millis> {
    // A damaged marker proves nothing, so everything must be read again.
    const START_OF_TIME: Millis = 0;

    match fs::read_to_string(path) {
        Ok(text) => Some(text.trim().parse().unwrap_or(START_OF_TIME)),
        Err(error) if error.kind() == ErrorKind::NotFound => None,
        Err(_) => Some(START_OF_TIME),
    }
}

fn write_marker(path: &Path, instant: Millis) -> anyhow::Result<()> {
    write_private(path, IfExists::Replace, |out| write!(out, "{instant}"))
}
