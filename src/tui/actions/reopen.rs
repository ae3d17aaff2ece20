//! Builds the shell command that opens the current view again, so that an investigation can be handed to someone else.
//!
//! The command must mean the same later and with another config file, so saved filters are expanded and ages become
//! fixed times. It can describe events only with a filter. A view of one person, or a list that is pinned (narrowed to
//! a fixed set of events, such as those of a finding), is therefore approximated by the closest filter.

use super::pivot;
use crate::{
    consent::identity::subject::SubjectQuery,
    event::{Field, time},
    filter::{Selector, quote_value},
    store::Rows,
    tui::{
        component::{Request, ViewedPerson},
        shared::{PinnedEvents, SharedState},
    },
};

/// The punctuation that needs no quoting in a POSIX shell.
const SHELL_SAFE_PUNCTUATION: &str = "-_./:+@,";

/// Copies the command that lists the events of `person`, or without a person the events that the list shows.
///
/// Warns instead if the events cannot be fetched again, or if the filter would not work in another run.
pub fn copy_command(person: Option<ViewedPerson>, shared: &SharedState) -> Request {
    if shared.settings.reopen_args.is_empty() {
        return Request::warn(
            "These events came through a pipe or a webhook, and no command can fetch them again. Export them, or use --save.",
        );
    }

    let filter = match &person {
        Some(person) => person_filter(person, shared),
        None => list_filter(shared),
    };
    if !works_in_another_run(&filter, shared) {
        return Request::warn(
            "The filter names personal data, and a pseudonym means nothing in another run. Unmask first.",
        );
    }

    let words = command_words(filter, shared);
    let quoted_words: Vec<String> = words.iter().map(|word| quote_for_shell(word)).collect();
    Request::Copy {
        label: "command",
        text: quoted_words.join(" "),
    }
}

/// Returns the text of a filter for the events of `person`.
fn person_filter(person: &ViewedPerson, shared: &SharedState) -> String {
    match &person.subject {
        SubjectQuery::Having(identifiers) => identifier_filter(identifiers, &person.events, shared),
        SubjectQuery::Named(name) => {
            let name = quote_value(name);
            format!("user={name} OR subject={name}")
        }
    }
}

/// Returns a filter for the first of a person's `identifiers`, within the tenant of their `events` if the identifiers
/// include a tenant.
fn identifier_filter(
    identifiers: &[(Field, String)],
    events: &Rows,
    shared: &SharedState,
) -> String {
    let Some((field, value)) = identifiers.first() else {
        return String::new();
    };
    let term = Selector::from_field(*field).term_for(Some(value), None);

    // Without a tenant among the identifiers, the view may hold people of several tenants.
    let has_tenant = identifiers
        .iter()
        .any(|(field, _)| Field::TENANT.contains(field));
    if has_tenant {
        pivot::restrict_to_first_tenant(term, events, shared)
    } else {
        term
    }
}

/// Returns the text of a filter that combines the list's pin, if it has one, with the user's filter.
fn list_filter(shared: &SharedState) -> String {
    let user_filter = shared
        .scope
        .filter
        .portable_text(&shared.settings.context, time::now());
    let pin_filter = match &shared.scope.pin {
        Some(PinnedEvents::Finding { filter, .. }) => filter.as_str(),
        Some(PinnedEvents::Marked) => "has:mark",
        None => return user_filter,
    };

    if user_filter.is_empty() {
        pin_filter.into()
    } else {
        format!("{pin_filter} ({user_filter})")
    }
}

/// Returns whether `filter` parses and names no masked data, whose pseudonyms are valid only in this run.
fn works_in_another_run(filter: &str, shared: &SharedState) -> bool {
    let Ok(parsed) = shared.parse_filter(filter) else {
        return false;
    };
    let masking = &shared.settings.masking;
    let names_masked_data = masking.is_on() && masking.affects_filter(&parsed);
    !names_masked_data
}

/// Returns the name of the program and its arguments, not yet quoted.
fn command_words(filter: String, shared: &SharedState) -> Vec<String> {
    let settings = &shared.settings;
    let mut words = vec![String::from("consent-explorer")];
    words.extend_from_slice(&settings.reopen_args);

    // What was loaded takes precedence over what was asked for, because the user may have loaded older history since.
    let sources = &shared.status.sources;
    let loaded_from = sources
        .iter()
        .filter_map(|source| source.history_from)
        .min();
    if let Some(since) = loaded_from.or(settings.period.since) {
        words.push("--since".into());
        words.push(shared.zone().rfc3339(since));
    }
    if settings.masking.is_on() {
        words.push("--mask".into());
    }
    if !filter.is_empty() {
        words.push("-q".into());
        words.push(filter);
    }
    words
}

/// Returns `word` as one argument for a POSIX shell, in single quotes only if it needs them.
fn quote_for_shell(word: &str) -> String {
    if !word.is_empty() && word.chars().all(is_shell_safe) {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

fn is_shell_safe(character: char) -> bool {
    character.is_ascii_alphanumeric() || SHELL_SAFE_PUNCTUATION.contains(character)
}
