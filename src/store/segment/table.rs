//! The segment itself: a table with a row for each event and a column for each field.
//!
//! A segment never changes once it is shared. Before that, its events are numbered and its repeats are marked. A
//! repeat keeps its row, because removing it would mean encoding the segment again.
//!
//! A segment may be built with a *projection*, which omits the fields that the command does not read. Every way of
//! reading an omitted field stops the command, except for the methods whose names start with `stored_`.

use super::{
    column::Column,
    shape::{Shape, assert_stored},
};
use crate::{
    event::{
        Field,
        layout::Layout,
        time::{Millis, Zone},
    },
    filter::ColumnScope,
    store::{bits::Bits, key::Key, projection::Projection},
};
use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering},
};

/// The index of each documented field's column, indexed by [`Field`].
type ColumnsByField = [Option<u32>; Field::COUNT];

/// What a new segment is made of. The fields mean the same as those of [`Segment`].
pub struct SegmentParts {
    pub keys: Vec<Key>,
    pub columns: Vec<Column>,
    pub shapes: Vec<Shape>,
    pub shape_by_row: Vec<u16>,
    pub projection: Option<Arc<Projection>>,
    pub zone: Zone,
}

/// Some thousands of events in time order, stored by column.
pub struct Segment {
    /// Whether it arrived while its source was being followed, and not as history.
    pub is_live: bool,
    /// A number that no other segment of this process has.
    pub(in crate::store) id: u64,
    /// The key of each row, in ascending order.
    pub(in crate::store) keys: Vec<Key>,
    /// The rows that count, which are all but the repeats.
    pub(in crate::store) kept: Bits,
    pub(in crate::store) columns: Vec<Column>,
    /// The largest arrival number among the keys.
    pub(in crate::store) last_arrival: u64,
    /// The fields that are stored, or `None` if all are. An event without an id keeps all of them in any case.
    pub(in crate::store) projection: Option<Arc<Projection>>,
    /// For each row, what the omitted fields add to its fingerprint. It is empty without a projection.
    pub(in crate::store) omitted_digests: Vec<u64>,
    /// The zone of times that are written without one.
    pub(in crate::store) zone: Zone,
    shapes: Vec<Shape>,
    /// For each row, the index of its shape.
    shape_by_row: Vec<u16>,
    /// It has no omitted field, even if events without an id have given that field a column.
    columns_by_field: ColumnsByField,
}

impl Segment {
    pub(in crate::store) fn new(parts: SegmentParts) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let SegmentParts {
            keys,
            mut columns,
            shapes,
            shape_by_row,
            projection,
            zone,
        } = parts;

        let mut columns_by_field = index_by_field(&columns);
        share_address_dictionary(&mut columns, &columns_by_field);
        if let Some(projection) = &projection {
            for &field in Field::ALL {
                if !projection.keeps_field(field) {
                    columns_by_field[field as usize] = None;
                }
            }
        }

