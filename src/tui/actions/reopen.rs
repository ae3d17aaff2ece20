//! The command that opens this view again, for handing an investigation over.

use super::pivot;
use crate::{
    consent::identity::subject::Whom,
    event::time,
    filter::{Selector, quote_value},
    tui::{
        component::{Request, ViewedPerson},
        shared::{Pin, Shared},
    },
};

fn shell_word(word: &str) -> String {
    let is_plain = !word.is_empty()
        && word
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || "-_./:+@,".contains(letter));
    if is_plain {
        word.into()
    } else {
        format!("'{}'", word.replace('\'', r"'\''"))
    }
}

fn filter_text(person: Option<ViewedPerson>, shared: &Shared) -> String {
    let own = shared
        .scope
        .filter
        .fixed_text(&shared.settings.context, time::now());
    let events = person
        .as_ref()
        .map(|person| person.events.clone())
        .unwrap_or_default();
    let pinned = match (person.map(|person| person.whom), &shared.scope.pin) {
        (Some(Whom::Having(values)), _) => {
            let term = values
                .first()
                .map(|(field, value)| Selector::of(*field).term_for(Some(value), None))
                .unwrap_or_default();
            // Without a tenant, the view may hold people of several.
            let has_tenant = values
                .iter()
                .any(|(field, _)| pivot::TENANT.contains(field));
            return if has_tenant {
                pivot::within_tenant_of_any(term, &events, shared)
            } else {
                term
            };
        }
        (Some(Whom::Named(name)), _) => {
            return format!("user={0} OR subject={0}", quote_value(&name));
        }
        (None, Some(Pin::Finding { filter, .. })) => filter,
        (None, Some(Pin::Marked)) => "has:mark",
        (None, None) => return own,
    };
    if own.is_empty() {
        pinned.into()
    } else {
        format!("{pinned} ({own})")
    }
}

pub fn copy_command(person: Option<ViewedPerson>, shared: &Shared) -> Request {
    let (settings, filter) = (&shared.settings, filter_text(person, shared));
    if settings.reopening.is_empty() {
        return Request::warn(
            "These events came through a pipe or a webhook, and no command can fetch them again. Export them, or use --save.",
        );
    } else if !shared
        .parse_filter(&filter)
        .is_ok_and(|parsed| !settings.masking.is_on() || !settings.masking.hides_any_of(&parsed))
    {
        return Request::warn(
            "The filter names personal data, and a pseudonym means nothing in another run. Unmask first.",
        );
    }
    let loaded_from = shared
        .status
        .sources
        .iter()
        .filter_map(|source| source.history_from)
        .min();
    let mut words = [&["consent-explorer".into()], &settings.reopening[..]].concat();
    words.extend(
        loaded_from
            .or(settings.period.since)
            .into_iter()
            .flat_map(|since| ["--since".into(), shared.zone().rfc3339(since)]),
    );
    words.extend(settings.masking.is_on().then(|| "--mask".into()));
    words.extend(
        (!filter.is_empty())
            .then(|| ["-q".into(), filter])
            .into_iter()
            .flatten(),
    );
    Request::Copy(
        "command",
        words
            .iter()
            .map(|word| shell_word(word))
            .collect::<Vec<_>>()
            .join(" "),
    )
}
