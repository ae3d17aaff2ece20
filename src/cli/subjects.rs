//! Resolves the names given to `--subject`, and reports those that match nobody or several people.
//!
//! A subject is the person whom a consent belongs to. A name is a UID or a username, and a username may be shared by
//! namesakes, for example in different tenants. Commands that list records show all namesakes with a warning, while
//! commands that export events refuse the name.

use super::{messages::print_message, setup::Setup};
use crate::{
    backend::{Backend, Cancel, Histories, HistoryScope, Selection},
    consent::{
        Catalog,
        identity::subject::{SubjectQuery, Subjects},
    },
    event::Field,
    filter::{Filter, quote_value},
    output::warnings::{doubts, remarks},
    store::Rows,
};
use anyhow::{Result, bail};

/// Converts the values of `--subject` into the form that a backend looks people up by.
pub fn from_names(names: &[String]) -> Vec<SubjectQuery> {
    names.iter().cloned().map(SubjectQuery::Named).collect()
}

/// Returns all the events of the people in `names`, and prints a warning for each name that has none.
pub fn load_events(names: &[String], backend: &dyn Backend, setup: &Setup) -> Result<Rows> {
    let requested = from_names(names);
    let histories = backend.histories(HistoryScope::Named(&requested), &Cancel::default())?;
    warn_about_unknown(&requested, &histories, backend, setup)?;
    select_events(&requested, &histories, setup)
}

/// Returns the events in `histories` that belong to the `requested` people.
///
/// Fails if a name matches several people, since a namesake's events must not get into anyone's export.
pub fn select_events(
    requested: &[SubjectQuery],
    histories: &Histories,
    setup: &Setup,
) -> Result<Rows> {
    let mut subjects = Subjects::find(&histories.events, requested, &histories.catalog);
    subjects.narrow_to_filtered_tenants(&setup.filter);

    if let Some(namesakes) =
        doubts::format_first_namesakes(requested, &subjects, &histories.catalog, &setup.masking)
    {
        bail!("{namesakes}\nGive one's UID to --subject, or their tenant as -q tenant=NAME");
    }
    Ok(subjects.events())
}

/// Prints a warning for each of the `requested` people whom no event in `histories` names.
pub fn warn_about_unknown(
    requested: &[SubjectQuery],
    histories: &Histories,
    backend: &dyn Backend,
    setup: &Setup,
) -> Result<()> {
    for subject in requested {
        if subject.direct_matches(&histories.events).is_empty() {
            print_unknown(subject, backend, setup)?;
        }
    }
    Ok(())
}

/// Prints a warning for each of the `requested` names that does not match exactly one of `subjects`.
pub fn warn_about_unknown_or_ambiguous(
    requested: &[SubjectQuery],
    subjects: &Subjects<'_>,
    catalog: &Catalog,
    backend: &dyn Backend,
    setup: &Setup,
) -> Result<()> {
    for (subject, people) in requested.iter().zip(subjects.people_by_query()) {
        let identities: Vec<_> = people
            .iter()
            .map(|person| person.identity(catalog))
            .collect();
        match identities.len() {
            0 => print_unknown(subject, backend, setup)?,
            1 => {}
            count => print_message(&format!(
                "{}\nThe records of all {count} subjects are listed: give one's UID, or -q tenant=NAME",
                doubts::format_namesakes(subject.name(), &identities, &setup.masking)
            )),
        }
    }
    Ok(())
}

fn print_unknown(subject: &SubjectQuery, backend: &dyn Backend, setup: &Setup) -> Result<()> {
    let name = setup.masking.text(Field::Username, subject.name());
    let suggestion = match find_similar_name(subject, backend, setup)? {
        Some(similar) => format!("; did you mean `{similar}`?"),
        None => String::new(),
    };
    print_message(&format!(
        "no loaded event is about `{name}`, so their consents are unknown{suggestion}"
    ));
    Ok(())
}

/// Returns a loaded name that is close to that of `subject`, by asking why a filter for the name matches nothing.
fn find_similar_name(
    subject: &SubjectQuery,
    backend: &dyn Backend,
    setup: &Setup,
) -> Result<Option<String>> {
    let filter_text = format!("user={0} OR subject={0}", quote_value(subject.name()));
    let filter = Filter::parse(&filter_text, &setup.context, 0).unwrap_or_default();
    let diagnosis = backend.diagnose(&Selection::matching(filter), &Cancel::default())?;

    let nearest = diagnosis
        .unmatched_clauses()
        .flat_map(|clause| clause.suggestions())
        .next();
    Ok(nearest.map(|nearest| remarks::near_label(nearest, &setup.masking)))
}
