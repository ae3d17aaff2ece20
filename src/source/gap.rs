//! Webhooks reach the `--save` file at once, so its newest event may hide a stretch that a tenant has
//! not yet been asked for. Until that is fetched, a file beside it says where the stretch begins.

use crate::event::time::Millis;
use anyhow::Context;
use std::{
    fs,
    path::{Path, PathBuf},
};

#[derive(Clone)]
pub struct Gap {
    /// The `indexed_at` up to which the file is known to be whole.
    pub from: Millis,
    marker: PathBuf,
}

impl Gap {
    /// The gap after the file's `newest` event, or an earlier one that is still open.
    pub fn open(save_file: &Path, newest: Millis, is_listening: bool) -> anyhow::Result<Self> {
        let name = save_file.file_name().unwrap_or_default().to_string_lossy();
        let marker = save_file.with_file_name(format!(".{name}.gap"));
        let earlier = fs::read_to_string(&marker).ok().and_then(|text| text.trim().parse::<Millis>().ok());
        if is_listening && earlier.is_none() {
            fs::write(&marker, newest.to_string())
                .with_context(|| format!("cannot write {}", marker.display()))?;
        }
        Ok(Self { from: earlier.map_or(newest, |earlier| earlier.min(newest)), marker })
    }

    pub fn close(self) {
        // A marker that stays costs a longer catch-up, and no event.
        _ = fs::remove_file(self.marker);
    }
}
