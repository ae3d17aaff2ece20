//! Events come back from the store as they went in.

use super::support::{ROWS, TEXTS, rows_from_json};
use crate::{
    event::{Field, json::Json, time::Zone, tokenizer::Spacing},
    store::{Batcher, Intake, Row, Store, segment_list::FAN_IN},
};
use std::sync::Arc;

const COMPARED_FIELDS: [Field; 2] = [Field::Client, Field::State];

fn raw_value(row: Row<'_>, field: Field) -> Option<String> {
    row.event().get(field).map(|value| value.raw().to_owned())
}

#[test]
fn all_events_come_back_in_time_order() {
    assert_eq!(ROWS.len(), TEXTS.len());
    assert!(ROWS.iter().map(Row::key).is_sorted());
}

#[test]
fn events_come_back_byte_for_byte() {
    for row in ROWS.iter() {
        assert_eq!(row.event().json().raw(), TEXTS[row.key().arrival as usize]);
    }
}

#[test]
fn rows_of_one_segment_share_a_value_only_if_it_is_the_same() {
    let rows: Vec<Row<'_>> = ROWS.iter().collect();
    for field in COMPARED_FIELDS {
        for pair in rows.windows(2) {
            let is_same = raw_value(pair[0], field) == raw_value(pair[1], field);
            assert_eq!(
                pair[0].shares_value_with(pair[1], field),
                is_same,
                "{field:?}"
            );
        }
    }
}

#[test]
fn rows_of_different_segments_never_share_a_value() {
    let elsewhere = rows_from_json(&TEXTS[..1]);
    let other = elsewhere.iter().next().unwrap();
    for field in COMPARED_FIELDS {
        assert!(
            !ROWS.iter().any(|row| row.shares_value_with(other, field)),
            "{field:?}"
        );
    }
}

#[test]
fn events_that_arrive_one_by_one_leave_few_segments() {
    let mut store = Store::default();
    let mut batcher = Batcher::default();
    for (text, arrival) in TEXTS.iter().zip(0..) {
        batcher
            .push(Json::from_valid(text), Spacing::AsWritten)
            .unwrap();
        let mut segment = Intake::everything(Zone::UTC)
            .ingest(&batcher.finish())
            .segment;
        segment.assign_arrivals(arrival);
        segment.is_live = true;
        store.add(Arc::new(segment));
    }

    let rows = store.rows();
    assert!(rows.parts.len() < 3 * FAN_IN);
    assert!(rows.iter().map(Row::key).eq(ROWS.iter().map(Row::key)));
}
