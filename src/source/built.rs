//! Batches made into segments, with all else that the collector needs to know of them.

use crate::{
    event::SlotMap,
    store::{Batch, Fingerprints, Intake, Segment, Taken, Taking},
};
use std::sync::Arc;

pub(super) struct Built {
    pub taken: Taken,
    pub prints: Fingerprints,
    /// With `--save`, every event whatever the filter and its type.
    pub to_save: Option<(Segment, Fingerprints)>,
    pub arrivals: ArrivedEvents,
}

impl Built {
    pub fn of(taken: Taken, arrivals: ArrivedEvents) -> Self {
        Self {
            prints: Fingerprints::of(&taken.segment),
            taken,
            to_save: None,
            arrivals,
        }
    }
}

/// The events that came, whether they were taken or not.
#[derive(Default)]
pub(super) struct ArrivedEvents {
    pub count: usize,
    /// The keys of their fields, in the order in which they first came.
    pub fields: Vec<Arc<str>>,
    known: SlotMap<()>,
}

impl ArrivedEvents {
    pub fn add(&mut self, batch: &Batch) {
        self.count += batch.len();
        for slot in batch.layouts().iter().flat_map(|layout| layout.slots()) {
            self.known
                .get_or_insert_with(slot, || self.fields.push(slot.key.clone()));
        }
    }
}

/// Makes large segments of small batches. They count for nothing until a feed sends them.
pub(super) struct Builder<'a> {
    intake: &'a Intake,
    taking: Taking<'a>,
    arrivals: ArrivedEvents,
    done: Vec<Built>,
}

impl<'a> Builder<'a> {
    pub fn new(intake: &'a Intake) -> Self {
        Self {
            intake,
            taking: intake.begin(),
            arrivals: ArrivedEvents::default(),
            done: Vec::new(),
        }
    }

    pub fn add(&mut self, batch: &Batch) {
        if !self.taking.has_room_for(batch) {
            self.done = std::mem::replace(self, Self::new(self.intake)).finish();
        }
        self.taking.add(batch);
        self.arrivals.add(batch);
    }

    pub fn finish(mut self) -> Vec<Built> {
        if self.arrivals.count > 0 {
            self.done
                .push(Built::of(self.taking.finish(), self.arrivals));
        }
        self.done
    }
}
