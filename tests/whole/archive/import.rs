//! An import loses nothing, and counts nothing twice. A *collector* is an import that keeps
//! running, and reads from a tenant or from webhooks.

use super::{answers::sorted_lines, server::Database};
use crate::support::{
    DENY, HOUR, MINUTE, T0, assert_contains, deliver, event, ids, merged, ndjson, now, plain,
    process::Home,
    shop::in_tenant,
    verify::{Tenant, logged_in},
    wait_for, words,
};
use rustix::process::Signal;
use serde_json::{Value, json};

/// The number of events in a file that takes several inserts.
const MANY: usize = 30_000;

/// Returns an empty database whose home has that file as `many`.
fn database_with_large_file() -> Database {
    let database = Database::new();
    database.home.write("many", database.generate(MANY));
    database
}

/// An event that would change if it were parsed and serialised again.
const ODDLY_SPELLED: &str = r#"{"time": 1790000000000, "id": "s", "data": {"action": "cr\u0065ated", "n": 1.50, "x": null}}"#;

/// Returns a database into which the files `one` and `two` have been imported twice each.
///
/// Their events share ids, and differ in their tenant, their spelling or their content.
fn database_with_repeats() -> Database {
    let without_tenant = |id| merged(plain(id, T0), json!({"tenantname": null}));
    let without_id = json!({"time": T0, "data": {"action": "created"}});
    let respelled =
        json!({"id": "s", "time": T0, "extra": 1, "data": {"n": "1.50", "action": "created"}});
    let first = [
        in_tenant("one", plain("a", T0)),
        without_tenant("b"),
        without_id.clone(),
        without_id,
    ];
    let second = [
        without_tenant("a"),
        in_tenant("two", plain("a", T0)),
        in_tenant("one", plain("b", T0)),
        event("a", T0, json!({"consent_state": DENY})),
        respelled,
    ];

    let database = Database::new();
    database.home.write("one", ndjson(&first) + ODDLY_SPELLED);
    database.home.write("two", ndjson(&second));
    for file in ["one", "two", "one", "two"] {
        database.import(file);
    }
    database
}

#[test]
#[ignore = "needs ClickHouse"]
fn events_are_deduplicated_as_they_are_among_files() {
    let database = database_with_repeats();
    assert_eq!(
        sorted_lines(&database.out(&["query"])),
        sorted_lines(&database.home.out(&["query", "one", "two"]))
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_first_copy_of_an_event_keeps_its_bytes() {
    assert_contains(&database_with_repeats().out(&["query"]), ODDLY_SPELLED);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_repeated_import_reports_that_it_added_nothing() {
    assert_contains(
        &database_with_repeats().import("one"),
        "holds 7, which is 0 more",
    );
}

#[test]
#[ignore = "needs ClickHouse"]
fn two_writers_and_a_killed_one_store_each_event_once() {
    let database = database_with_large_file();
    let relay = database.relay();
    let killed = database.home.start(&["import", "many", "--to", &relay.url]);
    wait_for(
        || relay.requests.byte_count() > 40 << 20,
        || "a second insert".into(),
    );
    killed.signal(Signal::KILL);

    let import = ["import", "many", "--to", &database.url];
    let first = database.home.start(&import);
    let second = database.home.start(&import);
    first.finish().assert_code(0);
    second.finish().assert_code(0);
    assert_eq!(database.count(), MANY);
}

#[test]
#[ignore = "needs ClickHouse"]
fn an_insert_that_is_cut_off_is_sent_again() {
    let database = database_with_large_file();
    let relay = database.relay();
    relay.requests.cut_after(5 << 20);
    let import = database.home.start(&["import", "many", "--to", &relay.url]);
    import.wait_for_stderr("trying again");

    relay.requests.restore();
    import.finish().assert_code(0);
    assert_eq!(database.count(), MANY);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_webhook_is_acknowledged_only_once_it_is_stored() {
    let database = Database::new();
    let relay = database.relay();
    let collector = database
        .home
        .start(&["import", "--listen", "127.0.0.1:0", "--to", &relay.url]);
    let status_class = |id| deliver(&collector.address(), &plain(id, T0)) / 100;

    assert_eq!(status_class("a"), 2);
    assert_eq!(database.count(), 1);

    relay.requests.cut_after(0);
    assert_eq!(status_class("b"), 5);
    assert_eq!(database.count(), 1);

    relay.requests.restore();
    assert_eq!(status_class("b"), 2);
    assert_eq!(database.count(), 2);
    collector.stop().assert_code(0);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_collector_resumes_from_where_the_tenant_was_read_and_not_from_the_newest_event() {
    let tenant = Tenant::start();
    let database = Database::in_home(logged_in());
    let import = format!(
        "import --tenant {} --to {} --since 10m",
        tenant.url, database.url
    );
    tenant.add_events("first", 3, MINUTE);
    database.home.out(&words(&import));
    assert_eq!(database.count(), 3);

    // Pretend that this was two hours ago, and that a webhook has come since.
    database.sql(
        "INSERT INTO DB.progress (tenant, unread_from) \
         SELECT tenant, unread_from - 7200000 FROM DB.progress FINAL",
    );
    database.write_and_import("pushed", &ndjson(&[plain("pushed", now())]));
    tenant.add_events("missed", 2, HOUR);

    let collector = database
        .home
        .start(&words(&format!("{import} --follow --poll 50ms")));
    wait_for(|| database.count() == 6, || "the missed events".into());
    tenant.add_events("live", 1, 0);
    wait_for(|| database.count() == 7, || "the live event".into());
    collector.stop().assert_code(0);
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_manuals_statements_erase_a_person_and_set_retention() {
    // The statements are for the table on one node.
    let database = Database::on_one_node(Home::new());
    let events = [
        event("uid", T0, json!({"subject": "UID"})),
        event(
            "name",
            T0,
            json!({"subject": null, "username": "elena@example.com"}),
        ),
        event(
            "sparse",
            T0,
            json!({"subject": null, "username": null, "consent_id": "ID"}),
        ),
        plain("january", 1_768_000_000_000),
        plain("ancient", 1_000_000_000_000),
        plain("kept", now()),
    ];
    database.write_and_import("file", &ndjson(&events));

    let manual = include_str!("../../../docs/archive.md");
    for line in manual
        .lines()
        .filter(|line| line.starts_with("ALTER TABLE"))
    {
        let statement = line
            .replace("consent.", "DB.")
            .replace(';', " SETTINGS mutations_sync = 1");
        database.sql(&statement);
    }
    assert_eq!(ids(&database.out(&["query"])), ["kept"]);
}

fn located_event(id: &str) -> Value {
    merged(plain(id, T0), json!({"geoip": {"country_iso_code": "DEU"}}))
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_filtered_import_judges_only_the_first_copy_of_an_event() {
    let database = Database::new();
    let events = [
        plain("a", T0),
        located_event("b"),
        located_event("a"),
        plain("b", T0),
    ];
    database.home.write("log", ndjson(&events));

    database
        .home
        .out(&["import", "log", "-q", "country=DE", "--to", &database.url]);
    assert_eq!(ids(&database.out(&["query"])), ["b"]);
}
