//! Decides which findings are news, as events arrive.
//!
//! The work for new events does not grow with the history: the rules see only the recent events, and the histories
//! of the people whom the new ones are about, which an index finds.

use super::{Cause, Finding, FindingGroup, LONGEST_PAUSE, Rule, Thresholds};
use crate::{
    consent::identity::{
        hash::{Hash, ShortHash, id_in},
        subject::related_events,
    },
    event::{
        Field, Fields,
        time::{MINUTE, Millis},
    },
    filter::Expr,
    store::{Key, Row, Rows},
};
use foldhash::{HashMap, HashSet};
use std::sync::Arc;

/// A group that grows is told again after this long at the earliest.
const QUIET_TIME: Millis = MINUTE;
/// What is usual for a client is judged by at least so many of the latest events, and by more, up to the second
/// number, until they span [`RECENT_WINDOWS`].
pub const RECENT_EVENTS: (usize, usize) = (20_000, 300_000);
const RECENT_WINDOWS: Millis = 24;
const NO_LINK: u32 = u32::MAX;

/// Finds a subject's events without a look at anyone else's.
#[derive(Default)]
pub struct SubjectIndex {
    /// For each subject, the last of their links. Events without a subject are under `None`.
    latest: HashMap<Option<Hash>, u32>,
    /// An event, and the link before it.
    links: Vec<(Key, u32)>,
}

impl SubjectIndex {
    pub fn add(&mut self, events: &Rows) {
        for event in events.iter() {
            let earlier = self
                .latest
                .insert(id_in(&event, Field::Subject), self.links.len() as u32);
            self.links.push((event.key(), earlier.unwrap_or(NO_LINK)));
        }
    }

    /// Forgets the events that have left `all`, once they are most of what it holds.
    pub fn shrink_to(&mut self, all: &Rows) {
        if self.links.len() > 2 * all.len() {
            *self = Self::default();
            self.add(all);
        }
    }

    fn events_of(&self, subject: Option<Hash>) -> impl Iterator<Item = Key> {
        let link = |place: u32| self.links.get(place as usize);
        std::iter::successors(
            self.latest.get(&subject).and_then(|&place| link(place)),
            move |&&(_, earlier)| link(earlier),
        )
        .map(|&(key, _)| key)
    }

    /// What the rules must see of `all` to judge `news`.
    pub fn context(&self, news: &Rows, all: &Rows, thresholds: &Thresholds) -> Rows {
        let subjects: HashSet<Option<Hash>> = news
            .iter()
            .map(|event| id_in(&event, Field::Subject))
            .collect();
        let mut keys: Vec<Key> = subjects
            .iter()
            .chain([&None])
            .flat_map(|&subject| self.events_of(subject))
            .collect();
        let tenants: HashSet<_> = news.iter().map(named_tenant).collect();
        for tenant in tenants {
            // Each tenant has its own recent events, so that a busy one does not crowd out another's.
            let events = match tenant {
                Some((field, value)) => all
                    .matching(&Expr::equals(field, &value))
                    .union(&all.lacking(field)),
                None => all.clone(),
            };
            keys.extend(recent_keys(&events, thresholds));
        }
        let context = all.with_keys(&keys);
        // Only a search finds whose an event without a subject is.
        if subjects.contains(&None) {
            context.union(&related_events(news, all))
        } else {
            context
        }
    }
}

/// Returns the field by which `event` names its tenant, and its value.
fn named_tenant(event: Row<'_>) -> Option<(Field, String)> {
    [Field::TenantName, Field::TenantId]
        .into_iter()
        .find_map(|field| Some((field, event.text(field)?.into())))
}

/// Returns the keys of as many of the latest `events` as [`RECENT_EVENTS`] asks for.
fn recent_keys(events: &Rows, thresholds: &Thresholds) -> impl Iterator<Item = Key> {
    let newest = events.span().map_or(0, |(_, newest)| newest);
    let since = newest - RECENT_WINDOWS * thresholds.window();
    let latest = events
        .before(Key::END)
        .take(RECENT_EVENTS.1)
        .map(Row::key)
        .enumerate();
    latest
        .take_while(move |(count, key)| *count < RECENT_EVENTS.0 || key.time > since)
        .map(|(_, key)| key)
}

/// A finding that is news, with the ids of its events.
pub type Reported = (Finding, Vec<String>);