        Self {
            is_live: false,
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            last_arrival: keys.iter().map(|key| key.arrival).max().unwrap_or(0),
            kept: Bits::full(keys.len()),
            keys,
            columns,
            projection,
            omitted_digests: Vec::new(),
            zone,
            shapes,
            shape_by_row,
            columns_by_field,
        }
    }

    /// Returns the number of events, without the repeats.
    pub fn len(&self) -> usize {
        self.kept.count()
    }

    /// Returns whether it has no events other than repeats.
    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    /// Returns the time of its last row, or [`Key::UNTIMED`] if no row has a time.
    pub fn newest(&self) -> Millis {
        self.keys.last().map_or(Key::UNTIMED, |key| key.time)
    }

    /// Gives the events their arrival numbers in the run, by adding `first` to those that they have in the segment.
    pub fn assign_arrivals(&mut self, first: u64) {
        for key in &mut self.keys {
            key.arrival += first;
        }
        self.last_arrival += first;
    }

    /// Returns the column of `field`, or `None` if no event has it.
    ///
    /// Stops the command if the field is omitted. That is checked only when there is no column, off the hot path.
    #[inline]
    pub(in crate::store) fn column(&self, field: Field) -> Option<&Column> {
        let column = self.stored_column(field);
        if column.is_none() {
            self.assert_stores_field(field);
        }
        column
    }

    /// Returns the columns that `scope` covers, in the order in which it prefers them.
    ///
    /// Stops the command if it covers an omitted field.
    pub(in crate::store) fn columns_in(&self, scope: &ColumnScope) -> Vec<&Column> {
        if scope.fields().is_empty() {
            self.assert_stores(|key| scope.covers(key));
        }
        for &field in scope.fields() {
            self.assert_stores_field(field);
        }
        self.stored_columns_in(scope)
    }

    #[inline]
    fn stored_column(&self, field: Field) -> Option<&Column> {
        let index = self.columns_by_field[field as usize]?;
        Some(&self.columns[index as usize])
    }

    /// Like [`Segment::columns_in`], but skips omitted fields. No answer may depend on it, only a suggestion.
    pub(in crate::store) fn stored_columns_in(&self, scope: &ColumnScope) -> Vec<&Column> {
        let fields = scope.fields();
        if !fields.is_empty() {
            return fields
                .iter()
                .filter_map(|&field| self.stored_column(field))
                .collect();
        }

        let mut columns: Vec<&Column> = self
            .columns
            .iter()
            .filter(|column| scope.covers(&column.key))
            .collect();
        columns.sort_by_key(|column| scope.column_priority(column.field));
        columns
    }

    #[inline]
    fn assert_stores_field(&self, field: Field) {
        if let Some(projection) = &self.projection
            && !projection.keeps_field(field)
        {
            assert_stored(false, field.path());
        }
    }

    /// Stops the command if any event has an omitted field whose key passes `is_read`.
    fn assert_stores(&self, is_read: impl Fn(&str) -> bool) {
        if self.projection.is_some() {
            for shape in &self.shapes {
                shape.assert_stores(&is_read);
            }
        }
    }

    /// Returns the key of every field that any event has. Stops the command if any of them is omitted.
    pub fn column_keys(&self) -> impl Iterator<Item = &str> {
        self.assert_stores(|_| true);
        self.columns.iter().map(|column| &*column.key)
    }

    /// Calls `visitor` at least once with the JSON of each value of `field`, other than null.
    pub fn for_each_value(&self, field: Field, mut visitor: impl FnMut(&str)) {
        let Some(column) = self.column(field) else {
            return;
        };
        column.dictionary.for_each(|_, token| {
            if token != "null" {
                visitor(token);
            }
        });
    }

    /// Returns how many rows, including repeats, come before `key`.
    #[inline]
    pub(in crate::store) fn position(&self, key: Key) -> usize {
        self.keys.partition_point(|row_key| *row_key < key)
    }

    /// Returns the shape of the event in `row`.
    #[inline]
    pub(super) fn shape(&self, row: usize) -> &Shape {
        &self.shapes[usize::from(self.shape_by_row[row])]
    }

    /// Returns the layouts of its events.
    pub(in crate::store) fn layouts(&self) -> impl Iterator<Item = &Arc<Layout>> {
        self.shapes.iter().map(|shape| &shape.layout)
    }

    /// Returns roughly the size of its events as JSON, which is the memory that merging them takes.
    pub(in crate::store) fn text_bytes(&self) -> usize {
        let mut bytes = (0..self.keys.len())
            .map(|row| self.shape(row).layout.memory())
            .sum();
        for column in &self.columns {
            column.for_each_entry(&self.kept, |_, entry| {
                bytes += column.dictionary.get(entry).len();
            });
        }
        bytes
    }

    /// Returns an estimate of the bytes that it takes, without its layouts, which segments share.
    pub(in crate::store) fn memory(&self) -> usize {
        let rows = self.keys.len() * (size_of::<Key>() + size_of::<u16>());
        let digests = size_of_val(&self.omitted_digests[..]);
        let columns: usize = self.columns.iter().map(Column::memory).sum();
        let shapes: usize = self.shapes.iter().map(Shape::memory).sum();
        size_of::<Self>() + rows + digests + columns + shapes
    }
}

fn index_by_field(columns: &[Column]) -> ColumnsByField {
    let mut columns_by_field = [None; Field::COUNT];
    for (column, index) in columns.iter().zip(0..) {
        if let Some(field) = column.field {
            columns_by_field[field as usize] = Some(index);
        }
    }
    columns_by_field
}

/// Lets the two columns of addresses share a dictionary if theirs are equal.
///
/// They usually are, because `geoip` is looked up from `data.origin`.
fn share_address_dictionary(columns: &mut [Column], columns_by_field: &ColumnsByField) {
    if let Some(origin) = columns_by_field[Field::Origin as usize]
        && let Some(request_ip) = columns_by_field[Field::RequestIp as usize]
    {
        let origins = columns[origin as usize].dictionary.clone();
        let request_ips = &mut columns[request_ip as usize].dictionary;
        if origins.is_same(request_ips) {
            *request_ips = origins;
        }
    }
}
