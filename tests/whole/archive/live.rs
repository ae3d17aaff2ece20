//! The UI, `query --follow` and `watch` on an archive, which they poll for newly inserted events.

use super::{relay::Relay, server::Database};
use crate::support::{
    OPT_IN, OPT_OUT, SECOND, T0, assert_contains, changed_to, event, ids, merged, ndjson, plain,
    process::Running, shop::in_tenant, sorted, terminal::Terminal,
};
use serde_json::{Value, json};
use std::time::Duration;

/// Returns the chart and the first rows, which are below the two lines that name the source.
fn chart_and_first_rows(ui: &Terminal) -> String {
    ui.text().lines().skip(2).take(5).collect()
}

/// Presses `keys` in both UIs, and waits until both show `count` and the same chart and rows.
#[track_caller]
fn assert_same_screen(on_file: &mut Terminal, on_archive: &mut Terminal, keys: &str, count: &str) {
    on_file
        .shows("LOADED")
        .press(keys)
        .shows(count)
        .shows(" per ");
    on_archive.press(keys).shows(count);
    on_archive.until("the chart of the file", |on_archive| {
        on_file.read_for(Duration::from_millis(1));
        chart_and_first_rows(on_archive) == chart_and_first_rows(on_file)
    });
}

fn assert_subject_view_opens_and_closes(ui: &mut Terminal) {
    ui.press("s").shows("as of 20");
    ui.press("\x1b").shows(" per ");
}

fn assert_inserted_event_appears(ui: &mut Terminal, database: &Database) {
    // Ctrl-X clears the filter.
    ui.press("\x18").shows(" 6,000 events");
    database.write_and_import("late", &ndjson(&[plain("late", 1000)]));
    ui.shows("6,001 events");
}

fn assert_outage_and_recovery_are_shown(ui: &mut Terminal, relay: &Relay) {
    relay.requests.cut_after(0);
    ui.shows("cannot reach the archive");
    relay.requests.restore();
    ui.shows("LIVE");
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_screen_shows_the_same_and_follows_what_is_inserted() {
    let database = Database::new();
    let events = database.generate(6000);
    database.write_and_import("file", &events);
    let relay = database.relay();
    let mut on_file = database.home.ui(&["file"]);
    let mut on_archive = database
        .home
        .ui(&["--archive", &relay.url, "--poll", "100ms"]);

    assert_same_screen(&mut on_file, &mut on_archive, "", "6,000 events");
    assert_same_screen(
        &mut on_file,
        &mut on_archive,
        "/state=opt-out country=DE\r",
        " of 6,000 events",
    );
    assert!(
        relay.responses.text().len() < events.len() / 3,
        "it downloaded too much"
    );

    assert_subject_view_opens_and_closes(&mut on_archive);
    assert_inserted_event_appears(&mut on_archive, &database);
    assert_outage_and_recovery_are_shown(&mut on_archive, &relay);
    assert_eq!(on_archive.press("q").exit_code(), 0);
}

fn change(id: &str, time: i64, state: u8, actor: &str) -> Value {
    let data = json!({"consent_id": "k", "performedby_type": actor});
    event(id, time, merged(changed_to(state), data))
}

/// Imports the withdrawal `a`, and starts `command` on the archive.
fn start_after_withdrawal(database: &Database, command: &[&str]) -> Running {
    database.write_and_import("first", &ndjson(&[change("a", T0, OPT_OUT, "user")]));
    database
        .home
        .start(&[command, &["--archive", &database.url, "--poll", "50ms"]].concat())
}

/// Imports an event from 1970, the withdrawal `a` again, and the regrant `b`.
fn import_more(database: &Database) {
    let events = [
        plain("late", 1000),
        change("a", T0, OPT_OUT, "user"),
        change("b", T0 + 9 * SECOND, OPT_IN, "api"),
    ];
    database.write_and_import("second", &ndjson(&events));
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_tail_gets_each_inserted_event_once_however_old() {
    let database = Database::new();
    let tail = start_after_withdrawal(&database, &["query", "-f"]);
    tail.wait_for_lines(1);

    import_more(&database);
    tail.wait_for_lines(3);
    assert_eq!(sorted(ids(&tail.stop().out)), ["a", "b", "late"]);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_watch_reports_an_inserted_regrant() {
    let database = Database::new();
    let watch = start_after_withdrawal(&database, &["watch"]);
    watch.wait_for_stderr("watching");

    import_more(&database);
    watch.wait_for_lines(1);
    assert_contains(&watch.stop().out, "regrant");
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_screen_keeps_namesakes_in_two_tenants_apart() {
    let database = Database::new();
    let events = [
        plain("loose", T0),
        in_tenant("b", plain("b1", T0 + 1)),
        in_tenant("a", plain("a1", T0 + 2)),
    ];
    database.write_and_import("file", &ndjson(&events));

    let mut ui = database.home.ui(&["--archive", &database.url]);
    ui.shows("3 events");
    ui.press("o").shows("2 distinct subjects");
    ui.press("1").press("u").shows("2 of 3 events");
}
