//! Stores events for tests.

use crate::{
    event::{Field, json::Json, time::Zone, tokenizer::Spacing},
    filter::{Context, Filter},
    source::demo,
    store::{Batch, Batcher, Intake, Projection, Rows, Store},
};
use std::sync::{Arc, LazyLock};

/// Ordinary events, some with escapes or another order of keys, and the awkward ones of the sample.
pub static TEXTS: LazyLock<Vec<String>> = LazyLock::new(|| {
    let generated = demo::generate(400, 3)
        .enumerate()
        .map(|(index, text)| vary(index, text));
    let sample = include_str!("../../../assets/sample.ndjson").lines();
    generated.chain(sample.map(String::from)).collect()
});

/// The events of [`TEXTS`]. Each one's arrival number is its index there.
pub static ROWS: LazyLock<Rows> = LazyLock::new(|| rows_from_json(TEXTS.iter()));

fn vary(index: usize, text: String) -> String {
    match index % 9 {
        0 => text.replace("example", "\\u0065x\\u0041mple"),
        1 => serde_json::from_str::<serde_json::Value>(&text)
            .unwrap()
            .to_string(),
        2 => text
            .replace('ö', "o\u{308}")
            .replace("example", "exa\u{301}mple"),
        _ => text,
    }
}

/// Returns `None` if `text` is not a valid filter.
pub fn parse_filter(text: &str) -> Option<Filter> {
    Filter::parse(text, &Context::new(Zone::UTC), 1_791_000_000_000).ok()
}

/// Returns one batch with all `events`, which are JSON.
pub fn batch_from(events: impl IntoIterator<Item = impl AsRef<str>>) -> Batch {
    let mut batcher = Batcher::default();
    for event in events {
        batcher.push_text(event.as_ref()).unwrap();
    }
    batcher.finish()
}

/// Stores `events`, which are JSON, in a store of their own.
pub fn rows_from_json(events: impl IntoIterator<Item = impl AsRef<str>>) -> Rows {
    store_events(&Intake::everything(Zone::UTC), events)
}

/// Stores only `fields` of `events`, which are JSON, in a store of their own.
pub fn projected_rows(fields: &[Field], events: impl IntoIterator<Item = impl AsRef<str>>) -> Rows {
    let intake = Intake {
        projection: Projection::for_reading(fields, [].into_iter()).map(Arc::new),
        ..Intake::everything(Zone::UTC)
    };
    store_events(&intake, events)
}

fn store_events(intake: &Intake, events: impl IntoIterator<Item = impl AsRef<str>>) -> Rows {
    let mut store = Store::default();
    let mut batcher = Batcher::default();
    let mut arrived = 0;
    let mut events = events.into_iter().peekable();
    while let Some(event) = events.next() {
        batcher
            .push(Json::parse(event.as_ref()).unwrap(), Spacing::AsWritten)
            .unwrap();
        if batcher.is_full() || events.peek().is_none() {
            let batch = batcher.finish();
            let mut segment = intake.ingest(&batch).segment;
            segment.assign_arrivals(arrived);
            arrived += batch.len() as u64;
            store.add(Arc::new(segment));
        }
    }
    store.rows()
}
