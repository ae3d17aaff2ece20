//! The Events API: what is shown equals what was served, whatever goes wrong.

use crate::support::{
    process::{Home, Running},
    verify::{Fault, SECRET, Tenant, logged_in},
    *,
};
use rustix::process::Signal;

const MINUTE: i64 = 60_000;

/// The tail's times are a sixtieth of the usual, so an event may be 1.5 s late.
fn tail(home: &Home, tenant: &Tenant) -> Running {
    home.start(&[
        "query",
        "--tenant",
        &tenant.url,
        "--follow",
        "--poll",
        "40ms",
        "--overlap",
        "3s",
    ])
}

#[track_caller]
fn assert_each_once(tail: Running, tenant: &Tenant) {
    tail.wait_for_lines(tenant.ids().len());
    // Enough polls for a sweep, which must bring nothing twice.
    tenant.wait_for_requests(30);
    let done = tail.stop();
    assert_eq!(
        (done.code, sorted(ids(&done.out))),
        (0, tenant.ids()),
        "{}",
        done.err
    );
}

#[test]
fn history_is_whole_under_every_reading_of_the_api() {
    for reading in 0..6 {
        let tenant = Tenant::start();
        {
            let mut state = tenant.state();
            (state.page_cap, state.excludes_ends, state.empty_form) =
                (Some(700), reading % 2 == 1, reading);
            for (id, time) in [
                ("before", T0 - 1),
                ("first", T0),
                ("last", T0 + 999),
                ("after", T0 + 1000),
            ] {
                state.add(plain(id, time), 0);
            }
            (0..2100).for_each(|number| state.add(plain(&format!("same{number}"), T0 + 5), 0));
        }
        let shown = ids(&logged_in().out(&[
            "query",
            "--tenant",
            &tenant.url,
            "--since",
            &T0.to_string(),
            "--until",
            &(T0 + 1000).to_string(),
        ]));
        assert_eq!((&*shown[0], &*shown[shown.len() - 1]), ("first", "last"));
        assert_eq!(sorted(shown), tenant.ids()[2..]);
    }
}

#[test]
fn the_default_is_a_day_of_consent_events() {
    let (tenant, home) = (Tenant::start(), logged_in());
    tenant.add("old", 1, 25 * 60 * MINUTE);
    tenant.add("new", 2, 23 * 60 * MINUTE);
    tenant.state().events[2].event["event_type"] = "sso".into();
    tenant
        .state()
        .add(plain("not yet visible", now()), 60 * MINUTE);
    assert_eq!(
        ids(&home.out(&["query", "--tenant", &tenant.url])),
        ["new0"]
    );
    assert_eq!(
        home.with("VERIFY_TENANT", &tenant.url).out(&[
            "query",
            "--all-types",
            "--since",
            "2d",
            "--count"
        ]),
        "3\n"
    );
}

#[test]
fn a_tail_shows_each_event_once_under_mixed_faults() {
    let trial = |seed: u64| {
        let (tenant, home, mut random) =
            (Tenant::start(), logged_in(), fastrand::Rng::with_seed(seed));
        {
            let mut state = tenant.state();
            (state.page_cap, state.excludes_ends, state.empty_form) =
                (Some(90), random.bool(), seed);
            (state.skew, state.token_seconds) =
                ([0, 7 * MINUTE, -7 * MINUTE][seed as usize % 3], Some(2));
            use Fault::*;
            let faults = [
                Status(429),
                Status(500),
                Status(503),
                RetryAfter,
                Html,
                CutShort,
                Reset,
                Revoke,
                StuckCursor,
            ];
            state.faults = (0..60)
                .map(|_| {
                    random
                        .choice(&faults)
                        .filter(|_| random.u8(..4) == 0)
                        .cloned()
                })
                .collect();
        }
        tenant.add("history", 500, 30 * MINUTE);
        tenant.add("recent", 200, 100);
        let tail = tail(&home, &tenant);
        for round in 0..25 {
            tenant.wait_for_requests(2);
            let mut state = tenant.state();
            for number in 0..random.usize(..30) {
                let mut event = plain(&format!("live{round}-{number}"), state.now());
                event["time"] = (state.now()
                    - random.choice([0, 0, 10 * MINUTE, 3000 * MINUTE]).unwrap())
                .into();
                state.add(event, random.choice([0, 0, 500, 1500]).unwrap());
            }
        }
        assert_each_once(tail, &tenant);
    };
    std::thread::scope(|scope| (0..6).for_each(|seed| _ = scope.spawn(move || trial(seed))));
}

