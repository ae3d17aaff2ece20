//! Turns a batch into a segment of the events that this run wants.

mod prefilter;
mod shared_values;

use crate::store::{
    Batch, Diagnosis, Key, Projection, Rejected, Segment,
    batch::{BatchEvent, MAX_ROWS},
    encode::builder::{Keyed, SegmentBuilder},
    intake::prefilter::{Prefilter, PrefilterResult},
    intake::shared_values::FilterInputs,
    repeats::fingerprint::{Digester, Fingerprinter},
};
use crate::{
    event::{
        Field, Kind, is_consent_type,
        json::Json,
        time::{Millis, Zone},
    },
    filter::{Expr, Filter},
};
use std::{
    borrow::Cow,
    sync::{Arc, Mutex},
};

/// Learns why a filter matches nothing from the events that it turns away. Emptied by the first match.
pub type SharedDiagnosis = Arc<Mutex<Option<Diagnosis>>>;

/// `since <= time < until`.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Period {
    pub since: Option<Millis>,
    pub until: Option<Millis>,
}

impl Period {
    /// An event without a time is in no period but the unbounded one.
    pub fn contains(self, time: Option<Millis>) -> bool {
        time.map_or(self == Self::default(), |time| {
            self.since.is_none_or(|since| since <= time)
                && self.until.is_none_or(|until| time < until)
        })
    }
}

#[derive(Debug, Clone)]
pub struct Intake {
    pub zone: Zone,
    pub period: Period,
    pub all_types: bool,
    /// What does not match is never stored, so that a dump larger than memory can be cut down.
    pub filter: Filter,
    /// Events to store although they do not match.
    pub also: Option<Expr>,
    pub diagnosis: SharedDiagnosis,
    /// The fields to store, where not all are needed. An event without an id keeps them all, since only its whole
    /// text tells it from another.
    pub projection: Option<Arc<Projection>>,
    /// What is fetched only because the `--save` file has missed it is wanted too.
    pub takes_missed: bool,
}

/// What became of a batch.
pub struct Taken {
    pub segment: Segment,
    /// The events that the filter rejected although it might accept a copy of them, in the order of their keys.
    pub rejected: Vec<Rejected>,
    /// Events of other types that were set aside.
    pub other_types: usize,
    /// Events that were left out of a period because they have no time.
    pub untimed: usize,
    /// For [`Intake::diagnose`].
    outcome: FilterOutcome,
}

#[derive(Default)]
enum FilterOutcome<Columns = Box<Segment>> {
    #[default]
    NotAsked,
    HasMatch,
    /// The columns that the filter reads, of the events that it turned away.
    NoMatch(Columns),
}

fn text_of(record: BatchEvent<'_>, field: Field) -> Option<Cow<'_, str>> {
    let token = Json::scanned(str::from_utf8(record.token(record.layout.slot_of(field)?)).ok()?);
    (!token.is_null()).then(|| token.text())
}

/// A time of thirteen digits, which is how Verify writes it, without the general reader's cost.
fn usual_time(record: BatchEvent<'_>) -> Option<Millis> {
    let digits: &[u8; 13] = record
        .token(record.layout.slot_of(Field::Time)?)
        .try_into()
        .ok()?;
    digits.iter().all(u8::is_ascii_digit).then(|| {
        digits
            .iter()
            .fold(0, |time, digit| time * 10 + Millis::from(digit - b'0'))
    })
}

fn is_consent(record: BatchEvent<'_>) -> bool {
    record
        .layout
        .slot_of(Field::EventType)
        .is_some_and(|slot| record.token(slot) == b"\"privacy_consent\"")
        || is_consent_type(text_of(record, Field::EventType).as_deref())
}

impl Intake {
    pub fn everything(zone: Zone) -> Self {
        Self {
            zone,
            period: Period::default(),
            all_types: true,
            filter: Filter::default(),
            also: None,
            diagnosis: Arc::default(),
            projection: None,
            takes_missed: false,
        }
    }

    /// Returns whether the filter names a field that may differ between the copies of an event.
    pub fn filters_on_envelope(&self) -> bool {
        !FilterInputs::new(&self.filter.expr).are_shared_fields()
    }

    /// The events are numbered by their place in the batch.
    pub fn take(&self, batch: &Batch) -> Taken {
        let mut taking = self.begin();
        taking.add(batch);
        let mut taken = taking.finish();
        self.diagnose(&mut taken);
        taken
    }

    /// Starts a segment of several batches. It leaves no trace until it goes to [`Intake::diagnose`].
    pub fn begin(&self) -> Taking<'_> {
        let is_asked = !self.filter.is_empty()
            && self
                .diagnosis
                .lock()
                .is_ok_and(|diagnosis| diagnosis.is_some());
        Taking {
            intake: self,
            filter: Prefilter::new(&self.filter.expr),
            also: self.also.as_ref().map(Prefilter::new),
            of_filter: Projection::of_filter(&self.filter.expr),
            digests: Vec::new(),
            rejected: Vec::new(),
            builder: SegmentBuilder::default(),
            arrived: 0,
            other_types: 0,
            untimed: 0,
            outcome: if is_asked {
                FilterOutcome::NoMatch(SegmentBuilder::default())
            } else {
                FilterOutcome::NotAsked
            },
        }
    }

    /// Lets the diagnosis see what the filter made of some events.
    pub fn diagnose(&self, taken: &mut Taken) {
        let Ok(mut diagnosis) = self.diagnosis.lock() else {
            return;
        };
        match (std::mem::take(&mut taken.outcome), &mut *diagnosis) {
            (FilterOutcome::HasMatch, diagnosis) => *diagnosis = None,
            (FilterOutcome::NoMatch(rejected), Some(diagnosis)) => {
                diagnosis.observe(&rejected, &rejected.kept)
            }
            _ => {}
        }
    }

    fn time_of(&self, record: BatchEvent<'_>) -> Option<Millis> {
        usual_time(record).or_else(|| {
            self.zone
                .read(&text_of(record, Field::Time)?, Kind::Milliseconds)
        })
    }
}

