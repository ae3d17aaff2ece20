//! `HTTPS_PROXY` is used or refused, and never passed over.

use crate::support::{
    verify::{Tenant, logged_in},
    *,
};
use base64::{Engine, prelude::BASE64_STANDARD};
use std::{
    io::{self, BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::mpsc::{Receiver, channel},
};

/// A proxy that answers with `refusals` in turn, and then leads every tunnel to `tenant`. Gives its
/// address, and the head of each request.
fn proxy(tenant: &Tenant, refusals: &'static [u16]) -> (String, Receiver<Vec<String>>) {
    let (listener, target) = (
        TcpListener::bind("127.0.0.1:0").unwrap(),
        tenant.url.replace("https://", ""),
    );
    let (address, (sender, heads)) = (listener.local_addr().unwrap().to_string(), channel());
    std::thread::spawn(move || {
        for (number, mut client) in listener.incoming().flatten().enumerate() {
            let lines = BufReader::new(&client).lines().map_while(Result::ok);
            _ = sender.send(lines.take_while(|line| !line.is_empty()).collect());
            let status = refusals.get(number).unwrap_or(&200);
            client
                .write_all(format!("HTTP/1.1 {status} X\r\n\r\n").as_bytes())
                .unwrap();
            let server = TcpStream::connect(&target).unwrap();
            for (mut from, mut to) in [
                (client.try_clone().unwrap(), server.try_clone().unwrap()),
                (server, client),
            ] {
                std::thread::spawn(move || io::copy(&mut from, &mut to));
            }
        }
    });
    (address, heads)
}

const COUNT: [&str; 6] = [
    "query",
    "--tenant",
    "acme.test",
    "--ca-file",
    "ca.pem",
    "--count",
];

#[test]
fn a_login_reaches_the_proxy_whatever_it_holds() {
    let (tenant, certificate) = Tenant::start_with_tls();
    tenant.add("e", 3, 1000);
    for (written, meant) in [
        (r"CORP\nina:p@ss/w#rd", r"CORP\nina:p@ss/w#rd"),
        ("CORP%5Cnina:a%40b", r"CORP\nina:a@b"),
    ] {
        let (address, heads) = proxy(&tenant, &[]);
        let home = logged_in().with("HTTPS_PROXY", &format!("http://{written}@{address}"));
        home.write("ca.pem", &certificate);
        assert_eq!(home.out(&COUNT), "3\n");
        let head = heads.recv().unwrap();
        assert_eq!(head[0], "CONNECT acme.test:443 HTTP/1.1");
        assert_has(
            &head.concat(),
            &format!("Basic {}", BASE64_STANDARD.encode(meant)),
        );
    }
}

#[test]
fn a_ban_ends_the_run_and_an_outage_is_retried() {
    let (tenant, certificate) = Tenant::start_with_tls();
    let run = |refusals| {
        let home = logged_in().with("https_proxy", &proxy(&tenant, refusals).0);
        home.write("ca.pem", &certificate);
        home.run(&COUNT)
    };
    assert_has(
        &run(&[403, 403]).err,
        "the proxy refuses to connect to acme.test (403 Forbidden)",
    );
    assert_eq!(run(&[503, 503]).out, "0\n");
}

#[test]
fn what_cannot_be_used_is_refused_without_its_password_unless_the_tenant_is_exempt() {
    // A label this long fits in no DNS query, so a direct connection sends nothing.
    let command = ["query", "--tenant", &format!("{}.invalid", "a".repeat(70))];
    for (value, words) in [
        ("socks5://me:hunter2@127.0.0.1:1", "SOCKS"),
        ("ftp://me:hunter2@127.0.0.1:1", "not a proxy's address"),
        ("http://me:hunter2@127.0.0.1:port", "not a proxy's address"),
    ] {
        let home = logged_in().with("HTTPS_PROXY", value);
        let complaint = home.refusal(&command);
        assert!(
            complaint.contains(words) && !complaint.contains("hunter2"),
            "{complaint}"
        );
        assert_has(
            &home.with("NO_PROXY", ".invalid").refusal(&command),
            "is unknown",
        );
    }
}