#[test]
fn an_event_is_downloaded_about_eight_times() {
    let (tenant, home) = (Tenant::start(), logged_in());
    let tail = tail(&home, &tenant);
    tenant.wait_for_requests(5);
    tenant.add("counted", 1, 0);
    tenant.wait_for_requests(150);
    assert_each_once(tail, &tenant);
    let downloads = tenant.state().events[0].downloads;
    assert!((2..=9).contains(&downloads), "{downloads}");
}

#[test]
fn a_tail_catches_up_after_an_hour_asleep() {
    let (tenant, home) = (Tenant::start(), logged_in());
    tenant.state().token_seconds = Some(600);
    tenant.add("before", 3, 10);
    let tail = tail(&home, &tenant);
    tail.wait_for_lines(3);
    tail.signal(Signal::STOP);
    for minute in 0..60 {
        tenant.state().skew += MINUTE;
        tenant.add(&format!("asleep{minute}-"), 30, 0);
    }
    tail.signal(Signal::CONT);
    assert_each_once(tail, &tenant);
}

#[test]
fn a_tail_says_what_is_wrong_and_recovers() {
    let trial = |fault: Fault, words: &str| {
        let (tenant, home) = (Tenant::start(), logged_in());
        tenant.add("before", 2, 10);
        let tail = tail(&home, &tenant);
        tail.wait_for_lines(2);
        tenant.state().lasting_fault = Some(fault);
        tail.wait_for_complaint(words);
        tail.wait_for_complaint("next try in");
        tenant.add("during", 2, 0);
        tenant.state().lasting_fault = None;
        tail.wait_for_complaint("answers again");
        assert_each_once(tail, &tenant);
    };
    let faults = [
        (Fault::Hang, "in time"),
        (Fault::Reset, "cut short"),
        (Fault::Html, "HTML"),
        (Fault::Status(403), "readReports"),
        (Fault::RetryAfter, "429"),
        (Fault::StuckCursor, "does not advance"),
    ];
    std::thread::scope(|scope| {
        faults
            .into_iter()
            .for_each(|(fault, words)| _ = scope.spawn(move || trial(fault, words)))
    });
}

#[test]
fn a_command_gives_up_rather_than_print_a_part() {
    let tenant = Tenant::start();
    tenant.add("e", 20, MINUTE);
    {
        let mut state = tenant.state();
        (state.page_cap, state.faults, state.lasting_fault) =
            (Some(5), vec![None; 4].into(), Some(Fault::Status(502)));
    }
    assert_has(
        &logged_in().refusal(&["query", "--tenant", &tenant.url]),
        "gave up after",
    );
}

#[test]
fn what_only_the_user_can_mend_is_said_at_once_with_its_remedy() {
    let (tenant, elsewhere) = (Tenant::start(), Tenant::start());
    let follow = |home: Home| home.refusal(&["query", "--follow", "--tenant", &tenant.url]);
    let wrong = follow(logged_in().with("VERIFY_CLIENT_SECRET", "hunter2"));
    assert!(
        wrong.contains("rejected the credentials") && !wrong.contains("hunter2"),
        "{wrong}"
    );
    assert_has(&follow(Home::new()), "no credentials");
    assert_has(
        &follow(Home::new().with("VERIFY_TOKEN", "stale")),
        "set VERIFY_TOKEN to a fresh one",
    );
    tenant.state().lasting_fault = Some(Fault::Status(403));
    assert_has(&follow(logged_in()), "readReports");
    tenant.state().lasting_fault = Some(Fault::Redirect(elsewhere.url.clone()));
    assert_has(&follow(logged_in()), "redirect");
    assert_eq!(elsewhere.state().requests, 0);
    // A label this long fits in no DNS query, so none is sent.
    assert_has(
        &logged_in().refusal(&["query", "--tenant", &format!("{}.invalid", "a".repeat(70))]),
        "is unknown",
    );
}

#[test]
fn a_page_that_is_refused_or_too_slow_is_asked_for_smaller() {
    let trial = |fault| {
        let tenant = Tenant::start();
        tenant.add("e", 450, MINUTE);
        tenant.state().fault_above = Some((300, fault));
        assert_eq!(
            sorted(ids(&logged_in().out(&["query", "--tenant", &tenant.url]))),
            tenant.ids()
        );
    };
    std::thread::scope(|scope| {
        for fault in [Fault::Status(400), Fault::Status(504), Fault::Hang] {
            scope.spawn(move || trial(fault));
        }
    });
}

