//! The store gives the answers that looking at each event gives.

use super::*;
use crate::{
    event::{Event, Field, Fields, time::Zone},
    filter::{Context, Filter, Selector},
    source::demo,
    trials,
};
use proptest::prelude::*;
use std::sync::LazyLock;

/// Ordinary events, the awkward ones of the sample, and some with escapes and another order of keys.
static TEXTS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let vary = |(number, text): (usize, String)| match number % 9 {
        0 => text.replace("example", "\\u0065x\\u0041mple"),
        1 => serde_json::from_str::<serde_json::Value>(&text)
            .unwrap()
            .to_string(),
        2 => text
            .replace('ö', "o\u{308}")
            .replace("example", "exa\u{301}mple"),
        _ => text,
    };
    demo::generate(400, 3)
        .enumerate()
        .map(vary)
        .chain(
            include_str!("../../assets/sample.ndjson")
                .lines()
                .map(String::from),
        )
        .collect()
});
static ROWS: LazyLock<Rows> = LazyLock::new(|| rows_of(TEXTS.iter()));
static EVENTS: LazyLock<Vec<(Key, Event)>> = LazyLock::new(|| {
    ROWS.iter()
        .map(|row| {
            (
                row.key(),
                Event::parse(&TEXTS[row.key().arrival as usize], &Zone::UTC).unwrap(),
            )
        })
        .collect()
});

fn parse(text: &str) -> Option<Filter> {
    Filter::parse(text, &Context::new(Zone::UTC), 1_791_000_000_000).ok()
}

fn term() -> impl Strategy<Value = String> {
    let fixed = "state=deny,opt-out country=DE origin_country:usa has:app time>5d time<2026-09-22 ip=198.18.0.0/17 ~jsca user:/^[a-f]/ changed:state \
        old.state=allow ca.channel=web purpose_version>=2 has:unlisted city:ö city:ko exa city~ko example e 0 null false \"\\\"\" name 美咲 ΣΥΜΦΩΝΏ";
    let excerpt = (
        any::<prop::sample::Index>(),
        any::<prop::sample::Index>(),
        0..30_usize,
        1..40_usize,
        0..3,
    )
        .prop_map(|(event, slot, from, length, form)| {
            let event = &event.get(&EVENTS).1;
            let (slot, value) = *slot.get(&event.values().collect::<Vec<_>>());
            let text = value.text();
            let part = crate::filter::quote_value(
                &text
                    .chars()
                    .skip(from % text.chars().count().max(1))
                    .take(length)
                    .collect::<String>()
                    .to_uppercase(),
            );
            [
                part.clone(),
                format!("{}:{part}", slot.key),
                format!("{}={}", slot.key, crate::filter::quote_value(&text)),
            ][form as usize]
                .clone()
        });
    prop_oneof![
        prop::sample::select(fixed.split_whitespace().collect::<Vec<_>>()).prop_map(String::from),
        excerpt
    ]
}

proptest! {
    #![proptest_config(trials(250))]

    #[test]
    fn a_filter_on_columns_equals_a_filter_on_each_event(
        text in term().prop_recursive(2, 6, 2, |inner| (inner.clone(), prop::sample::select(&[" ", " OR ", " -"][..]), inner).prop_map(|(one, join, other)| format!("({one}{join}{other})"))),
    ) {
        let Some(filter) = parse(&text) else { return Ok(()) };
        let naive: Vec<Key> = EVENTS.iter().filter(|(_, event)| filter.matches(event)).map(|(key, _)| *key).collect();
        prop_assert_eq!(ROWS.matching(&filter.expr).iter().map(Row::key).collect::<Vec<_>>(), naive);
    }

    #[test]
    fn no_filter_text_panics_and_an_error_points_inside_it(text in r#"(state|time|ip|ca\.|has|old\.|OR|NOT|[-~:=!<>,()"/\\@. ]|[aé美1]|\PC){0,14}"#) {
        match Filter::parse(&text, &Context::new(Zone::UTC), 0) {
            Ok(filter) => prop_assert!(ROWS.matching(&filter.expr).len() <= ROWS.len()),
            Err(error) => prop_assert!(text.get(error.span.start..).is_some() && !error.pointing_into(&text).is_empty()),
        }
    }
}

#[test]
fn events_come_back_byte_for_byte_in_time_order() {
    assert!(ROWS.len() == TEXTS.len() && ROWS.iter().map(Row::key).is_sorted());
    ROWS.iter()
        .for_each(|row| assert_eq!(row.event().json().raw(), TEXTS[row.key().arrival as usize]));
}

