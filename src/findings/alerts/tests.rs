//! Tests of the alerts that are raised while events arrive.

use super::{index::MIN_RECENT_EVENTS, *};
use crate::{
    consent::Catalog,
    event::Field,
    findings::find,
    store::{Rows, rows_from_json},
};

const START: Millis = 1_790_000_000_000;

fn failure(id: usize, time: Millis) -> String {
    format!(
        r#"{{"id":"{id}","time":{time},"data":{{"subject":"S{id}","consent_id":"c{id}","purpose_id":"p","result":"failure","consent_state":2}}}}"#
    )
}

fn in_tenant(tenant: &str, event: &str) -> String {
    event.replacen('{', &format!(r#"{{"tenantname":"{tenant}","#), 1)
}

fn find_all(events: &Rows) -> Vec<Finding> {
    find(
        events,
        &Catalog::from_events(events),
        &[],
        &Thresholds::default(),
        Millis::MAX,
    )
}

/// Four failed withdrawals of one purpose. The last comes after a long pause.
struct FailureScenario {
    findings: Vec<Finding>,
    watcher: IncidentTracker,
}

impl FailureScenario {
    /// Records the first `count` findings, each at the time at which the tests below do.
    fn after_steps(count: usize) -> Self {
        let times = [START, START + 1, START + 2, START + 2 * MAX_PAUSE];
        let events = times
            .iter()
            .enumerate()
            .map(|(id, &time)| failure(id, time));
        let mut scenario = Self {
            findings: find_all(&rows_from_json(events)),
            watcher: IncidentTracker::default(),
        };

        let clock = [0, MIN_ALERT_INTERVAL - 1, MIN_ALERT_INTERVAL];
        for (index, &now) in clock[..count].iter().enumerate() {
            scenario.record(index, now);
        }
        scenario
    }

    /// Records one finding, and returns the alert that is then due.
    fn record(&mut self, index: usize, now: Millis) -> Option<FindingsAlert> {
        let event_ids = Some(vec![index.to_string()]);
        self.watcher
            .record(&self.findings[index], event_ids, &Thresholds::default());
        self.watcher.take_alerts(now, false).into_iter().next()
    }
}

#[test]
fn the_first_finding_is_reported_at_once() {
    let alert = FailureScenario::after_steps(0).record(0, 0).unwrap();
    assert_eq!(alert.count, 1);
    assert_eq!(alert.event_ids, ["0"]);
    assert!(alert.is_first);
}

#[test]
fn a_finding_is_not_reported_twice() {
    let mut scenario = FailureScenario::after_steps(1);
    assert!(scenario.record(0, 1).is_none());
    assert!(
        scenario
            .watcher
            .take_alerts(MIN_ALERT_INTERVAL, false)
            .is_empty()
    );
}

#[test]
fn a_growing_incident_is_not_reported_again_within_a_minute() {
    let mut scenario = FailureScenario::after_steps(1);
    assert!(scenario.record(1, MIN_ALERT_INTERVAL - 1).is_none());
}

#[test]
fn a_growing_incident_is_reported_again_after_a_minute() {
    let alert = FailureScenario::after_steps(2)
        .record(2, MIN_ALERT_INTERVAL)
        .unwrap();
    assert_eq!(alert.count, 3);
    assert_eq!(alert.event_ids, ["1", "2"]);
    assert!(!alert.is_first);
}

#[test]
fn a_finding_after_a_long_pause_starts_a_new_incident() {
    let alert = FailureScenario::after_steps(3)
        .record(3, MIN_ALERT_INTERVAL + 1)
        .unwrap();
    assert_eq!(alert.count, 1);
    assert_eq!(alert.event_ids, ["3"]);
    assert!(alert.is_first);
}

/// Returns the count of each alert, when the rules run on one event at a time.
fn alert_counts(events: [String; 2]) -> Vec<usize> {
    let mut watcher = IncidentTracker::default();
    for event in events {
        for finding in find_all(&rows_from_json([event])) {
            watcher.record(&finding, Some(Vec::new()), &Thresholds::default());
        }
    }
    watcher
        .take_alerts(0, true)
        .iter()
        .map(|alert| alert.count)
        .collect()
}

#[test]
fn an_incident_without_a_tenant_continues_once_its_tenant_is_named() {
    let events = [failure(0, START), in_tenant("a", &failure(1, START + 1))];
    assert_eq!(alert_counts(events), [2]);
}

#[test]
fn a_finding_without_a_tenant_joins_the_only_incident_that_it_fits() {
    let events = [in_tenant("a", &failure(0, START)), failure(1, START + 1)];
    assert_eq!(alert_counts(events), [2]);
}

fn context_for(new_events: &Rows, all: &Rows) -> Rows {
    let mut index = SubjectIndex::default();
    index.add(all);
    index.context(new_events, all, &Thresholds::default())
}

#[test]
fn a_busy_tenant_does_not_crowd_out_the_recent_events_of_another() {
    let quiet = (0..10).map(|id| in_tenant("a", &failure(id, START + id as Millis)));
    let busy = (100..MIN_RECENT_EVENTS + 200)
        .map(|id| in_tenant("b", &failure(id, START + id as Millis * MINUTE)));
    let all = rows_from_json(quiet.chain(busy));

    let context = context_for(&all.with_value(Field::Id, &["9"]), &all);
    assert_eq!(context.with_value(Field::TenantName, &["a"]).len(), 10);
}

#[test]
fn the_rules_see_a_subjects_old_events_and_not_everyone_elses() {
    let events = (0..MIN_RECENT_EVENTS + 500).map(|id| failure(id, START + id as Millis * MINUTE));
    let all = rows_from_json(events.chain([failure(7, 1_890_000_000_000)]));
    let newest = all.iter_before(Key::END).next().unwrap().key();

    let context = context_for(&all.with_keys(&[newest]), &all);
    assert_eq!(context.len(), MIN_RECENT_EVENTS + 1);
    assert_eq!(context.with_value(Field::Subject, &["S7"]).len(), 2);
}
