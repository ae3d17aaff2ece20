//! Builds a segment from the events of one or more batches.
//!
//! Encoding is fastest a column at a time, so the builder takes events in *runs* that fit in the cache, and within a
//! run groups those that have the same *layout*, which is their text without the values. An event's *position* is its
//! index in that working order. Its *row*, which is its index in time order, is known only at the end.

use super::column_builder::{ColumnBuilder, RowOrder};
use crate::{
    event::{
        SlotMap,
        layout::{Layout, Slot},
        time::Zone,
        tokenizer::Span,
    },
    store::{
        batch::Batch,
        key::Key,
        projection::Projection,
        segment::{Column, Segment, SegmentParts, Shape},
    },
};
use foldhash::HashMap;
use std::sync::Arc;

/// The number of events in a run. They fit in one core's cache, and an offset within the run fits in a byte.
const RUN_LENGTH: usize = 1 << u8::BITS;

/// How many earlier columns a column's codes are compared with. Ordinary events have fewer columns.
const MAX_COMPARED_COLUMNS: usize = 64;

/// An event of a batch, with the key that it gets.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct KeyedEvent {
    pub key: Key,
    /// Its index in the batch.
    pub index: usize,
}

/// An event of the current run.
#[derive(Clone, Copy)]
struct RunMember {
    /// See [`Batch::group_id`].
    group_id: u32,
    /// Its index in the run.
    offset: u8,
}

#[derive(Clone, Copy)]
struct AddedEvent {
    key: Key,
    shape_index: u16,
}

/// One layout has two shapes if some of its events are projected and others are stored whole.
#[derive(PartialEq, Eq, Hash)]
struct ShapeKey {
    layout_address: usize,
    is_whole: bool,
}

/// Which fields of some events are stored.
#[derive(Clone, Copy, PartialEq)]
enum StoredFields {
    /// Those that the builder's projection keeps, or all if it has none.
    Projected,
    All,
}

/// A segment that is being built. It takes at most as many events as a segment can hold.
pub struct SegmentBuilder {
    projection: Option<Arc<Projection>>,
    /// The events by position.
    events: Vec<AddedEvent>,
    /// The positions in the order in which the events were passed in, which is nearly that of their times.
    input_order: Vec<u16>,
    columns: Vec<ColumnBuilder>,
    column_indices: SlotMap<u32>,
    shapes: Vec<Shape>,
    shape_indices: HashMap<ShapeKey, u16>,
    /// A reused buffer for the spans of one column in the current group.
    spans: Vec<Span>,
}

impl SegmentBuilder {
    /// Returns a builder that stores the fields of `projection`, or all fields if that is `None`.
    pub fn new(projection: Option<Arc<Projection>>) -> Self {
        Self {
            projection,
            events: Vec::new(),
            input_order: Vec::new(),
            columns: Vec::new(),
            column_indices: SlotMap::default(),
            shapes: Vec::new(),
            shape_indices: HashMap::default(),
            spans: Vec::new(),
        }
    }

    /// Adds `events` of `batch`, which may be in any order.
    pub fn add(&mut self, batch: &Batch, events: &[KeyedEvent]) {
        self.add_runs(batch, events, StoredFields::Projected);
    }

    /// Like [`SegmentBuilder::add`], but stores all their fields in spite of the projection.
    pub fn add_whole(&mut self, batch: &Batch, events: &[KeyedEvent]) {
        self.add_runs(batch, events, StoredFields::All);
    }

    fn add_runs(&mut self, batch: &Batch, events: &[KeyedEvent], fields: StoredFields) {
        let mut members = Vec::with_capacity(RUN_LENGTH);
        let mut first_spans = Vec::with_capacity(RUN_LENGTH);
        self.events.reserve(events.len());

        for run in events.chunks(RUN_LENGTH) {
            group_run(batch, run, &mut members);
            self.record_input_order(&members);

            for group in members.chunk_by(|a, b| a.group_id == b.group_id) {
                let group = group.iter().map(|member| run[usize::from(member.offset)]);
                first_spans.clear();
                first_spans.extend(group.clone().map(|event| batch.first_span(event.index)));
                self.add_group(batch, group, &first_spans, fields);
            }
        }
    }

    /// Records the positions that the events of a run are about to get, in the order of `members`.
    fn record_input_order(&mut self, members: &[RunMember]) {
        let first = self.events.len();
        self.input_order.resize(first + members.len(), 0);
        for (member, position) in members.iter().zip(first..) {
            self.input_order[first + usize::from(member.offset)] = position as u16;
        }
    }

