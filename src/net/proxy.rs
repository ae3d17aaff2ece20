//! The proxy that the environment names. The HTTP client would pass over a value that it cannot parse
//! and connect directly, so it is parsed here, and either used or refused.

use super::address::Address;
use anyhow::{anyhow, bail};
use base64::{Engine, prelude::BASE64_STANDARD};
use hyper_util::client::proxy::matcher::Matcher;
use percent_encoding::percent_decode_str;
use reqwest::{StatusCode, Url, header::HeaderValue};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::TcpStream,
};

/// In the order in which they count.
const VARIABLES: [&str; 4] = ["HTTPS_PROXY", "https_proxy", "ALL_PROXY", "all_proxy"];

pub enum Route {
    Direct,
    /// Whatever the settings of Windows or macOS say, and elsewhere direct.
    System,
    Proxy(Proxy),
}

pub struct Proxy {
    /// Without the login.
    url: Url,
    authorization: Option<HeaderValue>,
}

/// The first of `names` that is set, and its value.
fn first_variable(names: &[&'static str]) -> Option<(&'static str, String)> {
    names.iter().find_map(|&name| {
        let value = std::env::var_os(name)?.to_string_lossy().trim().to_owned();
        (!value.is_empty()).then_some((name, value))
    })
}

fn is_exempt(address: &Address) -> bool {
    let Some((_, hosts)) = first_variable(&["NO_PROXY", "no_proxy"]) else {
        return false;
    };
    let matcher = Matcher::builder().all("http://proxy").no(hosts).build();
    address
        .url("")
        .parse()
        .is_ok_and(|tenant| matcher.intercept(&tenant).is_none())
}

impl Route {
    pub fn to(address: &Address) -> anyhow::Result<Self> {
        if address.is_loopback() || is_exempt(address) {
            return Ok(Self::Direct);
        }
        match first_variable(&VARIABLES) {
            Some((name, value)) => Proxy::parse(name, &value).map(Self::Proxy),
            None => Ok(Self::System),
        }
    }
}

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
    /// The login may hold any character, encoded or not. No error repeats the value, for its password.
    fn parse(variable: &str, value: &str) -> anyhow::Result<Self> {
        let (scheme, rest) = value.split_once("://").unwrap_or(("http", value));
        let (login, host) = rest
            .rsplit_once('@')
            .map_or((None, rest), |(login, host)| (Some(login), host));
        if scheme.to_ascii_lowercase().starts_with("socks") {
            bail!(
                "{variable} names a SOCKS proxy, which is not supported: name an HTTP proxy, or list the tenant in NO_PROXY"
            );
        }
        let url = Url::parse(&format!("{scheme}://{host}"))
            .ok()
            .filter(|url| ["http", "https"].contains(&url.scheme()))
            .and_then(|url| url.join("/").ok())
            .filter(|url| url.as_str().parse::<hyper::Uri>().is_ok())
            .ok_or_else(|| anyhow!("{variable} is not a proxy's address: write it as http://USER:PASSWORD@HOST:PORT"))?;
        Ok(Self {
            url,
            authorization: login.map(basic_authorization).transpose()?,
        })
    }

    pub fn for_client(&self) -> reqwest::Result<reqwest::Proxy> {
        let proxy = reqwest::Proxy::all(self.url.clone())?;
        Ok(self
            .authorization
            .iter()
            .cloned()
            .fold(proxy, reqwest::Proxy::custom_http_auth))
    }

    /// What a plain proxy answers when asked for a tunnel to `target`. The HTTP client reports a
    /// refusal without its status, which alone tells a ban from an outage.
    pub async fn tunnel_status(&self, target: &str) -> Option<StatusCode> {
        let host = self
            .url
            .host_str()
            .filter(|_| self.url.scheme() == "http")?
            .trim_matches(['[', ']']);
        let mut stream = TcpStream::connect((host, self.url.port_or_known_default()?))
            .await
            .ok()?;
        let login = match &self.authorization {
            Some(header) => format!("Proxy-Authorization: {}\r\n", header.to_str().ok()?),
            None => String::new(),
        };
        let request = format!("CONNECT {target} HTTP/1.1\r\nHost: {target}\r\n{login}\r\n");
        stream.write_all(request.as_bytes()).await.ok()?;
        let mut status_line = String::new();
        BufReader::new(stream.take(1024))
            .read_line(&mut status_line)
            .await
            .ok()?;
        status_line.split_whitespace().nth(1)?.parse().ok()
    }
}
