//! An answer about one tenant stays the same when another tenant's events reuse its ids and names.

use crate::support::{
    HOUR, MINUTE, SECOND, T0, assert_contains, event, ids, ndjson, plain, process::Home, rows,
    terminal::Terminal,
};
use base64::Engine;
use serde_json::{Value, json};
use std::io::Write;

fn in_tenant(tenant: &str, events: &[Value]) -> Vec<Value> {
    let mut events = events.to_vec();
    for event in &mut events {
        event["tenantname"] = tenant.into();
    }
    events
}

fn home_with(parts: &[Vec<Value>]) -> Home {
    let home = Home::new();
    home.write("log", ndjson(parts.iter().flatten()));
    home
}

fn findings(parts: &[Vec<Value>], options: &[&str]) -> Vec<Value> {
    rows(&home_with(parts).out(&[&["findings", "log", "--format", "ndjson"], options].concat()))
}

/// Checks that the findings about tenant `a` are of `rules`, and are the same beside those of tenant `b`.
#[track_caller]
fn assert_unaffected(a: &[Value], b: &[Value], rules: &[&str]) {
    let alone = findings(&[in_tenant("a", a)], &[]);
    assert_eq!(
        alone
            .iter()
            .map(|finding| &finding["rule"])
            .collect::<Vec<_>>(),
        rules
    );
    assert_eq!(
        findings(&[in_tenant("b", b), in_tenant("a", a)], &["-q", "tenant=a"]),
        alone
    );
}

/// Returns `count` events with `data`, each about another person.
fn series(name: &str, count: i64, start: i64, step: i64, data: &Value) -> Vec<Value> {
    let numbered = |number| {
        let id = format!("{name}{number}");
        let mut data = data.clone();
        data["subject"] = id.clone().into();
        event(&id, start + number * step, data)
    };
    (0..count).map(numbered).collect()
}

/// Returns successes by users, for an hour before and after `T0`.
fn background() -> Vec<Value> {
    series("calm", 120, T0 - HOUR, MINUTE, &json!({}))
}

fn client() -> Value {
    json!({"performedby_type": "api", "performedby_clientname": "CRM"})
}

fn rush(name: &str, count: i64, data: &Value) -> Vec<Value> {
    series(name, count, T0, SECOND, data)
}

fn with_background(events: Vec<Value>) -> Vec<Value> {
    [background(), events].concat()
}

fn failed_withdrawal(person: &str, time: i64) -> Value {
    event(
        person,
        time,
        json!({"subject": person, "result": "failure", "consent_state": 2}),
    )
}

#[test]
fn one_client_name_in_two_tenants_does_not_add_up_to_a_burst() {
    let events = with_background(rush("r", 20, &client()));
    assert_unaffected(&events, &events, &[]);
}

#[test]
fn one_address_in_two_tenants_does_not_add_up_to_a_burst() {
    let events = with_background(rush("r", 20, &json!({"origin": "203.0.113.7"})));
    assert_unaffected(&events, &events, &[]);
}

#[test]
fn a_busy_client_does_not_hide_the_burst_of_its_namesake() {
    let busy = series("busy", 1440, T0 - HOUR, 5 * SECOND, &client());
    assert_unaffected(
        &with_background(rush("r", 40, &client())),
        &busy,
        &["burst"],
    );
}

#[test]
fn another_tenants_period_does_not_show_what_is_usual_for_a_client() {
    assert_unaffected(&rush("r", 40, &client()), &background(), &[]);
}

#[test]
fn another_tenants_successes_do_not_hide_a_failure_spike() {
    let failures = with_background(rush("r", 20, &json!({"result": "failure"})));
    let busy = series("busy", 1000, T0, 20, &json!({}));
    assert_unaffected(&failures, &busy, &["failure-spike"]);
}

#[test]
fn failures_in_two_tenants_do_not_add_up_to_a_spike() {
    let events = with_background(rush("r", 8, &json!({"result": "failure"})));
    assert_unaffected(&events, &events, &[]);
}

#[test]
fn another_tenants_success_does_not_end_a_failure_spike() {
    let mut events = series("calm", 60, T0 - HOUR, MINUTE, &json!({}));
    events.extend(rush("r", 20, &json!({"result": "failure"})));
    assert_unaffected(&events, &[plain("later", T0 + HOUR)], &["failure-spike"]);
}

