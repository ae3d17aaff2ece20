//! What happened, in one plain sentence.

use crate::{
    consent::Diff,
    event::{Action, Actor, Event, Field, Fields, Outcome, State, json::Json, names_nobody},
    text::fold,
};

fn doer(event: &Event) -> Option<String> {
    let own_names: Vec<_> = [Field::Subject, Field::Username]
        .iter()
        .filter_map(|&field| event.text(field))
        .collect();
    let is_another = |performer: &str| {
        !own_names.is_empty() && own_names.iter().all(|own| fold(own) != fold(performer))
    };
    let other_user = event
        .text(Field::Performer)
        .filter(|performer| !names_nobody(performer) && is_another(performer));
    match (event.actor(), event.text(Field::Client)) {
        (Some(Actor::User), _) => other_user.map(|performer| format!("User {performer}")),
        (Some(Actor::System), _) => Some("The system".into()),
        (Some(Actor::Api), Some(client)) => Some(format!("{client} (API)")),
        (Some(Actor::Api), None) => Some("An API client".into()),
        (None, client) => Some(client.map_or("Someone".into(), String::from)),
    }
}

fn state_name(value: Json<'_>) -> String {
    match State::parse(&value.text()) {
        Some(state) => state.name().into(),
        None if value.is_null() => "none".into(),
        None => format!("state {}", value.text()),
    }
}

pub fn sentence(event: &Event, diff: &Diff) -> String {
    let has_failed = event.outcome() == Some(Outcome::Failure);
    if !event.is_consent() {
        let part = |lead: &str, fields: &[Field]| {
            event
                .first(fields)
                .map(|value| format!("{lead}{value}"))
                .unwrap_or_default()
        };
        let parts = [
            part("An event of type ", &[Field::EventType]),
            part(": ", &[Field::Action]),
            part(" on ", &[Field::Target, Field::Application]),
            part(" for ", &[Field::Username, Field::Subject]),
            part(", with result ", &[Field::Result]),
        ];
        return parts.concat() + ".";
    }
    let (person, purpose) = (
        event.person().unwrap_or("an unnamed subject".into()),
        event.purpose().unwrap_or("consent".into()),
    );
    let (who, what) = match doer(event) {
        Some(doer) => (doer, format!("{person}'s {purpose}")),
        None => (person.to_string(), format!("their {purpose}")),
    };
    let state = event
        .get(Field::State)
        .filter(|value| !value.is_null())
        .map(state_name);
    let as_state = |lead: &str, end: &str| {
        state
            .as_ref()
            .map(|state| format!("{lead}{state}{end}"))
            .unwrap_or_default()
    };
    let state_change = diff
        .changes
        .iter()
        .rfind(|change| change.field() == Some(Field::State));
    let (did, to_do, outcome) = match (event.action(), state_change) {
        (Some(Action::Created), _) => ("recorded", "record", as_state(": ", "")),
        (Some(Action::Deleted), _) => ("deleted", "delete", as_state(" (", ")")),
        (Some(Action::Modified), Some(change)) => (
            "changed",
            "change",
            format!(
                ": {} → {}",
                state_name(change.before()),
                state_name(change.after())
            ),
        ),
        (Some(Action::Modified), None) => ("changed", "change", as_state(" (", ")")),
        (None, _) => ("acted on", "act on", as_state(" (", ")")),
    };
    if has_failed {
        format!("{who} failed to {to_do} {what}{outcome}.")
    } else {
        format!("{who} {did} {what}{outcome}.")
    }
}
