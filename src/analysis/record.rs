//! One consent as it stood at an instant.

use super::{
    doubt::{Doubt, Verdict},
    terms::Terms,
};
use crate::{
    event::{
        Action, Field, Fields, State, Status,
        json::{self, Json},
        time::{Millis, Zone},
    },
    filter::Filterable,
    store::Row,
};
use std::{borrow::Cow, sync::Arc};

/// What a filter may ask of a record beside the fields of its events.
pub const RECORD_KEYS: [&str; 4] = ["status", "granted", "verdict", "doubts"];

#[derive(Clone)]
pub struct Record<'a> {
    /// The last successful event, which decides.
    pub deciding: Row<'a>,
    /// The successful events before it, oldest first.
    pub(super) earlier: Vec<Row<'a>>,
    /// An event that names its person, for a record whose own events do not.
    pub(super) owner: Row<'a>,
    pub(super) terms: Terms<'a>,
    pub tenant: Option<Arc<str>>,
    pub at: Millis,

    pub(super) starts_midway: bool,
    pub verdict: Verdict,
    pub doubts: Vec<Doubt>,
}

impl<'a> Record<'a> {
    /// Its successful events, oldest first.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = Row<'a>> {
        self.earlier.iter().copied().chain([self.deciding])
    }

    /// Brings it into the processor's cache, by reading a little of each part.
    #[inline]
    pub fn warm(&self) {
        std::hint::black_box((
            self.deciding,
            self.terms,
            self.earlier.last().copied(),
            self.doubts.len(),
            self.verdict,
        ));
    }

    pub fn status(&self) -> Status {
        self.terms.status_at(self.at)
    }

    /// What this one record says, whatever the doubts.
    pub fn is_granted(&self) -> bool {
        self.terms.grants_at(self.at)
    }

    /// The event since which it has had its present state: later ones may have changed only other things.
    pub fn answering(&self) -> Row<'a> {
        let is_deletion = |event: &Row<'_>| event.action() == Some(Action::Deleted);
        let keeps_state = |event: &Row<'_>| {
            !is_deletion(event) && event.resulting_state().is_none_or(|state| Some(state) == self.state())
        };
        let run = self.events().rev().take_while(keeps_state);
        run.filter(|event| event.resulting_state().is_some()).last().unwrap_or(self.deciding)
    }

    /// Whether it was created before the first event that is loaded.
    pub fn starts_midway(&self) -> bool {
        self.starts_midway
    }

    /// The JSON under each of [`RECORD_KEYS`].
    fn own_values(&self) -> [String; 4] {
        let doubts = json::array(self.doubts.iter().map(|doubt| json::quote(doubt.kind.name())));
        [
            json::quote(self.status().name()),
            self.is_granted().to_string(),
            json::quote(self.verdict.name()),
            if self.doubts.is_empty() { Json::NULL.raw().into() } else { doubts },
        ]
    }
}

impl Fields for Record<'_> {
    /// A field of the record keeps its value until an event gives another.
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        let earlier = || self.earlier.iter().rev().find_map(|event| event.value(field));
        let inherited = || self.deciding.value(field).or_else(earlier);
        match field {
            Field::Subject | Field::Username | Field::TenantId => {
                inherited().or_else(|| self.owner.value(field))
            }
            Field::TenantName => inherited().or_else(|| {
                let is_name = |tenant: &&str| self.text(Field::TenantId).as_deref() != Some(tenant);
                Some(json::quote(self.tenant.as_deref().filter(is_name)?).into())
            }),
            _ if field.is_of_record() => self.terms.token(field).unwrap_or_else(inherited),
            _ => self.deciding.value(field),
        }
    }

    fn zone(&self) -> &Zone {
        self.deciding.zone()
    }

    fn instant(&self, field: Field) -> Option<Millis> {
        match field {
            Field::Start => self.terms.start(),
            Field::End => self.terms.end(),
            _ => self.zone().read(&self.text(field)?, field.kind()),
        }
    }

    fn state(&self) -> Option<State> {
        self.terms.state()
    }
}

impl Filterable for Record<'_> {
    fn any_column(
        &self,
        covers: impl Fn(&str) -> bool,
        test: &mut impl FnMut(Option<Field>, Json<'_>) -> bool,
    ) -> bool {
        if let Some(index) = RECORD_KEYS.iter().position(|key| covers(key))
            && RECORD_KEYS
                .iter()
                .zip(self.own_values())
                .skip(index)
                .any(|(key, value)| covers(key) && test(None, Json::scanned(&value)))
        {
            return true;
        }
        let mut documented = Field::ALL.iter().filter(|field| covers(field.path()));
        documented
            .any(|&field| self.token(field).is_some_and(|token| test(Some(field), Json::scanned(&token))))
            || self.deciding.any_column(covers, &mut |field, value| field.is_none() && test(None, value))
    }
}
