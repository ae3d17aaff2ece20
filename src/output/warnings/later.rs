//! The warning that an answer for a date, which means its midnight, changed later on that date.

use crate::{
    consent::Difference,
    event::{Fields, time::Millis},
    output::{Masking, forms::state::RecordColumn},
    text,
};

/// Only the earliest changes are named. The others are counted.
const MAX_NAMED_CHANGES: usize = 5;

/// Collects the records that changed after the asked instant.
#[derive(Default)]
pub struct LaterChanges {
    count: usize,
    /// The time and the description of the earliest ones, in order.
    earliest: Vec<(Millis, String)>,
}

fn describe(change: &Difference<'_>, masking: &Masking) -> String {
    let record = &change.after;
    format!(
        "{}, {}: {} from {}",
        RecordColumn::User.cell(record, masking),
        RecordColumn::Purpose.cell(record, masking),
        change.describe_after(),
        record.zone().format_with_zone(record.at),
    )
}

impl LaterChanges {
    pub fn add(&mut self, change: &Difference<'_>, masking: &Masking) {
        self.count += 1;
        let time = change.after.at;
        if self
            .earliest
            .get(MAX_NAMED_CHANGES - 1)
            .is_some_and(|(latest, _)| *latest < time)
        {
            return;
        }
        self.earliest.push((time, describe(change, masking)));
        self.earliest.sort();
        self.earliest.truncate(MAX_NAMED_CHANGES);
    }

    /// Returns the sentence that introduces the [list](Self::items), or `None` if nothing changed.
    pub fn headline(&self) -> Option<String> {
        let records = text::format_count(self.count, "record");
        (self.count > 0)
            .then(|| format!("A date means its midnight, and {records} changed later that day:"))
    }

    /// Returns a line for each change that is named, and one for the rest.
    pub fn items(&self) -> Vec<String> {
        let mut items: Vec<String> = self
            .earliest
            .iter()
            .map(|(_, change)| change.clone())
            .collect();
        if self.count > items.len() {
            items.push(format!(
                "and {} more",
                text::format_number(self.count - items.len())
            ));
        }
        items
    }

    /// Returns the whole warning as lines of text.
    pub fn lines(&self) -> Vec<String> {
        let items = self
            .items()
            .into_iter()
            .map(|item| format!("  {}", text::escape_hidden(&item)));
        self.headline().into_iter().chain(items).collect()
    }
}
