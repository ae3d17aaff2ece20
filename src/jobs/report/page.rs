//! The building blocks of a report, which each file format implements.
//!
//! Blocks are written as they come, so that a large report is never in memory as a whole. Their
//! text is untrusted, and each format escapes it.

use crate::{
    consent::Timeline,
    event::time::{Millis, Zone},
    store::Histogram,
    text,
};
use std::io;

/// A table with more rows than this is collapsed.
const MAX_EXPANDED_ROWS: usize = 20;

/// The label of a lane is truncated to this many characters.
pub const MAX_LANE_LABEL_WIDTH: usize = 44;

/// The horizontal axis of a chart.
#[derive(Clone, Copy)]
pub struct TimeAxis<'z> {
    pub start: Millis,
    pub end: Millis,
    /// The instant that the report is about. It may lie outside the axis.
    pub asked: Millis,
    pub zone: &'z Zone,
}

impl TimeAxis<'_> {
    /// Returns how far along the axis `at` is, from 0 to 1. Times outside it are clamped.
    pub fn fraction(&self, at: Millis) -> f64 {
        let offset = at.clamp(self.start, self.end) - self.start;
        offset as f64 / (self.end - self.start).max(1) as f64
    }

    /// Returns the label for the asked instant, which notes if that lies outside the axis.
    pub fn asked_label(&self) -> String {
        let suffix = if self.asked > self.end {
            ", later"
        } else if self.asked < self.start {
            ", earlier"
        } else {
            ""
        };
        format!("asked: {}{suffix}", self.zone.format_short(self.asked))
    }
}

/// One row of a chart, which shows how one consent stood over time.
pub struct ChartLane {
    pub label: String,
    pub timeline: Timeline,
}

/// Returns the number of characters to reserve for the labels of `lanes`.
pub fn lane_label_width(lanes: &[ChartLane]) -> usize {
    let widest = lanes.iter().map(|lane| text::width(&lane.label)).max();
    widest.unwrap_or(0).min(MAX_LANE_LABEL_WIDTH)
}

/// A report that is being written in one file format.
pub trait ReportPage {
    /// Starts the document. `title` must not come from events.
    fn begin(&mut self, title: &str) -> io::Result<()>;

    /// Starts a section.
    fn heading(&mut self, text: &str) -> io::Result<()>;

    /// Starts a subsection.
    fn subheading(&mut self, text: &str) -> io::Result<()>;

    /// Writes a paragraph of plain text.
    fn paragraph(&mut self, text: &str) -> io::Result<()>;

    /// Writes a bulleted list.
    fn list(&mut self, items: &[String]) -> io::Result<()>;

    /// Writes a table. `titles` must not come from events.
    ///
    /// Without titles, each row is a label and a value.
    fn table(
        &mut self,
        titles: &[&str],
        rows: &mut dyn Iterator<Item = Vec<String>>,
    ) -> io::Result<()>;

    /// Hides what follows behind `summary`, until [`ReportPage::end_collapsed`].
    fn begin_collapsed(&mut self, summary: &str) -> io::Result<()>;

    /// Ends what [`ReportPage::begin_collapsed`] started.
    fn end_collapsed(&mut self) -> io::Result<()>;

    /// Draws the number of events over time.
    fn histogram(&mut self, histogram: &Histogram, axis: TimeAxis<'_>) -> io::Result<()>;

    /// Draws how each consent stood over time.
    fn lanes(&mut self, lanes: &[ChartLane], axis: TimeAxis<'_>) -> io::Result<()>;

    /// Writes lines of JSON, collapsed behind `summary`.
    fn json_block(&mut self, summary: &str, lines: &[String]) -> io::Result<()>;

    /// Ends the document.
    fn end(&mut self) -> io::Result<()>;

    /// Writes a table that may be long, or nothing if it has no rows.
    ///
    /// A long one is collapsed behind a summary that counts its rows as `noun`s.
    fn long_table(
        &mut self,
        titles: &[&str],
        noun: &str,
        rows: &mut dyn ExactSizeIterator<Item = Vec<String>>,
    ) -> io::Result<()> {
        match rows.len() {
            0 => Ok(()),
            1..=MAX_EXPANDED_ROWS => self.table(titles, rows),
            count => {
                self.begin_collapsed(&text::format_count(count, noun))?;
                self.table(titles, rows)?;
                self.end_collapsed()
            }
        }
    }
}