/// What has been found of one cause since it last paused.
struct Incident {
    group: Arc<str>,
    latest: Millis,
    /// What tells each finding from the others; a burst or a spike is one, however it grows.
    known: HashSet<(Rule, Option<Key>)>,
    /// By the clock; `None` for an incident of the history.
    told_at: Option<Millis>,
    untold: Vec<Reported>,
}

pub struct FindingsAlert {
    pub id: Arc<str>,
    /// The findings that have not been told before.
    pub news: FindingGroup<Finding>,
    pub event_ids: Vec<String>,
    /// The findings in the group so far.
    pub count: usize,
    pub is_first: bool,
}

#[derive(Default)]
pub struct Watcher {
    incidents: HashMap<Cause, Incident>,
    /// The tenants of the findings so far.
    tenants: HashSet<ShortHash>,
}

impl Incident {
    fn starting_with(finding: &Finding) -> Self {
        Self {
            group: finding.group.clone(),
            latest: finding.last().time,
            known: HashSet::default(),
            told_at: None,
            untold: Vec::new(),
        }
    }

    fn alert(&mut self, now: Millis) -> FindingsAlert {
        let mut seen = HashSet::default();
        self.untold
            .sort_by_key(|(finding, _)| (finding.rule, finding.last()));
        let (findings, ids): (Vec<Finding>, Vec<Vec<String>>) =
            std::mem::take(&mut self.untold).into_iter().unzip();
        let event_ids = ids
            .into_iter()
            .flatten()
            .filter(|id| seen.insert(id.clone()))
            .collect();
        let is_first = self.told_at.replace(now).is_none();
        FindingsAlert {
            id: self.group.clone(),
            news: FindingGroup::of(findings),
            event_ids,
            count: self.known.len(),
            is_first,
        }
    }
}

impl Watcher {
    /// Returns the key of the incident that a finding of `cause` belongs to.
    ///
    /// A cause without a tenant joins that of the only tenant that has it. An incident that began before any event
    /// had named a tenant goes to the first tenant with its cause.
    fn incident_key(&mut self, cause: &Cause) -> Cause {
        if self.incidents.contains_key(cause) {
            return cause.clone();
        }
        if cause.tenant.is_some() {
            if let Some(incident) = self.incidents.remove(&Cause {
                tenant: None,
                ..cause.clone()
            }) {
                self.incidents.insert(cause.clone(), incident);
            }
            return cause.clone();
        }
        let of_tenants = self.tenants.iter().map(|&tenant| Cause {
            tenant: Some(tenant),
            ..cause.clone()
        });
        let mut known = of_tenants.filter(|key| self.incidents.contains_key(key));
        match (known.next(), known.next()) {
            (Some(only), None) => only,
            _ => cause.clone(),
        }
    }

    /// With `event_ids` the finding is news; without, it is history, which later findings may add to.
    pub fn note(
        &mut self,
        finding: &Finding,
        event_ids: Option<Vec<String>>,
        thresholds: &Thresholds,
    ) {
        self.tenants.extend(finding.cause.tenant);
        let key = self.incident_key(&finding.cause);
        let incident = self
            .incidents
            .entry(key)
            .or_insert_with(|| Incident::starting_with(finding));
        let pause = if finding.cause.rule.is_of_many() {
            thresholds.window()
        } else {
            LONGEST_PAUSE
        };
        if finding.began().saturating_sub(incident.latest) > pause {
            *incident = Incident {
                untold: std::mem::take(&mut incident.untold),
                ..Incident::starting_with(finding)
            };
        }
        incident.latest = incident.latest.max(finding.last().time);
        let is_of_many = finding.rule.is_of_many();
        let is_new = incident
            .known
            .insert((finding.rule, (!is_of_many).then(|| finding.last())));
        if let Some(event_ids) = event_ids.filter(|_| is_new || is_of_many) {
            incident.untold.retain(|(earlier, _)| {
                !is_of_many || earlier.rule != finding.rule || earlier.last().time < finding.began()
            });
            incident.untold.push((finding.clone(), event_ids));
        }
    }

