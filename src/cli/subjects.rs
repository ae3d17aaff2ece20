//! Says where a name that was asked about is not that of one person.

use super::{messages::say, setup::Setup};
use crate::{
    analysis::{
        Catalog,
        subject::{Subjects, Whom},
    },
    backend::{Backend, Cancel, Selection},
    event::Field,
    filter::{Filter, quote_value},
    output::{doubts, remarks},
};

pub fn named(names: &[String]) -> Vec<Whom> {
    names.iter().cloned().map(Whom::Named).collect()
}

pub fn say_unknown(whom: &Whom, backend: &dyn Backend, setup: &Setup) -> anyhow::Result<()> {
    let name = setup.masking.text(Field::Username, whom.name());
    let as_filter = format!("user={0} OR subject={0}", quote_value(whom.name()));
    let filter = Filter::parse(&as_filter, &setup.context, 0).unwrap_or_default();
    let diagnosis = backend.diagnose(&Selection::matching(filter), &Cancel::default())?;
    let near = diagnosis.fruitless().flat_map(|clause| clause.offers()).next();
    let offer = near.map(|near| format!("; did you mean `{}`?", remarks::near_label(near, &setup.masking)));
    say(&format!(
        "no loaded event is about `{name}`, so their consents are unknown{}",
        offer.unwrap_or_default()
    ));
    Ok(())
}

pub fn check_names(
    whom: &[Whom],
    subjects: &Subjects<'_>,
    catalog: &Catalog,
    backend: &dyn Backend,
    setup: &Setup,
) -> anyhow::Result<()> {
    for (whom, people) in whom.iter().zip(subjects.by_whom()) {
        let identities: Vec<_> = people.iter().map(|person| person.identity(catalog)).collect();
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