#[test]
fn a_tenant_that_is_slow_at_any_size_is_waited_for() {
    let tenant = Tenant::start();
    tenant.add("e", 3, MINUTE);
    tenant.state().latency = std::time::Duration::from_secs(16);
    assert_eq!(
        logged_in().out(&["query", "--tenant", &tenant.url, "--count"]),
        "3\n"
    );
}

#[test]
fn retry_after_is_obeyed_in_each_form_of_date_up_to_a_limit() {
    for form in [
        "%a, %d %b %Y %H:%M:%S GMT",
        "%A, %d-%b-%y %H:%M:%S GMT",
        "%a %b %e %H:%M:%S %Y",
    ] {
        let (tenant, home) = (Tenant::start(), logged_in());
        tenant.state().lasting_fault = Some(Fault::RetryAt(3600, form));
        assert_has(
            &home.refusal(&["query", "--tenant", &tenant.url]),
            "gave up after one try",
        );
        tail(&home, &tenant).wait_for_complaint("next try in 15m");
    }
}

#[test]
fn tls_needs_a_trusted_certificate() {
    let ((tenant, certificate), home) = (Tenant::start_with_tls(), logged_in());
    tenant.add("e", 3, MINUTE);
    home.write("ca.pem", certificate);
    home.write("other.pem", Tenant::start_with_tls().1);
    assert_has(
        &home.refusal(&["query", "--tenant", &tenant.url, "--ca-file", "other.pem"]),
        "not trusted",
    );
    assert_eq!(tenant.state().requests, 0);
    assert_eq!(
        home.out(&[
            "query",
            "--tenant",
            &tenant.url,
            "--ca-file",
            "ca.pem",
            "--count"
        ]),
        "3\n"
    );
}

#[test]
fn verifyctls_login_and_a_profile_serve_only_their_own_tenant() {
    let (tenant, other, home) = (Tenant::start(), Tenant::start(), Home::new());
    tenant.add("e", 2, MINUTE);
    tenant.state().tokens.insert("kept".into(), i64::MAX);
    let host = tenant.url.replace("http://", "");
    home.write(
        ".verify/config",
        format!("tenant: {host}\nauth:\n  - tenant: {host}\n    token: kept\n    isUser: false\n"),
    );
    assert_eq!(
        home.out(&["query", "--tenant", &tenant.url, "--count"]),
        "2\n"
    );

    tenant.state().tokens.clear();
    home.write("secret", format!("{SECRET}\n"));
    for way in ["secret_file = 'secret'", "secret_command = 'cat secret'"] {
        home.write(
            "config.toml",
            format!(
                "[profiles.work]\ntenant = '{}'\nclient_id = 'client'\n{way}",
                tenant.url
            ),
        );
        assert_eq!(
            home.out(&[
                "query",
                "--config",
                "config.toml",
                "--profile",
                "work",
                "--count"
            ]),
            "2\n"
        );
    }
    assert_has(
        &home.refusal(&[
            "query",
            "--config",
            "config.toml",
            "--profile",
            "work",
            "--tenant",
            &other.url,
        ]),
        "no credentials",
    );
    assert_eq!(other.state().requests, 0);
}

#[test]
fn the_screen_tails_tells_of_trouble_and_loads_older_history() {
    let (tenant, home) = (Tenant::start(), logged_in());
    tenant.add("older", 4, 90 * MINUTE);
    tenant.add("recent", 1200, 10 * MINUTE);
    let mut ui = home.ui(&["--tenant", &tenant.url, "--since", "1h", "--poll", "50ms"]);
    ui.shows("1,200 events").shows("● LIVE").shows("polled");
    tenant.add("live", 1, 0);
    ui.shows("1,201 events").press("k").shows("held · 0 new");
    tenant.add("held", 2, 0);
    ui.shows("held · 2 new")
        .press("O")
        .shows("1,207 events")
        .shows("held · 2 new");
    tenant.state().lasting_fault = Some(Fault::Status(503));
    ui.shows("RETRYING")
        .shows("503")
        .shows("Since ")
        .shows("next try in");
    tenant.state().lasting_fault = None;
    ui.shows("● LIVE");
    tenant.state().lasting_fault = Some(Fault::Hang);
    assert_eq!(
        ui.shows("STALE")
            .shows("has not answered")
            .press("q")
            .exit_code(),
        0
    );
}
