//! The newest event in a `--save` file does not show how far a tenant has been read: a webhook may
//! come while the tenant is down, and history is not read in order of `indexed_at`. So a marker beside
//! the file, `.FILE.gap`, holds the instant from which the tenant is still to be read.

use super::Saver;
use crate::{event::time::Millis, files::write_private};
use std::{fs, io::ErrorKind, sync::Arc};

#[derive(Clone)]
pub struct SaveGap {
    /// The `indexed_at` up to which earlier runs have left the file whole.
    pub from: Option<Millis>,
    advance: Arc<dyn Fn(Millis) + Send + Sync>,
}

impl SaveGap {
    /// For a gap that is noted somewhere else than beside a file.
    pub fn new(from: Option<Millis>, advance: impl Fn(Millis) + Send + Sync + 'static) -> Self {
        Self {
            from,
            advance: Arc::new(advance),
        }
    }

    /// `asked_from` is where this run's own history starts. A pipe has no gap. With `is_shared`, other
    /// sources write to the file too, so the marker must stay.
    pub fn open(
        saver: &Saver,
        asked_from: Millis,
        is_shared: bool,
    ) -> anyhow::Result<Option<Self>> {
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
            text => Some(
                text.ok()
                    .and_then(|text| text.trim().parse().ok())
                    .unwrap_or(0),
            ),
        };
        let from = marked.into_iter().chain(saver.newest).min();
        let mark = |marker: &std::path::Path, from: Millis| {
            write_private(marker, true, |out| write!(out, "{from}"))
        };
        match mark(
            &marker,
            from.map_or(asked_from, |from| from.min(asked_from)),
        ) {
            Err(error) if is_shared => Err(error),
            // A file that only the tenant writes to is worth saving in a folder that takes no new one.
            _ if is_shared => Ok(Some(Self::new(from, move |instant| {
                _ = mark(&marker, instant)
            }))),
            _ => Ok(Some(Self::new(from, move |_| _ = fs::remove_file(&marker)))),
        }
    }

    /// Notes that the file has all that the tenant indexed before `instant`. Should that fail, the old
    /// marker costs a longer catch-up, and no event.
    pub fn advance(&self, instant: Millis) {
        (self.advance)(instant);
    }
}
