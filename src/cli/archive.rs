//! Decides whether a run reads an archive, and opens it.
//!
//! An archive is a ClickHouse database that `import` has filled with events. It answers queries itself, so it cannot
//! be combined with sources whose events are held in memory.

use super::{setup::Setup, start::is_input_piped};
use crate::{
    backend::{
        Backend,
        clickhouse::{Archive, ArchiveLogin, ArchiveScope, ClickHouseClient},
    },
    source::{Health, LoadStatus, SourceKind, SourceStatus, verify::Profile},
};
use anyhow::{Result, ensure};

/// Whether a run looks at an archive once, or keeps polling it for new events.
#[derive(Clone, Copy, PartialEq)]
pub enum ArchiveAccess {
    Once,
    Followed,
}

impl Setup {
    /// Connects to the archive at `url`. The `--profile` is searched for a login before the other profiles.
    pub fn connect_to_archive(&self, url: &str) -> Result<ClickHouseClient> {
        let named_profile = self.named_profile()?;
        let profiles = named_profile
            .into_iter()
            .chain(self.config.profiles.values());
        let mut login = ArchiveLogin::find(url, profiles, self.sources.allow_http)?;
        login.ca_file = self.sources.ca_file.clone().or(login.ca_file);
        ClickHouseClient::connect(login)
    }

    /// Returns the URL of the archive that a flag or a profile names as the source, or `None` if there is none.
    ///
    /// Fails if the archive is combined with another source or with `--save`.
    pub fn archive_url(&self) -> Result<Option<&str>> {
        let sources = &self.sources;
        let profile = self.named_profile()?.or_else(|| self.implied_profile());
        let profile_url = profile.and_then(|profile| profile.archive.as_deref());
        let url = sources.archive.as_deref().or(profile_url);

        let has_tenant_profile = profile.is_some() && profile_url.is_none();
        let is_only_source = !sources.has_direct_source() && !has_tenant_profile;
        ensure!(
            url.is_none() || (is_only_source && sources.save.is_none()),
            "an archive is a run's only source, and takes no --save: `import` adds events to it"
        );
        Ok(url)
    }

    /// Opens the archive that is the run's source. Returns `None` if the run has other sources.
    pub fn open_archive(&self, access: ArchiveAccess) -> Result<Option<Archive>> {
        let Some(url) = self.archive_url()? else {
            return Ok(None);
        };
        let scope = ArchiveScope {
            period: self.period(),
            all_types: self.all_types,
            zone: self.zone.clone(),
            max_memory: self.max_memory,
            is_followed: access == ArchiveAccess::Followed,
        };
        Archive::open(self.connect_to_archive(url)?, scope).map(Some)
    }

    /// Returns the config's fallback profile, unless a flag, a pipe or `VERIFY_TENANT` provides a source.
    fn implied_profile(&self) -> Option<&Profile> {
        let has_source = self.sources.has_any()
            || is_input_piped()
            || std::env::var_os("VERIFY_TENANT").is_some();
        if has_source {
            None
        } else {
            self.config.fallback_profile()
        }
    }
}

/// Returns the status that a run would have after reading `archive` to its end.
pub fn archive_status(archive: &Archive) -> LoadStatus {
    let source = SourceStatus {
        health: Health::Ended,
        is_loading: false,
        ..SourceStatus::new(archive.name(), SourceKind::Archive)
    };
    let summary = archive.summary();

    LoadStatus {
        sources: vec![source],
        fields: summary.fields.clone(),
        arrived: summary.events as u64,
        untimed: archive.left_out.untimed,
        other_types: archive.left_out.other_types,
        ..LoadStatus::default()
    }
}
