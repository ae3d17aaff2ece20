//! An event has one fingerprint however it is stored, and one is remembered only where it is needed.

use super::support::{TEXTS, batch_from, parse_filter, projected_rows, rows_from_json};
use crate::{
    event::{Field, Fields, time::Zone},
    store::{Fingerprint, Fingerprints, Intake, Rows, repeats::Fingerprinter},
};

/// Returns events of which some have no id and some an empty one.
fn texts_with_lost_ids() -> Vec<String> {
    let lose_some_ids = |(index, text): (usize, &String)| match index % 5 {
        0 => text.replace(r#""id":"#, r#""lost":"#),
        1 => text.replace(r#""id":"#, r#""id":"","lost":"#),
        _ => text.clone(),
    };
    TEXTS.iter().enumerate().map(lose_some_ids).collect()
}

fn fingerprints(rows: &Rows) -> Vec<Fingerprint> {
    let [part] = &rows.parts[..] else {
        panic!("the events are one batch")
    };
    let prints = Fingerprints::from_segment(&part.segment);
    rows.iter().map(|row| prints.get(row)).collect()
}

#[test]
fn a_projection_changes_no_fingerprint() {
    let texts = texts_with_lost_ids();
    assert_eq!(
        fingerprints(&projected_rows(&[Field::State], &texts)),
        fingerprints(&rows_from_json(&texts))
    );
}

#[test]
fn a_projection_keeps_its_fields_and_leaves_only_events_without_an_id_whole() {
    let texts = texts_with_lost_ids();
    let whole_rows = rows_from_json(&texts);
    let projected_rows = projected_rows(&[Field::State], &texts);
    for (row, whole) in projected_rows.iter().zip(whole_rows.iter()) {
        assert_eq!(row.token(Field::State), whole.token(Field::State));
        let is_whole = row.stored_event().json().raw() == whole.event().json().raw();
        assert_eq!(is_whole, row.text(Field::Id).is_none());
    }
}

#[test]
fn an_event_has_the_same_fingerprint_in_a_batch_as_in_a_segment() {
    let batch = batch_from(TEXTS.iter());
    let segment = Intake::everything(Zone::UTC).ingest(&batch).segment;
    let prints = Fingerprints::from_segment(&segment);

    let mut fingerprinter = Fingerprinter::new(&batch);
    for row in segment.rows() {
        let key = row.key();
        let expected = Some(prints.get(row)).filter(|print| print.id.is_some());
        assert_eq!(
            fingerprinter.fingerprint(key.arrival as usize, key.time),
            expected
        );
    }
}

#[test]
fn nothing_is_remembered_of_events_that_are_rejected_for_their_data() {
    let batch = batch_from([
        r#"{"id":"a","time":1,"data":{"consent_state":1,"geoip_country_iso_code":"FR"}}"#,
        r#"{"id":"b","time":1,"data":{"consent_state":2,"geoip_country_iso_code":"FR"}}"#,
    ]);
    for (text, remembered) in [
        ("state=deny country=DE", 0),
        ("time>2026-01-01", 0),
        ("tenant=x state=deny", 1),
        ("tenant=x", 2),
    ] {
        let intake = Intake {
            filter: parse_filter(text).unwrap(),
            ..Intake::everything(Zone::UTC)
        };
        assert_eq!(intake.ingest(&batch).rejected.len(), remembered, "{text}");
    }
}