    /// Adds events that have the same layout and buffer, a column at a time.
    ///
    /// `first_spans` has the index of each event's first span in the batch.
    fn add_group(
        &mut self,
        batch: &Batch,
        group: impl Iterator<Item = KeyedEvent> + Clone,
        first_spans: &[usize],
        fields: StoredFields,
    ) {
        let Some(first) = group.clone().next() else {
            return;
        };
        let first = batch.event(first.index);
        let shape_index = self.intern_shape(first.layout, fields);

        let start = self.events.len() as u16;
        self.events.extend(group.map(|event| AddedEvent {
            key: event.key,
            shape_index,
        }));
        let positions = start..self.events.len() as u16;

        let all_spans = batch.spans();
        let shape = &self.shapes[usize::from(shape_index)];
        for (slot, &column_index) in shape.columns.iter().enumerate() {
            // An omitted slot has no column.
            if let Some(column) = self.columns.get_mut(column_index as usize) {
                self.spans.clear();
                self.spans.extend(
                    first_spans
                        .iter()
                        .map(|first_span| all_spans[first_span + slot]),
                );
                column.add(positions.clone(), first.bytes, &self.spans);
            }
        }
    }

    /// Returns the index of the shape for `layout`. If it is new, adds it and any columns that it needs.
    fn intern_shape(&mut self, layout: &Arc<Layout>, fields: StoredFields) -> u16 {
        let key = ShapeKey {
            layout_address: Arc::as_ptr(layout).addr(),
            is_whole: fields == StoredFields::All || self.projection.is_none(),
        };
        if let Some(&index) = self.shape_indices.get(&key) {
            return index;
        }

        let mut columns = Vec::with_capacity(layout.slots().len());
        for slot in layout.slots() {
            if key.is_whole
                || self
                    .projection
                    .as_ref()
                    .is_some_and(|projection| projection.keeps_slot(slot))
            {
                columns.push(self.intern_column(slot));
            } else {
                columns.push(Shape::OMITTED);
            }
        }

        let index = self.shapes.len() as u16;
        self.shapes.push(Shape {
            layout: layout.clone(),
            columns: columns.into(),
        });
        self.shape_indices.insert(key, index);
        index
    }

    /// Returns the index of the column for `slot`, and adds it first if it is new.
    fn intern_column(&mut self, slot: &Slot) -> u32 {
        self.column_indices.get_or_insert_with(slot, || {
            self.columns
                .push(ColumnBuilder::new(slot.key.clone(), slot.field));
            self.columns.len() as u32 - 1
        })
    }

    fn row_order(&self) -> RowOrder {
        let mut position_by_row = self.input_order.clone();
        // The input mostly has long sorted stretches, which a stable sort only has to merge.
        position_by_row.sort_by_key(|&position| self.events[usize::from(position)].key);

        let mut row_by_position = vec![0; position_by_row.len()];
        for (&position, row) in position_by_row.iter().zip(0..) {
            row_by_position[usize::from(position)] = row;
        }
        RowOrder {
            position_by_row,
            row_by_position,
        }
    }

    /// Sorts the events by key, and returns the segment.
    pub fn finish(self, zone: &Zone) -> Segment {
        let order = self.row_order();

        let mut columns = Vec::with_capacity(self.columns.len());
        for builder in self.columns {
            let mut column = builder.finish(&order);
            share_codes(&mut column, &columns);
            columns.push(column);
        }

        let events = order
            .position_by_row
            .iter()
            .map(|&position| self.events[usize::from(position)]);
        Segment::new(SegmentParts {
            keys: events.clone().map(|event| event.key).collect(),
            shape_by_row: events.map(|event| event.shape_index).collect(),
            columns,
            shapes: self.shapes,
            projection: self.projection,
            zone: zone.clone(),
        })
    }
}

/// Replaces `members` with the events of `run`, sorted by group and then by offset.
fn group_run(batch: &Batch, run: &[KeyedEvent], members: &mut Vec<RunMember>) {
    members.clear();
    members.extend(
        run.iter()
            .zip(0..=u8::MAX)
            .map(|(event, offset)| RunMember {
                group_id: batch.group_id(event.index),
                offset,
            }),
    );
    members.sort_unstable_by_key(|member| (member.group_id << u8::BITS) | u32::from(member.offset));
}

/// Lets `column` share the codes of one of the `earlier` columns, if any has the same.
///
/// Fields that go together, such as a purpose's id and its name, have the same codes.
fn share_codes(column: &mut Column, earlier: &[Column]) {
    for other in earlier.iter().rev().take(MAX_COMPARED_COLUMNS) {
        if other.dictionary.len() == column.dictionary.len()
            && column.codes.share_with(&other.codes)
        {
            return;
        }
    }
}
