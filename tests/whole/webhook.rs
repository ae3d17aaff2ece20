//! `--listen` receives events as webhooks. A *delivery* is one POST with one event.

use crate::support::{
    JSON, SECOND, T0, assert_contains, assert_lacks, deliver, ids, now, plain, post,
    process::Home,
    verify::{Tenant, logged_in},
};
use std::{
    io::{Read, Write},
    net::TcpStream,
    time::Duration,
};

const LISTEN: [&str; 3] = ["query", "--listen", "127.0.0.1:0"];
const BEARER: &str = "Authorization: Bearer open-sesame";

fn home_with_secret() -> Home {
    Home::new().env("CONSENT_EXPLORER_WEBHOOK_SECRET", "open-sesame")
}

fn event_body() -> String {
    plain("a", T0).to_string()
}

/// Checks that a request gets `status` and adds no event, and that the listener goes on working.
#[track_caller]
fn assert_adds_no_event(headers: &[&str], body: &str, status: u16) {
    let home = home_with_secret();
    let listener = home.start(&LISTEN);
    assert_eq!(post(&listener.address(), headers, body), status);

    let next = plain("next", T0).to_string();
    assert_eq!(post(&listener.address(), &[JSON, BEARER], &next), 200);
    listener.wait_for_lines(1);
    assert_eq!(ids(&listener.stop().out), ["next"]);
}

#[test]
fn a_repeated_delivery_is_acknowledged_and_printed_once() {
    let home = home_with_secret();
    let listener = home.start(&LISTEN);
    for _ in 0..2 {
        assert_eq!(
            post(&listener.address(), &[JSON, BEARER], &event_body()),
            200
        );
    }
    listener.wait_for_lines(1);
    assert_eq!(ids(&listener.stop().out), ["a"]);
}

#[test]
fn the_secret_is_accepted_as_a_basic_password() {
    let home = home_with_secret();
    let listener = home.start(&LISTEN);
    let basic = "Authorization: Basic dTpvcGVuLXNlc2FtZQ==";
    assert_eq!(
        post(&listener.address(), &[JSON, basic], &event_body()),
        200
    );
    listener.wait_for_lines(1);
    assert_eq!(ids(&listener.stop().out), ["a"]);
}

#[test]
fn a_test_delivery_gets_200_and_is_no_event() {
    assert_adds_no_event(&[JSON, BEARER], r#"{"test":true,"webhook_id":"w"}"#, 200);
}

const WRONG_BEARER: &str = "Authorization: Bearer open-sesam";

#[test]
fn a_wrong_secret_gets_401() {
    assert_adds_no_event(&[JSON, WRONG_BEARER], &event_body(), 401);
}

#[test]
fn a_wrong_secret_is_reported_without_the_secret() {
    let home = home_with_secret();
    let listener = home.start(&LISTEN);
    post(&listener.address(), &[JSON, WRONG_BEARER], &event_body());
    listener.wait_for_stderr("refused a delivery with 401");
    assert_lacks(&listener.stop().err, "open-sesam");
}

#[test]
fn a_missing_secret_gets_401() {
    assert_adds_no_event(&[JSON, "X-Other: 1"], &event_body(), 401);
}

#[test]
fn another_content_type_gets_415() {
    assert_adds_no_event(&["Content-Type: text/plain", BEARER], &event_body(), 415);
}

#[test]
fn malformed_json_gets_400() {
    assert_adds_no_event(&[JSON, BEARER], "{\"id\":", 400);
}

#[test]
fn an_oversized_body_gets_413() {
    assert_adds_no_event(&[JSON, BEARER], &(event_body() + &" ".repeat(2 << 20)), 413);
}

#[test]
fn a_request_from_a_web_page_gets_403() {
    let home = Home::new();
    let listener = home.start(&LISTEN);
    assert_eq!(
        post(
            &listener.address(),
            &[JSON, "Origin: https://example.com"],
            "{}"
        ),
        403
    );
}

#[test]
fn beyond_loopback_needs_a_secret() {
    let error = Home::new().refusal(&["query", "--listen", "0.0.0.0:0"]);
    assert_contains(&error, "CONSENT_EXPLORER_WEBHOOK_SECRET");
}

#[test]
fn a_slow_client_holds_up_nobody_and_is_dropped() {
    let home = Home::new();
    let listener = home.start(&LISTEN);
    let mut slow = TcpStream::connect(listener.address()).unwrap();
    slow.write_all(b"POST / HTTP/1.1\r\nHost:").unwrap();

    assert_eq!(deliver(&listener.address(), &plain("a", T0)), 200);

    slow.set_read_timeout(Some(Duration::from_secs(60)))
        .unwrap();
    slow.read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn a_body_that_never_comes_gets_408() {
    let home = Home::new();
    let listener = home.start(&LISTEN);
    let mut silent = TcpStream::connect(listener.address()).unwrap();
    write!(
        silent,
        "POST / HTTP/1.1\r\nHost: x\r\n{JSON}\r\nContent-Length: 9\r\n\r\n"
    )
    .unwrap();

    let mut status_line = [0; 12];
    silent.read_exact(&mut status_line).unwrap();
    assert_eq!(&status_line, b"HTTP/1.1 408");
}

#[test]
fn a_tenant_and_a_webhook_show_each_event_once() {
    let tenant = Tenant::start();
    tenant.add_events("both", 1, SECOND);
    let home = logged_in();
    let listener = home.start(&[&LISTEN[..], &["--tenant", &tenant.url]].concat());
    listener.wait_for_lines(1);

    // The pushed copy lacks a field of the fetched one, and is formatted differently.
    let mut copy = tenant.state().events[0].event.clone();
    copy.as_object_mut().unwrap().remove("indexed_at");
    for event in [copy, plain("pushed", now())] {
        assert_eq!(
            post(&listener.address(), &[JSON], &format!("{event:#}")),
            200
        );
    }

    listener.wait_for_lines(2);
    assert_eq!(ids(&listener.stop().out), ["both0", "pushed"]);
}
