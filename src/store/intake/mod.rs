//! Turns batches of tokenized events into segments of the events that this run wants.
//!
//! An event is dropped here if it is outside the period, of another type, or does not match the filter. That lets a
//! run work through more events than fit in memory, but what was dropped cannot be looked at later. The intake
//! therefore gathers what is needed of dropped events as they pass: their counts, the fingerprints by which their
//! repeats are recognized, and the material for a *diagnosis* of why a filter matches nothing.

mod envelope;
mod period;
mod prefilter;
mod shared_values;

pub use period::Period;

use super::{
    batch::{Batch, MAX_ROWS},
    encode::{KeyedEvent, SegmentBuilder},
    key::Key,
    projection::Projection,
    query::Diagnosis,
    repeats::{Digester, Fingerprinter, RejectedEvent},
    segment::Segment,
};
use crate::{
    event::time::Zone,
    filter::{Expr, Filter},
};
use prefilter::{Prefilter, PrefilterResult};
use shared_values::FilterInputs;
use std::sync::{Arc, Mutex};

/// A diagnosis that learns from the events that a filter rejects. The first match replaces it with `None`.
pub type SharedDiagnosis = Arc<Mutex<Option<Diagnosis>>>;

/// Which events, and which of their fields, a run stores.
#[derive(Debug, Clone)]
pub struct Intake {
    /// The zone of times that are written without one.
    pub zone: Zone,
    /// Events outside it are not stored.
    pub period: Period,
    /// Whether events other than consent events are stored.
    pub all_types: bool,
    /// What does not match is never stored, so that a dump larger than memory can be narrowed down.
    pub filter: Filter,
    /// Events that match this are stored even if they do not match the filter.
    pub also_stored: Option<Expr>,
    /// Holds `None` unless the run is to explain a filter that matches nothing.
    pub diagnosis: SharedDiagnosis,
    /// The fields to store, or `None` for all. An event without an id keeps them all, because only its whole text
    /// tells it from another.
    pub projection: Option<Arc<Projection>>,
    /// Whether events are wanted that are fetched only because the `--save` file missed them.
    pub takes_missed: bool,
}

/// What an [`Intake`] made of one or more batches.
pub struct IntakeResult {
    /// The events to store. Their arrival numbers start at zero.
    pub segment: Segment,
    /// The events that the filter rejected although it might accept a copy of them, in the order of their keys.
    pub rejected: Vec<RejectedEvent>,
    /// The number of events that were left out because they are of other types.
    pub other_types: usize,
    /// The number of events that were left out of a period because they have no time.
    pub untimed: usize,
    /// What [`Intake::diagnose`] has yet to see.
    outcome: FilterOutcome<Box<Segment>>,
}

/// What the diagnosis needs to know about some filtered events.
enum FilterOutcome<Columns> {
    /// No diagnosis is wanted.
    NotAsked,
    HasMatch,
    /// The filter rejected all events. These are the columns of them that it reads.
    NoMatch(Columns),
}

impl Intake {
    /// Returns an intake that stores every field of every event.
    pub fn everything(zone: Zone) -> Self {
        Self {
            zone,
            period: Period::default(),
            all_types: true,
            filter: Filter::default(),
            also_stored: None,
            diagnosis: Arc::default(),
            projection: None,
            takes_missed: false,
        }
    }

    /// Returns whether the filter names a field that may differ between the copies of an event.
    pub fn filters_on_envelope(&self) -> bool {
        !FilterInputs::new(&self.filter.expr).are_shared_fields()
    }

    /// Makes a segment of one batch, and updates the diagnosis. An event's arrival number is its index in the batch.
    pub fn ingest(&self, batch: &Batch) -> IntakeResult {
        let mut pending = self.begin();
        pending.add(batch);
        let mut result = pending.finish();
        self.diagnose(&mut result);
        result
    }

    /// Starts a segment of several batches.
    ///
    /// It has no effect on the run until its result goes to [`Intake::diagnose`], so it can be thrown away.
    pub fn begin(&self) -> SegmentInProgress<'_> {
        let wants_diagnosis = !self.filter.is_empty()
            && self
                .diagnosis
                .lock()
                .is_ok_and(|diagnosis| diagnosis.is_some());
        let outcome = if wants_diagnosis {
            let filtered_fields = Arc::new(Projection::from_filter(&self.filter.expr));
            FilterOutcome::NoMatch(SegmentBuilder::new(Some(filtered_fields)))
        } else {
            FilterOutcome::NotAsked
        };

        SegmentInProgress {
            intake: self,
            filter: Prefilter::new(&self.filter.expr),
            also_stored: self.also_stored.as_ref().map(Prefilter::new),
            builder: SegmentBuilder::new(self.projection.clone()),
            digests: Vec::new(),
            rejected: Vec::new(),
            arrived: 0,
            other_types: 0,
            untimed: 0,
            outcome,
        }
    }

    /// Updates the diagnosis with what the filter made of the events of `result`. A second call does nothing.
    pub fn diagnose(&self, result: &mut IntakeResult) {
        let Ok(mut diagnosis) = self.diagnosis.lock() else {
            return;
        };
        match std::mem::replace(&mut result.outcome, FilterOutcome::NotAsked) {
            FilterOutcome::NotAsked => {}
            FilterOutcome::HasMatch => *diagnosis = None,
            FilterOutcome::NoMatch(rejected) => {
                if let Some(diagnosis) = &mut *diagnosis {
                    diagnosis.observe(&rejected, &rejected.kept);
                }
            }
        }
    }
}

