//! Whether each person on a list has granted one purpose.

use super::{
    doubt::Verdict,
    people::People,
    person::Person,
    record::Record,
    replay::{Basis, records},
    subject::related_events,
};
use crate::{
    event::{Field, Fields, Status},
    store::Rows,
    text::{fold, same_folded},
};
use foldhash::HashMap;

pub const PURPOSE_FIELDS: &[Field] = &[Field::PurposeName, Field::PurposeId, Field::Target];
pub const ATTRIBUTE_FIELDS: &[Field] = &[Field::AttributeName, Field::AttributeId];
pub const ACCESS_FIELDS: &[Field] = &[Field::AccessName, Field::AccessId];
pub const APPLICATION_FIELDS: &[Field] = &[Field::Application];

/// What is asked for. Each part is a whole name or id, in any letter case.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Use {
    pub purpose: String,
    pub attribute: Option<String>,
    pub access: Option<String>,
    pub application: Option<String>,
}

impl Use {
    /// Each part that is given: its name, its value, and the fields that may hold that.
    pub fn parts(&self) -> impl Iterator<Item = (&'static str, &str, &'static [Field])> {
        let parts = [
            ("purpose", Some(&self.purpose), PURPOSE_FIELDS),
            ("attribute", self.attribute.as_ref(), ATTRIBUTE_FIELDS),
            ("access type", self.access.as_ref(), ACCESS_FIELDS),
            ("application", self.application.as_ref(), APPLICATION_FIELDS),
        ];
        parts.into_iter().filter_map(|(name, value, fields)| Some((name, value?.as_str(), fields)))
    }
}

/// A [`Use`], ready to be compared with records.
struct Wanted {
    parts: Vec<(Vec<String>, &'static [Field])>,
    application: Option<String>,
}

/// `value` folded, with the ids that have gone by that name: a purpose that was renamed, or whose events do not all
/// carry its name, is still the same one.
fn with_ids(value: &str, fields: &[Field], named: &[(Field, String, String)]) -> Vec<String> {
    let value = fold(value).into_owned();
    let ids = named
        .iter()
        .filter(|(field, name, _)| fields.contains(field) && *name == value)
        .map(|(_, _, id)| id.clone());
    ids.chain([value.clone()]).collect()
}

impl Wanted {
    fn new(usage: &Use, basis: Basis<'_>) -> Self {
        let parts = usage.parts().filter(|(_, _, fields)| *fields != APPLICATION_FIELDS);
        Self {
            parts: parts
                .map(|(_, value, fields)| (with_ids(value, fields, basis.catalog.named_ids()), fields))
                .collect(),
            application: usage.application.as_deref().map(|name| fold(name).into()),
        }
    }

    fn is_use_of(&self, record: &Record<'_>) -> bool {
        let has = |values: &[String], field| {
            record.text(field).is_some_and(|own| values.iter().any(|value| same_folded(&own, value)))
        };
        self.parts.iter().all(|(values, fields)| fields.iter().any(|&field| has(values, field)))
    }

    /// With an application: its own records, and where it has none the global ones.
    fn counting<'a>(&self, mut records: Vec<Record<'a>>) -> Vec<Record<'a>> {
        records.retain(|record| self.is_use_of(record));
        if let Some(application) = &self.application {
            let is_own = |record: &Record<'_>| {
                record.text(Field::Application).is_some_and(|own| same_folded(&own, application))
            };
            let has_own = records.iter().any(is_own);
            records.retain(
                |record| if has_own { is_own(record) } else { record.text(Field::Application).is_none() },
            );
        }
        records
    }
}

/// What one person's records come to.
pub enum Outcome<'a> {
    NoRecord,
    /// The records agree, or one of them has a doubt; this one speaks for them.
    Decided(Box<Record<'a>>),
    /// Some active records are grants, and this one is not.
    Mixed(Box<Record<'a>>),
}

fn decide(records: Vec<Record<'_>>) -> Outcome<'_> {
    let has_grant = records.iter().any(|record| record.verdict == Verdict::Granted);
    let weight = |record: &Record<'_>| match (record.verdict, record.status()) {
        (Verdict::Unsure, _) => 3,
        (Verdict::NotGranted, Status::Active) => 2,
        (Verdict::Granted, _) => 1,
        (Verdict::NotGranted, _) => 0,
    };
    match records.into_iter().max_by_key(|record| (weight(record), record.deciding.key().time)) {
        None => Outcome::NoRecord,
        Some(refusal) if has_grant && refusal.verdict == Verdict::NotGranted => {
            Outcome::Mixed(Box::new(refusal))
        }
        Some(record) => Outcome::Decided(Box::new(record)),
    }
}

/// The names on a list.
pub struct List {
    /// For each folded name, the places of its entries.
    places: HashMap<String, Vec<usize>>,
    entries: Vec<String>,
}

/// One person who fits one entry.
pub struct Fit<T> {
    pub entry: usize,
    pub by: FitBy,
    pub answer: T,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FitBy {
    Uid,
    Username,
    /// It counts only if nobody has the very UID.
    UidInOtherCase,
}

impl List {
    pub fn new(entries: Vec<String>) -> Self {
        let mut places = HashMap::<String, Vec<usize>>::default();
        entries
            .iter()
            .enumerate()
            .for_each(|(place, entry)| places.entry(fold(entry).into()).or_default().push(place));
        Self { places, entries }
    }

    pub fn entries(&self) -> &[String] {
        &self.entries
    }

    pub fn repeats(&self) -> usize {
        self.entries.len() - self.places.len()
    }

    fn entries_for(&self, person: &Person<'_>) -> Vec<(usize, FitBy)> {
        let mut names: Vec<_> = person
            .rows()
            .flat_map(|event| [Field::Subject, Field::Username].map(|field| (field, event.value(field))))
            .collect();
        names.sort_unstable();
        names.dedup();
        let mut fits = Vec::new();
        for (field, token) in names.iter().filter_map(|(field, token)| Some((*field, token.as_deref()?))) {
            let name = crate::event::json::Json::scanned(token).text();
            let by = |place: usize| match field {
                Field::Username => FitBy::Username,
                _ if self.entries[place] == name => FitBy::Uid,
                _ => FitBy::UidInOtherCase,
            };
            fits.extend(
                self.places.get(&*fold(&name)).into_iter().flatten().map(|&place| (place, by(place))),
            );
        }
        fits.sort_unstable();
        fits.dedup_by_key(|(place, _)| *place);
        fits
    }

    /// For each listed person in `events` who passes `is_asked_about`, what `answer` makes of their records.
    pub fn check<T: Clone + Send>(
        &self,
        events: &Rows,
        usage: &Use,
        basis: Basis<'_>,
        is_asked_about: impl Fn(&Person<'_>) -> bool + Sync,
        answer: impl Fn(&Person<'_>, Outcome<'_>) -> T + Sync,
    ) -> Vec<Fit<T>> {
        let naming = |field| events.where_text(field, |name| self.places.contains_key(&*fold(name)));
        let related = related_events(&naming(Field::Subject).union(&naming(Field::Username)), events);
        let (people, wanted) = (People::of(&related, basis.catalog), Wanted::new(usage, basis));
        people.flat_map(|person| {
            let entries =
                if is_asked_about(&person) { self.entries_for(&person) } else { Default::default() };
            let own = || records(&person, &person.consents(), basis).into_iter().flatten().collect();
            let answer = (!entries.is_empty()).then(|| answer(&person, decide(wanted.counting(own()))));
            entries
                .into_iter()
                .filter_map(move |(entry, by)| Some(Fit { entry, by, answer: answer.clone()? }))
        })
    }
}