#[test]
fn a_projection_changes_no_fingerprint_and_leaves_events_without_an_id_whole() {
    let lose_some_ids = |(number, text): (usize, &String)| match number % 5 {
        0 => text.replace(r#""id":"#, r#""lost":"#),
        1 => text.replace(r#""id":"#, r#""id":"","lost":"#),
        _ => text.clone(),
    };
    let texts: Vec<String> = TEXTS.iter().enumerate().map(lose_some_ids).collect();
    let (whole, projected) = (rows_of(&texts), projected(&[Field::State], &texts));
    let prints = |rows: &Rows| {
        let [part] = &rows.parts[..] else {
            panic!("the events are one batch")
        };
        Fingerprints::of(&part.segment).0
    };
    assert_eq!(prints(&projected), prints(&whole));
    for (row, whole) in projected.iter().zip(whole.iter()) {
        assert_eq!(row.token(Field::State), whole.token(Field::State));
        assert_eq!(
            row.event().json().raw() == whole.event().json().raw(),
            row.text(Field::Id).is_none()
        );
    }
}

#[test]
fn an_event_has_the_same_fingerprint_in_a_batch_as_in_a_segment() {
    let mut batcher = Batcher::default();
    for text in TEXTS.iter() {
        batcher.push_text(text).unwrap();
    }
    let batch = batcher.finish();
    let segment = Intake::everything(Zone::UTC).take(&batch).segment;
    let prints = Fingerprints::of(&segment);
    let mut fingerprinter = repeats::fingerprint::Fingerprinter::new(&batch);
    for row in segment.rows() {
        let expected = Some(prints.get(row)).filter(|print| print.id.is_some());
        assert_eq!(
            fingerprinter.fingerprint(row.key(), row.key().arrival as usize),
            expected
        );
    }
}

#[test]
fn nothing_is_remembered_of_events_that_are_rejected_for_their_data() {
    let mut batcher = Batcher::default();
    for (id, state) in [("a", 1), ("b", 2)] {
        let data = format!(r#"{{"consent_state":{state},"geoip_country_iso_code":"FR"}}"#);
        batcher
            .push_text(&format!(r#"{{"id":"{id}","time":1,"data":{data}}}"#))
            .unwrap();
    }
    let batch = batcher.finish();
    for (text, remembered) in [
        ("state=deny country=DE", 0),
        ("time>2026-01-01", 0),
        ("tenant=x state=deny", 1),
        ("tenant=x", 2),
    ] {
        let intake = Intake {
            filter: parse(text).unwrap(),
            ..Intake::everything(Zone::UTC)
        };
        assert_eq!(intake.take(&batch).rejected.len(), remembered, "{text}");
    }
}

#[test]
fn rows_share_a_value_only_if_it_is_the_same() {
    let (rows, elsewhere): (Vec<Row<'_>>, _) = (ROWS.iter().collect(), rows_of(&TEXTS[..1]));
    for field in [Field::Client, Field::State] {
        for pair in rows.windows(2) {
            let is_same = pair[0]
                .event()
                .get(field)
                .map(|value| value.raw().to_owned())
                == pair[1]
                    .event()
                    .get(field)
                    .map(|value| value.raw().to_owned());
            assert_eq!(pair[0].shares_value_with(pair[1], field), is_same);
        }
        assert!(
            !elsewhere
                .iter()
                .any(|other| rows.iter().any(|row| row.shares_value_with(other, field)))
        );
    }
}

#[test]
fn keeping_a_facets_value_lists_as_many_as_it_counted() {
    for name in [
        "state",
        "action",
        "purpose",
        "attribute",
        "actor",
        "client",
        "country",
        "city",
        "ip",
        "ca.channel",
        "changed",
        "unlisted.tags",
    ] {
        let selector = Selector::typed(name);
        for count in ROWS.count_values(&selector).largest(12) {
            let term = selector.term_for(count.label.as_deref(), count.source);
            assert_eq!(
                ROWS.matching(&parse(&term).unwrap().expr).len(),
                count.events,
                "{term}"
            );
        }
    }
}

#[test]
fn events_that_come_one_by_one_leave_few_segments() {
    let (mut store, mut batcher) = (Store::default(), Batcher::default());
    for (text, arrival) in TEXTS.iter().zip(0..) {
        batcher
            .push(crate::event::json::Json::scanned(text), true)
            .unwrap();
        let mut segment = Intake::everything(Zone::UTC)
            .take(&batcher.finish())
            .segment;
        segment.arrive(arrival, true);
        store.add(Arc::new(segment));
    }
    assert!(store.parts.len() < 3 * FAN_IN);
    assert!(
        store
            .rows()
            .iter()
            .map(Row::key)
            .eq(ROWS.iter().map(Row::key))
    );
}
