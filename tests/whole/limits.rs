//! Each limit of `docs/dumps.md` holds, and input within them takes no more than its share.

use crate::support::{process::Home, *};
use serde_json::json;

#[test]
fn each_limit_is_named_and_costs_only_what_passes_it() {
    let home = Home::new();
    let with_key = |id, length| event(id, T0, json!({"k".repeat(length - "data.".len()): 1}));
    home.write(
        "paths",
        ndjson(&[with_key("long", 2049), with_key("fits", 2048)]),
    );
    let done = home.run(&["query", "paths"]);
    assert_eq!((done.code, ids(&done.out).concat()), (1, "fits".into()));
    assert_has(
        &done.err,
        "paths:1: a field's path is longer than the limit of 2048 bytes",
    );

    home.write("rubble", "{x\n".repeat(1500) + &ndjson(&[plain("a", T0)]));
    assert_has(
        &home.run(&["query", "rubble"]).err,
        "1,500 unreadable (1,400 not listed)",
    );
    home.ui(&["rubble"])
        .shows("LOADED")
        .press("5G")
        .shows("and 500 more");

    let endless = home.shell(r#"yes '{x' | "$0" query"#).finish();
    assert_has(&endless.err, "a million unreadable records in a row");
}

/// The cap is on memory that is asked for, which is more than is used. Unshared, the paths take 3 GB.
#[test]
#[cfg(target_os = "linux")]
fn long_paths_in_ever_new_orders_fit_under_a_cap() {
    let (home, mut members) = (
        Home::new(),
        Vec::from_iter((0..5000).map(|key| format!("\"{key}\":1"))),
    );
    let events = (0..100).map(|number| {
        members.rotate_left(1);
        format!(
            r#"{{"id":"{number}","time":1,"data":{{"action":"created"}},"{}":{{{}}}}}"#,
            "k".repeat(2000),
            members.join(",")
        )
    });
    home.write("dump", events.collect::<Vec<_>>().join("\n"));
    let done = home
        .shell(r#"ulimit -d 900000; "$0" query dump --max-memory 400MB | wc -l"#)
        .finish();
    assert_eq!((done.out.trim(), &*done.err), ("100", ""));
}

/// Work that grew with the square of these inputs would not end within a test's patience.
#[test]
fn large_odd_inputs_are_answered() {
    let home = Home::new();
    home.write(
        "quotes",
        format!("id,time,state\n{}a,1,deny\n", "x\",\"y\n".repeat(40_000)),
    );
    assert_eq!(ids(&home.run(&["query", "quotes"]).out), ["a"]);

    home.write(
        "dots",
        ndjson(&[event(
            "a",
            T0,
            json!({"purpose_name": ".".repeat(2_000_000) + "wWw.x"}),
        )]),
    );
    home.out(&["report", "dots", "-o", "dots.md"]);
    assert_has(&home.read("dots.md"), "wWw\\.x");
    let change = |number: i64| {
        let data = json!({"consent_id": "c", "action": "modified", "result": "success", "consent_state": 1 + number % 2});
        json!({"id": number.to_string(), "time": T0 + number * 1000, "data": data})
    };
    home.write("long", ndjson(&Vec::from_iter((0..20_000).map(change))));
    home.out(&["report", "long", "-o", "long.md"]);
    assert_has(&home.read("long.md"), "20,000 events");
}
