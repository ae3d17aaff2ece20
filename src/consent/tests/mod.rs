mod deletions;
mod model;

use super::*;
use crate::{
    event::time::{MINUTE, Zone},
    source::demo,
    store::rows_of,
};

fn event(id: &str, time: i64, data: &str) -> String {
    format!(r#"{{"id":"{id}","time":{time}000,"data":{{"result":"success",{data}}}}}"#)
}

#[test]
fn buckets_start_on_round_times_and_add_up() {
    let rows = rows_of(
        demo::tenant(1_790_000_000_000)
            .take(500)
            .map(|(_, event)| event),
    );
    let chart = crate::store::Histogram::of(&rows, 12, &Zone::UTC);
    assert!(chart.buckets.len() <= 12 && chart.start % MINUTE == 0);
    assert_eq!(
        chart
            .buckets
            .iter()
            .map(|bucket| bucket.events)
            .sum::<usize>(),
        500
    );
    let failures = rows
        .iter()
        .filter(|row| row.event().json().raw().contains("\"failure\""))
        .count();
    assert_eq!(
        chart
            .buckets
            .iter()
            .map(|bucket| bucket.failures)
            .sum::<usize>(),
        failures
    );
}

#[test]
fn a_timeline_turns_at_events_and_at_expiry() {
    let rows = rows_of([
        event(
            "a",
            1_790_000_000,
            r#""consent_id":"c","action":"created","consent_state":1,"consent_end_time":1790000020"#,
        ),
        event(
            "b",
            1_790_000_010,
            r#""consent_id":"c","action":"modified","consent_state":2"#,
        ),
    ]);
    let person: Vec<_> = People::of(&rows, &Catalog::default()).flat_map(Some);
    let timeline = Timeline::of(&person[0].consents().histories[0]);
    let standings = [-1, 0, 10, 20].map(|seconds| timeline.at((1_790_000_000 + seconds) * 1000));
    assert_eq!(
        standings,
        [
            Standing::Unknown,
            Standing::Granted,
            Standing::Refused,
            Standing::NotInForce
        ]
    );
}

#[test]
fn a_subject_has_the_events_that_name_only_their_consent() {
    let rows = rows_of([
        event(
            "a",
            1_790_000_000,
            r#""consent_id":"c","subject":"S1","username":"ana""#,
        ),
        event("b", 1_790_000_001, r#""consent_id":"c","action":"deleted""#),
        event("c", 1_790_000_002, r#""consent_id":"d","subject":"S1""#),
        event(
            "d",
            1_790_000_003,
            r#""consent_id":"e","subject":"S2","username":"bo""#,
        ),
    ]);
    let whom = [identity::subject::Whom::Named("ana".into())];
    let related = identity::subject::events_about(&whom, &rows);
    assert_eq!(
        identity::subject::Subjects::among(&related, &whom, &Catalog::default())
            .events()
            .iter()
            .map(|row| row.key().arrival)
            .collect::<Vec<_>>(),
        [0, 1, 2]
    );
}

/// The catalogue cannot import these names, since filters are a layer below the analysis.
#[test]
fn the_catalogue_lists_every_doubt_and_rule() {
    use crate::filter::RowKind;
    let words = |rows: RowKind, name| rows.field(name).unwrap().words;
    let doubts = super::DoubtKind::ALL.map(super::DoubtKind::name);
    assert_eq!(words(RowKind::Record, "doubts"), doubts);
    assert!(words(RowKind::Checked, "doubts").starts_with(&doubts));
    assert_eq!(
        words(RowKind::Finding, "rule"),
        crate::findings::Rule::ALL.map(crate::findings::Rule::name)
    );
}
