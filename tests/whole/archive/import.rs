//! An import loses nothing, and counts nothing twice.

use super::server::{Database, UP};
use crate::support::{process::Home, verify::*, *};
use rustix::process::Signal;
use serde_json::json;

fn with_many() -> Database {
    let database = Database::new();
    database
        .home
        .write("many", database.home.out(&["generate", "--count", "30000"]));
    database
}

#[test]
#[ignore = "needs ClickHouse"]
fn repeats_are_folded_as_among_files_and_the_first_copy_keeps_its_bytes() {
    let database = Database::new();
    let of_tenant = |id, tenant: Option<&str>| {
        let mut event = plain(id, T0);
        event["tenantname"] = json!(tenant);
        event
    };
    let spelled = r#"{"time": 1790000000000, "id": "s", "data": {"action": "cr\u0065ated", "n": 1.50, "x": null}}"#;
    let nameless = json!({"time": T0, "data": {"action": "created"}});
    database.home.write(
        "one",
        ndjson(&[
            of_tenant("a", Some("one")),
            of_tenant("b", None),
            nameless.clone(),
            nameless,
        ]) + spelled,
    );
    let respelled =
        json!({"id": "s", "time": T0, "extra": 1, "data": {"n": "1.50", "action": "created"}});
    let changed = event("a", T0, json!({"consent_state": 2}));
    database.home.write(
        "two",
        ndjson(&[
            of_tenant("a", None),
            of_tenant("a", Some("two")),
            of_tenant("b", Some("one")),
            changed,
            respelled,
        ]),
    );
    for file in ["one", "two", "one", "two"] {
        database.import(file);
    }
    let lines = |text: String| sorted(text.lines().map(String::from).collect());
    assert_eq!(
        lines(database.out(&["query"])),
        lines(database.home.out(&["query", "one", "two"]))
    );
    assert_has(&database.out(&["query"]), spelled);
    assert_has(&database.import("one"), "holds 7, which is 0 more");
}

#[test]
#[ignore = "needs ClickHouse"]
fn two_writers_and_a_killed_one_store_each_event_once() {
    let database = with_many();
    let relay = database.relay();
    let killed = database.home.start(&["import", "many", "--to", &relay.url]);
    wait_for(
        || relay.traffic.lock().unwrap().bytes[UP].len() > 40 << 20,
        || "a second insert".into(),
    );
    killed.signal(Signal::KILL);
    let writers = [(); 2].map(|()| {
        database
            .home
            .start(&["import", "many", "--to", &database.url])
    });
    assert_eq!(writers.map(|writer| writer.finish().code), [0, 0]);
    assert_eq!(database.count(), 30_000);
}

#[test]
#[ignore = "needs ClickHouse"]
fn an_insert_that_is_cut_off_is_sent_again() {
    let database = with_many();
    let relay = database.relay();
    relay.cut_after(UP, Some(5 << 20));
    let import = database.home.start(&["import", "many", "--to", &relay.url]);
    import.wait_for_complaint("trying again");
    relay.cut_after(UP, None);
    assert_eq!((import.finish().code, database.count()), (0, 30_000));
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_webhook_is_acknowledged_only_once_it_is_stored() {
    let database = Database::new();
    let relay = database.relay();
    let collector = database
        .home
        .start(&["import", "--listen", "127.0.0.1:0", "--to", &relay.url]);
    let send = |id| post(&collector.address(), &[JSON], &plain(id, T0).to_string());
    assert_eq!((send("a") / 100, database.count()), (2, 1));
    relay.cut_after(UP, Some(0));
    assert_eq!((send("b") / 100, database.count()), (5, 1));
    relay.cut_after(UP, None);
    assert_eq!((send("b") / 100, database.count()), (2, 2));
    assert_eq!(collector.stop().code, 0);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_collector_resumes_from_where_the_tenant_was_read_and_not_from_the_newest_event() {
    let (tenant, database) = (Tenant::start(), Database::in_home(logged_in()));
    let collect = [
        "import",
        "--tenant",
        &tenant.url,
        "--to",
        &database.url,
        "--since",
        "10m",
    ];
    tenant.add("first", 3, 60_000);
    database.home.out(&collect);
    assert_eq!(database.count(), 3);
    // As if that had been two hours ago, and a webhook had come since.
    database.sql("INSERT INTO DB.progress (tenant, unread_from) SELECT tenant, unread_from - 7200000 FROM DB.progress FINAL");
    database
        .home
        .write("pushed", ndjson(&[plain("pushed", now())]));
    database.import("pushed");
    tenant.add("missed", 2, 3_600_000);
    let collector = database
        .home
        .start(&[&collect[..], &["--follow", "--poll", "50ms"]].concat());
    wait_for(|| database.count() == 6, || "the missed events".into());
    tenant.add("live", 1, 0);
    wait_for(|| database.count() == 7, || "the live event".into());
    assert_eq!(collector.stop().code, 0);
}

#[test]
#[ignore = "needs ClickHouse"]
fn the_manuals_statements_erase_a_person_and_set_retention() {
    // The statements are for the table on one node.
    let database = Database::unmade(Home::new());
    database.home.write(
        "file",
        ndjson(&[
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
            event("january", 1_768_000_000_000, json!({})),
            event("ancient", 1_000_000_000_000, json!({})),
            event("kept", now(), json!({})),
        ]),
    );
    database.import("file");
    for statement in include_str!("../../../docs/archive.md")
        .lines()
        .filter(|line| line.starts_with("ALTER TABLE"))
    {
        database.sql(
            &statement
                .replace("consent.", "DB.")
                .replace(';', " SETTINGS mutations_sync = 1"),
        );
    }
    assert_eq!(ids(&database.out(&["query"])), ["kept"]);
}

#[test]
#[ignore = "needs ClickHouse"]
fn a_filtered_import_judges_only_the_first_copy_of_an_event() {
    let database = Database::new();
    let located = |id| {
        let mut event = plain(id, T0);
        event["geoip"] = json!({"country_iso_code": "DEU"});
        event
    };
    database.home.write(
        "log",
        ndjson(&[plain("a", T0), located("b"), located("a"), plain("b", T0)]),
    );
    database
        .home
        .out(&["import", "log", "-q", "country=DE", "--to", &database.url]);
    assert_eq!(ids(&database.out(&["query"])), ["b"]);
}
