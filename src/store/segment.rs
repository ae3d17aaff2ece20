//! A few thousand events in time order, by column. A segment never changes once it is shared.

use super::{bits::Bits, column::Column, interning::ColumnBuilder};
use crate::event::{
    Event, Field, Fields,
    json::Json,
    layout::Layout,
    time::{Millis, Zone},
};
use foldhash::HashMap;
use std::{
    borrow::Cow,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering},
    },
};

/// So many events still fit in a core's own cache, and are coded together.
const RUN: usize = 64;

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
    pub const END: Self = Self { time: Millis::MAX, arrival: u64::MAX };

    /// The key that no event at `time` comes before.
    pub const fn at(time: Millis) -> Self {
        Self { time, arrival: 0 }
    }

    /// The first key after this one.
    pub fn next(self) -> Self {
        Self { arrival: self.arrival.saturating_add(1), ..self }
    }
}

/// A layout, and the column of each of its slots.
struct Shape {
    layout: Arc<Layout>,
    columns: Box<[u32]>,
}

pub struct Segment {
    pub(super) id: u64,
    pub(super) keys: Vec<Key>,
    /// The rows that count: all but those that turned out to be repeats.
    pub(super) kept: Bits,
    pub(super) columns: Vec<Column>,
    /// It came while its source was being followed, and not as history.
    pub is_live: bool,
    pub(super) last_arrival: u64,
    shapes: Vec<Shape>,
    shape_of_row: Vec<u16>,
    known: [Option<u32>; Field::COUNT],
    zone: Zone,
}

pub(super) struct SegmentBuilder<'a, F> {
    keys: Vec<Key>,
    columns: Vec<ColumnBuilder<'a>>,
    column_numbers: HashMap<&'a str, u32>,
    shapes: Vec<Shape>,
    /// For each shape, the slots that are wanted and their columns.
    plans: Vec<Vec<(u32, u32)>>,
    shape_numbers: HashMap<usize, u16>,
    shape_of_row: Vec<u16>,
    is_wanted: F,
}

impl<'a, F: Fn(&str) -> bool> SegmentBuilder<'a, F> {
    /// A segment without some columns can answer a filter on the others, and nothing else.
    pub fn new(is_wanted: F) -> Self {
        let (keys, columns, shapes, plans, shape_of_row) = Default::default();
        Self {
            keys,
            columns,
            column_numbers: HashMap::default(),
            shapes,
            plans,
            shape_numbers: HashMap::default(),
            shape_of_row,
            is_wanted,
        }
    }

    fn shape_of(&mut self, layout: &'a Arc<Layout>) -> u16 {
        *self.shape_numbers.entry(Arc::as_ptr(layout).addr()).or_insert_with(|| {
            let wanted = layout.slots().iter().zip(0..).filter(|(slot, _)| (self.is_wanted)(&slot.key));
            let plan: Vec<(u32, u32)> = wanted
                .map(|(slot, number)| {
                    let column = self.column_numbers.entry(&slot.key).or_insert_with(|| {
                        self.columns.push(ColumnBuilder::new(slot.key.clone(), slot.field));
                        self.columns.len() as u32 - 1
                    });
                    (number, *column)
                })
                .collect();
            self.shapes
                .push(Shape { layout: layout.clone(), columns: plan.iter().map(|step| step.1).collect() });
            self.plans.push(plan);
            self.shapes.len() as u16 - 1
        })
    }

    /// Rows come in the order of their keys.
    #[inline]
    pub fn push(&mut self, key: Key, layout: &'a Arc<Layout>, token: impl Fn(usize) -> &'a [u8]) {
        let (row, shape) = (self.keys.len(), self.shape_of(layout));
        for &(slot, column) in &self.plans[usize::from(shape)] {
            self.columns[column as usize].push(row, token(slot as usize));
        }
        self.keys.push(key);
        self.shape_of_row.push(shape);
        if self.keys.len().is_multiple_of(RUN) {
            self.columns.iter_mut().for_each(ColumnBuilder::code_waiting);
        }
    }

