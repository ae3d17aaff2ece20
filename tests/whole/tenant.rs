//! Reading a tenant's Events API: what is shown equals what was served, whatever goes wrong.
//!
//! A *tail* is `query --follow`. It polls for new events, and now and then *sweeps* the recent past
//! for events that became visible late.

use crate::support::{
    HOUR, MINUTE, T0, assert_contains, ids, now, plain,
    process::{Home, Running},
    sorted,
    terminal::Terminal,
    verify::{EmptyPage, Fault, SizeLimit, Tenant, logged_in},
    words,
};
use fastrand::Rng;
use rustix::process::Signal;
use std::{
    thread::{self, Scope},
    time::Duration,
};

fn query<'a>(tenant: &'a Tenant, options: &[&'a str]) -> Vec<&'a str> {
    [&["query", "--tenant", &tenant.url], options].concat()
}

/// Starts a tail whose intervals are a sixtieth of the usual, so an event may be 1.5 s late.
fn start_tail(home: &Home, tenant: &Tenant) -> Running {
    home.start(&query(tenant, &words("--follow --poll 40ms --overlap 3s")))
}

/// Stops `tail` once it has caught up, and checks that it printed each event exactly once.
#[track_caller]
fn assert_each_event_once(tail: Running, tenant: &Tenant) {
    tail.wait_for_lines(tenant.ids().len());
    // These are enough polls for a sweep, which must bring nothing twice.
    tenant.wait_for_requests(30);

    let done = tail.stop();
    done.assert_code(0);
    assert_eq!(sorted(ids(&done.out)), tenant.ids(), "{}", done.err);
}

/// Runs one scenario on a thread, whose name appears in the message if it fails.
///
/// This is for scenarios that spend seconds waiting, and would slow the suite down as separate tests.
fn spawn_scenario<'scope>(
    scope: &'scope Scope<'scope, '_>,
    name: String,
    scenario: impl FnOnce() + Send + 'scope,
) {
    thread::Builder::new()
        .name(name)
        .spawn_scoped(scope, scenario)
        .unwrap();
}

/// Checks that a range is read to both of its ends, through three pages of one millisecond.
#[track_caller]
fn assert_history_is_complete(tenant: &Tenant) {
    let mut state = tenant.state();
    state.page_cap = Some(700);
    state.add(plain("before", T0 - 1));
    state.add(plain("first", T0));
    state.add(plain("last", T0 + 999));
    state.add(plain("after", T0 + 1000));
    for number in 0..2100 {
        state.add(plain(&format!("same{number}"), T0 + 5));
    }
    let form = state.empty_page;
    drop(state);

    let range = format!("--since {T0} --until {}", T0 + 1000);
    let shown = ids(&logged_in().out(&query(tenant, &words(&range))));
    assert_eq!(shown.first().unwrap(), "first", "{form:?}");
    assert_eq!(shown.last().unwrap(), "last", "{form:?}");

    let mut in_range = tenant.ids();
    in_range.retain(|id| id != "before" && id != "after");
    assert_eq!(sorted(shown), in_range, "{form:?}");
}

#[test]
fn history_is_complete_if_ranges_include_their_ends() {
    for form in EmptyPage::ALL {
        let tenant = Tenant::start();
        tenant.state().empty_page = form;
        assert_history_is_complete(&tenant);
    }
}

#[test]
fn history_is_complete_if_ranges_exclude_their_ends() {
    for form in EmptyPage::ALL {
        let tenant = Tenant::start();
        tenant.state().empty_page = form;
        tenant.state().excludes_ends = true;
        assert_history_is_complete(&tenant);
    }
}

/// Returns a tenant with one event that is 25 hours old, one consent event and one login that are
/// 23 hours old, and one event that is not visible yet.
fn tenant_with_mixed_events() -> Tenant {
    let tenant = Tenant::start();
    tenant.add_events("old", 1, 25 * HOUR);
    tenant.add_events("new", 2, 23 * HOUR);
    tenant.state().events.last_mut().unwrap().event["event_type"] = "sso".into();
    tenant
        .state()
        .add_delayed(plain("not yet visible", now()), HOUR);
    tenant
}

#[test]
fn the_default_is_a_day_of_consent_events() {
    let tenant = tenant_with_mixed_events();
    assert_eq!(ids(&logged_in().out(&query(&tenant, &[]))), ["new0"]);
}

#[test]
fn all_types_and_since_widen_a_query_to_the_tenant_in_the_environment() {
    let tenant = tenant_with_mixed_events();
    let home = logged_in().env("VERIFY_TENANT", &tenant.url);
    assert_eq!(
        home.out(&words("query --all-types --since 2d --count")),
        "3\n"
    );
}

