//! Where an archive is, and who logs in to it.

use crate::{net::Address, source::verify::Profile};
use anyhow::{anyhow, ensure};
use reqwest::Url;
use secrecy::SecretString;
use std::path::PathBuf;

#[derive(Debug, Clone, PartialEq)]
pub struct ArchiveLocation {
    pub address: Address,
    pub database: String,
}

/// Whether `name` can stand between quotes of any kind in SQL, where a parameter cannot.
pub(super) fn is_plain_name(name: &str) -> bool {
    !name.is_empty()
        && name
            .bytes()
            .all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte))
}

impl ArchiveLocation {
    /// No error repeats the text, since it may hold a password.
    pub fn parse(text: &str) -> anyhow::Result<Self> {
        ensure!(
            !text.contains(['@', '?']),
            "an archive's address takes no login or options: use CLICKHOUSE_USER and CLICKHOUSE_PASSWORD"
        );
        let misspelled = || {
            anyhow!(
                "write an archive's address as https://HOST:8443/DATABASE, with letters, digits, _ and - in the database's name"
            )
        };
        let url = Url::parse(text.trim())
            .ok()
            .filter(|url| ["http", "https"].contains(&url.scheme()))
            .ok_or_else(misspelled)?;
        let database = Some(url.path().trim_matches('/'))
            .filter(|name| is_plain_name(name))
            .ok_or_else(misspelled)?;
        Ok(Self {
            database: database.into(),
            address: Address::of_origin(url.join("/")?),
        })
    }

    pub fn name(&self) -> String {
        self.address.url(&self.database)
    }
}

pub struct ArchiveLogin {
    pub location: ArchiveLocation,
    pub user: String,
    pub password: SecretString,
    pub ca_file: Option<PathBuf>,
}

impl ArchiveLogin {
    /// A profile's login is used only for the archive that it names, and there comes before the variables.
    pub fn find<'p>(
        url: &str,
        mut profiles: impl Iterator<Item = &'p Profile>,
        allows_http: bool,
    ) -> anyhow::Result<Self> {
        let location = ArchiveLocation::parse(url)?;
        ensure!(
            allows_http || location.address.is_encrypted() || location.address.is_loopback(),
            "plain http would expose the password and the events, so it is only for loopback: use https, or say --allow-http"
        );
        let is_here = |url: &str| ArchiveLocation::parse(url).is_ok_and(|other| other == location);
        let profile = profiles.find(|profile| profile.archive.as_deref().is_some_and(is_here));
        let variable = |name| std::env::var(name).ok().filter(|value| !value.is_empty());
        let user = profile
            .and_then(|profile| profile.user.clone())
            .or_else(|| variable("CLICKHOUSE_USER"));
        let password = profile
            .map(Profile::own_secret)
            .transpose()?
            .flatten()
            .or_else(|| variable("CLICKHOUSE_PASSWORD"));
        Ok(Self {
            user: user.unwrap_or_else(|| "default".into()),
            password: password.unwrap_or_default().into(),
            ca_file: profile.and_then(|profile| profile.ca_file.clone()),
            location,
        })
    }
}