#[test]
fn a_namesakes_later_events_do_not_resolve_a_burst() {
    let later = series(
        "r",
        40,
        T0 + 10 * MINUTE,
        MINUTE,
        &json!({"action": "modified"}),
    );
    assert_unaffected(
        &with_background(rush("r", 40, &client())),
        &later,
        &["burst"],
    );
}

#[test]
fn a_finding_does_not_join_the_group_of_another_tenant() {
    let earlier = [failed_withdrawal("bo", T0 - MINUTE)];
    assert_unaffected(
        &[failed_withdrawal("ana", T0)],
        &earlier,
        &["failed-withdrawal"],
    );
}

#[test]
fn twin_findings_get_their_own_groups_in_the_order_of_their_tenants() {
    let events = [failed_withdrawal("ana", T0)];
    assert_unaffected(&events, &events, &["failed-withdrawal"]);
    let both = findings(&[in_tenant("b", &events), in_tenant("a", &events)], &[]);
    assert_ne!(both[0]["group"], both[1]["group"]);
}

#[test]
fn an_event_id_in_two_tenants_is_no_conflict() {
    assert_unaffected(&[plain("e", T0)], &[plain("e", T0 + 1)], &[]);
}

#[test]
fn a_conflict_counts_only_the_contents_in_its_tenant() {
    assert_unaffected(
        &[plain("e", T0), plain("e", T0 + 1)],
        &[plain("e", T0 + 2)],
        &["conflicting-id"],
    );
}

#[test]
fn an_event_that_may_be_of_either_tenant_conflicts_with_both() {
    let parts = [
        in_tenant("a", &[plain("e", T0)]),
        in_tenant("b", &[plain("e", T0 + 1)]),
        vec![plain("e", T0 + 2)],
    ];
    assert_eq!(findings(&parts, &["--rule", "conflicting-id"]).len(), 2);
}

/// Checks that the findings are one burst, of 40 events.
#[track_caller]
fn assert_whole_burst(parts: &[Vec<Value>]) {
    let found = findings(parts, &[]);
    let sizes: Vec<usize> = found
        .iter()
        .map(|finding| finding["event_ids"].as_array().unwrap().len())
        .collect();
    assert_eq!(sizes, [40]);
}

fn half_a_burst() -> Vec<Value> {
    in_tenant("a", &with_background(rush("r", 20, &client())))
}

#[test]
fn events_without_a_tenant_count_for_the_only_tenant() {
    assert_whole_burst(&[half_a_burst(), rush("loose", 20, &client())]);
}

#[test]
fn events_without_a_tenant_count_for_the_tenant_of_their_people() {
    let known = in_tenant("a", &series("loose", 20, T0 - HOUR, MINUTE, &json!({})));
    let mut loose = rush("loose", 20, &client());
    for (number, event) in loose.iter_mut().enumerate() {
        event["id"] = format!("again{number}").into();
    }
    assert_whole_burst(&[
        half_a_burst(),
        known,
        loose,
        in_tenant("b", &rush("b", 1, &client())),
    ]);
}

#[test]
fn events_without_a_tenant_count_for_the_only_tenant_with_their_client() {
    assert_whole_burst(&[
        half_a_burst(),
        rush("loose", 20, &client()),
        in_tenant("b", &background()),
    ]);
}

#[test]
fn events_that_give_only_the_id_of_their_tenant_count_for_it() {
    let mut named = half_a_burst();
    let mut unnamed = rush("loose", 20, &client());
    for event in named.iter_mut().chain(&mut unnamed) {
        event["tenantid"] = "id-a".into();
    }
    assert_whole_burst(&[named, unnamed, in_tenant("b", &rush("b", 1, &client()))]);
}

#[test]
fn watch_raises_an_alert_for_each_tenant() {
    let home = home_with(&[in_tenant("b", &[failed_withdrawal("bo", T0)])]);
    let watch = home.start(&["watch", "log"]);
    watch.wait_for_stderr("watching");
    let mut log = std::fs::File::options()
        .append(true)
        .open(home.path("log"))
        .unwrap();
    log.write_all(ndjson(&in_tenant("a", &[failed_withdrawal("ana", T0 + 1)])).as_bytes())
        .unwrap();
    watch.wait_for_lines(1);
    assert_eq!(rows(&watch.stop().out)[0]["count"], 1);
}

