//! A field that a projection omits can never be read as missing.

use crate::{
    event::{Field, time::Zone},
    filter::{Context, Filter},
    store::{
        Batcher, Diagnosis, Fingerprint, Fingerprints, Intake, Projection, Row, Rows, Store,
        projected_rows,
    },
};
use std::sync::{Arc, Mutex};

const KEPT: &[Field] = &[Field::Time, Field::State];
const WITH_ID: &str =
    r#"{"id":"a","time":1,"data":{"consent_state":1,"performedby_clientname":"web","extra":"x"}}"#;
const WITHOUT_ID: &str =
    r#"{"time":2,"data":{"consent_state":2,"performedby_clientname":"app","extra":"y"}}"#;

fn parse(text: &str) -> Filter {
    Filter::parse(text, &Context::new(Zone::UTC), 0).unwrap()
}

fn first(rows: &Rows) -> Row<'_> {
    rows.iter().next().unwrap()
}

fn stored() -> Rows {
    projected_rows(KEPT, [WITH_ID])
}

/// Adds events to a store one at a time, until it has merged them into one segment.
fn merged_with(projection: Option<Projection>) -> Rows {
    let intake = Intake {
        projection: projection.map(Arc::new),
        ..Intake::everything(Zone::UTC)
    };
    let mut store = Store::default();
    let mut batcher = Batcher::default();
    for (event, arrival) in [WITHOUT_ID, WITH_ID].repeat(4).into_iter().zip(0..) {
        batcher.push_text(event).unwrap();
        let mut segment = intake.ingest(&batcher.finish()).segment;
        segment.assign_arrivals(arrival);
        store.add(Arc::new(segment));
    }

    let rows = store.rows();
    assert_eq!(rows.parts.len(), 1);
    rows
}

fn merged() -> Rows {
    merged_with(Projection::for_reading(KEPT, [].into_iter()))
}

fn fingerprints(rows: &Rows) -> Vec<Fingerprint> {
    let prints = Fingerprints::from_segment(first(rows).segment());
    rows.iter().map(|row| prints.get(row)).collect()
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn reading_an_omitted_field_stops_the_command() {
    first(&stored()).value(Field::Client);
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn decoding_an_omitted_field_stops_the_command() {
    let rows = stored();
    let slice = rows.slices().next().unwrap();
    slice.decode(Field::Client, |text| Some(text.len()));
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn filtering_on_an_omitted_field_stops_the_command() {
    stored().matching(&parse("client=web").expr);
}

#[test]
#[should_panic(expected = "`data.extra` is read")]
fn filtering_on_an_omitted_path_stops_the_command() {
    stored().matching(&parse("extra=x").expr);
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn searching_all_text_stops_the_command() {
    stored().matching(&parse("web").expr);
}

#[test]
#[should_panic(expected = "`data.extra` is read")]
fn testing_one_row_on_an_omitted_path_stops_the_command() {
    parse("extra=x").matches(&first(&stored()));
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn reading_a_whole_event_stops_the_command() {
    first(&stored()).event();
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn listing_the_keys_stops_the_command() {
    first(&stored()).segment().column_keys().count();
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn an_event_without_an_id_does_not_hide_that_a_field_is_omitted() {
    first(&projected_rows(KEPT, [WITH_ID, WITHOUT_ID])).value(Field::Client);
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn reading_an_omitted_field_after_a_merge_stops_the_command() {
    first(&merged()).value(Field::Client);
}

#[test]
#[should_panic(expected = "`data.extra` is read")]
fn filtering_on_an_omitted_path_after_a_merge_stops_the_command() {
    merged().matching(&parse("extra=x").expr);
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn reading_a_whole_event_after_a_merge_stops_the_command() {
    first(&merged()).event();
}

#[test]
#[should_panic(expected = "`data.performedby_clientname` is read")]
fn reading_an_omitted_field_of_a_copy_stops_the_command() {
    first(&Rows::copy_from(stored().iter())).value(Field::Client);
}

#[test]
fn a_kept_field_is_readable_after_a_merge() {
    assert_eq!(first(&merged()).value(Field::State).as_deref(), Some("1"));
}

#[test]
fn a_kept_field_that_the_events_lack_is_missing() {
    assert_eq!(first(&merged()).value(Field::TenantName), None);
}

#[test]
fn an_event_without_an_id_stays_whole_after_a_merge() {
    let rows = merged();
    let last = rows.iter().last().unwrap();
    assert_eq!(last.event().json().raw(), WITHOUT_ID);
}

#[test]
fn the_stored_event_has_null_for_omitted_fields() {
    assert_eq!(
        first(&merged()).stored_event().json().raw(),
        r#"{"id":"a","time":1,"data":{"consent_state":1,"performedby_clientname":null,"extra":null}}"#
    );
}

#[test]
fn a_merge_keeps_the_fingerprints() {
    assert_eq!(fingerprints(&merged()), fingerprints(&merged_with(None)));
}

#[test]
fn filtering_and_diagnosing_before_storage_read_only_what_they_build() {
    let mut batcher = Batcher::default();
    batcher.push_text(WITH_ID).unwrap();
    let batch = batcher.finish();

    for text in [
        "~nobody",
        "nobody",
        "extra=zz",
        "tenant=zz",
        "ca.chanel=web",
    ] {
        let filter = parse(text);
        let diagnosis = Arc::new(Mutex::new(Some(Diagnosis::new(&filter))));
        let intake = Intake {
            filter,
            diagnosis: diagnosis.clone(),
            ..Intake::everything(Zone::UTC)
        };

        assert!(intake.ingest(&batch).segment.is_empty(), "{text}");
        let events = diagnosis.lock().unwrap().as_ref().unwrap().events;
        assert_eq!(events, 1, "{text}");
    }
}
