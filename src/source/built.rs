//! Segments that have been built from batches, with everything else that the collector needs to know about them.
//!
//! A batch is a list of tokenized events, and a segment is the store's columnar form of those that the run's [`Intake`]
//! (its filter, period and event types) accepts. Anything that can be computed per segment is computed here, on the
//! building thread, because the collector is a single thread that every event passes through.

use crate::{
    event::SlotMap,
    store::{Batch, Fingerprints, Intake, IntakeResult, Segment, SegmentInProgress},
};
use std::sync::Arc;

/// A segment that is ready for the collector.
pub(super) struct BuiltSegment {
    /// The accepted events, and counts of the others.
    pub taken: IntakeResult,
    /// The hashes by which repeats among the accepted events are recognized.
    pub fingerprints: Fingerprints,
    /// The events for the `--save` file, or `None` if the run has no such file.
    pub to_save: Option<EventsToSave>,
    pub arrivals: ArrivedEvents,
}

impl BuiltSegment {
    pub fn new(taken: IntakeResult, arrivals: ArrivedEvents) -> Self {
        Self {
            fingerprints: Fingerprints::from_segment(&taken.segment),
            taken,
            to_save: None,
            arrivals,
        }
    }
}

/// The events of a batch as `--save` needs them: of every type, and whether or not they match the filter.
pub(super) struct EventsToSave {
    pub segment: Segment,
    pub fingerprints: Fingerprints,
}

/// A summary of all the events that arrived, including those that the intake rejected.
#[derive(Default)]
pub(super) struct ArrivedEvents {
    pub count: usize,
    /// The keys of their fields, in order of first appearance.
    pub fields: Vec<Arc<str>>,
    /// The set of fields that are already in `fields`.
    listed_fields: SlotMap<()>,
}

impl ArrivedEvents {
    /// Counts the events of `batch`, and lists any new fields that they have.
    pub fn add(&mut self, batch: &Batch) {
        self.count += batch.len();
        for slot in batch.layouts().iter().flat_map(|layout| layout.slots()) {
            self.listed_fields
                .get_or_insert_with(slot, || self.fields.push(slot.key.clone()));
        }
    }
}

/// Merges small batches into large segments.
///
/// The segments have no effect on the run until a feed sends them, so a source may build them early and discard them.
pub(super) struct BatchMerger<'a> {
    intake: &'a Intake,
    /// The segment that is being filled.
    current: SegmentInProgress<'a>,
    /// What has arrived since `current` was begun.
    arrivals: ArrivedEvents,
    finished: Vec<BuiltSegment>,
}

impl<'a> BatchMerger<'a> {
    pub fn new(intake: &'a Intake) -> Self {
        Self {
            intake,
            current: intake.begin(),
            arrivals: ArrivedEvents::default(),
            finished: Vec::new(),
        }
    }

    /// Adds `batch` to the current segment, or to a new one if it does not fit.
    pub fn add(&mut self, batch: &Batch) {
        if !self.current.has_room_for(batch) {
            let full = std::mem::replace(self, Self::new(self.intake));
            self.finished = full.finish();
        }
        self.current.add(batch);
        self.arrivals.add(batch);
    }

    /// Returns the segments in order. The list is empty if no event was added.
    pub fn finish(mut self) -> Vec<BuiltSegment> {
        if self.arrivals.count > 0 {
            let last = BuiltSegment::new(self.current.finish(), self.arrivals);
            self.finished.push(last);
        }
        self.finished
    }
}