/// Returns a tenant with small pages, short-lived tokens, and faults in a quarter of its first
/// requests. Its clock and its empty pages depend on `seed`.
fn unreliable_tenant(seed: usize, random: &mut Rng) -> Tenant {
    const SKEWS: [i64; 3] = [0, 7 * MINUTE, -7 * MINUTE];
    let faults = [
        Fault::Status(429),
        Fault::Status(500),
        Fault::Status(503),
        Fault::RetryAfter,
        Fault::Html,
        Fault::CutShort,
        Fault::Reset,
        Fault::Revoke,
        Fault::StuckCursor,
    ];

    let tenant = Tenant::start();
    let mut state = tenant.state();
    state.page_cap = Some(90);
    state.excludes_ends = random.bool();
    state.empty_page = EmptyPage::ALL[seed % EmptyPage::ALL.len()];
    state.skew = SKEWS[seed % SKEWS.len()];
    state.token_seconds = Some(2);
    for _ in 0..60 {
        let fault = random.choice(&faults).unwrap();
        let is_injected = random.u8(..4) == 0;
        state.faults.push_back(is_injected.then(|| fault.clone()));
    }
    drop(state);
    tenant
}

/// Adds up to 29 events that are indexed now. Some happened long ago, and some show up late.
fn add_live_events(tenant: &Tenant, round: usize, random: &mut Rng) {
    let mut state = tenant.state();
    for number in 0..random.usize(..30) {
        let age = random.choice([0, 0, 10 * MINUTE, 50 * HOUR]).unwrap();
        let delay = random.choice([0, 0, 500, 1500]).unwrap();
        let mut event = plain(&format!("live{round}-{number}"), state.now());
        event["time"] = (state.now() - age).into();
        state.add_delayed(event, delay);
    }
}

fn assert_tail_survives_mixed_faults(seed: usize) {
    let mut random = Rng::with_seed(seed as u64);
    let tenant = unreliable_tenant(seed, &mut random);
    tenant.add_events("history", 500, 30 * MINUTE);
    tenant.add_events("recent", 200, 100);

    let home = logged_in();
    let tail = start_tail(&home, &tenant);
    for round in 0..25 {
        tenant.wait_for_requests(2);
        add_live_events(&tenant, round, &mut random);
    }
    assert_each_event_once(tail, &tenant);
}

#[test]
fn a_tail_shows_each_event_once_under_mixed_faults() {
    thread::scope(|scope| {
        for seed in 0..6 {
            spawn_scenario(scope, format!("seed {seed}"), move || {
                assert_tail_survives_mixed_faults(seed);
            });
        }
    });
}

#[test]
fn an_event_is_downloaded_about_eight_times() {
    let tenant = Tenant::start();
    let home = logged_in();
    let tail = start_tail(&home, &tenant);
    tenant.wait_for_requests(5);

    tenant.add_events("counted", 1, 0);
    tenant.wait_for_requests(150);
    assert_each_event_once(tail, &tenant);

    let downloads = tenant.state().events[0].downloads;
    assert!((2..=9).contains(&downloads), "{downloads}");
}

#[test]
fn a_tail_catches_up_after_an_hour_asleep() {
    let tenant = Tenant::start();
    tenant.state().token_seconds = Some(600);
    tenant.add_events("before", 3, 10);
    let home = logged_in();
    let tail = start_tail(&home, &tenant);
    tail.wait_for_lines(3);

    tail.signal(Signal::STOP);
    for minute in 0..60 {
        tenant.state().skew += MINUTE;
        tenant.add_events(&format!("asleep{minute}-"), 30, 0);
    }
    tail.signal(Signal::CONT);

    assert_each_event_once(tail, &tenant);
}

fn assert_tail_reports_and_recovers(fault: Fault, message: &str) {
    let tenant = Tenant::start();
    tenant.add_events("before", 2, 10);
    let home = logged_in();
    let tail = start_tail(&home, &tenant);
    tail.wait_for_lines(2);

    tenant.state().lasting_fault = Some(fault);
    tail.wait_for_stderr(message);
    tail.wait_for_stderr("next try in");
    tenant.add_events("during", 2, 0);

    tenant.state().lasting_fault = None;
    tail.wait_for_stderr("answers again");
    assert_each_event_once(tail, &tenant);
}

#[test]
fn a_tail_reports_each_kind_of_fault_and_recovers() {
    let scenarios = [
        (Fault::Hang, "in time"),
        (Fault::Reset, "cut short"),
        (Fault::Html, "HTML"),
        (Fault::Status(403), "readReports"),
        (Fault::RetryAfter, "429"),
        (Fault::StuckCursor, "does not advance"),
    ];
    thread::scope(|scope| {
        for (fault, message) in scenarios {
            spawn_scenario(scope, format!("{fault:?}"), move || {
                assert_tail_reports_and_recovers(fault, message);
            });
        }
    });
}

