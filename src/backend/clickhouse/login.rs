//! Parses the URL of an archive, and finds the credentials for it.
//!
//! Credentials come from a profile in the configuration file or from the environment. They are never accepted in the
//! URL, because that is printed in messages.

use crate::{net::Address, source::verify::Profile};
use anyhow::{Context, Result, ensure};
use reqwest::Url;
use secrecy::SecretString;
use std::path::PathBuf;

/// The server and the database that hold an archive.
#[derive(Debug, Clone, PartialEq)]
pub struct ArchiveLocation {
    pub address: Address,
    /// It passes [`is_plain_name`], so it is safe to put into SQL.
    pub database: String,
}

/// Returns whether `name` is safe between any kind of quotes in SQL, for the positions that take no parameter.
pub(super) fn is_plain_name(name: &str) -> bool {
    !name.is_empty()
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

const MALFORMED_URL: &str = "write an archive's address as https://HOST:8443/DATABASE, with letters, digits, _ and - in the database's name";

impl ArchiveLocation {
    /// Parses a URL such as `https://HOST:8443/DATABASE`. No error repeats the text, since it may hold a password.
    pub fn parse(text: &str) -> Result<Self> {
        ensure!(
            !text.contains(['@', '?']),
            "an archive's address takes no login or options: use CLICKHOUSE_USER and CLICKHOUSE_PASSWORD"
        );

        let url = Url::parse(text.trim())
            .ok()
            .filter(|url| ["http", "https"].contains(&url.scheme()))
            .context(MALFORMED_URL)?;
        let database = url.path().trim_matches('/');
        ensure!(is_plain_name(database), MALFORMED_URL);

        Ok(Self {
            database: database.into(),
            address: Address::from_origin(url.join("/")?),
        })
    }

    /// Returns the URL, which names the archive in messages.
    pub fn name(&self) -> String {
        self.address.url(&self.database)
    }
}

/// Everything that is needed to connect to an archive.
pub struct ArchiveLogin {
    pub location: ArchiveLocation,
    pub user: String,
    pub password: SecretString,
    /// A file of certificate authorities to trust for this server.
    pub ca_file: Option<PathBuf>,
}

impl ArchiveLogin {
    /// Finds the credentials for the archive at `url`.
    ///
    /// A profile is used only if it names this archive, and then it takes precedence over the environment. Plain HTTP
    /// is an error, except on loopback or with `allows_http`.
    pub fn find<'p>(
        url: &str,
        mut profiles: impl Iterator<Item = &'p Profile>,
        allows_http: bool,
    ) -> Result<Self> {
        let location = ArchiveLocation::parse(url)?;
        ensure!(
            allows_http || location.address.is_encrypted() || location.address.is_loopback(),
            "plain http would expose the password and the events, so it is only for loopback: use https, or say --allow-http"
        );

        let profile = profiles.find(|profile| names_archive(profile, &location));
        let user = profile
            .and_then(|profile| profile.user.clone())
            .or_else(|| non_empty_variable("CLICKHOUSE_USER"));
        let profile_password = match profile {
            Some(profile) => profile.read_secret()?,
            None => None,
        };
        let password = profile_password.or_else(|| non_empty_variable("CLICKHOUSE_PASSWORD"));

        Ok(Self {
            user: user.unwrap_or_else(|| "default".into()),
            password: password.unwrap_or_default().into(),
            ca_file: profile.and_then(|profile| profile.ca_file.clone()),
            location,
        })
    }
}

fn names_archive(profile: &Profile, location: &ArchiveLocation) -> bool {
    let Some(url) = &profile.archive else {
        return false;
    };
    ArchiveLocation::parse(url).is_ok_and(|parsed| parsed == *location)
}

fn non_empty_variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}
