//! Some thousands of events in time order, by column. A segment never changes once it is shared.

pub mod column;
pub mod dictionary;

use crate::event::{
    Event, Field, Fields,
    json::Json,
    layout::Layout,
    time::{Millis, Zone},
};
use crate::store::{Projection, bits::Bits, segment::column::Column};

use std::{
    borrow::Cow,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// An event's place in the order of all events, and its identity within a run.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Key {
    /// [`Key::UNTIMED`] for an event without a time, which therefore comes first.
    pub time: Millis,
    pub arrival: u64,
}

impl Key {
    pub const UNTIMED: Millis = Millis::MIN;
    pub const FIRST: Self = Self::at(Self::UNTIMED);
    pub const END: Self = Self {
        time: Millis::MAX,
        arrival: u64::MAX,
    };

    /// The key that no event at `time` comes before.
    pub const fn at(time: Millis) -> Self {
        Self { time, arrival: 0 }
    }

    /// The first key after this one.
    pub fn next(self) -> Self {
        Self {
            arrival: self.arrival.saturating_add(1),
            ..self
        }
    }
}

/// A layout, and the column of each of its slots.
pub(in crate::store) struct Shape {
    pub layout: Arc<Layout>,
    pub columns: Box<[u32]>,
}

impl Shape {
    /// For a slot that a [`Projection`] leaves out.
    pub const NO_COLUMN: u32 = u32::MAX;

    fn assert_stores(&self, is_read: impl Fn(&str) -> bool) {
        for (slot, &column) in self.layout.slots().iter().zip(&self.columns) {
            if column == Self::NO_COLUMN {
                assert_stored(!is_read(&slot.key), &slot.key);
            }
        }
    }
}

fn assert_stored(is_stored: bool, key: &str) {
    assert!(
        is_stored,
        "`{key}` is read, but the command's plan does not name it, so it was not stored"
    );
}

pub struct Segment {
    pub(in crate::store) id: u64,
    pub(in crate::store) keys: Vec<Key>,
    /// The rows that count: all but those that turned out to be repeats.
    pub(in crate::store) kept: Bits,
    pub(in crate::store) columns: Vec<Column>,
    /// It came while its source was being followed, and not as history.
    pub is_live: bool,
    pub(in crate::store) last_arrival: u64,
    pub(in crate::store) projection: Option<Arc<Projection>>,
    /// For each row, what the fields that are left out add to its fingerprint.
    pub(in crate::store) omitted_digests: Vec<u64>,
    shapes: Vec<Shape>,
    shape_of_row: Vec<u16>,
    known: [Option<u32>; Field::COUNT],
    pub(in crate::store) zone: Zone,
}

impl Segment {
    pub(in crate::store) fn new(
        keys: Vec<Key>,
        mut columns: Vec<Column>,
        shapes: Vec<Shape>,
        shape_of_row: Vec<u16>,
        projection: Option<Arc<Projection>>,
        zone: &Zone,
    ) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let mut known = [None::<u32>; _];
        for (field, number) in columns
            .iter()
            .zip(0..)
            .filter_map(|(column, number)| Some((column.field?, number)))
        {
            known[field as usize] = Some(number);
        }
        // `geoip` is looked up from `data.origin`, so it repeats those addresses.
        if let (Some(origin), Some(repeat)) = (
            known[Field::Origin as usize],
            known[Field::RequestIp as usize],
        ) {
            let (origin, repeat) = (
                columns[origin as usize].dictionary.clone(),
                &mut columns[repeat as usize].dictionary,
            );
            if origin.is_same(repeat) {
                *repeat = origin;
            }
        }
        // Such a column has only the values of events without an id.
        if let Some(projection) = &projection {
            for &field in Field::ALL.iter() {
                if !projection.has(field) {
                    known[field as usize] = None;
                }
            }
        }
        Self {
            id: MADE.fetch_add(1, Ordering::Relaxed),
            last_arrival: keys.iter().map(|key| key.arrival).max().unwrap_or(0),
            kept: Bits::all(keys.len()),
            keys,
            columns,
            is_live: false,
            projection,
            omitted_digests: Vec::new(),
            shapes,
            shape_of_row,
            known,
            zone: zone.clone(),
        }
    }

    pub fn len(&self) -> usize {
        self.kept.count()
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    /// The time of its last event.
    pub fn newest(&self) -> Millis {
        self.keys.last().map_or(Key::UNTIMED, |key| key.time)
    }

    /// Numbers the events from `first`, in the order in which they came.
    pub fn arrive(&mut self, first: u64, is_live: bool) {
        self.keys.iter_mut().for_each(|key| key.arrival += first);
        self.last_arrival += first;
        self.is_live = is_live;
    }

    #[inline]
    pub(in crate::store) fn column(&self, field: Field) -> Option<&Column> {
        let column = self.stored_column(field);
        if column.is_none()
            && let Some(projection) = &self.projection
        {
            assert_stored(projection.has(field), field.path());
        }
        column
    }

    #[inline]
    pub(in crate::store) fn stored_column(&self, field: Field) -> Option<&Column> {
        Some(&self.columns[self.known[field as usize]? as usize])
    }

    pub(in crate::store) fn assert_stores(&self, is_read: impl Fn(&str) -> bool) {
        if self.projection.is_some() {
            for shape in &self.shapes {
                shape.assert_stores(&is_read);
            }
        }
    }

    pub(in crate::store) fn row(&self, index: usize) -> Row<'_> {
        Row {
            segment: self,
            index: index as u32,
        }
    }

    pub fn column_keys(&self) -> impl Iterator<Item = &str> {
        self.assert_stores(|_| true);
        self.columns.iter().map(|column| &*column.key)
    }

    /// Hands `each` the JSON of every value of `field` but null, at least once.
    pub fn each_distinct(&self, field: Field, mut each: impl FnMut(&str)) {
        let Some(column) = self.column(field) else {
            return;
        };
        column.dictionary.for_each(|_, token| {
            if token != "null" {
                each(token)
            }
        });
    }

    /// The events in time order.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.kept.iter().map(|index| self.row(index))
    }

    pub fn rows_by_arrival(&self) -> Vec<Row<'_>> {
        let mut rows: Vec<_> = self.rows().collect();
        rows.sort_by_key(|row| row.key().arrival);
        rows
    }

    /// How many rows, repeats included, come before `key`.
    #[inline]
    pub(in crate::store) fn position(&self, key: Key) -> usize {
        self.keys.partition_point(|own| *own < key)
    }

    pub(in crate::store) fn layouts(&self) -> impl Iterator<Item = &Arc<Layout>> {
        self.shapes.iter().map(|shape| &shape.layout)
    }

    /// About the size of its events as JSON, which is what merging them takes.
    pub(in crate::store) fn text_bytes(&self) -> usize {
        let mut bytes = self
            .shape_of_row
            .iter()
            .map(|&shape| self.shapes[usize::from(shape)].layout.memory())
            .sum();
        for column in &self.columns {
            column.for_each_entry(&self.kept, |_, entry| {
                bytes += column.dictionary.get(entry).len()
            });
        }
        bytes
    }

    /// Without its layouts, which segments share.
    pub(in crate::store) fn memory(&self) -> usize {
        let shape = |shape: &Shape| size_of::<Shape>() + size_of_val(&*shape.columns);
        let rows = self.keys.len() * (size_of::<Key>() + size_of::<u16>());
        size_of::<Self>()
            + rows
            + size_of_val(&self.omitted_digests[..])
            + self.columns.iter().map(Column::memory).sum::<usize>()
            + self.shapes.iter().map(shape).sum::<usize>()
    }
}

