//! The charts of a report.
//!
//! A histogram shows the events over time. If there are few enough consents, a second chart has a
//! *lane* for each: a horizontal bar that shows when it was granted, refused or not in force.

use super::{
    content::ReportContent,
    page::{ChartLane, ReportPage, TimeAxis},
};
use crate::{
    consent::{self, People, Person, Timeline, identity::subject::related_events},
    event::time::Millis,
    store::{Histogram, Key},
};
use foldhash::HashMap;
use std::io;

/// With more records than this, only the histogram is drawn.
const MAX_LANES: usize = 30;

/// The number of bars that the histogram has room for.
const MAX_HISTOGRAM_BARS: usize = 60;

/// The lanes extend past the last loaded event by at most their span divided by this.
const OVERHANG_DIVISOR: Millis = 10;

/// Writes the charts, or nothing if no event has a time.
pub fn write(page: &mut dyn ReportPage, content: &ReportContent<'_, '_>) -> io::Result<()> {
    let report = content.report;
    let Some((first_event, _)) = content.events.time_span() else {
        return Ok(());
    };

    if (1..=MAX_LANES).contains(&content.records.len()) {
        page.heading("Timeline of each consent")?;
        let lanes = build_lanes(content);
        page.lanes(&lanes, lane_axis(content, &lanes, first_event))?;
    }

    page.heading("Timeline of events")?;
    let histogram = Histogram::from_events(content.events, MAX_HISTOGRAM_BARS, &report.zone);
    let axis = TimeAxis {
        start: histogram.start,
        end: histogram.edge(histogram.buckets.len()),
        asked: report.at,
        zone: &report.zone,
    };
    page.histogram(&histogram, axis)
}

/// Returns a lane for each record, in the order of the records.
fn build_lanes(content: &ReportContent<'_, '_>) -> Vec<ChartLane> {
    let mut timelines = timelines_by_deciding_event(content);
    let mut lanes = Vec::new();
    for record in &content.records {
        if let Some(timeline) = timelines.remove(&record.deciding.key()) {
            let label = content.report.record_label(record);
            lanes.push(ChartLane { label, timeline });
        }
    }
    lanes
}

/// Returns the timeline of every consent of the people who have a record in the report.
///
/// Each is keyed by the event that decides its record at the asked instant.
fn timelines_by_deciding_event(content: &ReportContent<'_, '_>) -> HashMap<Key, Timeline> {
    let loaded = &content.report.loaded.events;
    let basis = content.report.basis();
    let deciding: Vec<Key> = content
        .records
        .iter()
        .map(|record| record.deciding.key())
        .collect();
    let related = related_events(&loaded.with_keys(&deciding), loaded);
    let people: Vec<Person<'_>> = People::from_events(&related, basis.catalog).flat_map(Some);

    let mut timelines = HashMap::default();
    for person in &people {
        for lane in consent::lanes(person, basis) {
            if let Some(record) = lane.at_instant {
                timelines.insert(record.deciding.key(), lane.timeline);
            }
        }
    }
    timelines
}

/// Returns an axis that reaches the asked instant, unless that is so far past the loaded events
/// that they would shrink out of sight.
fn lane_axis<'r>(
    content: &ReportContent<'r, '_>,
    lanes: &[ChartLane],
    first_event: Millis,
) -> TimeAxis<'r> {
    let report = content.report;
    let start = lanes
        .iter()
        .filter_map(|lane| lane.timeline.periods.first())
        .map(|period| period.start)
        .fold(first_event, Millis::min);
    let last_event = report
        .loaded
        .events
        .time_span()
        .map_or(start, |(_, last)| last);
    let latest_end = last_event + (last_event - start) / OVERHANG_DIVISOR;
    TimeAxis {
        start,
        end: report.at.max(last_event).min(latest_end).max(start + 1),
        asked: report.at,
        zone: &report.zone,
    }
}
