//! Picks the events that the rules must see to judge a batch of new events.
//!
//! The work for a batch must not grow with the history. So the rules see only each tenant's recent events, which show
//! what is usual, and the full histories of the people that the new events are about.

use crate::{
    consent::identity::{
        hash::{Hash, hash_id_field},
        subject::related_events,
    },
    event::{Field, Fields, time::Millis},
    filter::Expr,
    findings::Thresholds,
    store::{Key, Row, Rows},
};
use foldhash::{HashMap, HashSet};

/// At least this many of a tenant's latest events count as recent.
pub(super) const MIN_RECENT_EVENTS: usize = 20_000;
/// More events count as recent, up to this many, until they span [`RECENT_WINDOWS`].
const MAX_RECENT_EVENTS: usize = 300_000;
/// How many of the rules' sliding windows the recent events should span.
const RECENT_WINDOWS: Millis = 24;
/// Ends a list of links. It is never a valid index, and takes less memory than an `Option`.
const NO_LINK: u32 = u32::MAX;

/// One event in the linked list of a subject's events.
struct SubjectLink {
    event: Key,
    /// The index of the subject's previous link, or [`NO_LINK`].
    previous: u32,
}

/// Finds a subject's events without scanning those of other subjects.
#[derive(Default)]
pub struct SubjectIndex {
    /// The index of each subject's last link. Events without a subject are under `None`.
    last_link_by_subject: HashMap<Option<Hash>, u32>,
    links: Vec<SubjectLink>,
}

impl SubjectIndex {
    /// Adds `events` to the index.
    pub fn add(&mut self, events: &Rows) {
        for event in events.iter() {
            let subject = hash_id_field(&event, Field::Subject);
            let previous = self
                .last_link_by_subject
                .insert(subject, self.links.len() as u32);
            self.links.push(SubjectLink {
                event: event.key(),
                previous: previous.unwrap_or(NO_LINK),
            });
        }
    }

    /// Rebuilds the index from `all`, once more than half of the indexed events have left the store.
    pub fn shrink_to(&mut self, all: &Rows) {
        if self.links.len() > 2 * all.len() {
            *self = Self::default();
            self.add(all);
        }
    }

    /// Returns the events of `all` that the rules must see to judge `new_events`.
    pub fn context(&self, new_events: &Rows, all: &Rows, thresholds: &Thresholds) -> Rows {
        let subjects: HashSet<Option<Hash>> = new_events
            .iter()
            .map(|event| hash_id_field(&event, Field::Subject))
            .collect();
        let mut keys: Vec<Key> = subjects
            .iter()
            .chain([&None])
            .flat_map(|&subject| self.subject_keys(subject))
            .collect();

        // Recent events are taken for each tenant, so that a busy tenant does not crowd out a quiet one.
        let tenants: HashSet<_> = new_events.iter().map(named_tenant).collect();
        for tenant in tenants {
            let events = match tenant {
                Some((field, value)) => all
                    .matching(&Expr::equals(field, &value))
                    .union(&all.lacking(field)),
                None => all.clone(),
            };
            keys.extend(recent_keys(&events, thresholds));
        }

        let context = all.with_keys(&keys);
        // Only a search can find the person that an event without a subject belongs to.
        if subjects.contains(&None) {
            context.union(&related_events(new_events, all))
        } else {
            context
        }
    }

    /// Returns the keys of a subject's events, starting with the one that was added last.
    fn subject_keys(&self, subject: Option<Hash>) -> impl Iterator<Item = Key> {
        let last_index = self.last_link_by_subject.get(&subject);
        let last = last_index.and_then(|&index| self.links.get(index as usize));
        std::iter::successors(last, |link| self.links.get(link.previous as usize))
            .map(|link| link.event)
    }
}

/// Returns the field by which `event` names its tenant, and its value.
fn named_tenant(event: Row<'_>) -> Option<(Field, String)> {
    Field::TENANT
        .into_iter()
        .find_map(|field| Some((field, event.text(field)?.into())))
}

/// Returns the keys of those `events` that count as recent, newest first.
fn recent_keys(events: &Rows, thresholds: &Thresholds) -> impl Iterator<Item = Key> {
    let newest = events.time_span().map_or(0, |(_, newest)| newest);
    let since = newest - RECENT_WINDOWS * thresholds.window();
    events
        .iter_before(Key::END)
        .take(MAX_RECENT_EVENTS)
        .map(Row::key)
        .enumerate()
        .take_while(move |(count, key)| *count < MIN_RECENT_EVENTS || key.time > since)
        .map(|(_, key)| key)
}