/// One event, where it is kept. It is packed because an analysis holds millions.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub struct Row<'a> {
    segment: &'a Segment,
    index: u32,
}

impl<'a> Row<'a> {
    #[inline]
    pub(in crate::store) fn index(self) -> usize {
        self.index as usize
    }

    #[inline]
    pub fn key(self) -> Key {
        self.segment.keys[self.index()]
    }

    pub fn time(self) -> Option<Millis> {
        Some(self.key().time).filter(|&time| time != Key::UNTIMED)
    }

    /// As [`Fields::token`], for as long as the store is borrowed.
    #[inline]
    pub fn value(self, field: Field) -> Option<Cow<'a, str>> {
        self.segment
            .column(field)?
            .token(self.index())
            .filter(|token| token != "null")
    }

    /// Whether both are known to have one value in `field`, without reading it. Events of two segments never are.
    #[inline]
    pub fn shares_value_with(self, other: Self, field: Field) -> bool {
        let is_same = |column: &Column| column.entry(self.index()) == column.entry(other.index());
        std::ptr::eq(self.segment, other.segment) && self.segment.column(field).is_none_or(is_same)
    }

    pub(in crate::store) fn segment(self) -> &'a Segment {
        self.segment
    }

    fn shape(self) -> &'a Shape {
        &self.segment.shapes[usize::from(self.segment.shape_of_row[self.index()])]
    }

    pub(in crate::store) fn is_whole(self) -> bool {
        !self.shape().columns.contains(&Shape::NO_COLUMN)
    }

    fn assert_stores(self, is_read: impl Fn(&str) -> bool) {
        if self.segment.projection.is_some() {
            self.shape().assert_stores(is_read);
        }
    }

    pub fn event(self) -> Event {
        self.assert_stores(|_| true);
        self.stored_event()
    }

    /// A value that a [`Projection`] has left out is null.
    pub fn stored_event(self) -> Event {
        let shape = self.shape();
        Event::assemble(&shape.layout, &self.segment.zone, |slot, out| {
            let column = self.segment.columns.get(shape.columns[slot] as usize);
            out.push_str(
                column
                    .and_then(|column| column.token(self.index()))
                    .as_deref()
                    .unwrap_or("null"),
            );
        })
    }
}

impl Fields for Row<'_> {
    #[inline]
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        self.value(field)
    }

    fn zone(&self) -> &Zone {
        &self.segment.zone
    }
}

impl crate::filter::Filterable for Row<'_> {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        self.assert_stores(&covers);
        let shape = self.shape();
        let mut columns = shape
            .columns
            .iter()
            .filter_map(|&number| self.segment.columns.get(number as usize));
        columns.any(|column| {
            covers(&column.key)
                && column
                    .token(self.index())
                    .is_some_and(|token| test(column.field, Json::scanned(&token)))
        })
    }
}
