//! Makes a segment of the events of one or more batches.

use crate::event::{SlotMap, layout::Layout, time::Zone, tokenizer::Span};
use crate::store::{
    Batch, Key, Projection, Segment,
    encode::column_builder::{ColumnBuilder, RowOrder},
    segment::Shape,
    segment::column::Column,
};
use foldhash::HashMap;
use std::sync::Arc;

/// So many events still fit in a core's own cache, and are coded together.
const RUN: usize = 1 << u8::BITS;

/// How many columns a column's codes are compared with. Ordinary events have fewer.
const MAX_COMPARED: usize = 64;

/// An event's key, and its place in its batch.
pub(in crate::store) type Keyed = (Key, usize);

#[derive(Default)]
pub(in crate::store) struct SegmentBuilder {
    /// The key and the shape of the event at each place.
    events: Vec<(Key, u16)>,
    /// The places in the order in which the events were given, which is nearly that of their times.
    given_order: Vec<u16>,
    columns: Vec<ColumnBuilder>,
    column_numbers: SlotMap<u32>,
    shapes: Vec<Shape>,
    /// By the address of the layout, and whether it has all its columns.
    shape_numbers: HashMap<(usize, bool), u16>,
    /// Those of one column in the run at hand.
    spans: Vec<Span>,
}

impl SegmentBuilder {
    fn shape_of(&mut self, layout: &Arc<Layout>, projection: Option<&Projection>) -> u16 {
        *self
            .shape_numbers
            .entry((Arc::as_ptr(layout).addr(), projection.is_none()))
            .or_insert_with(|| {
                let columns = layout.slots().iter().map(|slot| {
                    if projection.is_some_and(|projection| !projection.keeps(slot)) {
                        return Shape::NO_COLUMN;
                    }
                    self.column_numbers.get_or_insert_with(slot, || {
                        self.columns
                            .push(ColumnBuilder::new(slot.key.clone(), slot.field));
                        self.columns.len() as u32 - 1
                    })
                });
                self.shapes.push(Shape {
                    layout: layout.clone(),
                    columns: columns.collect(),
                });
                self.shapes.len() as u16 - 1
            })
    }

    /// `events` may come in any order, and all together are at most a segment's worth. A builder is given no more
    /// than one `projection`.
    pub fn add(&mut self, batch: &Batch, events: &[Keyed], projection: Option<&Projection>) {
        let (mut sorted, mut first_spans) = (Vec::with_capacity(RUN), Vec::with_capacity(RUN));
        self.events.reserve(events.len());
        for run in events.chunks(RUN) {
            sorted.clear();
            sorted.extend(
                run.iter()
                    .zip(0..=u8::MAX)
                    .map(|(&(_, index), number)| (batch.form_of(index), number)),
            );
            sorted.sort_unstable_by_key(|&(form, number)| form << 8 | u32::from(number));
            self.note_given_order(sorted.iter().map(|&(_, number)| number));
            for alike in sorted.chunk_by(|one, other| one.0 == other.0) {
                let alike = alike.iter().map(|&(_, number)| run[usize::from(number)]);
                first_spans.clear();
                first_spans.extend(alike.clone().map(|(_, index)| batch.first_span_of(index)));
                self.add_alike(batch, alike, &first_spans, projection);
            }
        }
    }

    /// `numbers` are those in their run of the events that are added next.
    fn note_given_order(&mut self, numbers: impl ExactSizeIterator<Item = u8>) {
        let first = self.events.len();
        self.given_order.resize(first + numbers.len(), 0);
        for (number, place) in numbers.zip(first..) {
            self.given_order[first + usize::from(number)] = place as u16;
        }
    }

    /// Adds events that have one [form](Batch::form_of), a column at a time.
    fn add_alike(
        &mut self,
        batch: &Batch,
        mut events: impl Iterator<Item = Keyed>,
        first_spans: &[usize],
        projection: Option<&Projection>,
    ) {
        let Some(first) = events.next() else { return };
        let (record, start) = (batch.record(first.1), self.events.len() as u16);
        let shape = self.shape_of(record.layout, projection);
        self.events.extend(
            [first]
                .into_iter()
                .chain(events)
                .map(|(key, _)| (key, shape)),
        );
        let (places, spans) = (start..self.events.len() as u16, batch.spans());
        for (slot, &number) in self.shapes[usize::from(shape)].columns.iter().enumerate() {
            if let Some(column) = self.columns.get_mut(number as usize) {
                self.spans.clear();
                self.spans
                    .extend(first_spans.iter().map(|first| spans[first + slot]));
                column.add(places.clone(), record.bytes, &self.spans);
            }
        }
    }

    fn row_order(&self) -> RowOrder {
        let mut place_of_row = self.given_order.clone();
        // Most of them are in long runs already, which this sort merges.
        place_of_row.sort_by_key(|&place| self.events[usize::from(place)].0);
        let mut row_of_place = vec![0; place_of_row.len()];
        place_of_row
            .iter()
            .zip(0..)
            .for_each(|(&place, row)| row_of_place[usize::from(place)] = row);
        RowOrder {
            place_of_row,
            row_of_place,
        }
    }

    pub fn finish(self, projection: Option<Arc<Projection>>, zone: &Zone) -> Segment {
        let order = self.row_order();
        let events = order
            .place_of_row
            .iter()
            .map(|&place| self.events[usize::from(place)]);
        let (keys, shape_of_row) = (
            events.clone().map(|event| event.0),
            events.map(|event| event.1),
        );
        let mut columns = Vec::with_capacity(self.columns.len());
        for column in self.columns {
            columns.push(sharing_codes(column.finish(&order), &columns));
        }
        Segment::new(
            keys.collect(),
            columns,
            self.shapes,
            shape_of_row.collect(),
            projection,
            zone,
        )
    }
}

/// Fields that go together, such as a purpose's id and its name, have the same codes.
fn sharing_codes(mut column: Column, earlier: &[Column]) -> Column {
    for other in earlier.iter().rev().take(MAX_COMPARED) {
        if other.dictionary.len() == column.dictionary.len()
            && column.codes.share_with(&other.codes)
        {
            break;
        }
    }
    column
}
