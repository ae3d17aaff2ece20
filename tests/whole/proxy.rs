//! `HTTPS_PROXY` is used or refused, and never silently ignored.

use crate::support::{
    SECOND, assert_contains, assert_lacks,
    process::Done,
    unresolvable_host,
    verify::{Tenant, logged_in},
    words,
};
use base64::{Engine, prelude::BASE64_STANDARD};
use std::{
    io::{self, BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    sync::mpsc::{Receiver, channel},
};

/// Only the test proxy knows where `acme.test` is.
const COUNT: &str = "query --tenant acme.test --ca-file ca.pem --count";

/// An HTTP proxy that connects every tunnel to one tenant.
struct Proxy {
    /// The proxy's `HOST:PORT`.
    address: String,
    /// The request line and the headers of each request.
    heads: Receiver<Vec<String>>,
}

impl Proxy {
    /// Starts a proxy that answers its first requests with `statuses`, and later ones with 200.
    fn start(tenant: &Tenant, statuses: &'static [u16]) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let target = tenant.url.replace("https://", "");
        let (sender, heads) = channel();

        std::thread::spawn(move || {
            for (index, mut client) in listener.incoming().flatten().enumerate() {
                _ = sender.send(read_head(&client));
                let status = statuses.get(index).unwrap_or(&200);
                let response = format!("HTTP/1.1 {status} X\r\n\r\n");
                client.write_all(response.as_bytes()).unwrap();

                let server = TcpStream::connect(&target).unwrap();
                copy_in_background(&client, &server);
                copy_in_background(&server, &client);
            }
        });
        Self { address, heads }
    }
}

fn read_head(client: &TcpStream) -> Vec<String> {
    let lines = BufReader::new(client).lines().map_while(Result::ok);
    lines.take_while(|line| !line.is_empty()).collect()
}

fn copy_in_background(from: &TcpStream, to: &TcpStream) {
    let mut from = from.try_clone().unwrap();
    let mut to = to.try_clone().unwrap();
    std::thread::spawn(move || io::copy(&mut from, &mut to));
}

/// Checks that the login `in_url` reaches the proxy as `expected`, and that the tunnel works.
#[track_caller]
fn assert_login_reaches_the_proxy(in_url: &str, expected: &str) {
    let (tenant, certificate) = Tenant::start_with_tls();
    tenant.add_events("e", 3, SECOND);
    let proxy = Proxy::start(&tenant, &[]);
    let home = logged_in().env("HTTPS_PROXY", &format!("http://{in_url}@{}", proxy.address));
    home.write("ca.pem", certificate);

    assert_eq!(home.out(&words(COUNT)), "3\n");

    let head = proxy.heads.recv().unwrap();
    assert_eq!(head[0], "CONNECT acme.test:443 HTTP/1.1");
    assert_contains(
        &head.concat(),
        &format!("Basic {}", BASE64_STANDARD.encode(expected)),
    );
}

#[test]
fn a_login_with_unescaped_special_characters_reaches_the_proxy() {
    assert_login_reaches_the_proxy(r"CORP\nina:p@ss/w#rd", r"CORP\nina:p@ss/w#rd");
}

#[test]
fn a_percent_encoded_login_reaches_the_proxy_decoded() {
    assert_login_reaches_the_proxy("CORP%5Cnina:a%40b", r"CORP\nina:a@b");
}

/// Counts the events of an empty tenant, through a proxy that first answers with `statuses`.
fn count_through_proxy(statuses: &'static [u16]) -> Done {
    let (tenant, certificate) = Tenant::start_with_tls();
    let proxy = Proxy::start(&tenant, statuses);
    let home = logged_in().env("https_proxy", &proxy.address);
    home.write("ca.pem", certificate);
    home.run(&words(COUNT))
}

#[test]
fn a_ban_by_the_proxy_ends_the_run() {
    assert_contains(
        &count_through_proxy(&[403, 403]).err,
        "the proxy refuses to connect to acme.test (403 Forbidden)",
    );
}

#[test]
fn an_outage_of_the_proxy_is_retried() {
    assert_eq!(count_through_proxy(&[503, 503]).out, "0\n");
}

/// Checks that `url` is refused without its password, and is ignored if `NO_PROXY` has the tenant.
#[track_caller]
fn assert_unusable_proxy(url: &str, message: &str) {
    let command = ["query", "--tenant", &unresolvable_host()];
    let home = logged_in().env("HTTPS_PROXY", url);
    let error = home.refusal(&command);
    assert_contains(&error, message);
    assert_lacks(&error, "hunter2");

    let exempt = home.env("NO_PROXY", ".invalid");
    assert_contains(&exempt.refusal(&command), "is unknown");
}

#[test]
fn a_socks_proxy_is_refused_unless_the_tenant_is_exempt() {
    assert_unusable_proxy("socks5://me:hunter2@127.0.0.1:1", "SOCKS");
}

#[test]
fn an_unknown_scheme_is_refused_unless_the_tenant_is_exempt() {
    assert_unusable_proxy("ftp://me:hunter2@127.0.0.1:1", "not a proxy's address");
}

#[test]
fn a_malformed_port_is_refused_unless_the_tenant_is_exempt() {
    assert_unusable_proxy("http://me:hunter2@127.0.0.1:port", "not a proxy's address");
}
