//! `--save`.

use crate::support::{
    process::Home,
    verify::{Fault, Tenant, logged_in},
    *,
};
use rustix::process::Signal;

#[test]
fn every_event_is_saved_once_and_unmasked_whatever_the_filter() {
    let home = Home::new();
    let events = ndjson(&[plain("a", T0), plain("b", T0 + 1)]);
    home.write("in", &events);
    for _ in 0..2 {
        assert_eq!(
            home.out(&[
                "query", "in", "-q", "id=a", "--mask", "--save", "kept", "--count"
            ]),
            "1\n"
        );
        assert_eq!(
            (home.read("kept"), home.mode("kept")),
            (events.clone(), 0o600)
        );
    }
    home.write("letter", "Dear reader\n");
    assert_has(
        &home.refusal(&["query", "in", "--save", "letter"]),
        "choose another file",
    );
    assert_eq!(home.read("letter"), "Dear reader\n");
}

#[test]
fn after_a_kill_the_same_command_mends_the_file_and_fetches_what_it_missed() {
    let (tenant, home) = (Tenant::start(), logged_in());
    tenant.state().page_cap = Some(40);
    let command = [
        "query",
        "--tenant",
        &tenant.url,
        "--since",
        "10m",
        "-f",
        "--poll",
        "30ms",
        "--save",
        "kept",
    ];
    tenant.add("history", 400, 60_000);
    for round in 0..5 {
        tenant.add(&format!("round{round}-"), 100, 0);
        let run = home.start(&command);
        tenant.wait_for_requests(3 + round * 4);
        run.signal(Signal::KILL);
        run.finish();
        let kept = home.read("kept");
        home.write("kept", &kept[..kept.len().saturating_sub(round * 37)]);
    }
    // It now stays down for longer than its own --since.
    tenant.add("missed", 50, 0);
    tenant.state().skew += 3_600_000;
    let run = home.start(&command);
    wait_for(
        || home.read("kept").lines().count() >= 950,
        || format!("{} lines", home.read("kept").lines().count()),
    );
    assert_eq!(
        (run.stop().code, sorted(ids(&home.read("kept")))),
        (0, tenant.ids())
    );
}

#[test]
fn a_webhook_is_acknowledged_only_once_it_is_on_disk() {
    let home = Home::new();
    // A limit on the size of files stands in for a full disk.
    let listener = home.shell("ulimit -f 4; exec \"$0\" query --listen 127.0.0.1:0 --save kept");
    let address = listener.address();
    assert_has(
        &home.refusal(&["query", SAMPLE, "--save", "kept"]),
        "another",
    );
    let is_taken = |number: &usize| match post(
        &address,
        &[JSON],
        &plain(&format!("e{number}"), T0).to_string(),
    ) {
        200 => ids(&home.read("kept")).len() == number + 1 || panic!("acknowledged too early"),
        status => status != 503,
    };
    let taken = (0..100).take_while(is_taken).count();
    listener.wait_for_complaint("events are not being saved");
    assert_eq!(
        (
            listener.stop().code,
            ids(&home.read("kept")).len(),
            taken > 2
        ),
        (2, taken, true)
    );
}

#[test]
fn a_webhook_does_not_hide_what_the_tenant_has_not_been_asked_for() {
    const HOUR: i64 = 3_600_000;
    let (tenant, home) = (Tenant::start(), logged_in());
    home.write("kept", ndjson(&[plain("saved", now() - 72 * HOUR)]));
    tenant.add("missed", 1, 48 * HOUR);
    tenant.state().lasting_fault = Some(Fault::Status(503));
    let command = [
        "query",
        "--tenant",
        &tenant.url,
        "--listen",
        "127.0.0.1:0",
        "--save",
        "kept",
    ];
    assert_eq!(
        post(
            &home.start(&command).address(),
            &[JSON],
            &plain("pushed", now()).to_string()
        ),
        200
    );
    tenant.state().lasting_fault = None;
    let _run = home.start(&command);
    let is_narrowed = || home.read(".kept.gap").parse::<i64>().unwrap() > now() - 25 * HOUR;
    wait_for(is_narrowed, || "the gap to narrow".into());
    assert_eq!(ids(&home.read("kept")), ["saved", "pushed", "missed0"]);
}

