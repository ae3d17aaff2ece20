//! The names on a list, and the people whom they fit.
//!
//! An *entry* fits a person if it is any UID or username that they have had, ignoring case. A list may be long, so the
//! events are searched once for all the entries, and each person's names are then looked up in the list.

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
    /// It counts only if nobody has the exact UID.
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
    /// Indexes `entries` by name.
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

    /// Returns each case-folded name once, in no order.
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

    /// Returns the entries that are any UID or username that `person` has had, each with its strongest fit.
    fn fits(&self, person: &Person<'_>) -> Vec<Fit> {
        let mut names = Vec::new();
        for event in person.rows() {
            for field in [Field::Subject, Field::Username] {
                if let Some(token) = event.value(field) {
                    names.push((field, token));
                }
            }
        }
        names.sort_unstable();
        names.dedup();

        let mut fits = Vec::new();
        for (field, token) in &names {
            let name = Json::from_valid(token).text();
            let Some(indices) = self.indices_by_name.get(&*fold(&name)) else {
                continue;
            };
            for &entry in indices {
                let by = if *field == Field::Username {
                    FitBy::Username
                } else if self.entries[entry] == name {
                    FitBy::Uid
                } else {
                    FitBy::UidInOtherCase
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
        let is_listed = |name: &str| self.indices_by_name.contains_key(&*fold(name));
        let by_uid = events.where_text(Field::Subject, is_listed);
        let by_username = events.where_text(Field::Username, is_listed);
        let related = related_events(&by_uid.union(&by_username), events);

        People::from_events(&related, catalog).flat_map(|person| {
            let fits = self.fits(&person);
            if fits.is_empty() {
                Vec::new()
            } else {
                answer(&person, &fits)
            }
        })
    }
}
