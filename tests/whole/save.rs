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
        assert_eq!(home.out(&["query", "in", "-q", "id=a", "--mask", "--save", "kept", "--count"]), "1\n");
        assert_eq!((home.read("kept"), home.mode("kept")), (events.clone(), 0o600));
    }
    home.write("letter", "Dear reader\n");
    assert_has(&home.refusal(&["query", "in", "--save", "letter"]), "choose another file");
    assert_eq!(home.read("letter"), "Dear reader\n");
}

#[test]
fn after_a_kill_the_same_command_mends_the_file_and_fetches_what_it_missed() {
    let (tenant, home) = (Tenant::start(), logged_in());
    tenant.state().page_cap = Some(40);
    let command =
        ["query", "--tenant", &tenant.url, "--since", "10m", "-f", "--poll", "30ms", "--save", "kept"];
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
    assert_eq!((run.stop().code, sorted(ids(&home.read("kept")))), (0, tenant.ids()));
}

#[test]
fn a_webhook_is_acknowledged_only_once_it_is_on_disk() {
    let home = Home::new();
    // A limit on the size of files stands in for a full disk.
    let listener = home.shell("ulimit -f 4; exec \"$0\" query --listen 127.0.0.1:0 --save kept");
    let address = listener.address();
    assert_has(&home.refusal(&["query", SAMPLE, "--save", "kept"]), "another");
    let is_taken =
        |number: &usize| match post(&address, &[JSON], &plain(&format!("e{number}"), T0).to_string()) {
            200 => ids(&home.read("kept")).len() == number + 1 || panic!("acknowledged too early"),
            status => status != 503,
        };
    let taken = (0..100).take_while(is_taken).count();
    listener.wait_for_complaint("events are not being saved");
    assert_eq!((listener.stop().code, ids(&home.read("kept")).len(), taken > 2), (2, taken, true));
}

#[test]
fn a_webhook_does_not_hide_what_the_tenant_has_not_been_asked_for() {
    const HOUR: i64 = 3_600_000;
    let (tenant, home) = (Tenant::start(), logged_in());
    home.write("kept", ndjson(&[plain("saved", now() - 72 * HOUR)]));
    tenant.add("missed", 1, 48 * HOUR);
    tenant.state().lasting_fault = Some(Fault::Status(503));
    let command = ["query", "--tenant", &tenant.url, "--listen", "127.0.0.1:0", "--save", "kept"];
    assert_eq!(post(&home.start(&command).address(), &[JSON], &plain("pushed", now()).to_string()), 200);
    tenant.state().lasting_fault = None;
    let _run = home.start(&command);
    wait_for(|| !home.path(".kept.gap").exists(), || "the gap to close".into());
    assert_eq!(ids(&home.read("kept")), ["saved", "pushed", "missed0"]);
}

#[test]
fn a_repeated_dump_gets_an_old_event_that_was_indexed_since() {
    let (tenant, home, hours_ago) = (Tenant::start(), logged_in(), |hours: i64| now() - hours * 3_600_000);
    home.write("kept", ndjson(&[plain("saved", hours_ago(30))]));
    let mut late = plain("late", hours_ago(26));
    late["indexed_at"] = hours_ago(2).into();
    tenant.state().add(late, 0);
    assert_eq!(home.out(&["query", "--tenant", &tenant.url, "--save", "kept", "--count"]), "0\n");
    assert_eq!(ids(&home.read("kept")), ["saved", "late"]);
}

#[test]
fn the_file_does_not_feed_itself_and_its_deletion_stops_acknowledgements() {
    let home = Home::new();
    home.write("kept", ndjson(&[plain("old", T0)]));
    home.write("log", "");
    let run = home.start(&["query", "-f", "kept", "log", "--listen", "127.0.0.1:0", "--save", "kept"]);
    run.wait_for_lines(1);
    assert_eq!(
        post(&run.address(), &[JSON], r#"{"time":1,"data":{"action":"created","subject":"no id"}}"#),
        200
    );
    home.write("log", ndjson(&[plain("later", T0)]));
    wait_for(|| home.read("kept").contains("later"), || "the followed event".into());
    assert_eq!(home.read("kept").lines().count(), 3);
    std::fs::remove_file(home.path("kept")).unwrap();
    assert_eq!(post(&run.address(), &[JSON], &plain("lost", T0).to_string()), 503);
    run.wait_for_complaint("has been deleted");
}
