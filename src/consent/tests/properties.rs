//! Properties of the replay on generated histories: it agrees with the [model](super::model), and does not depend on
//! how the events are ordered, stored or divided among threads.

use super::model::{Model, ModelEvent, T0, histories};
use crate::{
    consent::{
        AnyVersion, Basis, Catalog, DerivedDiffs, People, Population, Record, Replay, Verdict,
    },
    event::{Field, Fields, time::Zone},
    findings,
    output::{
        Masking,
        format::rows::{RowFormat, RowStyle, RowWriter},
        forms::state,
    },
    store::{Rows, projected_rows, rows_from_json},
    trials,
};
use proptest::prelude::*;
use std::collections::BTreeMap;

fn with_replay<T>(rows: &Rows, second: i64, read: impl FnOnce(Replay<'_>) -> T) -> T {
    read(Replay::from_events(
        rows,
        Basis {
            at: (T0 + second) * 1000,
            catalog: &Catalog::from_events(rows),
            any_version: &AnyVersion::default(),
        },
    ))
}

fn to_ndjson(record: &Record<'_>) -> String {
    let mut out = Vec::new();
    let mut writer = RowWriter::new(
        &mut out,
        RowStyle {
            format: RowFormat::Ndjson,
            has_bom: false,
            zone: Zone::UTC,
        },
    );
    writer
        .write(
            std::slice::from_ref(record),
            &state::RecordForm {
                masking: Masking::default(),
                table_columns: Vec::new(),
            },
        )
        .unwrap();
    writer.finish().unwrap();
    String::from_utf8(out).unwrap()
}

/// Returns the records and the findings as text, with nothing in it that depends on the order of arrival.
fn records_and_findings(rows: &Rows, second: i64) -> Vec<String> {
    let mut answers: Vec<String> = with_replay(rows, second, |replay| {
        replay
            .records
            .iter()
            .map(|record| to_ndjson(record))
            .collect()
    });
    let found = findings::find(
        rows,
        &Catalog::from_events(rows),
        &[],
        &Default::default(),
        i64::MAX,
    );
    answers.extend(found.iter().map(|finding| {
        Masking::default().message(&finding.message)
            + &finding.group
            + &format!("{:?}", finding.resolved)
    }));
    answers
}

/// Returns the records, the findings and the derived diffs as text.
fn answers(events: &[String], second: i64) -> Vec<String> {
    let rows = rows_from_json(events);
    let mut answers = records_and_findings(&rows, second);
    let derived = DerivedDiffs::find(&rows, rows.iter());
    let diffs: BTreeMap<_, _> = rows
        .iter()
        .map(|row| (row.text(Field::Id).unwrap().into_owned(), derived.diff(row)))
        .collect();
    answers.push(format!("{diffs:?}"));
    answers
}

fn to_json(history: &[ModelEvent]) -> Vec<String> {
    history
        .iter()
        .enumerate()
        .map(|(id, event)| event.json(id))
        .collect()
}

fn verdicts_by_consent_id(replay: Replay<'_>) -> BTreeMap<String, Verdict> {
    let mut verdicts = BTreeMap::new();
    for record in replay.records {
        let id = record.text(Field::ConsentId).unwrap().into_owned();
        verdicts.insert(id, record.verdict);
    }
    verdicts
}

/// Hides each of the fields that identify the event's owner, one time in four.
fn with_random_gaps(mut event: String, random: &mut fastrand::Rng) -> String {
    for key in ["subject", "tenantname", "consent_id"] {
        if random.u8(..4) == 0 {
            event = event.replace(key, &format!("lost_{key}"));
        }
    }
    event
}

proptest! {
    #![proptest_config(trials(400))]

    #[test]
    fn the_replay_gives_the_verdicts_of_the_model(history in histories(), at in 0..9_i64) {
        let expected = Model::new(&history, at).verdicts_by_consent_id();
        let verdicts = with_replay(&rows_from_json(to_json(&history)), at, verdicts_by_consent_id);
        prop_assert_eq!(verdicts, expected);
    }
}

proptest! {
    #![proptest_config(trials(100))]

    #[test]
    fn the_order_of_the_input_changes_no_answer(history in histories(), at in 0..9_i64, seed: u64) {
        let mut events = to_json(&history);
        let in_order = answers(&events, at);
        fastrand::Rng::with_seed(seed).shuffle(&mut events);
        prop_assert_eq!(answers(&events, at), in_order);
    }

    #[test]
    fn the_fields_that_are_named_as_read_give_the_same_answers(history in histories(), at in 0..9_i64) {
        let events = to_json(&history);
        let from_named_fields = records_and_findings(&projected_rows(&findings::fields(), &events), at);
        prop_assert_eq!(from_named_fields, records_and_findings(&rows_from_json(&events), at));
    }

    #[test]
    fn the_number_of_shares_changes_no_answer(history in histories(), at in 0..9_i64, seed: u64) {
        let mut random = fastrand::Rng::with_seed(seed);
        let events = to_json(&history).into_iter();
        let rows = rows_from_json(events.map(|event| with_random_gaps(event, &mut random)));
        let catalog = &Catalog::from_events(&rows);
        let any_version = &AnyVersion::default();
        let replayed = |shares| {
            let people = People::with_share_count(&rows, catalog, shares);
            let basis = Basis { at: (T0 + at) * 1000, catalog, any_version };
            let replay = Replay::from_people(Population::Everyone(&people), basis);
            (replay.records.iter().map(to_ndjson).collect::<Vec<_>>(), replay.unplaced)
        };
        prop_assert_eq!(replayed(7), replayed(1));
    }
}
