//! A server's address. A tenant's is checked so that credentials never travel in the clear.

use anyhow::{anyhow, bail};
use reqwest::Url;
use std::net::IpAddr;

#[derive(Debug, Clone, PartialEq)]
pub struct Address(Url);

impl Address {
    /// A host, or a URL whose path is ignored, so that one pasted from the console works.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        let text = text.trim();
        if text.contains('@') {
            // The text is not repeated, since it may hold a password.
            bail!(
                "a tenant's address takes no user or password: use VERIFY_CLIENT_ID and VERIFY_CLIENT_SECRET"
            );
        }
        let url = Url::parse(&if text.contains("://") {
            text.into()
        } else {
            format!("https://{text}")
        });
        let origin = url
            .ok()
            .filter(|url| ["http", "https"].contains(&url.scheme()))
            .and_then(|url| url.join("/").ok());
        let address = Self(origin.ok_or_else(|| anyhow!("`{text}` is not a tenant: give a host such as acme.verify.ibm.com, or its https URL"))?);
        if !address.is_encrypted() && !address.is_loopback() {
            bail!(
                "plain http would expose the credentials, so it is only for loopback: use https://{}",
                address.name()
            );
        }
        Ok(address)
    }

    pub fn of_origin(origin: Url) -> Self {
        Self(origin)
    }

    pub fn is_encrypted(&self) -> bool {
        self.0.scheme() == "https"
    }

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

    /// The host, and the port if it is not the usual one.
    pub fn name(&self) -> &str {
        self.0.authority()
    }

    /// The host with its port, as a proxy is asked for it.
    pub fn host_and_port(&self) -> String {
        format!(
            "{}:{}",
            self.0.host_str().unwrap_or_default(),
            self.0.port_or_known_default().unwrap_or_default()
        )
    }

    /// Whether `other`, as a config file or `verifyctl` spells it, is this tenant.
    pub fn is(&self, other: &str) -> bool {
        Self::parse(other).is_ok_and(|other| other.name() == self.name())
    }

    pub fn url(&self, path: &str) -> String {
        format!("{}{path}", self.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_only_for_loopback() {
        assert_eq!(
            Address::parse("https://ACME.example/ui/admin?x")
                .unwrap()
                .url("v1.0"),
            "https://acme.example/v1.0"
        );
        assert!(
            ["http://127.0.0.1:1", "http://[::1]:1", "http://localhost"]
                .iter()
                .all(|text| Address::parse(text).is_ok())
        );
        assert!(
            [
                "http://acme.example",
                "http://127.0.0.1.example",
                "ftp://a",
                ""
            ]
            .iter()
            .all(|text| Address::parse(text).is_err())
        );
        assert!(
            !Address::parse("https://me:hunter2@acme.example")
                .unwrap_err()
                .to_string()
                .contains("hunter2")
        );
    }
}
