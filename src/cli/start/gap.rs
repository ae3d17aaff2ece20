//! Finds out which of a tenant's events earlier runs have not stored.
//!
//! A gap starts at the instant up to which a `--save` file or an archive is known to be complete. The tenant source
//! reads from there, and moves that instant forward as it goes. A gap that starts too early only costs a longer
//! catch-up, while one that starts too late loses events.

use crate::{
    backend::clickhouse::ArchiveWriter,
    cli::setup::Setup,
    event::time::{self, Millis},
    source::{
        save::{SaveGap, Saver},
        verify::DEFAULT_HISTORY,
    },
};
use anyhow::Result;
use std::{
    path::PathBuf,
    sync::atomic::{AtomicI64, Ordering},
};

/// How far a gap must move before that is written to the archive, since a row for every poll would be too many.
const MIN_RECORDED_ADVANCE: Millis = time::MINUTE;

/// Returns the gap of the `--save` file, or `None` if this run does not track one.
///
/// `paths` are the files that the run reads beside the tenant.
pub fn save_file_gap(setup: &Setup, saver: &Saver, paths: &[PathBuf]) -> Result<Option<SaveGap>> {
    let has_other_sources =
        setup.sources.listen.is_some() || setup.sources.demo || !paths.is_empty();
    let moves_with_clock =
        setup.until.is_none() && setup.since.is_none_or(|since| since.is_relative);
    if moves_with_clock {
        return SaveGap::open(saver, requested_start(setup), has_other_sources);
    }

    // Every run reads a fixed period in full, so it needs no gap. But if other sources write to the file too, the
    // marker that opening a gap leaves beside the file is still needed.
    if has_other_sources {
        SaveGap::open(saver, requested_start(setup), has_other_sources)?;
    }
    Ok(None)
}

/// Returns the gap of the archive for `tenant`, or `None` if this run does not track one.
pub fn archive_gap(
    setup: &Setup,
    writer: &ArchiveWriter,
    tenant: String,
) -> Result<Option<SaveGap>> {
    // Only a run that stores every event up to now can vouch for a period.
    if setup.until.is_some() || !setup.filter.is_empty() {
        return Ok(None);
    }

    let unread_from = writer.unread_from(&tenant)?;
    let requested = requested_start(setup);
    let earliest = unread_from.map_or(requested, |unread_from| unread_from.min(requested));
    writer.set_unread_from(&tenant, earliest)?;

    let writer = writer.clone();
    let last_recorded = AtomicI64::new(0);
    let record_advance = move |instant| {
        if advance_if_due(&last_recorded, instant) {
            // If this fails, the older row stays, which only costs a longer catch-up.
            _ = writer.set_unread_from(&tenant, instant);
        }
    };
    Ok(Some(SaveGap::new(unread_from, record_advance)))
}

/// Sets `last_recorded` to `instant` if that is far enough ahead of it, and returns whether it was.
fn advance_if_due(last_recorded: &AtomicI64, instant: Millis) -> bool {
    let advance = |last: Millis| (instant - last >= MIN_RECORDED_ADVANCE).then_some(instant);
    last_recorded
        .fetch_update(Ordering::Relaxed, Ordering::Relaxed, advance)
        .is_ok()
}

fn requested_start(setup: &Setup) -> Millis {
    setup
        .since
        .map_or(time::now() - DEFAULT_HISTORY, |since| since.at)
}
