//! `--save` with a tenant: a restart fetches whatever the file lacks, however the last run ended.
//!
//! The *gap marker*, `.kept.gap` beside the saved file `kept`, holds the time from which the tenant
//! has not been read yet. Without it, a newer event in the file would hide older ones that are
//! missing.

use crate::support::{
    HOUR, MINUTE, SECOND, deliver, ids, ndjson, now, plain,
    process::{Home, Running},
    sorted,
    verify::{Fault, Tenant, logged_in},
    wait_for, words,
};
use rustix::process::Signal;

fn save_command<'a>(tenant: &'a Tenant, options: &'a str) -> Vec<&'a str> {
    let mut args = vec!["query", "--tenant", &tenant.url, "--save", "kept"];
    args.extend(words(options));
    args
}

#[test]
fn after_a_kill_the_same_command_repairs_the_file_and_fetches_what_it_missed() {
    let tenant = Tenant::start();
    let home = logged_in();
    let command = save_command(&tenant, "--since 10m -f --poll 30ms");
    tenant.state().page_cap = Some(40);
    tenant.add_events("history", 400, MINUTE);

    // Each round is killed later than the one before, and loses more of the end of its file.
    for round in 0..5 {
        tenant.add_events(&format!("round{round}-"), 100, 0);
        let run = home.start(&command);
        tenant.wait_for_requests(3 + round * 4);
        run.signal(Signal::KILL);
        run.finish();

        let kept = home.read("kept");
        home.write("kept", &kept[..kept.len().saturating_sub(round * 37)]);
    }

    // It now stays down for longer than its own --since.
    tenant.add_events("missed", 50, 0);
    tenant.state().skew += HOUR;
    let run = home.start(&command);
    let saved_lines = || home.read("kept").lines().count();
    wait_for(
        || saved_lines() >= 950,
        || format!("950 lines, and got {}", saved_lines()),
    );

    run.stop().assert_code(0);
    assert_eq!(sorted(ids(&home.read("kept"))), tenant.ids());
}

#[test]
fn a_webhook_does_not_hide_what_the_tenant_has_not_been_asked_for() {
    let tenant = Tenant::start();
    let home = logged_in();
    let command = save_command(&tenant, "--listen 127.0.0.1:0");
    home.write("kept", ndjson(&[plain("saved", now() - 72 * HOUR)]));
    tenant.add_events("missed", 1, 48 * HOUR);

    tenant.state().lasting_fault = Some(Fault::Status(503));
    let first_run = home.start(&command);
    assert_eq!(deliver(&first_run.address(), &plain("pushed", now())), 200);
    drop(first_run);

    tenant.state().lasting_fault = None;
    let _second_run = home.start(&command);
    let gap_start = || home.read(".kept.gap").parse::<i64>().unwrap();
    wait_for(
        || gap_start() > now() - 25 * HOUR,
        || "the gap to narrow".into(),
    );
    assert_eq!(ids(&home.read("kept")), ["saved", "pushed", "missed0"]);
}

const POLL_AND_LISTEN: &str = "--since 10m --poll 30ms --overlap 1s --listen 127.0.0.1:0";

/// Takes the tenant down for an hour, in which `run` misses one event and gets a later one by
/// webhook. Then kills `run`, and checks that a restart completes the file.
fn assert_restart_fills_the_outage(tenant: &Tenant, home: &Home, run: Running) {
    tenant.state().lasting_fault = Some(Fault::Status(503));
    run.wait_for_stderr("503");

    tenant.add_events("missed", 1, 0);
    tenant.state().skew += HOUR;
    tenant.add_events("pushed", 1, 0);
    let pushed = tenant.state().events.last().unwrap().event.clone();
    assert_eq!(deliver(&run.address(), &pushed), 200);
    drop(run);

    tenant.state().lasting_fault = None;
    let _restarted = home.start(&save_command(tenant, POLL_AND_LISTEN));
    wait_for(
        || sorted(ids(&home.read("kept"))) == tenant.ids(),
        || format!("all events in {}", home.read("kept")),
    );
}

#[test]
fn a_restart_fetches_what_was_missed_after_the_tenant_went_down() {
    let tenant = Tenant::start();
    let home = logged_in();
    tenant.add_events("first", 1, SECOND);

    let run = home.start(&save_command(&tenant, POLL_AND_LISTEN));
    tenant.wait_for_requests(30);
    assert_restart_fills_the_outage(&tenant, &home, run);
}

#[test]
fn a_restart_fetches_what_was_missed_if_the_tenant_was_down_from_the_start() {
    let tenant = Tenant::start();
    let home = logged_in();
    tenant.add_events("first", 1, SECOND);
    tenant.state().lasting_fault = Some(Fault::Status(503));

    let run = home.start(&save_command(&tenant, POLL_AND_LISTEN));
    tenant.wait_for_requests(2);
    assert_restart_fills_the_outage(&tenant, &home, run);
}

#[test]
fn a_dump_that_broke_off_is_completed_and_leaves_no_marker() {
    let tenant = Tenant::start();
    let home = logged_in();
    let command = save_command(&tenant, "--since 10m");
    let mut late = plain("late", now() - 9 * MINUTE);
    late["indexed_at"] = now().into();
    tenant.state().add(late);
    tenant.add_events("unread", 1, 8 * MINUTE);

    tenant.state().page_cap = Some(1);
    tenant.state().faults = [vec![None; 3], vec![Some(Fault::Status(403)); 3]]
        .concat()
        .into();
    home.refusal(&command);
    assert_eq!(ids(&home.read("kept")), ["late"]);

    tenant.state().skew += HOUR;
    home.out(&command);
    assert_eq!(sorted(ids(&home.read("kept"))), tenant.ids());
    assert!(!home.path(".kept.gap").exists());
}

#[test]
fn a_repeated_dump_gets_an_old_event_that_was_indexed_since() {
    let tenant = Tenant::start();
    let home = logged_in();
    home.write("kept", ndjson(&[plain("saved", now() - 30 * HOUR)]));
    let mut late = plain("late", now() - 26 * HOUR);
    late["indexed_at"] = (now() - 2 * HOUR).into();
    tenant.state().add(late);

    assert_eq!(home.out(&save_command(&tenant, "--count")), "0\n");
    assert_eq!(ids(&home.read("kept")), ["saved", "late"]);
}
