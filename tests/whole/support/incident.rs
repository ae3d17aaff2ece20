//! A small incident, for tests of findings, `diff`, counts and reports: an API client grants
//! consents again that their owners had refused.
//!
//! | Day | Date | Events |
//! |---|---|---|
//! | 0 | 2026-09-21 | `a`, `b` and `c` refuse (`no-a`, `no-b`, `no-c`) |
//! | 1 | 2026-09-22 | The client `Sync` overrides all three (`sync-a`, `sync-b`, `sync-c`) |
//! | 2 | 2026-09-23 | `b` refuses again (`again`) |
//! | 15 | 2026-10-06 | `d`, who is not involved, grants (`new`) |

use super::{DAY, DENY, T0, changed_to, event, merged, process::Home};
use serde_json::{Value, json};

/// Returns an event about `user`, `offset` milliseconds after [`T0`].
///
/// The subject is `user` in upper case, and the username is `user` followed by `@x`.
pub fn user_event(user: &str, id: &str, offset: i64, overrides: Value) -> Value {
    let identity = json!({
        "subject": user.to_uppercase(),
        "username": format!("{user}@x"),
        "consent_id": format!("c-{user}"),
    });
    event(id, T0 + offset, merged(identity, overrides))
}

fn refusal(user: &str) -> Value {
    user_event(
        user,
        &format!("no-{user}"),
        0,
        json!({"consent_state": DENY}),
    )
}

fn regrant(user: &str) -> Value {
    let by_client = json!({
        "action": "modified",
        "performedby_type": "api",
        "performedby_clientname": "Sync",
    });
    user_event(user, &format!("sync-{user}"), DAY, by_client)
}

/// Returns a home in which the file `dump` holds the incident's events.
pub fn home() -> Home {
    Home::with_dump(&[
        refusal("a"),
        refusal("b"),
        refusal("c"),
        regrant("a"),
        regrant("b"),
        regrant("c"),
        user_event("b", "again", 2 * DAY, changed_to(DENY)),
        user_event("d", "new", 15 * DAY, json!({})),
    ])
}
