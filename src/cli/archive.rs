//! Finds out whether a run reads an archive, and opens it.

use super::{setup::Setup, start::is_input_piped};
use crate::{
    backend::{
        Backend,
        clickhouse::{Archive, ArchiveLogin, ArchiveScope, ClickHouseClient},
    },
    source::{Health, LoadStatus, SourceKind, SourceStatus},
};
use anyhow::{Result, ensure};

impl Setup {
    pub fn connect(&self, url: &str) -> Result<ClickHouseClient> {
        let named = self
            .sources
            .profile
            .as_deref()
            .map(|name| self.config.profile(name))
            .transpose()?;
        let mut login = ArchiveLogin::find(
            url,
            named.into_iter().chain(self.config.profiles.values()),
            self.sources.allow_http,
        )?;
        login.ca_file = self.sources.ca_file.clone().or(login.ca_file);
        ClickHouseClient::connect(login)
    }

    /// The archive that a flag or a profile names as the source.
    pub fn archive_url(&self) -> Result<Option<&str>> {
        let sources = &self.sources;
        let has_no_source =
            !sources.has_any() && !is_input_piped() && std::env::var_os("VERIFY_TENANT").is_none();
        let profile = match &sources.profile {
            Some(name) => Some(self.config.profile(name)?),
            None => self.config.usual_profile().filter(|_| has_no_source),
        };
        let url = sources
            .archive
            .as_deref()
            .or(profile.and_then(|profile| profile.archive.as_deref()));
        let has_others = !sources.paths.is_empty()
            || sources.tenant.is_some()
            || sources.listen.is_some()
            || sources.demo;
        let is_alone = !has_others
            && sources.save.is_none()
            && profile.is_none_or(|profile| profile.archive.is_some());
        ensure!(
            url.is_none() || is_alone,
            "an archive is a run's only source, and takes no --save: `import` adds events to it"
        );
        Ok(url)
    }

    pub fn archive(&self, is_followed: bool) -> Result<Option<Archive>> {
        let scope = ArchiveScope {
            period: self.period(),
            all_types: self.all_types,
            zone: self.zone.clone(),
            max_memory: self.max_memory,
            is_followed,
        };
        self.archive_url()?
            .map(|url| Archive::open(self.connect(url)?, scope))
            .transpose()
    }
}

/// What a run would know of its sources, had it read the archive to its end.
pub fn status_of(archive: &Archive) -> LoadStatus {
    let source = SourceStatus {
        health: Health::Ended,
        is_loading: false,
        ..SourceStatus::new(archive.name(), SourceKind::Archive)
    };
    let (summary, (untimed, other_types)) = (archive.summary(), archive.left_out);
    LoadStatus {
        sources: vec![source],
        fields: summary.fields.clone(),
        arrived: summary.events as u64,
        untimed,
        other_types,
        ..LoadStatus::default()
    }
}
