//! Tests of the replay: examples here, and comparisons with simpler implementations in the submodules.

mod deletions;
mod model;
mod properties;

use super::{
    Catalog, DoubtKind, People, Standing, Timeline,
    identity::subject::{SubjectQuery, Subjects, events_about},
};
use crate::{filter::RowKind, findings::Rule, store::rows_from_json};

/// Returns a successful event. `time` is in seconds, and `data` has the other members of its `data` object.
fn event(id: &str, time: i64, data: &str) -> String {
    format!(r#"{{"id":"{id}","time":{time}000,"data":{{"result":"success",{data}}}}}"#)
}

/// Returns the standing, `seconds` after its creation, of a grant that is refused after 10 and expires after 20.
fn standing_after(seconds: i64) -> Standing {
    let rows = rows_from_json([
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
    let people = People::from_events(&rows, &Catalog::default()).flat_map(Some);
    let timeline = Timeline::from_history(&people[0].consents().histories[0]);
    timeline.at((1_790_000_000 + seconds) * 1000)
}

#[test]
fn a_timeline_is_unknown_before_the_first_event() {
    assert_eq!(standing_after(-1), Standing::Unknown);
}

#[test]
fn a_timeline_is_granted_from_the_grant() {
    assert_eq!(standing_after(0), Standing::Granted);
}

#[test]
fn a_timeline_is_refused_from_the_refusal() {
    assert_eq!(standing_after(10), Standing::Refused);
}

#[test]
fn a_timeline_is_not_in_force_from_the_expiry() {
    assert_eq!(standing_after(20), Standing::NotInForce);
}

#[test]
fn a_subject_has_the_events_that_name_only_their_consent() {
    let rows = rows_from_json([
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
    let queries = [SubjectQuery::Named("ana".into())];
    let related = events_about(&queries, &rows);
    let events = Subjects::find(&related, &queries, &Catalog::default()).events();

    let arrivals: Vec<_> = events.iter().map(|row| row.key().arrival).collect();
    assert_eq!(arrivals, [0, 1, 2]);
}

// The filter's catalogue of fields cannot import the following names, since filters are a layer below this module.

#[test]
fn filters_on_records_know_every_doubt() {
    let words = RowKind::Record.field("doubts").unwrap().words;
    assert_eq!(words, DoubtKind::ALL.map(DoubtKind::name));
}

#[test]
fn filters_on_checked_rows_know_every_doubt() {
    let words = RowKind::Checked.field("doubts").unwrap().words;
    assert!(words.starts_with(&DoubtKind::ALL.map(DoubtKind::name)));
}

#[test]
fn filters_on_findings_know_every_rule() {
    let words = RowKind::Finding.field("rule").unwrap().words;
    assert_eq!(words, Rule::ALL.map(Rule::name));
}