#[test]
fn what_a_tenant_indexed_while_it_was_down_is_fetched_after_a_restart() {
    for is_down_from_the_start in [false, true] {
        let (tenant, home) = (Tenant::start(), logged_in());
        let command = [
            "query",
            "--tenant",
            &tenant.url,
            "--since",
            "10m",
            "--poll",
            "30ms",
            "--overlap",
            "1s",
            "--listen",
            "127.0.0.1:0",
            "--save",
            "kept",
        ];
        tenant.add("first", 1, 1000);
        tenant.state().lasting_fault = is_down_from_the_start.then_some(Fault::Status(503));
        let run = home.start(&command);
        tenant.wait_for_requests(if is_down_from_the_start { 2 } else { 30 });
        tenant.state().lasting_fault = Some(Fault::Status(503));
        run.wait_for_complaint("503");
        tenant.add("missed", 1, 0);
        tenant.state().skew += 3_600_000;
        tenant.add("pushed", 1, 0);
        let pushed = tenant.state().events[2].event.to_string();
        assert_eq!(post(&run.address(), &[JSON], &pushed), 200);
        drop(run);

        tenant.state().lasting_fault = None;
        let _run = home.start(&command);
        wait_for(
            || sorted(ids(&home.read("kept"))) == tenant.ids(),
            || home.read("kept"),
        );
    }
}

#[test]
fn a_dump_that_broke_off_is_completed_and_leaves_no_marker() {
    let (tenant, home) = (Tenant::start(), logged_in());
    let mut late = plain("late", now() - 540_000);
    late["indexed_at"] = now().into();
    tenant.state().add(late, 0);
    tenant.add("unread", 1, 480_000);
    tenant.state().page_cap = Some(1);
    tenant.state().faults = [vec![None; 3], vec![Some(Fault::Status(403)); 3]]
        .concat()
        .into();
    let command = [
        "query",
        "--tenant",
        &tenant.url,
        "--since",
        "10m",
        "--save",
        "kept",
    ];
    home.refusal(&command);
    assert_eq!(ids(&home.read("kept")), ["late"]);

    tenant.state().skew += 3_600_000;
    home.out(&command);
    assert!(sorted(ids(&home.read("kept"))) == tenant.ids() && !home.path(".kept.gap").exists());
}

#[test]
fn a_closed_pipe_cuts_no_saved_file_short() {
    let home = Home::new();
    let events = home.out(&["generate", "--count", "3000"]);
    home.write("in", &events);
    for (flag, remark) in [("--unsorted", ""), ("--follow", "the tail has ended")] {
        let done = home
            .shell(&format!(
                "\"$0\" query in {flag} --save kept{flag} | head -n 1"
            ))
            .finish();
        assert!(home.read(&format!("kept{flag}")) == events, "{flag}");
        assert!(
            done.err.contains(remark) && done.err.is_empty() == remark.is_empty(),
            "{}",
            done.err
        );
    }
}

#[test]
fn an_event_of_another_tenant_is_no_repeat() {
    let home = Home::new();
    for tenant in ["one", "two", "one"] {
        let run = home.start(&["query", "--listen", "127.0.0.1:0", "--save", "kept"]);
        for id in ["", "same"] {
            let mut event = plain(id, T0);
            event["tenantname"] = tenant.into();
            assert_eq!(post(&run.address(), &[JSON], &event.to_string()), 200);
        }
    }
    let tenants: Vec<_> = rows(&home.read("kept"))
        .iter()
        .map(|event| event["tenantname"].clone())
        .collect();
    assert_eq!(tenants, ["one", "one", "two", "two"]);
}

#[test]
fn the_limit_on_fields_costs_one_event_and_never_the_file() {
    let wide = |id: &str| {
        event(
            id,
            T0,
            (0..12_000)
                .map(|number| (format!("{id}{number}"), 1))
                .collect(),
        )
    };
    let home = Home::new();
    for deliveries in [
        [(wide("a"), 200), (wide("b"), 400), (plain("c", T0), 200)],
        [(wide("a"), 200), (wide("b"), 400), (plain("d", T0), 200)],
    ] {
        let run = home.start(&[
            "query",
            "--listen",
            "127.0.0.1:0",
            "--save",
            "kept",
            "--count",
        ]);
        for (event, status) in deliveries {
            assert_eq!(post(&run.address(), &[JSON], &event.to_string()), status);
        }
    }
    assert_eq!(ids(&home.out(&["query", "kept"])), ["a", "c", "d"]);

    home.write("kept", ndjson(&[wide("a"), wide("b"), plain("c", T0)]));
    let done = home.run(&["query", "kept", "--save", "kept"]);
    assert_eq!((done.code, ids(&done.out).concat()), (1, "ac".into()));
    assert_has(
        &done.err,
        "kept:2: the event has fields that would pass the limit of 20000",
    );
}

