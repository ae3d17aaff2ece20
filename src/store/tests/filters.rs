//! A filter selects the same events from columns as from whole events.

use super::support::{ROWS, TEXTS, parse_filter};
use crate::{
    event::{Event, time::Zone},
    filter::{Context, Filter, Selector, quote_value},
    store::{Key, Row},
    trials,
};
use proptest::{prelude::*, sample::Index};
use std::sync::LazyLock;

const FIXED_TERMS: &str = "state=deny,opt-out country=DE origin_country:usa has:app time>5d time<2026-09-22 \
    ip=198.18.0.0/17 ~jsca user:/^[a-f]/ changed:state old.state=allow ca.channel=web purpose_version>=2 \
    has:unlisted city:ö city:ko exa city~ko example e 0 null false \"\\\"\" name 美咲 ΣΥΜΦΩΝΏ";

struct ParsedEvent {
    key: Key,
    event: Event,
}

/// The events of [`ROWS`] in time order, parsed from their text and not read from the store.
static EVENTS: LazyLock<Vec<ParsedEvent>> = LazyLock::new(|| {
    let parse = |key: Key| ParsedEvent {
        key,
        event: Event::parse(&TEXTS[key.arrival as usize], &Zone::UTC).unwrap(),
    };
    ROWS.iter().map(Row::key).map(parse).collect()
});

prop_compose! {
    /// A term that tests for a value of some event, or for an excerpt of one.
    fn term_from_an_event()(
        event in any::<Index>(),
        slot in any::<Index>(),
        start in 0..30_usize,
        length in 1..40_usize,
        form in 0..3,
    ) -> String {
        let values: Vec<_> = event.get(&EVENTS).event.values().collect();
        let (slot, value) = *slot.get(&values);
        let text = value.text();

        let start = start % text.chars().count().max(1);
        let excerpt: String = text.chars().skip(start).take(length).collect();
        let excerpt = quote_value(&excerpt.to_uppercase());
        match form {
            0 => excerpt,
            1 => format!("{}:{excerpt}", slot.key),
            _ => format!("{}={}", slot.key, quote_value(&text)),
        }
    }
}

fn filter_text() -> impl Strategy<Value = String> {
    let fixed_terms: Vec<String> = FIXED_TERMS.split_whitespace().map(String::from).collect();
    let term = prop_oneof![prop::sample::select(fixed_terms), term_from_an_event()];
    term.prop_recursive(2, 6, 2, |inner| {
        let operator = prop::sample::select(&[" ", " OR ", " -"][..]);
        (inner.clone(), operator, inner)
            .prop_map(|(left, operator, right)| format!("({left}{operator}{right})"))
    })
}

proptest! {
    #![proptest_config(trials(250))]

    #[test]
    fn a_filter_on_columns_equals_a_filter_on_each_event(text in filter_text()) {
        let Some(filter) = parse_filter(&text) else {
            return Ok(());
        };
        let matching = EVENTS.iter().filter(|parsed| filter.matches(&parsed.event));
        let expected: Vec<Key> = matching.map(|parsed| parsed.key).collect();
        let found: Vec<Key> = ROWS.matching(&filter.expr).iter().map(Row::key).collect();
        prop_assert_eq!(found, expected);
    }

    #[test]
    fn no_filter_text_panics_and_an_error_points_inside_it(
        text in r#"(state|time|ip|ca\.|has|old\.|OR|NOT|[-~:=!<>,()"/\\@. ]|[aé美1]|\PC){0,14}"#,
    ) {
        match Filter::parse(&text, &Context::new(Zone::UTC), 0) {
            Ok(filter) => prop_assert!(ROWS.matching(&filter.expr).len() <= ROWS.len()),
            Err(error) => {
                prop_assert!(text.get(error.span.start..).is_some());
                prop_assert!(!error.format_with_excerpt(&text).is_empty());
            }
        }
    }
}

#[test]
fn filtering_on_a_counted_value_matches_as_many_events_as_were_counted() {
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
        let selector = Selector::parse(name);
        for count in ROWS.count_values(&selector).largest(12) {
            let term = selector.term_for(count.label.as_deref(), count.source);
            assert_eq!(
                ROWS.matching(&parse_filter(&term).unwrap().expr).len(),
                count.events,
                "{term}"
            );
        }
    }
}
