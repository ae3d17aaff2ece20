//! Deletions without a consent id go where a plain search through all the records would put them.

use crate::{
    consent::{
        Catalog, People,
        identity::{data_use::DataUse, facts::Facts},
        replay::{deletions, history::History},
    },
    event::{Field, Fields, RecordStatus, time::Zone},
    store::{Batcher, Intake, Key, Rows},
    text::fold,
};
use serde_json::json;
use std::sync::Arc;

/// A deletion that fits more histories than this stays unplaced.
const MAX_CANDIDATES: usize = 8;

/// Returns whether the deletion describes the use of `history`, and does not come before it.
fn may_end(deletion: &Facts<'_>, history: &History<'_>) -> bool {
    let name = |facts: &Facts<'_>| facts.event.purpose().map(|name| fold(&name).into_owned());
    let has_same_name = deletion.event.text(Field::PurposeId).is_none()
        && name(deletion) == name(&history.events[0]);
    let fits = |usage: DataUse| {
        if deletion.is_whole {
            usage == history.usage
        } else {
            usage.or(history.usage) == history.usage
        }
    };
    let fits_by_name = has_same_name
        && fits(DataUse {
            purpose: history.usage.purpose,
            ..deletion.usage
        });
    history.events[0].time <= deletion.latest_time() && (fits(deletion.usage) || fits_by_name)
}

/// Returns whether the deletion was placed.
fn place_by_search<'a>(deletion: Facts<'a>, histories: &mut Vec<History<'a>>) -> bool {
    if deletion.usage.purpose.is_none() {
        return false;
    }
    if !histories.iter().any(|history| may_end(&deletion, history)) {
        histories.push(History::new(deletion));
        return true;
    }

    let mut fitting: Vec<&mut History<'a>> = histories
        .iter_mut()
        .filter(|history| {
            may_end(&deletion, history) && history.usage.application == deletion.usage.application
        })
        .collect();
    let status = |history: &History<'_>| {
        history
            .walk_until(deletion.time)
            .terms
            .status_at(deletion.time)
    };
    let can_end_something = fitting
        .iter()
        .any(|history| status(history) != RecordStatus::Deleted);
    let preferences: [&dyn Fn(&History<'_>) -> bool; 3] = [
        &|history| history.usage == deletion.usage,
        &|history| status(history) != RecordStatus::Deleted,
        &|history| status(history) != RecordStatus::Expired,
    ];
    for is_preferred in preferences {
        if fitting.len() <= MAX_CANDIDATES && fitting.iter().any(|history| is_preferred(history)) {
            fitting.retain(|history| is_preferred(history));
        }
    }

    let [only] = &mut fitting[..] else {
        return false;
    };
    if can_end_something && status(only) == RecordStatus::Deleted {
        return false;
    }
    only.events.push(deletion);
    only.events.sort_by(Facts::chronological_cmp);
    true
}

/// How many events to generate, and over how many consents and hours to spread them.
struct SampleSizes {
    events: usize,
    consents: usize,
    hours: usize,
}

/// Returns one person's events. The hour from 02:00 is ambiguous in Berlin.
fn random_events(random: &mut fastrand::Rng, sizes: SampleSizes) -> Rows {
    let variety = random.usize(1..=3);
    let mut batcher = Batcher::default();
    for id in 0..sizes.events {
        let mut part = |values: [Option<&'static str>; 3]| values[random.usize(..variety)];
        let mut data = json!({
            "subject": "S1",
            "result": "success",
            "purpose_id": part([Some("p1"), None, Some("p2")]),
            "purpose_name": part([Some("News"), Some("Ads"), None]),
            "attribute_id": part([None, None, Some("a1")]),
            "accesstype_id": part([None, None, Some("t1")]),
            "applicationname": part([None, None, Some("Shop")]),
            "consent_state": random.choice([None, Some(1), Some(2)]),
            "consent_start_time": random.choice([None, Some(1_700_000_000)]),
            "consent_end_time": random.choice([None, Some(1_710_000_000), Some(1_900_000_000)]),
            "action": "deleted",
        });
        if random.bool() {
            data["action"] = json!(random.choice(["created", "modified", "deleted"]));
            data["consent_id"] = json!(format!("c{}", random.usize(..sizes.consents)));
        }
        let hour = [2, 0, 1, 3, 4, 5][random.usize(..sizes.hours)];
        let time = format!("2025-10-26 0{hour}:{}0:00", random.usize(..3));
        batcher
            .push_text(&json!({"id": format!("e{id}"), "time": time, "data": data}).to_string())
            .unwrap();
    }
    let zone = Zone::from_name("Europe/Berlin").unwrap();
    Rows::from_segment(Arc::new(
        Intake::everything(zone).ingest(&batcher.finish()).segment,
    ))
}

fn group_by_consent<'a>(events: &[Facts<'a>]) -> Vec<History<'a>> {
    let mut histories: Vec<History<'a>> = Vec::new();
    for &facts in events {
        match histories
            .iter_mut()
            .find(|history| history.consent == facts.consent)
        {
            Some(history) => history.push(facts),
            None => histories.push(History::new(facts)),
        }
    }
    histories
}

fn keys(events: &[Facts<'_>]) -> Vec<Key> {
    events.iter().map(|facts| facts.event.key()).collect()
}

fn assert_placed_as_by_search(rows: &Rows, seed: u64) {
    let people = People::from_events(rows, &Catalog::from_events(rows)).flat_map(Some);
    let (with_ids, without_ids): (Vec<Facts<'_>>, Vec<Facts<'_>>) = people[0]
        .events
        .iter()
        .partition(|facts| facts.consent.is_some());

    let mut expected = group_by_consent(&with_ids);
    let mut expected_unplaced = without_ids.clone();
    expected_unplaced.retain(|&deletion| !place_by_search(deletion, &mut expected));

    let mut histories = group_by_consent(&with_ids);
    let unplaced = deletions::add_to_histories(without_ids, &mut histories);
    assert_eq!(keys(&unplaced), keys(&expected_unplaced), "seed {seed}");
    let all_keys = |histories: &[History<'_>]| {
        Vec::from_iter(histories.iter().map(|history| keys(&history.events)))
    };
    assert_eq!(all_keys(&histories), all_keys(&expected), "seed {seed}");
}

#[test]
fn deletions_go_where_a_search_of_every_record_puts_them() {
    for seed in 0..400 {
        let mut random = fastrand::Rng::with_seed(seed);
        let sizes = SampleSizes {
            events: random.usize(2..80),
            consents: random.usize(1..30),
            hours: 6,
        };
        assert_placed_as_by_search(&random_events(&mut random, sizes), seed);
    }
}

#[test]
fn deletions_among_very_many_tied_events_go_where_a_search_puts_them() {
    for seed in 0..3 {
        let sizes = SampleSizes {
            events: 300,
            consents: 2,
            hours: 1,
        };
        assert_placed_as_by_search(
            &random_events(&mut fastrand::Rng::with_seed(seed), sizes),
            seed,
        );
    }
}