    pub fn finish(mut self, zone: &Zone) -> Segment {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let rows = self.keys.len();
        let mut columns: Vec<Column> = self.columns.into_iter().map(|column| column.finish(rows)).collect();
        let mut known = [None::<u32>; _];
        for (field, number) in
            columns.iter().zip(0..).filter_map(|(column, number)| Some((column.field?, number)))
        {
            known[field as usize] = Some(number);
        }
        // `geoip` is looked up from `data.origin`, so it repeats those addresses.
        if let (Some(origin), Some(repeat)) =
            (known[Field::Origin as usize], known[Field::RequestIp as usize])
        {
            let (origin, repeat) =
                (columns[origin as usize].dictionary.clone(), &mut columns[repeat as usize].dictionary);
            if origin.is_same(repeat) {
                *repeat = origin;
            }
        }
        self.keys.shrink_to_fit();
        self.shape_of_row.shrink_to_fit();
        Segment {
            id: MADE.fetch_add(1, Ordering::Relaxed),
            last_arrival: self.keys.iter().map(|key| key.arrival).max().unwrap_or(0),
            keys: self.keys,
            kept: Bits::all(rows),
            columns,
            is_live: false,
            shapes: self.shapes,
            shape_of_row: self.shape_of_row,
            known,
            zone: zone.clone(),
        }
    }
}

impl Segment {
    /// One segment of the rows that count in `segments`, which are at most a segment's worth.
    pub(super) fn merged(segments: &[&Segment]) -> Segment {
        let rows = segments.iter().flat_map(|segment| segment.rows());
        Segment { is_live: segments[0].is_live, ..Self::copied(rows, &segments[0].zone) }
    }

    /// `rows` are at most a segment's worth.
    pub(super) fn copied<'a>(rows: impl Iterator<Item = Row<'a>>, zone: &Zone) -> Segment {
        let mut events: Vec<(Key, Event)> = rows.map(|row| (row.key(), row.event())).collect();
        events.sort_unstable_by_key(|(key, _)| *key);
        let mut builder = SegmentBuilder::new(|_| true);
        for (key, event) in &events {
            builder.push(*key, event.layout(), |slot| event.value(slot).raw().as_bytes());
        }
        builder.finish(zone)
    }

    /// The events of `batch`, each under the key in its place in `keys`.
    pub fn keyed(batch: &super::Batch, keys: &[Key], zone: &Zone) -> Segment {
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_unstable_by_key(|&index| keys[index]);
        let mut builder = SegmentBuilder::new(|_| true);
        for index in order {
            let record = batch.record(index);
            record.warm();
            builder.push(keys[index], record.layout, |slot| record.token(slot));
        }
        builder.finish(zone)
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
    pub(super) fn column(&self, field: Field) -> Option<&Column> {
        Some(&self.columns[self.known[field as usize]? as usize])
    }

    pub(super) fn row(&self, index: usize) -> Row<'_> {
        Row { segment: self, index: index as u32 }
    }

    pub fn column_keys(&self) -> impl Iterator<Item = &str> {
        self.columns.iter().map(|column| &*column.key)
    }

    /// Hands `each` the JSON of every value of `field` but null, at least once.
    pub fn each_distinct(&self, field: Field, mut each: impl FnMut(&str)) {
        let Some(column) = self.column(field) else { return };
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
    pub(super) fn position(&self, key: Key) -> usize {
        self.keys.partition_point(|own| *own < key)
    }

    pub(super) fn layouts(&self) -> impl Iterator<Item = &Arc<Layout>> {
        self.shapes.iter().map(|shape| &shape.layout)
    }

    /// About the size of its events as JSON, which is what merging them takes.
    pub(super) fn text_bytes(&self) -> usize {
        let mut bytes =
            self.shape_of_row.iter().map(|&shape| self.shapes[usize::from(shape)].layout.memory()).sum();
        for column in &self.columns {
            column.for_each_entry(&self.kept, |_, entry| bytes += column.dictionary.get(entry).len());
        }
        bytes
    }

    /// Without its layouts, which segments share.
    pub(super) fn memory(&self) -> usize {
        let shape = |shape: &Shape| size_of::<Shape>() + size_of_val(&*shape.columns);
        let rows = self.keys.len() * (size_of::<Key>() + size_of::<u16>());
        size_of::<Self>()
            + rows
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
    pub(super) fn index(self) -> usize {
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
        self.segment.column(field)?.token(self.index()).filter(|token| token != "null")
    }

    pub fn event(self) -> Event {
        let shape = &self.segment.shapes[usize::from(self.segment.shape_of_row[self.index()])];
        Event::assemble(&shape.layout, &self.segment.zone, |slot, out| {
            out.push_str(
                &self.segment.columns[shape.columns[slot] as usize].token(self.index()).unwrap_or_default(),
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
        let shape = &self.segment.shapes[usize::from(self.segment.shape_of_row[self.index()])];
        let mut columns = shape.columns.iter().map(|&number| &self.segment.columns[number as usize]);
        columns.any(|column| {
            covers(&column.key)
                && column.token(self.index()).is_some_and(|token| test(column.field, Json::scanned(&token)))
        })
    }
}
