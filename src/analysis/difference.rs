//! The records that differ between two instants.

use super::{
    people::Population,
    person::Person,
    record::Record,
    replay::{Basis, records},
};
use crate::event::time::Millis;

pub struct Difference<'a> {
    /// `None` where there was no record yet. Most differences are new records, which should take no room for it.
    pub before: Option<Box<Record<'a>>>,
    pub after: Record<'a>,
}

/// Whether two states of one record say the same, whichever events gave them.
fn say_the_same(one: &Record<'_>, other: &Record<'_>) -> bool {
    let said = |record: &Record<'_>| {
        let terms = &record.terms;
        (terms.state(), terms.start(), terms.end(), terms.version(), record.status(), record.verdict)
    };
    said(one) == said(other)
}

fn of_person<'a>(
    person: &Person<'a>,
    from: Millis,
    to: Basis<'_>,
) -> impl Iterator<Item = Difference<'a>> + use<'a> {
    let consents = person.consents();
    let mut before = match person.events[0].time <= from {
        true => records(person, &consents, Basis { at: from, ..to }).into_iter(),
        false => Vec::new().into_iter(),
    };
    records(person, &consents, to).into_iter().filter_map(move |after| {
        let (before, after) = (before.next().flatten(), after?);
        let differs = before.as_ref().is_none_or(|before| !say_the_same(before, &after));
        differs.then(|| Difference { before: before.map(Box::new), after })
    })
}

/// In shares, as [`Replay::in_shares`](super::Replay::in_shares) gives records.
pub fn differences<'a>(people: Population<'_, 'a>, from: Millis, to: Basis<'_>) -> Vec<Vec<Difference<'a>>> {
    people.fold(|share: &mut Vec<_>, person| share.extend(of_person(person, from, to)))
}
