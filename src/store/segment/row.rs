//! A reference to one stored event.
//!
//! Reading one field of a row is cheap. The whole event is put together from all of its columns, which is not.
//! If the segment has a *projection*, reading a field that it omits stops the command.

use super::{shape::Shape, table::Segment};
use crate::{
    event::{
        Event, Field, Fields,
        json::Json,
        time::{Millis, Zone},
    },
    filter::Filterable,
    store::key::Key,
};
use std::borrow::Cow;

/// One event in a segment. It is packed because an analysis holds millions of them.
#[derive(Clone, Copy)]
#[repr(Rust, packed(4))]
pub struct Row<'a> {
    segment: &'a Segment,
    index: u32,
}

impl Segment {
    /// Returns the row at `index`, even if it is a repeat.
    pub(in crate::store) fn row(&self, index: usize) -> Row<'_> {
        Row {
            segment: self,
            index: index as u32,
        }
    }

    /// Returns the events in time order, without the repeats.
    pub fn rows(&self) -> impl Iterator<Item = Row<'_>> {
        self.kept.iter().map(|index| self.row(index))
    }

    /// Returns the events in the order of their arrival, without the repeats.
    pub fn rows_by_arrival(&self) -> Vec<Row<'_>> {
        let mut rows: Vec<_> = self.rows().collect();
        rows.sort_by_key(|row| row.key().arrival);
        rows
    }
}

impl<'a> Row<'a> {
    pub(in crate::store) fn segment(self) -> &'a Segment {
        self.segment
    }

    /// Returns its index in its segment.
    #[inline]
    pub(in crate::store) fn index(self) -> usize {
        self.index as usize
    }

    /// Returns its position in the order of all events.
    #[inline]
    pub fn key(self) -> Key {
        self.segment.keys[self.index()]
    }

    /// Returns its time, or `None` if it has no readable one.
    pub fn time(self) -> Option<Millis> {
        let time = self.key().time;
        (time != Key::UNTIMED).then_some(time)
    }

    /// Returns the JSON of `field`, or `None` if it is missing or null.
    ///
    /// Unlike that of [`Fields::token`], the result lives as long as the segment is borrowed.
    #[inline]
    pub fn value(self, field: Field) -> Option<Cow<'a, str>> {
        let token = self.segment.column(field)?.token(self.index())?;
        (token != "null").then_some(token)
    }

    /// Returns whether both rows are sure to have the same value in `field`, without reading that value.
    ///
    /// `false` proves nothing. In particular, it is always the result for rows of different segments.
    #[inline]
    pub fn shares_value_with(self, other: Self, field: Field) -> bool {
        if !std::ptr::eq(self.segment, other.segment) {
            return false;
        }
        match self.segment.column(field) {
            Some(column) => column.entry(self.index()) == column.entry(other.index()),
            None => true,
        }
    }

    /// Returns the whole event, byte for byte. Stops the command if any of its fields is omitted.
    pub fn event(self) -> Event {
        self.assert_stores(|_| true);
        self.stored_event()
    }

    /// Returns the event with `null` for each omitted value.
    ///
    /// This is for copying and ordering events. To read a field from the result could give a wrong answer.
    pub fn stored_event(self) -> Event {
        let shape = self.shape();
        Event::assemble(&shape.layout, &self.segment.zone, |slot, out| {
            let column = self.segment.columns.get(shape.columns[slot] as usize);
            let token = column.and_then(|column| column.token(self.index()));
            out.push_str(token.as_deref().unwrap_or("null"));
        })
    }

    /// Returns whether none of its fields is omitted.
    pub(in crate::store) fn is_whole(self) -> bool {
        self.shape().is_whole()
    }

    fn shape(self) -> &'a Shape {
        self.segment.shape(self.index())
    }

    /// Stops the command if the event has an omitted field whose key passes `is_read`.
    fn assert_stores(self, is_read: impl Fn(&str) -> bool) {
        if self.segment.projection.is_some() {
            self.shape().assert_stores(is_read);
        }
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

impl Filterable for Row<'_> {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        self.assert_stores(&covers);
        for &index in &self.shape().columns {
            if let Some(column) = self.segment.columns.get(index as usize)
                && covers(&column.key)
                && let Some(token) = column.token(self.index())
                && test(column.field, Json::from_valid(&token))
            {
                return true;
            }
        }
        false
    }
}