/// A segment to which batches are still being added.
pub struct SegmentInProgress<'a> {
    intake: &'a Intake,
    filter: Prefilter<'a>,
    also_stored: Option<Prefilter<'a>>,
    builder: SegmentBuilder,
    /// By arrival number, what the omitted fields add to each event's fingerprint. It is empty without a projection.
    digests: Vec<u64>,
    rejected: Vec<RejectedEvent>,
    /// The number of events in all batches so far, whether they are stored or not.
    arrived: usize,
    other_types: usize,
    untimed: usize,
    outcome: FilterOutcome<SegmentBuilder>,
}

impl SegmentInProgress<'_> {
    /// Returns whether all events of `batch` would still fit in the segment.
    pub fn has_room_for(&self, batch: &Batch) -> bool {
        self.arrived + batch.len() <= MAX_ROWS
    }

    /// Adds the wanted events of `batch`. Their arrival numbers follow those of the previous batch.
    pub fn add(&mut self, batch: &Batch) {
        let intake = self.intake;
        let mut events = self.select_by_time_and_type(batch);
        if !intake.filter.is_empty() {
            events = self.apply_filter(batch, &events);
        }

        match &intake.projection {
            Some(projection) => self.add_projected(batch, events, projection),
            None => self.builder.add(batch, &events),
        }
        self.arrived += batch.len();
    }

    /// Returns the events that are in the period and of a wanted type, and counts the others.
    fn select_by_time_and_type(&mut self, batch: &Batch) -> Vec<KeyedEvent> {
        let intake = self.intake;
        let mut events = Vec::with_capacity(batch.len());
        for index in 0..batch.len() {
            let event = batch.event(index);
            let time = envelope::read_time(event, &intake.zone);
            if !intake.period.contains(time) {
                self.untimed += usize::from(time.is_none());
            } else if intake.all_types || envelope::is_consent(event) {
                let key = Key {
                    time: time.unwrap_or(Key::UNTIMED),
                    arrival: (self.arrived + index) as u64,
                };
                events.push(KeyedEvent { key, index });
            } else {
                self.other_types += 1;
            }
        }
        events
    }

    /// Returns those of `events` that are to be stored, and records what is needed of the others.
    fn apply_filter(&mut self, batch: &Batch, events: &[KeyedEvent]) -> Vec<KeyedEvent> {
        let zone = &self.intake.zone;
        let PrefilterResult {
            mut matching,
            unsettled,
        } = self.filter.partition(batch, events, zone);

        if let FilterOutcome::NoMatch(rejected) = &mut self.outcome {
            if matching.is_empty() {
                rejected.add(batch, events);
            } else {
                self.outcome = FilterOutcome::HasMatch;
            }
        }

        if let Some(also_stored) = &self.also_stored {
            matching.extend(also_stored.matching(batch, events, zone));
            matching.sort_unstable();
            matching.dedup();
        }

        let mut fingerprinter = Fingerprinter::new(batch);
        for KeyedEvent { key, index } in prefilter::without(&unsettled, &matching, batch) {
            if let Some(print) = fingerprinter.fingerprint(index, key.time) {
                self.rejected.push(RejectedEvent { key, print });
            }
        }
        matching
    }

    fn add_projected(
        &mut self,
        batch: &Batch,
        mut events: Vec<KeyedEvent>,
        projection: &Projection,
    ) {
        let without_id: Vec<KeyedEvent> = events
            .extract_if(.., |event| !batch.event(event.index).has_id())
            .collect();

        let mut digester = Digester::new(batch, Some(projection));
        self.digests.resize(self.arrived + batch.len(), 0);
        for event in &events {
            self.digests[event.key.arrival as usize] = digester.digest(event.index);
        }

        self.builder.add(batch, &events);
        self.builder.add_whole(batch, &without_id);
    }

    /// Builds the segment.
    pub fn finish(mut self) -> IntakeResult {
        let zone = &self.intake.zone;
        let outcome = match self.outcome {
            FilterOutcome::NotAsked => FilterOutcome::NotAsked,
            FilterOutcome::HasMatch => FilterOutcome::HasMatch,
            FilterOutcome::NoMatch(rejected) => {
                FilterOutcome::NoMatch(Box::new(rejected.finish(zone)))
            }
        };

        let mut segment = self.builder.finish(zone);
        if segment.projection.is_some() {
            let digest = |key: &Key| self.digests[key.arrival as usize];
            segment.omitted_digests = segment.keys.iter().map(digest).collect();
        }

        self.rejected.sort_by_key(|event| event.key);
        IntakeResult {
            segment,
            rejected: self.rejected,
            other_types: self.other_types,
            untimed: self.untimed,
            outcome,
        }
    }
}
