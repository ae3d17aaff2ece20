//! Tests of the buckets that the histogram chooses, and of what it counts in them.

use crate::{
    event::time::{MINUTE, Zone},
    source::demo,
    store::{Histogram, Rows, rows_from_json},
};

fn demo_events(count: usize) -> Rows {
    let events = demo::tenant(1_790_000_000_000).take(count);
    rows_from_json(events.map(|(_, event)| event))
}

#[test]
fn a_histogram_has_no_more_buckets_than_asked_for() {
    let chart = Histogram::from_events(&demo_events(500), 12, &Zone::UTC);
    assert!(chart.buckets.len() <= 12);
}

#[test]
fn a_histogram_starts_on_a_round_time() {
    let chart = Histogram::from_events(&demo_events(500), 12, &Zone::UTC);
    assert_eq!(chart.start % MINUTE, 0);
}

#[test]
fn a_histogram_counts_every_event() {
    let chart = Histogram::from_events(&demo_events(500), 12, &Zone::UTC);
    let counted: usize = chart.buckets.iter().map(|bucket| bucket.events).sum();
    assert_eq!(counted, 500);
}

#[test]
fn a_histogram_counts_every_failure() {
    let rows = demo_events(500);
    let failures = rows
        .iter()
        .filter(|row| row.event().json().raw().contains("\"failure\""))
        .count();

    let chart = Histogram::from_events(&rows, 12, &Zone::UTC);
    let counted: usize = chart.buckets.iter().map(|bucket| bucket.failures).sum();
    assert_eq!(counted, failures);
}
