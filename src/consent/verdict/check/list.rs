//! The names on a list, and the people whom they fit.

use crate::{
    consent::identity::{
        catalog::Catalog, people::People, person::Person, subject::related_events,
    },
    event::{Field, json::Json},
    store::Rows,
    text::fold,
};
use foldhash::HashMap;

/// The usernames or UIDs on a list, in its order. A blank entry fits nobody.
pub struct NameList {
    /// The indices of the entries with each case-folded name.
    indices_by_name: HashMap<String, Vec<usize>>,
    entries: Vec<String>,
}

/// How an entry fits a person, from the strongest way to the weakest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum FitBy {
    Uid,
    Username,
    /// It counts only if nobody has the very UID.
    UidInOtherCase,
}

/// An entry that fits a person.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Fit {
    /// The entry's index in the list.
    pub entry: usize,
    pub by: FitBy,
}

impl NameList {
    pub fn new(entries: Vec<String>) -> Self {
        let mut indices_by_name = HashMap::<String, Vec<usize>>::default();
        for (index, entry) in entries.iter().enumerate() {
            if !entry.is_empty() {
                indices_by_name
                    .entry(fold(entry).into())
                    .or_default()
                    .push(index);
            }
        }
        Self {
            indices_by_name,
            entries,
        }
    }

    /// Returns each name once, in no order.
    pub fn distinct_names(&self) -> impl Iterator<Item = &str> {
        self.indices_by_name.keys().map(String::as_str)
    }

    /// Returns how many entries repeat an earlier one.
    pub fn repeats(&self) -> usize {
        self.indices_by_name
            .values()
            .map(|indices| indices.len() - 1)
            .sum()
    }

    /// Returns the entries that are any UID or username that `person` has had.
    fn fits(&self, person: &Person<'_>) -> Vec<Fit> {
        let mut names = Vec::new();
        for event in person.rows() {
            for field in [Field::Subject, Field::Username] {
                names.extend(event.value(field).map(|token| (field, token)));
            }
        }
        names.sort_unstable();
        names.dedup();

        let mut fits = Vec::new();
        for (field, token) in &names {
            let name = Json::scanned(token).text();
            for &entry in self
                .indices_by_name
                .get(&*fold(&name))
                .into_iter()
                .flatten()
            {
                let by = match field {
                    Field::Username => FitBy::Username,
                    _ if self.entries[entry] == name => FitBy::Uid,
                    _ => FitBy::UidInOtherCase,
                };
                fits.push(Fit { entry, by });
            }
        }
        fits.sort_unstable();
        fits.dedup_by_key(|fit| fit.entry);
        fits
    }

    /// Calls `answer` for each person in `events` who is on the list, with the entries that fit them.
    pub fn map_people<T: Send>(
        &self,
        events: &Rows,
        catalog: &Catalog,
        answer: impl Fn(&Person<'_>, &[Fit]) -> Vec<T> + Sync,
    ) -> Vec<T> {
        let naming = |field| {
            events.where_text(field, |name| {
                self.indices_by_name.contains_key(&*fold(name))
            })
        };
        let related = related_events(
            &naming(Field::Subject).union(&naming(Field::Username)),
            events,
        );
        People::of(&related, catalog).flat_map(|person| {
            let fits = self.fits(&person);
            if fits.is_empty() {
                Vec::new()
            } else {
                answer(&person, &fits)
            }
        })
    }
}
