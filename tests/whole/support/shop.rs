//! A small shop with three customers, for tests of answers whose truth is plain to see.
//!
//! | Person | Answer to `News` |
//! |---|---|
//! | Ann | Opts in on 10 January 2026, until 15 January 2027 |
//! | Bo | Opts in on 11 January, out on 3 March at 08:30, and in again on 1 June |
//! | Cy | Opts out on 1 February |

use super::{OPT_IN, OPT_OUT, changed_to, event, merged, process::Home};
use serde_json::{Value, json};

/// The tenant of every event of the shop.
pub const TENANT: &str = "shop.example.com";

/// Returns the epoch milliseconds of a time in UTC, such as `2026-03-03 08:30`.
pub fn at(time: &str) -> i64 {
    format!("{time}Z")
        .parse::<jiff::Timestamp>()
        .unwrap()
        .as_millisecond()
}

/// Returns an event in which `person` opts in to `News`, with `overrides` applied to its `data`.
pub fn answer(id: &str, person: &str, time: &str, overrides: Value) -> Value {
    let defaults = json!({
        "subject": person.to_uppercase(),
        "username": format!("{person}@example.com"),
        "consent_id": format!("c-{person}"),
        "purpose_name": "News",
        "purpose_version": 1,
        "consent_state": OPT_IN,
        "consent_start_time": at(time) / 1000,
    });
    in_tenant(TENANT, event(id, at(time), merged(defaults, overrides)))
}

/// Returns `event` with its tenant set to `tenant`.
pub fn in_tenant(tenant: &str, mut event: Value) -> Value {
    event["tenantname"] = tenant.into();
    event
}

/// Returns the events of the table above, oldest first.
pub fn events() -> Vec<Value> {
    vec![
        answer(
            "a1",
            "ann",
            "2026-01-10 10:00",
            json!({"consent_end_time": at("2027-01-15 00:00") / 1000}),
        ),
        answer("b1", "bo", "2026-01-11 10:00", json!({})),
        answer(
            "c1",
            "cy",
            "2026-02-01 10:00",
            json!({"consent_state": OPT_OUT}),
        ),
        answer("b2", "bo", "2026-03-03 08:30", changed_to(OPT_OUT)),
        answer("b3", "bo", "2026-06-01 10:00", changed_to(OPT_IN)),
    ]
}

/// Returns a home in which the file `dump` holds the shop's events.
pub fn home() -> Home {
    Home::with_dump(&events())
}
