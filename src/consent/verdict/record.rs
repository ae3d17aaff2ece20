//! One consent as it stood at an instant.

use super::doubt::{Doubt, Verdict};
use crate::{
    consent::replay::terms::Terms,
    event::{
        Action, Field, Fields, RecordStatus, State,
        json::{self, Json},
        time::{Millis, Zone},
    },
    filter::{Computed, Filterable, RowKind, RowValue},
    store::Row,
};
use std::{borrow::Cow, sync::Arc};

#[derive(Clone)]
pub struct Record<'a> {
    /// The last successful event, which decides.
    pub deciding: Row<'a>,
    /// The successful events before it, oldest first.
    pub earlier: Vec<Row<'a>>,
    /// An event that names its person, for a record whose own events do not.
    pub owner: Row<'a>,
    pub terms: Terms<'a>,
    pub tenant: Option<Arc<str>>,
    pub at: Millis,

    pub starts_midway: bool,
    pub verdict: Verdict,
    pub doubts: Vec<Doubt>,
}

impl<'a> Record<'a> {
    /// Its successful events, oldest first.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = Row<'a>> {
        self.earlier.iter().copied().chain([self.deciding])
    }

    pub fn status(&self) -> RecordStatus {
        self.terms.status_at(self.at)
    }

    /// What this one record says, whatever the doubts.
    pub fn is_granted(&self) -> bool {
        self.terms.grants_at(self.at)
    }

    /// Returns the event that gave the present answer. Later ones may have changed only other things.
    ///
    /// The same state counts as a new answer if the consent had expired or been deleted before it.
    pub fn answering(&self) -> Row<'a> {
        if self.earlier.is_empty() {
            return self.deciding;
        }
        let mut answering = self.deciding;
        let mut standing_state = None;
        let mut end = None;
        for event in self.events() {
            let has_expired = end.is_some_and(|end| end <= event.key().time);
            if event.action() == Some(Action::Deleted) {
                answering = event;
                standing_state = None;
            } else if let Some(state) = event.resulting_state()
                && (standing_state != Some(state) || has_expired)
            {
                answering = event;
                standing_state = Some(state);
            }
            let own_end = event.instant(Field::End);
            if own_end.is_some() || event.is_whole() {
                end = own_end;
            }
        }
        answering
    }

    /// Returns the time of the [answering](Self::answering) event. It is what "since" means in every answer.
    pub fn since(&self) -> Millis {
        self.answering().key().time
    }

    /// Whether it was created before the first event that is loaded.
    pub fn starts_midway(&self) -> bool {
        self.starts_midway
    }

    /// Returns the ids of the events that its doubts cite, each once.
    fn doubt_event_ids(&self) -> Vec<Cow<'_, str>> {
        let mut ids = Vec::new();
        let citations = self.doubts.iter().flat_map(|doubt| &doubt.events);
        for id in citations.filter_map(|citation| citation.id.as_deref()) {
            if !ids.contains(&Cow::Borrowed(id)) {
                ids.push(Cow::Borrowed(id));
            }
        }
        ids
    }

    /// Returns the tenant's name as the catalog spells it, or `None` if the tenant is known only by its id.
    fn tenant_name(&self) -> Option<&str> {
        let label = self.tenant.as_deref()?;
        let has_own_name = self.deciding.value(Field::TenantName).is_some();
        (has_own_name || self.text(Field::TenantId).as_deref() != Some(label)).then_some(label)
    }
}

impl Fields for Record<'_> {
    /// A field of the record keeps its value until an event gives another.
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        let earlier = || {
            self.earlier
                .iter()
                .rev()
                .find_map(|event| event.value(field))
        };
        let inherited = || self.deciding.value(field).or_else(earlier);
        match field {
            Field::Subject | Field::Username | Field::TenantId => {
                inherited().or_else(|| self.owner.value(field))
            }
            Field::TenantName => self.tenant_name().map(|name| json::quote(name).into()),
            _ if field.is_of_record() => self.terms.token(field).unwrap_or_else(inherited),
            _ => self.deciding.value(field),
        }
    }

    fn zone(&self) -> &Zone {
        self.deciding.zone()
    }

    fn instant(&self, field: Field) -> Option<Millis> {
        match field {
            Field::Time => self.deciding.time(),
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
        let mut documented = Field::ALL.iter().filter(|field| covers(field.path()));
        documented.any(|&field| {
            self.token(field)
                .is_some_and(|token| test(Some(field), Json::scanned(&token)))
        }) || self.deciding.any_column(covers, &mut |field, value| {
            field.is_none() && test(None, value)
        })
    }

    fn row_kind(&self) -> RowKind {
        RowKind::Record
    }

    fn computed(&self, value: Computed) -> RowValue<'_> {
        match value {
            Computed::Status => RowValue::Text(self.status().name().into()),
            Computed::Granted => RowValue::Boolean(self.is_granted()),
            Computed::StartsMidway => RowValue::Boolean(self.starts_midway),
            Computed::Verdict => RowValue::Text(self.verdict.name().into()),
            Computed::Doubts => RowValue::List(
                self.doubts
                    .iter()
                    .map(|doubt| doubt.kind.name().into())
                    .collect(),
            ),
            Computed::DoubtEventIds => RowValue::List(self.doubt_event_ids()),
            Computed::Since => RowValue::Instant(self.since()),
            _ => RowValue::Null,
        }
    }
}
