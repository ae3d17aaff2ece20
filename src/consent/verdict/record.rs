//! One consent as it stood at an instant.
//!
//! A record copies no text. It refers to its events, and looks a field up in them on demand, latest first. It has the
//! same [`Fields`] as an event, so that filters and output treat both alike.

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

/// One consent at one instant, with its verdict.
#[derive(Clone)]
pub struct Record<'a> {
    /// The last successful event.
    pub deciding: Row<'a>,
    /// The successful events before it, oldest first.
    pub(super) earlier: Vec<Row<'a>>,
    /// An event that names the person, in case this consent's events do not.
    pub(super) identifying_event: Row<'a>,
    /// The state, period and purpose version that the events add up to.
    pub terms: Terms<'a>,
    /// The tenant's name or else its id, or `None` if none of the person's events has either.
    pub tenant: Option<Arc<str>>,
    /// The instant that the record describes.
    pub at: Millis,
    pub(super) starts_midway: bool,
    pub verdict: Verdict,
    /// At most one of each kind, sorted by kind.
    pub doubts: Vec<Doubt>,
}

impl<'a> Record<'a> {
    /// Returns its successful events, oldest first.
    pub fn events(&self) -> impl DoubleEndedIterator<Item = Row<'a>> {
        self.earlier.iter().copied().chain([self.deciding])
    }

    /// Returns whether the consent is deleted, not started, expired or active.
    pub fn status(&self) -> RecordStatus {
        self.terms.status_at(self.at)
    }

    /// Returns whether this record by itself is an active grant. Unlike the verdict, this ignores doubts.
    pub fn is_granted(&self) -> bool {
        self.terms.grants_at(self.at)
    }

    /// Returns the event that gave the present answer. Later ones may have changed only other things.
    ///
    /// The same state counts as a new answer if the consent had expired or been deleted before it.
    pub fn answering_event(&self) -> Row<'a> {
        if self.earlier.is_empty() {
            return self.deciding;
        }

        let mut answering = self.deciding;
        let mut current_state = None;
        let mut end = None;
        for event in self.events() {
            let has_expired = end.is_some_and(|end| end <= event.key().time);
            if event.action() == Some(Action::Deleted) {
                answering = event;
                current_state = None;
            } else if let Some(state) = event.resulting_state()
                && (current_state != Some(state) || has_expired)
            {
                answering = event;
                current_state = Some(state);
            }

            let event_end = event.instant(Field::End);
            if event_end.is_some() || event.states_whole_period() {
                end = event_end;
            }
        }
        answering
    }

    /// Returns the time of the event that gave the present answer. It is what "since" means in every answer.
    pub fn since(&self) -> Millis {
        self.answering_event().key().time
    }

    /// Returns whether the consent was created before the first event that is loaded.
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

    /// Returns the JSON of `field` in the latest event that has it.
    fn latest_value(&self, field: Field) -> Option<Cow<'a, str>> {
        if let Some(value) = self.deciding.value(field) {
            return Some(value);
        }
        let mut latest_first = self.earlier.iter().rev();
        latest_first.find_map(|event| event.value(field))
    }

    /// Returns the tenant's name as the catalog spells it, or `None` if the tenant is known only by its id.
    fn tenant_name(&self) -> Option<&str> {
        let label = self.tenant.as_deref()?;
        let event_has_name = self.deciding.value(Field::TenantName).is_some();
        (event_has_name || self.text(Field::TenantId).as_deref() != Some(label)).then_some(label)
    }
}

impl Fields for Record<'_> {
    /// A field that describes the consent keeps its value until an event sets another. A field that describes an
    /// event, such as its result, comes from the deciding event alone.
    fn token(&self, field: Field) -> Option<Cow<'_, str>> {
        match field {
            Field::Subject | Field::Username | Field::TenantId => self
                .latest_value(field)
                .or_else(|| self.identifying_event.value(field)),
            Field::TenantName => self.tenant_name().map(|name| json::quote(name).into()),
            _ if field.describes_record() => {
                let term = self.terms.token(field);
                term.unwrap_or_else(|| self.latest_value(field))
            }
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
            _ => self.zone().parse_field(&self.text(field)?, field.kind()),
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
        for &field in Field::ALL {
            if covers(field.path())
                && let Some(token) = self.token(field)
                && test(Some(field), Json::from_valid(&token))
            {
                return true;
            }
        }

        // Undocumented columns are not inherited, so only the deciding event has them.
        self.deciding.any_column(covers, &mut |field, value| {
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
