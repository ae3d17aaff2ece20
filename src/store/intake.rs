//! Turns a batch into a segment of the events that this run wants.

use super::{Batch, Diagnosis, Key, Segment, batch::Record, segment::SegmentBuilder};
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
            self.since.is_none_or(|since| since <= time) && self.until.is_none_or(|until| time < until)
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
    /// What is fetched only because the `--save` file has missed it is wanted too.
    pub takes_missed: bool,
}

/// What became of a batch.
pub struct Taken {
    pub segment: Segment,
    /// Events of other types that were set aside.
    pub other_types: usize,
    /// Events that were left out of a period because they have no time.
    pub untimed: usize,
}

fn text_of(record: Record<'_>, field: Field) -> Option<Cow<'_, str>> {
    let token = Json::scanned(str::from_utf8(record.token(record.layout.slot_of(field)?)).ok()?);
    (!token.is_null()).then(|| token.text())
}

/// A time of thirteen digits, which is how Verify writes it, without the general reader's cost.
fn usual_time(record: Record<'_>) -> Option<Millis> {
    let digits: &[u8; 13] = record.token(record.layout.slot_of(Field::Time)?).try_into().ok()?;
    digits
        .iter()
        .all(u8::is_ascii_digit)
        .then(|| digits.iter().fold(0, |time, digit| time * 10 + Millis::from(digit - b'0')))
}

fn is_consent(record: Record<'_>) -> bool {
    record.layout.slot_of(Field::EventType).is_some_and(|slot| record.token(slot) == b"\"privacy_consent\"")
        || is_consent_type(text_of(record, Field::EventType).as_deref())
}

/// As [`Record::warm`], for some values of every event.
fn warm(batch: &Batch, fields: &[Field]) {
    for &field in fields {
        let first_byte = |record: Record<'_>| record.token(record.layout.slot_of(field)?).first().copied();
        std::hint::black_box((0..batch.len()).filter_map(|index| first_byte(batch.record(index))).max());
    }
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
            takes_missed: false,
        }
    }

    /// The events are numbered by their place in the batch.
    pub fn take(&self, batch: &Batch) -> Taken {
        let (mut keys, mut other_types, mut untimed) = (Vec::with_capacity(batch.len()), 0, 0);
        warm(batch, &[Field::Time, Field::EventType]);
        for index in 0..batch.len() {
            let record = batch.record(index);
            let time = usual_time(record)
                .or_else(|| self.zone.read(&text_of(record, Field::Time)?, Kind::Milliseconds));
            if !self.period.contains(time) {
                untimed += usize::from(time.is_none());
            } else if self.all_types || is_consent(record) {
                keys.push(Key { time: time.unwrap_or(Key::UNTIMED), arrival: index as u64 });
            } else {
                other_types += 1;
            }
        }
        keys.sort();
        if !self.filter.is_empty() {
            keys = self.matching(batch, &keys);
        }
        Taken { segment: self.build(batch, &keys, None), other_types, untimed }
    }

    /// Builds only the columns that the filter reads.
    fn matching(&self, batch: &Batch, keys: &[Key]) -> Vec<Key> {
        let terms: Vec<_> = [&self.filter.expr].into_iter().chain(&self.also).flat_map(Expr::terms).collect();
        terms.iter().for_each(|(term, _)| warm(batch, term.selector.scope.fields()));
        let partial = self.build(
            batch,
            keys,
            Some(&|key| terms.iter().any(|(term, _)| term.selector.scope.covers(key))),
        );
        let mut rows = partial.select(&self.filter.expr, &partial.kept);
        if let Ok(mut diagnosis) = self.diagnosis.lock() {
            diagnosis.take_if(|_| !rows.is_empty());
            diagnosis.iter_mut().for_each(|diagnosis| diagnosis.observe(&partial, &partial.kept));
        }
        self.also.iter().for_each(|also| rows.add(&partial.select(also, &partial.kept)));
        rows.iter().map(|row| keys[row]).collect()
    }

    /// With `only`, a segment of just the columns whose keys pass it.
    fn build(&self, batch: &Batch, keys: &[Key], only: Option<&dyn Fn(&str) -> bool>) -> Segment {
        let mut builder = SegmentBuilder::new(|key: &str| only.is_none_or(|only| only(key)));
        for &key in keys {
            let record = batch.record(key.arrival as usize);
            if only.is_none() {
                record.warm();
            }
            builder.push(key, record.layout, |slot| record.token(slot));
        }
        builder.finish(&self.zone)
    }
}
