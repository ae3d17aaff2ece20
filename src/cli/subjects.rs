//! Says where a name that was asked about is not that of one person.

use super::{messages::say, setup::Setup};
use crate::{
    backend::{Backend, Cancel, Histories, HistoryScope, Selection},
    consent::{
        Catalog,
        identity::subject::{Subjects, Whom},
    },
    event::Field,
    filter::{Filter, quote_value},
    output::warnings::{doubts, remarks},
    store::Rows,
};
use anyhow::bail;

pub fn named(names: &[String]) -> Vec<Whom> {
    names.iter().cloned().map(Whom::Named).collect()
}

pub fn say_unknown(whom: &Whom, backend: &dyn Backend, setup: &Setup) -> anyhow::Result<()> {
    let name = setup.masking.text(Field::Username, whom.name());
    let as_filter = format!("user={0} OR subject={0}", quote_value(whom.name()));
    let filter = Filter::parse(&as_filter, &setup.context, 0).unwrap_or_default();
    let diagnosis = backend.diagnose(&Selection::matching(filter), &Cancel::default())?;
    let near = diagnosis
        .fruitless()
        .flat_map(|clause| clause.offers())
        .next();
    let offer = near.map(|near| {
        format!(
            "; did you mean `{}`?",
            remarks::near_label(near, &setup.masking)
        )
    });
    say(&format!(
        "no loaded event is about `{name}`, so their consents are unknown{}",
        offer.unwrap_or_default()
    ));
    Ok(())
}

/// Returns all the events of the people in `names`, and says so if one of them has none.
pub fn events_of(names: &[String], backend: &dyn Backend, setup: &Setup) -> anyhow::Result<Rows> {
    let whom = named(names);
    let histories = backend.histories(HistoryScope::Named(&whom), &Cancel::default())?;
    for unknown in whom
        .iter()
        .filter(|whom| whom.naming(&histories.events).is_empty())
    {
        say_unknown(unknown, backend, setup)?;
    }
    events_among(&whom, &histories, setup)
}

/// Returns the events of `whom` in `histories`.
///
/// A name that fits several people is refused, since a namesake's events must not get into anyone's export.
pub fn events_among(whom: &[Whom], histories: &Histories, setup: &Setup) -> anyhow::Result<Rows> {
    let mut subjects = Subjects::among(&histories.events, whom, &histories.catalog);
    subjects.keep_tenants_of(&setup.filter);
    if let Some(namesakes) =
        doubts::first_namesakes(whom, &subjects, &histories.catalog, &setup.masking)
    {
        bail!("{namesakes}\nGive one's UID to --subject, or their tenant as -q tenant=NAME");
    }
    Ok(subjects.events())
}

pub fn check_names(
    whom: &[Whom],
    subjects: &Subjects<'_>,
    catalog: &Catalog,
    backend: &dyn Backend,
    setup: &Setup,
) -> anyhow::Result<()> {
    for (whom, people) in whom.iter().zip(subjects.by_whom()) {
        let identities: Vec<_> = people
            .iter()
            .map(|person| person.identity(catalog))
            .collect();
        match identities.len() {
            0 => say_unknown(whom, backend, setup)?,
            1 => {}
            count => say(&format!(
                "{}\nThe records of all {count} subjects are listed: give one's UID, or -q tenant=NAME",
                doubts::namesakes(whom.name(), &identities, &setup.masking)
            )),
        }
    }
    Ok(())
}