#[test]
fn a_command_gives_up_rather_than_print_a_part() {
    let tenant = Tenant::start();
    tenant.add_events("e", 20, MINUTE);
    tenant.state().page_cap = Some(5);
    tenant.state().faults = vec![None; 4].into();
    tenant.state().lasting_fault = Some(Fault::Status(502));

    assert_contains(&logged_in().refusal(&query(&tenant, &[])), "gave up after");
}

fn assert_smaller_pages_are_requested(fault: Fault) {
    let tenant = Tenant::start();
    tenant.add_events("e", 450, MINUTE);
    tenant.state().size_limit = Some(SizeLimit {
        max_size: 300,
        fault,
    });
    assert_eq!(
        sorted(ids(&logged_in().out(&query(&tenant, &[])))),
        tenant.ids()
    );
}

#[test]
fn a_page_that_is_refused_or_too_slow_is_asked_for_smaller() {
    thread::scope(|scope| {
        for fault in [Fault::Status(400), Fault::Status(504), Fault::Hang] {
            spawn_scenario(scope, format!("{fault:?}"), move || {
                assert_smaller_pages_are_requested(fault);
            });
        }
    });
}

#[test]
fn a_tenant_that_is_slow_at_any_size_is_waited_for() {
    let tenant = Tenant::start();
    tenant.add_events("e", 3, MINUTE);
    tenant.state().latency = Duration::from_secs(16);
    assert_eq!(logged_in().out(&query(&tenant, &["--count"])), "3\n");
}

/// Checks that when asked to wait an hour, a command gives up and a tail waits its longest delay.
#[track_caller]
fn assert_retry_date_is_obeyed(format: &'static str) {
    let tenant = Tenant::start();
    tenant.state().lasting_fault = Some(Fault::RetryAt {
        seconds: 3600,
        format,
    });
    let home = logged_in();

    assert_contains(&home.refusal(&query(&tenant, &[])), "gave up after one try");
    start_tail(&home, &tenant).wait_for_stderr("next try in 15m");
}

#[test]
fn retry_after_is_obeyed_as_a_standard_date() {
    assert_retry_date_is_obeyed("%a, %d %b %Y %H:%M:%S GMT");
}

#[test]
fn retry_after_is_obeyed_as_an_rfc_850_date() {
    assert_retry_date_is_obeyed("%A, %d-%b-%y %H:%M:%S GMT");
}

#[test]
fn retry_after_is_obeyed_as_an_asctime_date() {
    assert_retry_date_is_obeyed("%a %b %e %H:%M:%S %Y");
}

/// Opens the UI on the last hour of `tenant`, and waits until it is live.
///
/// That hour gets 1,200 events, and the time before it four.
fn open_live_screen(home: &Home, tenant: &Tenant) -> Terminal {
    tenant.add_events("older", 4, 90 * MINUTE);
    tenant.add_events("recent", 1200, 10 * MINUTE);
    let mut ui = home.ui(&["--tenant", &tenant.url, "--since", "1h", "--poll", "50ms"]);
    ui.shows("1,200 events").shows("● LIVE").shows("polled");
    ui
}

#[test]
fn a_held_screen_counts_new_events_but_not_older_history_as_new() {
    let tenant = Tenant::start();
    let home = logged_in();
    let mut ui = open_live_screen(&home, &tenant);

    tenant.add_events("live", 1, 0);
    ui.shows("1,201 events");

    ui.press("k").shows("held · 0 new");
    tenant.add_events("held", 2, 0);
    ui.shows("held · 2 new");

    ui.press("O").shows("1,207 events").shows("held · 2 new");
}

#[test]
fn the_screen_shows_an_outage_and_the_recovery() {
    let tenant = Tenant::start();
    let home = logged_in();
    let mut ui = open_live_screen(&home, &tenant);

    tenant.state().lasting_fault = Some(Fault::Status(503));
    ui.shows("RETRYING")
        .shows("503")
        .shows("Since ")
        .shows("next try in");

    tenant.state().lasting_fault = None;
    ui.shows("● LIVE");
}

#[test]
fn the_screen_shows_that_the_tenant_hangs_and_can_still_quit() {
    let tenant = Tenant::start();
    let home = logged_in();
    let mut ui = open_live_screen(&home, &tenant);

    tenant.state().lasting_fault = Some(Fault::Hang);
    ui.shows("STALE").shows("has not answered");
    assert_eq!(ui.press("q").exit_code(), 0);
}
