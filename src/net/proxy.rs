//! Chooses the proxy for a connection from the environment variables.
//!
//! The HTTP client would ignore a value that it cannot parse, and connect directly. So the value is parsed here, and is
//! either used or reported as an error.

use super::address::{Address, parse_origin};
use anyhow::bail;
use base64::{Engine, prelude::BASE64_STANDARD};
use hyper_util::client::proxy::matcher::Matcher;
use percent_encoding::percent_decode_str;
use reqwest::{StatusCode, Url, header::HeaderValue};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::TcpStream,
};

/// The variables that may name a proxy, in order of precedence.
const PROXY_VARIABLES: [&str; 4] = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];
/// How much of a proxy's response is read to find its status.
const MAX_STATUS_LINE_BYTES: u64 = 1024;

/// How a connection reaches its server.
pub enum Route {
    /// No proxy is used.
    Direct,
    /// The proxy settings of Windows or macOS apply. On other systems the connection is direct.
    System,
    /// An environment variable names the proxy.
    Proxy(Proxy),
}

/// An HTTP or HTTPS proxy.
pub struct Proxy {
    /// The proxy's URL, without the login.
    url: Url,
    authorization: Option<HeaderValue>,
}

/// Returns the name and the value of the first of `names` that is set and not blank.
fn first_variable(names: &[&'static str]) -> Option<(&'static str, String)> {
    names.iter().find_map(|&name| {
        let value = std::env::var_os(name)?.to_string_lossy().trim().to_owned();
        (!value.is_empty()).then_some((name, value))
    })
}

/// Returns whether `NO_PROXY` covers `address`.
fn is_exempt(address: &Address) -> bool {
    let Some((_, hosts)) = first_variable(&["NO_PROXY", "no_proxy"]) else {
        return false;
    };
    // The matcher only needs some proxy, so that it can answer whether one would be used.
    let matcher = Matcher::builder().all("http://proxy").no(hosts).build();
    address
        .url("")
        .parse()
        .is_ok_and(|tenant| matcher.intercept(&tenant).is_none())
}

impl Route {
    /// Chooses the route to `address`. Loopback is always direct. Fails if the configured proxy is unusable.
    pub fn for_address(address: &Address) -> anyhow::Result<Self> {
        if address.is_loopback() || is_exempt(address) {
            return Ok(Self::Direct);
        }
        match first_variable(&PROXY_VARIABLES) {
            Some((name, value)) => Proxy::parse(name, &value).map(Self::Proxy),
            None => Ok(Self::System),
        }
    }
}

/// Builds a `Basic` header from `user` or `user:password`, which may be percent-encoded.
fn basic_authorization(login: &str) -> anyhow::Result<HeaderValue> {
    let mut pair: Vec<u8> = percent_decode_str(login).collect();
    if !login.contains(':') {
        pair.push(b':');
    }
    let mut header = HeaderValue::from_str(&format!("Basic {}", BASE64_STANDARD.encode(pair)))?;
    header.set_sensitive(true);
    Ok(header)
}

impl Proxy {
    /// Parses the value of an environment variable. The login may hold any character, encoded or not.
    ///
    /// No error repeats the value, because it may hold a password.
    fn parse(variable: &str, value: &str) -> anyhow::Result<Self> {
        let (scheme, rest) = value.split_once("://").unwrap_or(("http", value));
        let (login, host) = match rest.rsplit_once('@') {
            Some((login, host)) => (Some(login), host),
            None => (None, rest),
        };
        if scheme.to_ascii_lowercase().starts_with("socks") {
            bail!(
                "{variable} names a SOCKS proxy, which is not supported: name an HTTP proxy, or list the tenant in NO_PROXY"
            );
        }

        let url = parse_origin(&format!("{scheme}://{host}"))
            .filter(|url| url.as_str().parse::<hyper::Uri>().is_ok());
        let Some(url) = url else {
            bail!(
                "{variable} is not a proxy's address: write it as http://USER:PASSWORD@HOST:PORT"
            );
        };
        Ok(Self {
            url,
            authorization: login.map(basic_authorization).transpose()?,
        })
    }

    /// Returns the proxy in the form that the HTTP client takes.
    pub fn to_reqwest(&self) -> reqwest::Result<reqwest::Proxy> {
        let mut proxy = reqwest::Proxy::all(self.url.clone())?;
        if let Some(header) = &self.authorization {
            proxy = proxy.custom_http_auth(header.clone());
        }
        Ok(proxy)
    }

    /// Asks the proxy for a tunnel to `target`, and returns the status of its answer.
    ///
    /// The HTTP client reports a refusal without its status, and only that distinguishes a ban from an outage.
    /// Returns `None` for an HTTPS proxy, or if no status can be read.
    pub async fn tunnel_status(&self, target: &str) -> Option<StatusCode> {
        if self.url.scheme() != "http" {
            return None;
        }
        let host = self.url.host_str()?.trim_matches(['[', ']']);
        let port = self.url.port_or_known_default()?;
        let mut stream = TcpStream::connect((host, port)).await.ok()?;

        let login = match &self.authorization {
            Some(header) => format!("Proxy-Authorization: {}\r\n", header.to_str().ok()?),
            None => String::new(),
        };
        let request = format!("CONNECT {target} HTTP/1.1\r\nHost: {target}\r\n{login}\r\n");
        stream.write_all(request.as_bytes()).await.ok()?;

        let mut status_line = String::new();
        BufReader::new(stream.take(MAX_STATUS_LINE_BYTES))
            .read_line(&mut status_line)
            .await
            .ok()?;
        status_line.split_whitespace().nth(1)?.parse().ok()
    }
}