/// Returns one event in tenant `b`, then one without a tenant, then one in tenant `a`, all with the same UID.
fn namesakes() -> Home {
    home_with(&[
        in_tenant("b", &[event("b1", T0, json!({"consent_id": "c"}))]),
        vec![event("loose", T0 + 1, json!({"consent_id": "c"}))],
        in_tenant("a", &[event("a1", T0 + 2, json!({"consent_id": "c"}))]),
    ])
}

#[test]
fn a_report_counts_one_uid_in_two_tenants_as_two_people() {
    let home = namesakes();
    home.out(&["report", "log", "--output", "report.md"]);
    assert_contains(&home.read("report.md"), "3 events about 2 people");
}

#[test]
fn the_overview_counts_one_uid_in_two_tenants_as_two_subjects() {
    namesakes()
        .ui(&["log"])
        .shows("LOADED")
        .press("o")
        .shows("2 distinct subjects");
}

#[test]
fn the_subject_view_says_when_an_event_fits_people_in_several_tenants() {
    let home = namesakes();
    home.ui(&["log", "-q", "id=loose"])
        .shows("LOADED")
        .press("s")
        .shows("fits people in 2 tenants");
}

/// Copies the command that reopens the view, and returns the ids of the events that its filter matches.
fn ids_in_view(home: &Home, ui: &mut Terminal) -> Vec<String> {
    let copied = |ui: &Terminal| {
        let output = String::from_utf8_lossy(&ui.bytes).into_owned();
        let (_, rest) = output.split_once("\x1b]52;c;")?;
        let (encoded, _) = rest.split_once(['\x07', '\x1b'])?;
        String::from_utf8(
            base64::engine::general_purpose::STANDARD
                .decode(encoded)
                .ok()?,
        )
        .ok()
    };
    ui.press("V")
        .until("a copied command", |ui| copied(ui).is_some());
    let command = copied(ui).unwrap();
    let (_, arguments) = command.split_once(' ').unwrap();
    ids(&home
        .shell(&format!("\"$0\" query {arguments}"))
        .finish()
        .out)
}

#[test]
fn a_pivot_keeps_to_the_tenant_and_to_events_without_one() {
    let home = namesakes();
    let mut ui = home.ui(&["log", "-q", "id=a1"]);
    ui.shows("LOADED").press("c");
    assert_eq!(ids_in_view(&home, &mut ui), ["loose", "a1"]);
}

#[test]
fn the_command_that_reopens_a_finding_keeps_to_its_tenant() {
    let home = home_with(&[
        in_tenant("a", &[failed_withdrawal("ana", T0)]),
        in_tenant("b", &[plain("ana", T0 + 1)]),
    ]);
    let mut ui = home.ui(&["log"]);
    ui.shows("LOADED")
        .press("f")
        .shows("failed-withdrawal")
        .press("\r");
    assert_eq!(ids_in_view(&home, &mut ui), ["ana"]);
}

#[test]
fn the_command_that_reopens_a_subject_keeps_to_their_tenant() {
    let home = namesakes();
    let mut ui = home.ui(&["log", "-q", "id=a1"]);
    ui.shows("LOADED").press("s").shows("tenant a");
    assert_eq!(ids_in_view(&home, &mut ui), ["loose", "a1"]);
}

#[test]
fn a_derived_diff_does_not_compare_with_another_tenants_consent() {
    let change = |id, time, state| {
        event(
            id,
            time,
            json!({"consent_id": "c", "action": "modified", "consent_state": state}),
        )
    };
    let a = in_tenant("a", &[change("first", T0, 1), change("last", T0 + 2, 2)]);
    let b = in_tenant("b", &[change("between", T0 + 1, 4)]);
    let decoded =
        |parts: &[Vec<Value>]| home_with(parts).out(&["query", "log", "--decode", "-q", "id=last"]);
    let beside = decoded(&[a.clone(), b]);
    assert_contains(&beside, r#""changes_from":"history""#);
    assert_eq!(beside, decoded(&[a]));
}