    /// The alerts that are due at `now`, oldest first. With `is_last`, none is held back.
    pub fn alerts(&mut self, now: Millis, is_last: bool) -> Vec<FindingsAlert> {
        let is_due = |incident: &&mut Incident| {
            !incident.untold.is_empty()
                && (is_last || incident.told_at.is_none_or(|at| now - at >= QUIET_TIME))
        };
        let mut alerts: Vec<FindingsAlert> = self
            .incidents
            .values_mut()
            .filter(is_due)
            .map(|incident| incident.alert(now))
            .collect();
        alerts.sort_by_key(|alert| alert.news.first().last());
        alerts
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{consent::Catalog, findings::find, store::rows_of};

    fn failure(id: usize, time: Millis) -> String {
        format!(
            r#"{{"id":"{id}","time":{time},"data":{{"subject":"S{id}","consent_id":"c{id}","purpose_id":"p","result":"failure","consent_state":2}}}}"#
        )
    }

    #[test]
    fn a_group_that_grows_is_told_again_after_a_minute_and_one_after_a_pause_is_new() {
        let (start, thresholds) = (1_790_000_000_000, Thresholds::default());
        let rows = rows_of(
            [0, 1, 2, 2 * LONGEST_PAUSE]
                .iter()
                .enumerate()
                .map(|(id, after)| failure(id, start + after)),
        );
        let (found, mut watcher) = (
            find(&rows, &Catalog::of(&rows), &[], &thresholds, Millis::MAX),
            Watcher::default(),
        );
        let mut told = |number: usize, now: Millis| {
            watcher.note(&found[number], Some(vec![number.to_string()]), &thresholds);
            watcher
                .alerts(now, false)
                .into_iter()
                .map(|alert| (alert.count, alert.event_ids.concat(), alert.is_first))
                .next()
        };
        assert_eq!(told(0, 0), Some((1, "0".into(), true)));
        assert_eq!([told(0, 1), told(1, QUIET_TIME - 1)], [None, None]);
        assert_eq!(told(2, QUIET_TIME), Some((3, "12".into(), false)));
        assert_eq!(told(3, QUIET_TIME + 1), Some((1, "3".into(), true)));
    }

    fn in_tenant(tenant: &str, event: &str) -> String {
        event.replacen('{', &format!(r#"{{"tenantname":"{tenant}","#), 1)
    }

    /// Returns the count of each alert, when each event is reviewed by itself.
    fn alert_counts(events: [String; 2]) -> Vec<usize> {
        let thresholds = Thresholds::default();
        let mut watcher = Watcher::default();
        for event in events {
            let rows = rows_of([event]);
            for finding in find(&rows, &Catalog::of(&rows), &[], &thresholds, Millis::MAX) {
                watcher.note(&finding, Some(Vec::new()), &thresholds);
            }
        }
        watcher
            .alerts(0, true)
            .iter()
            .map(|alert| alert.count)
            .collect()
    }

    const START: Millis = 1_790_000_000_000;

    #[test]
    fn an_incident_without_a_tenant_goes_on_once_its_tenant_is_named() {
        assert_eq!(
            alert_counts([failure(0, START), in_tenant("a", &failure(1, START + 1))]),
            [2]
        );
    }

    #[test]
    fn a_finding_without_a_tenant_joins_the_only_incident_that_it_fits() {
        assert_eq!(
            alert_counts([in_tenant("a", &failure(0, START)), failure(1, START + 1)]),
            [2]
        );
    }

    #[test]
    fn a_busy_tenant_does_not_crowd_out_the_recent_events_of_another() {
        let quiet = (0..10).map(|id| in_tenant("a", &failure(id, START + id as Millis)));
        let busy = (100..RECENT_EVENTS.0 + 200)
            .map(|id| in_tenant("b", &failure(id, START + id as Millis * MINUTE)));
        let all = rows_of(quiet.chain(busy));
        let mut index = SubjectIndex::default();
        index.add(&all);
        let context = index.context(
            &all.with_value(Field::Id, &["9"]),
            &all,
            &Thresholds::default(),
        );
        assert_eq!(context.with_value(Field::TenantName, &["a"]).len(), 10);
    }

    #[test]
    fn the_rules_see_a_subjects_old_events_and_not_everyone_elses() {
        let events = (0..RECENT_EVENTS.0 + 500)
            .map(|id| failure(id, 1_790_000_000_000 + id as Millis * MINUTE));
        let all = rows_of(events.chain([failure(7, 1_890_000_000_000)]));
        let (mut index, news) = (
            SubjectIndex::default(),
            all.with_keys(&[all.before(Key::END).next().unwrap().key()]),
        );
        index.add(&all);
        let context = index.context(&news, &all, &Thresholds::default());
        assert_eq!(
            (
                context.len(),
                context.with_value(Field::Subject, &["S7"]).len()
            ),
            (RECENT_EVENTS.0 + 1, 2)
        );
    }
}