#[test]
fn a_full_disk_is_shown_and_writing_resumes_once_there_is_room() {
    let home = Home::new();
    let line = "ulimit -f 4; exec \"$0\" --listen 127.0.0.1:0 --save kept";
    let mut ui = home.terminal((120, 30), "sh", &["-c", line, process::BINARY]);
    let screen = ui.shows("http://").text();
    let address = screen
        .split("http://")
        .nth(1)
        .unwrap()
        .split(' ')
        .next()
        .unwrap();
    let deliver = |id: &str| post(address, &[JSON], &plain(id, T0).to_string());
    let refused = (0..100)
        .map(|number| format!("e{number}"))
        .find(|id| deliver(id) == 503)
        .unwrap();
    ui.shows("cannot write to kept");
    home.write("kept", "");
    assert_eq!(
        (deliver("later"), ids(&home.read("kept"))),
        (200, vec![refused, "later".into()])
    );

    let done = home
        .shell(&format!(
            "ulimit -f 4; exec \"$0\" query {SAMPLE} --save other --count"
        ))
        .finish();
    assert!(
        done.code == 2 && done.out.is_empty() && done.err.contains("cannot write to other"),
        "{done:?}"
    );
}

#[test]
fn no_byte_of_an_existing_file_is_lost() {
    let (home, event) = (Home::new(), plain("a", T0).to_string());
    home.write("in", &event);
    let command = ["query", "in", "--save", "kept"];
    let reply = format!(r#"{{"took":3,"hits":{{"hits":[{{"_source":{event}}},{{"_sou"#);
    for foreign in [r#"{"other":["a""#, &reply, "\0\0\0"] {
        home.write("kept", foreign);
        assert_has(&home.refusal(&command), "choose another file");
        assert_eq!(home.read("kept"), foreign);
    }

    home.write("kept", format!("{event}\n{reply}"));
    home.out(&command);
    assert_eq!(home.read("kept"), format!("{event}\n{reply}\n"));

    for whole in [String::new(), format!("{event}\n")] {
        home.write("kept", whole + &event[..50]);
        assert_has(&home.run(&command).err, "moved its 50 bytes to .kept.torn");
        assert_eq!(home.read("kept"), format!("{event}\n"));
    }
    assert_eq!(
        (home.read(".kept.torn"), home.mode(".kept.torn")),
        (format!("{0}\n{0}\n", &event[..50]), 0o600)
    );
}

#[test]
fn a_repeated_dump_gets_an_old_event_that_was_indexed_since() {
    let (tenant, home, hours_ago) = (Tenant::start(), logged_in(), |hours: i64| {
        now() - hours * 3_600_000
    });
    home.write("kept", ndjson(&[plain("saved", hours_ago(30))]));
    let mut late = plain("late", hours_ago(26));
    late["indexed_at"] = hours_ago(2).into();
    tenant.state().add(late, 0);
    assert_eq!(
        home.out(&[
            "query",
            "--tenant",
            &tenant.url,
            "--save",
            "kept",
            "--count"
        ]),
        "0\n"
    );
    assert_eq!(ids(&home.read("kept")), ["saved", "late"]);
}

#[test]
fn the_file_does_not_feed_itself_and_its_deletion_stops_acknowledgements() {
    let home = Home::new();
    home.write("kept", ndjson(&[plain("old", T0)]));
    home.write("log", "");
    let run = home.start(&[
        "query",
        "-f",
        "kept",
        "log",
        "--listen",
        "127.0.0.1:0",
        "--save",
        "kept",
    ]);
    run.wait_for_lines(1);
    assert_eq!(
        post(
            &run.address(),
            &[JSON],
            r#"{"time":1,"data":{"action":"created","subject":"no id"}}"#
        ),
        200
    );
    home.write("log", ndjson(&[plain("later", T0)]));
    wait_for(
        || home.read("kept").contains("later"),
        || "the followed event".into(),
    );
    assert_eq!(home.read("kept").lines().count(), 3);
    std::fs::remove_file(home.path("kept")).unwrap();
    assert_eq!(
        post(&run.address(), &[JSON], &plain("lost", T0).to_string()),
        503
    );
    run.wait_for_complaint("has been deleted");
}
