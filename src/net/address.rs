//! The address of a server: its scheme, host and port.
//!
//! A tenant (one customer's instance of Verify) is sent credentials, so its address must use HTTPS. Plain HTTP is
//! allowed only for loopback, where nothing leaves the machine.

use anyhow::bail;
use reqwest::Url;
use std::net::IpAddr;

/// A server's URL without a path.
#[derive(Debug, Clone, PartialEq)]
pub struct Address(Url);

/// Parses an HTTP or HTTPS URL, and drops its path and query. Returns `None` for anything else.
pub(super) fn parse_origin(url: &str) -> Option<Url> {
    let url = Url::parse(url).ok()?;
    if !matches!(url.scheme(), "http" | "https") {
        return None;
    }
    url.join("/").ok()
}

impl Address {
    /// Parses a tenant's host or URL. A path is ignored, so that a URL pasted from the console works.
    ///
    /// Fails if the text includes a login, or asks for plain HTTP to another machine.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let text = text.trim();
        if text.contains('@') {
            // The text is not repeated, since it may hold a password.
            bail!(
                "a tenant's address takes no user or password: use VERIFY_CLIENT_ID and VERIFY_CLIENT_SECRET"
            );
        }

        let origin = if text.contains("://") {
            parse_origin(text)
        } else {
            parse_origin(&format!("https://{text}"))
        };
        let Some(origin) = origin else {
            bail!(
                "`{text}` is not a tenant: give a host such as acme.verify.ibm.com, or its https URL"
            );
        };

        let address = Self(origin);
        if !address.is_encrypted() && !address.is_loopback() {
            bail!(
                "plain http would expose the credentials, so it is only for loopback: use https://{}",
                address.name()
            );
        }
        Ok(address)
    }

    /// Wraps a URL whose path is `/`, without the checks that apply to a tenant.
    pub fn from_origin(origin: Url) -> Self {
        Self(origin)
    }

    /// Returns whether the scheme is HTTPS.
    pub fn is_encrypted(&self) -> bool {
        self.0.scheme() == "https"
    }

    /// Returns whether the host is `localhost` or a loopback IP address. No name is resolved.
    pub fn is_loopback(&self) -> bool {
        let host = self
            .0
            .host_str()
            .unwrap_or_default()
            .trim_matches(['[', ']']);
        host == "localhost"
            || host
                .parse::<IpAddr>()
                .is_ok_and(|address| address.is_loopback())
    }

    /// Returns the host, with the port unless it is the default for the scheme.
    pub fn name(&self) -> &str {
        self.0.authority()
    }

    /// Returns `host:port`, the form in which a proxy is asked for a tunnel.
    pub fn host_and_port(&self) -> String {
        format!(
            "{}:{}",
            self.0.host_str().unwrap_or_default(),
            self.0.port_or_known_default().unwrap_or_default()
        )
    }

    /// Returns whether `other`, as a config file or `verifyctl` spells it, is this tenant.
    pub fn is_same_tenant(&self, other: &str) -> bool {
        Self::parse(other).is_ok_and(|other| other.name() == self.name())
    }

    /// Returns the URL of `path`, which must not start with a slash.
    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pasted_url_loses_its_path_and_query() {
        let address = Address::parse("https://ACME.example/ui/admin?x").unwrap();
        assert_eq!(address.url("v1.0"), "https://acme.example/v1.0");
    }

    #[test]
    fn plain_http_is_accepted_for_loopback() {
        for text in ["http://127.0.0.1:1", "http://[::1]:1", "http://localhost"] {
            assert!(Address::parse(text).is_ok(), "{text}");
        }
    }

    #[test]
    fn plain_http_is_rejected_for_other_hosts() {
        for text in ["http://acme.example", "http://127.0.0.1.example"] {
            assert!(Address::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn text_that_is_not_a_web_address_is_rejected() {
        for text in ["ftp://a", ""] {
            assert!(Address::parse(text).is_err(), "{text}");
        }
    }

    #[test]
    fn an_error_does_not_repeat_a_password() {
        let error = Address::parse("https://me:hunter2@acme.example").unwrap_err();
        assert!(!error.to_string().contains("hunter2"));
    }
}
