//! `--listen`.

use crate::support::{
    process::Home,
    verify::{Tenant, logged_in},
    *,
};
use std::{
    io::{Read, Write},
    net::TcpStream,
};

const LISTEN: [&str; 3] = ["query", "--listen", "127.0.0.1:0"];

#[test]
fn each_request_gets_the_status_that_fits() {
    let home = Home::new().with("CONSENT_EXPLORER_WEBHOOK_SECRET", "open-sesame");
    let listener = home.start(&LISTEN);
    let (address, bearer, event) = (
        listener.address(),
        "Authorization: Bearer open-sesame",
        |id| plain(id, T0).to_string(),
    );
    for (headers, body, status) in [
        ([JSON, bearer], event("a"), 200),
        ([JSON, bearer], event("a"), 200),
        (
            [JSON, "Authorization: Basic dTpvcGVuLXNlc2FtZQ=="],
            event("b"),
            200,
        ),
        (
            [JSON, bearer],
            r#"{"test":true,"webhook_id":"w"}"#.into(),
            200,
        ),
        ([JSON, "Authorization: Bearer open-sesam"], event("c"), 401),
        ([JSON, "X-Other: 1"], event("d"), 401),
        (["Content-Type: text/plain", bearer], event("e"), 415),
        ([JSON, bearer], "{\"id\":".into(), 400),
        ([JSON, bearer], event("f") + &" ".repeat(2 << 20), 413),
    ] {
        assert_eq!(post(&address, &headers, &body), status, "{headers:?}");
    }
    listener.wait_for_lines(2);
    listener.wait_for_complaint("refused a delivery with 401");
    let done = listener.stop();
    assert_eq!(ids(&done.out), ["a", "b"]);
    assert!(!done.err.contains("open-sesam"));
}

#[test]
fn beyond_loopback_needs_a_secret() {
    assert_has(
        &Home::new().refusal(&["query", "--listen", "0.0.0.0:0"]),
        "CONSENT_EXPLORER_WEBHOOK_SECRET",
    );
}

#[test]
fn a_slow_client_holds_up_nobody_and_is_dropped() {
    let home = Home::new();
    let listener = home.start(&LISTEN);
    let mut slow = TcpStream::connect(listener.address()).unwrap();
    slow.write_all(b"POST / HTTP/1.1\r\nHost:").unwrap();
    assert_eq!(
        post(&listener.address(), &[JSON], &plain("a", T0).to_string()),
        200
    );
    slow.set_read_timeout(Some(std::time::Duration::from_secs(60)))
        .unwrap();
    slow.read_to_end(&mut Vec::new()).unwrap();
}

#[test]
fn a_body_that_never_comes_gets_408_and_a_web_page_403() {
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
    let (mut silent, mut status) = (TcpStream::connect(listener.address()).unwrap(), [0; 12]);
    write!(
        silent,
        "POST / HTTP/1.1\r\nHost: x\r\n{JSON}\r\nContent-Length: 9\r\n\r\n"
    )
    .unwrap();
    silent.read_exact(&mut status).unwrap();
    assert_eq!(&status, b"HTTP/1.1 408");
}

#[test]
fn a_tenant_and_a_webhook_show_each_event_once() {
    let (tenant, home) = (Tenant::start(), logged_in());
    tenant.add("both", 1, 1000);
    let listener = home.start(&[&LISTEN[..], &["--tenant", &tenant.url]].concat());
    listener.wait_for_lines(1);
    let mut pushed = tenant.state().events[0].event.clone();
    pushed.as_object_mut().unwrap().remove("indexed_at");
    for event in [pushed, plain("pushed", now())] {
        assert_eq!(
            post(&listener.address(), &[JSON], &format!("{event:#}")),
            200
        );
    }
    listener.wait_for_lines(2);
    assert_eq!(ids(&listener.stop().out), ["both0", "pushed"]);
}