/// A segment in the making.
pub struct Taking<'a> {
    intake: &'a Intake,
    filter: Prefilter<'a>,
    also: Option<Prefilter<'a>>,
    /// The fields that the filter reads.
    of_filter: Projection,
    builder: SegmentBuilder,
    /// With a projection, those of the segment in the order of arrival.
    digests: Vec<u64>,
    rejected: Vec<Rejected>,
    arrived: usize,
    other_types: usize,
    untimed: usize,
    outcome: FilterOutcome<SegmentBuilder>,
}

impl Taking<'_> {
    pub fn has_room_for(&self, batch: &Batch) -> bool {
        self.arrived + batch.len() <= MAX_ROWS
    }

    /// The events are numbered on from those of the batch before.
    pub fn add(&mut self, batch: &Batch) {
        let (intake, mut events) = (self.intake, Vec::with_capacity(batch.len()));
        for index in 0..batch.len() {
            let record = batch.record(index);
            let time = intake.time_of(record);
            if !intake.period.contains(time) {
                self.untimed += usize::from(time.is_none());
            } else if intake.all_types || is_consent(record) {
                let arrival = (self.arrived + index) as u64;
                events.push((
                    Key {
                        time: time.unwrap_or(Key::UNTIMED),
                        arrival,
                    },
                    index,
                ));
            } else {
                self.other_types += 1;
            }
        }
        if !intake.filter.is_empty() {
            events = self.matching(batch, &events);
        }
        match &intake.projection {
            Some(projection) => self.add_projected(batch, events, projection),
            None => self.builder.add(batch, &events, None),
        }
        self.arrived += batch.len();
    }

    fn add_projected(&mut self, batch: &Batch, mut events: Vec<Keyed>, projection: &Projection) {
        let without_id: Vec<Keyed> = events
            .extract_if(.., |(_, index)| !batch.record(*index).has_id())
            .collect();
        let mut digester = Digester::new(batch, Some(projection));
        self.digests.resize(self.arrived + batch.len(), 0);
        events
            .iter()
            .for_each(|&(key, index)| self.digests[key.arrival as usize] = digester.digest(index));
        self.builder.add(batch, &events, Some(projection));
        self.builder.add(batch, &without_id, None);
    }

    /// The events to store of those that the filter is asked about.
    fn matching(&mut self, batch: &Batch, events: &[Keyed]) -> Vec<Keyed> {
        let zone = &self.intake.zone;
        let PrefilterResult {
            mut matching,
            unsettled,
        } = self.filter.sift(batch, events, zone);
        match &mut self.outcome {
            FilterOutcome::NoMatch(rejected) if matching.is_empty() => {
                rejected.add(batch, events, Some(&self.of_filter))
            }
            FilterOutcome::NoMatch(_) => self.outcome = FilterOutcome::HasMatch,
            FilterOutcome::NotAsked | FilterOutcome::HasMatch => {}
        }
        if let Some(also) = &self.also {
            matching.extend(also.matching(batch, events, zone));
            matching.sort_unstable();
            matching.dedup();
        }
        let mut fingerprinter = Fingerprinter::new(batch);
        for (key, index) in prefilter::without(&unsettled, &matching, batch) {
            if let Some(print) = fingerprinter.fingerprint(key, index) {
                self.rejected.push(Rejected { key, print });
            }
        }
        matching
    }

    pub fn finish(self) -> Taken {
        let Self {
            intake: Intake {
                zone, projection, ..
            },
            builder,
            digests,
            mut rejected,
            other_types,
            untimed,
            ..
        } = self;
        rejected.sort_by_key(|event| event.key);
        let outcome = match self.outcome {
            FilterOutcome::NotAsked => FilterOutcome::NotAsked,
            FilterOutcome::HasMatch => FilterOutcome::HasMatch,
            FilterOutcome::NoMatch(rejected) => FilterOutcome::NoMatch(Box::new(
                rejected.finish(Some(Arc::new(self.of_filter)), zone),
            )),
        };
        let mut segment = builder.finish(projection.clone(), zone);
        if projection.is_some() {
            segment.omitted_digests = segment
                .keys
                .iter()
                .map(|key| digests[key.arrival as usize])
                .collect();
        }
        Taken {
            segment,
            rejected,
            other_types,
            untimed,
            outcome,
        }
    }
}
