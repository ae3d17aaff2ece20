//! Summarizes an event in one plain sentence, such as "ana recorded their Marketing: allow."
//!
//! The *subject* is the person whose consent it is. The *actor* is whoever caused the event, and is
//! named separately only if that is not the subject.

use crate::{
    consent::Diff,
    event::{
        Action, Actor, Event, Field, Fields, Outcome, State, is_generic_performer, json::Json,
    },
    text::fold,
};

/// The two forms of a verb that a summary needs.
struct VerbForms {
    past: &'static str,
    infinitive: &'static str,
}

impl VerbForms {
    fn new(past: &'static str, infinitive: &'static str) -> Self {
        Self { past, infinitive }
    }

    fn for_action(action: Option<Action>) -> Self {
        match action {
            Some(Action::Created) => Self::new("recorded", "record"),
            Some(Action::Deleted) => Self::new("deleted", "delete"),
            Some(Action::Modified) => Self::new("changed", "change"),
            None => Self::new("acted on", "act on"),
        }
    }
}

/// Returns the sentence for `event`, whose changes are `diff`. It is neither masked nor escaped.
pub fn summarize(event: &Event, diff: &Diff) -> String {
    if !event.is_consent() {
        return summarize_other_type(event);
    }

    let subject = event.person().unwrap_or("an unnamed subject".into());
    let purpose = event.purpose().unwrap_or("consent".into());
    let actor = actor_other_than_subject(event);
    let object = match actor {
        Some(_) => format!("{subject}'s {purpose}"),
        None => format!("their {purpose}"),
    };
    let actor = actor.as_deref().unwrap_or(&subject);
    let verb = VerbForms::for_action(event.action());
    let state = state_suffix(event, diff);

    if event.outcome() == Some(Outcome::Failure) {
        format!("{actor} failed to {} {object}{state}.", verb.infinitive)
    } else {
        format!("{actor} {} {object}{state}.", verb.past)
    }
}

/// Summarizes an event that is not about consent, from whichever common fields it has.
fn summarize_other_type(event: &Event) -> String {
    let clause = |prefix: &str, fields: &[Field]| match event.first_text(fields) {
        Some(value) => format!("{prefix}{value}"),
        None => String::new(),
    };
    let clauses = [
        clause("An event of type ", &[Field::EventType]),
        clause(": ", &[Field::Action]),
        clause(" on ", &[Field::Target, Field::Application]),
        clause(" for ", &[Field::Username, Field::Subject]),
        clause(", with result ", &[Field::Result]),
    ];
    clauses.concat() + "."
}

/// Returns the name of the actor, or `None` if the subject acted themselves.
fn actor_other_than_subject(event: &Event) -> Option<String> {
    match (event.actor(), event.text(Field::Client)) {
        (Some(Actor::User), _) => event
            .text(Field::Performer)
            .filter(|performer| {
                !is_generic_performer(performer) && differs_from_subject(event, performer)
            })
            .map(|performer| format!("User {performer}")),
        (Some(Actor::System), _) => Some("The system".into()),
        (Some(Actor::Api), Some(client)) => Some(format!("{client} (API)")),
        (Some(Actor::Api), None) => Some("An API client".into()),
        (None, Some(client)) => Some(client.into()),
        (None, None) => Some("Someone".into()),
    }
}

/// Returns whether the event names its subject, and `performer` is none of those names.
fn differs_from_subject(event: &Event, performer: &str) -> bool {
    let names: Vec<_> = [Field::Subject, Field::Username]
        .into_iter()
        .filter_map(|field| event.text(field))
        .collect();
    !names.is_empty() && names.iter().all(|name| fold(name) != fold(performer))
}

/// Returns the end of the sentence, which shows the state or its change. It may be empty.
fn state_suffix(event: &Event, diff: &Diff) -> String {
    let state_change = diff
        .changes
        .iter()
        .rfind(|change| change.field() == Some(Field::State));
    if event.action() == Some(Action::Modified)
        && let Some(change) = state_change
    {
        let old = state_name(change.before());
        let new = state_name(change.after());
        return format!(": {old} → {new}");
    }

    let Some(state) = event.get(Field::State).filter(|value| !value.is_null()) else {
        return String::new();
    };
    if event.action() == Some(Action::Created) {
        format!(": {}", state_name(state))
    } else {
        format!(" ({})", state_name(state))
    }
}

fn state_name(value: Json<'_>) -> String {
    match State::parse(&value.text()) {
        Some(state) => state.name().into(),
        None if value.is_null() => "none".into(),
        None => format!("state {}", value.text()),
    }
}
