//! The building blocks of a report. All text is untrusted, and each format escapes it.

use crate::{
    consent::Timeline,
    event::time::{Millis, Zone},
    store::Histogram,
};
use std::io;

/// A table with more rows than this is folded.
const MAX_UNFOLDED_ROWS: usize = 20;

/// A stretch of time, and the instant that the report is about.
#[derive(Clone, Copy)]
pub struct TimeAxis<'z> {
    pub span: (Millis, Millis),
    pub asked: Millis,
    pub zone: &'z Zone,
}

impl TimeAxis<'_> {
    /// How far along the asked instant is, from 0 to 1, and what to write there.
    pub fn mark(&self) -> (f64, String) {
        let (from, to) = self.span;
        let beyond = if self.asked > to {
            ", later"
        } else if self.asked < from {
            ", earlier"
        } else {
            ""
        };
        (
            (self.asked.clamp(from, to) - from) as f64 / (to - from).max(1) as f64,
            format!("asked: {}{beyond}", self.zone.short(self.asked)),
        )
    }
}

pub trait ReportPage {
    fn begin(&mut self, title: &str) -> io::Result<()>;
    fn heading(&mut self, text: &str) -> io::Result<()>;
    fn subheading(&mut self, text: &str) -> io::Result<()>;
    fn paragraph(&mut self, text: &str) -> io::Result<()>;
    fn list(&mut self, items: &[String]) -> io::Result<()>;
    fn table(
        &mut self,
        titles: &[&str],
        rows: &mut dyn Iterator<Item = Vec<String>>,
    ) -> io::Result<()>;
    /// What follows is hidden behind `summary` until [`ReportPage::end_fold`].
    fn begin_fold(&mut self, summary: &str) -> io::Result<()>;
    fn end_fold(&mut self) -> io::Result<()>;
    fn histogram(&mut self, histogram: &Histogram, axis: TimeAxis<'_>) -> io::Result<()>;
    fn lanes(&mut self, lanes: &[(String, Timeline)], axis: TimeAxis<'_>) -> io::Result<()>;
    /// Lines of JSON, folded behind `summary`.
    fn code(&mut self, summary: &str, lines: &[String]) -> io::Result<()>;
    fn end(&mut self) -> io::Result<()>;

    /// Folded if it has many rows, which are `noun`s.
    fn long_table(
        &mut self,
        titles: &[&str],
        noun: &str,
        rows: &mut dyn ExactSizeIterator<Item = Vec<String>>,
    ) -> io::Result<()> {
        match rows.len() {
            0 => Ok(()),
            1..=MAX_UNFOLDED_ROWS => self.table(titles, rows),
            count => {
                self.begin_fold(&crate::text::counted(count, noun))?;
                self.table(titles, rows)?;
                self.end_fold()
            }
        }
    }
}
