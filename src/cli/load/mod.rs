//! Provides a command with a backend that it can query, whatever the sources are.
//!
//! An archive is queried where it is, unless it is followed. All other sources are read into memory. [`load`] keeps
//! every event that the command needs, while [`for_each_batch`] keeps none, and so suits answers that can be added up.

mod plan;
mod read;
mod warnings;

pub use plan::LoadPlan;
pub use read::{ReadLoop, read_sources, register_stop_flag};
pub use warnings::explain_no_matches;

use super::{
    archive::{ArchiveAccess, archive_status},
    messages::print_messages,
    setup::Setup,
    subjects,
};
use crate::{
    backend::{Backend, Cancel, Memory, Selection, SharedCaches},
    output::warnings::remarks,
    source::LoadStatus,
    store::{Key, Rows},
};
use anyhow::Result;
use std::sync::Arc;
use warnings::{check_fields, warn_about_missing_changes};

/// The events of a command, ready to be queried.
pub struct Loaded {
    pub backend: Arc<dyn Backend>,
    /// Selects the events in `backend` that match the command's filter.
    pub selection: Selection,
    /// What happened while the events were read.
    pub status: LoadStatus,
    /// Whether the filter was applied while reading, in which case a lack of matches has already been explained.
    was_filtered: bool,
}

impl Loaded {
    /// Prints why the filter matches no event, if that is so and has not been explained yet.
    pub fn explain_if_empty(&self, setup: &Setup) -> Result<()> {
        if self.was_filtered || self.selection.filter.is_empty() {
            return Ok(());
        }

        let cancel = Cancel::default();
        let last_match = self.backend.window(&self.selection, Key::END, 1, &cancel)?;
        if last_match.rows.is_empty() {
            let diagnosis = self.backend.diagnose(&self.selection, &cancel)?;
            explain_no_matches(setup, &diagnosis, "event");
        }
        Ok(())
    }
}

/// Loads every event that `plan` needs.
pub fn load(setup: &Setup, plan: &LoadPlan<'_>) -> Result<Loaded> {
    let everyone = match open_archive(setup, plan)? {
        Some(loaded) => loaded,
        None => read_into_memory(setup, plan)?,
    };
    if plan.subjects.is_empty() {
        return Ok(everyone);
    }

    let events = subjects::load_events(plan.subjects, &*everyone.backend, setup)?;
    Ok(Loaded {
        backend: Arc::new(memory_backend(events, &everyone.status)),
        ..everyone
    })
}

/// Calls `on_batch` with a backend for each batch of events and the selection of its matches, and keeps no events.
///
/// `on_batch` returns whether it has seen a match so far. An archive is passed as a single batch.
pub fn for_each_batch(
    setup: &Setup,
    plan: &LoadPlan<'_>,
    mut on_batch: impl FnMut(&dyn Backend, &Selection) -> Result<bool>,
) -> Result<LoadStatus> {
    // Only a later event may show whose an event is, so a person's events cannot be selected batch by batch.
    let single_batch = if plan.subjects.is_empty() {
        open_archive(setup, plan)?
    } else {
        Some(load(setup, plan)?)
    };
    if let Some(loaded) = single_batch {
        let has_match = on_batch(&*loaded.backend, &loaded.selection)?;
        if !has_match {
            loaded.explain_if_empty(setup)?;
        }
        return Ok(loaded.status);
    }

    let selection = plan.selection(setup);
    let bounded = read_sources(setup, plan, |bounded, segment| {
        let backend = memory_backend(Rows::from_segment(segment), &bounded.collector.status);
        on_batch(&backend, &selection)?;
        Ok(())
    })?;
    Ok(bounded.collector.status.clone())
}

/// Returns a backend over `events` that shares no caches with any other.
pub fn memory_backend(events: Rows, status: &LoadStatus) -> Memory {
    Memory::new(events, status, SharedCaches::default())
}

/// Opens the archive for queries. Returns `None` if the source is not an archive, or if the run follows it.
fn open_archive(setup: &Setup, plan: &LoadPlan<'_>) -> Result<Option<Loaded>> {
    if setup.is_endless() {
        return Ok(None);
    }
    let Some(archive) = setup.open_archive(ArchiveAccess::Once)? else {
        return Ok(None);
    };

    let status = archive_status(&archive);
    print_messages(&status.remarks());
    check_fields(setup, plan, &status)?;
    if plan.reads_changes(setup) {
        let without_changes = Selection::default().and(remarks::modified_without_changes());
        warn_about_missing_changes(archive.count(&without_changes, &Cancel::default())?);
    }

    Ok(Some(Loaded {
        backend: Arc::new(archive),
        selection: Selection::matching(setup.filter.clone()),
        status,
        was_filtered: false,
    }))
}

fn read_into_memory(setup: &Setup, plan: &LoadPlan<'_>) -> Result<Loaded> {
    let bounded = read_sources(setup, plan, |bounded, segment| {
        bounded.keep_all(segment);
        Ok(())
    })?;

    let status = bounded.collector.status.clone();
    Ok(Loaded {
        backend: Arc::new(memory_backend(bounded.store.rows(), &status)),
        selection: plan.selection(setup),
        status,
        was_filtered: !plan.needs_all,
    })
}
