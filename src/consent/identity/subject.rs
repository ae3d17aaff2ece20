//! Finds the people whom a name or an event stands for, and all of their events, although any one
//! event may lack their name, their UID or their tenant.

use super::{
    catalog::Catalog,
    hash::{Hash, hash_name},
    people::People,
    person::Person,
};
use crate::{
    event::{Field, Fields},
    filter::{Expr, Filter},
    parallel,
    store::{Key, Row, Rows},
    text::fold,
};
use foldhash::HashSet;
use std::sync::Arc;

/// What tells one person from a namesake.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Identity {
    pub uid: Option<String>,
    pub username: Option<String>,
    pub tenant: Option<Arc<str>>,
}

/// Whose events are wanted.
#[derive(Debug, Clone, PartialEq)]
pub enum Whom {
    /// Anyone who has had this UID or username.
    Named(String),
    /// The person whose events have all of these values.
    Having(Vec<(Field, String)>),
}

impl Whom {
    /// The person whom `event` is about, if it says anything of them.
    pub fn of(event: &impl Fields) -> Option<Self> {
        let given = |field| Some((field, event.text(field)?.into_owned()));
        let person = given(Field::Subject).or_else(|| given(Field::Username));
        let tenant = given(Field::TenantName).or_else(|| given(Field::TenantId));
        let is_certain = tenant.is_some() && event.text(Field::Subject).is_some();
        let consent = given(Field::ConsentId).filter(|_| !is_certain);
        (person.is_some() || consent.is_some())
            .then(|| Self::Having([person, consent, tenant].into_iter().flatten().collect()))
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Named(name) => name,
            Self::Having(values) => values.first().map_or("", |(_, value)| value),
        }
    }

    /// The events that name them outright.
    pub fn naming(&self, all: &Rows) -> Rows {
        match self {
            Self::Named(name) => {
                let exact_uid = all.with_value(Field::Subject, &[name]);
                let uid = if exact_uid.is_empty() {
                    all.matching(&Expr::equals(Field::Subject, name))
                } else {
                    exact_uid
                };
                uid.union(&all.matching(&Expr::equals(Field::Username, name)))
            }
            Self::Having(values) => values.iter().fold(all.clone(), |rows, (field, value)| {
                rows.with_value(*field, &[value])
            }),
        }
    }
}

/// Those of `all` whose `field` has a value that it has in any of `known`.
fn sharing(field: Field, known: &Rows, all: &Rows) -> Rows {
    // So few are searched for, which is quicker than a look at every value.
    const FEW: usize = 4;
    let hashes = parallel::map(known.slices(), |slice| {
        let hashes = slice.decode(field, |text| Some(hash_name(text)));
        (0..slice.len())
            .filter_map(|place| hashes.at(place))
            .collect::<Vec<_>>()
    });
    let hashes: HashSet<Hash> = hashes.into_iter().flatten().collect();
    if hashes.len() > FEW {
        return all.where_text(field, |text| hashes.contains(&hash_name(text)));
    }
    let values: HashSet<String> = known
        .iter()
        .filter_map(|event| Some(fold(&event.text(field)?).into()))
        .collect();
    all.matching(&Expr::Any(
        values
            .iter()
            .map(|value| Expr::equals(field, value))
            .collect(),
    ))
}

/// `known`, with every event that has a bearing on whose those are, or may be the same people's.
pub fn related_events(known: &Rows, all: &Rows) -> Rows {
    // From a username to a UID, to a consent, and to a namesake who shares that.
    const MAX_STEPS: usize = 4;
    let links: &[Field] = match all.lacking(Field::Subject).is_empty() {
        true => &[Field::Subject],
        false => &[Field::Subject, Field::Username, Field::ConsentId],
    };
    let mut related = known.clone();
    for _ in 0..MAX_STEPS {
        let before = related.len();
        related = links.iter().fold(related, |related, &field| {
            related.union(&sharing(field, &related, all))
        });
        if related.len() == before || links.len() == 1 {
            break;
        }
    }
    related
}

impl<'a> Person<'a> {
    pub fn identity(&self, catalog: &Catalog) -> Identity {
        let named = self.best_named().event;
        let username = self
            .events
            .iter()
            .rev()
            .find_map(|facts| facts.event.text(Field::Username));
        Identity {
            uid: named.text(Field::Subject).map(String::from),
            username: username.map(String::from),
            tenant: self.tenant.and_then(|tenant| catalog.tenant_label(tenant)),
        }
    }

    pub fn rows(&self) -> impl Iterator<Item = Row<'a>> {
        self.events.iter().map(|facts| facts.event)
    }
}

/// Some people who were asked about.
pub struct Subjects<'a> {
    /// In the order of their identities.
    pub people: Vec<Person<'a>>,
    /// For each [`Whom`], the places in `people` of those who fit it.
    fitting: Vec<Vec<usize>>,
    related: &'a Rows,
}

/// The events that [`Subjects::among`] needs of `all`.
pub fn events_about(whom: &[Whom], all: &Rows) -> Rows {
    related_events(
        &whom.iter().fold(Rows::default(), |known, whom| {
            known.union(&whom.naming(all))
        }),
        all,
    )
}

impl<'a> Subjects<'a> {
    pub fn among(related: &'a Rows, whom: &[Whom], catalog: &Catalog) -> Self {
        let naming: Vec<HashSet<Key>> = whom
            .iter()
            .map(|whom| whom.naming(related).iter().map(Row::key).collect())
            .collect();
        let fits = |person: &Person<'_>, keys: &HashSet<Key>| {
            person.all_keys().any(|key| keys.contains(&key))
        };
        let everyone = People::of(related, catalog);
        let mut people: Vec<_> = everyone.flat_map(|person| {
            naming
                .iter()
                .any(|keys| fits(&person, keys))
                .then_some(person)
        });
        people.sort_by_cached_key(|person| person.identity(catalog));
        let fitting = naming
            .iter()
            .map(|keys| {
                (0..people.len())
                    .filter(|&place| fits(&people[place], keys))
                    .collect()
            })
            .collect();
        Self {
            people,
            fitting,
            related,
        }
    }

    /// For each [`Whom`], the people who fit it.
    pub fn by_whom(&self) -> impl Iterator<Item = Vec<&Person<'a>>> {
        self.fitting
            .iter()
            .map(|places| places.iter().map(|&place| &self.people[place]).collect())
    }

    /// Drops the namesakes of other tenants, if `filter` names a tenant.
    pub fn keep_tenants_of(&mut self, filter: &Filter) {
        if filter.reads_tenant() {
            self.retain(|person| person.rows().any(|event| filter.matches(&event)));
        }
    }

    fn retain(&mut self, is_kept: impl Fn(&Person<'a>) -> bool) {
        for place in (0..self.people.len()).rev() {
            if !is_kept(&self.people[place]) {
                self.people.remove(place);
                for places in &mut self.fitting {
                    places.retain(|&own| own != place);
                    places
                        .iter_mut()
                        .filter(|own| **own > place)
                        .for_each(|own| *own -= 1);
                }
            }
        }
    }

    pub fn events(&self) -> Rows {
        self.related.with_keys(
            &self
                .people
                .iter()
                .flat_map(Person::all_keys)
                .collect::<Vec<_>>(),
        )
    }
}
