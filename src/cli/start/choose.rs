//! Decides which files and which tenant a run reads.
//!
//! Sources on the command line come first. Without any, the run reads piped input, or else the first tenant that it
//! finds in `VERIFY_TENANT`, in the config file or in verifyctl's login.

use crate::{
    cli::{config::Config, setup::Setup},
    source::verify::{self, Profile, TenantLogin},
};
use anyhow::{Result, bail};
use std::{io::IsTerminal, path::PathBuf};

/// The path that stands for standard input.
pub const STDIN_PATH: &str = "-";

const NO_SOURCE: &str = "no events to read. Try one of these, or --help:
  consent-explorer --demo                        look around, with no account
  consent-explorer dump.ndjson                   open a saved dump
  consent-explorer --tenant acme.verify.ibm.com  tail a tenant";

/// The files and the tenant to read. Webhooks, the demo and an archive need no choice, and are not listed.
#[derive(Default)]
pub struct ChosenSources {
    pub paths: Vec<PathBuf>,
    pub login: Option<TenantLogin>,
}

/// Returns whether standard input is a pipe or a file. Under cron it is neither of those, and not a terminal either.
pub fn is_input_piped() -> bool {
    #[cfg(unix)]
    {
        use std::os::unix::fs::FileTypeExt;

        let metadata = std::fs::metadata("/dev/stdin");
        if metadata.is_ok_and(|metadata| metadata.file_type().is_char_device()) {
            return false;
        }
    }
    !std::io::stdin().is_terminal()
}

/// Returns the files and the tenant to read. Fails with advice if the run has no source at all.
pub fn choose_sources(setup: &Setup) -> Result<ChosenSources> {
    if setup.archive_url()?.is_some() {
        return Ok(ChosenSources::default());
    }

    let sources = &setup.sources;
    let profile = setup.named_profile()?;
    if sources.has_direct_source() || profile.is_some() {
        let profile_tenant = profile.map(|profile| profile.tenant.clone());
        let tenant = sources.tenant.clone().or(profile_tenant);
        return Ok(ChosenSources {
            paths: sources.paths.clone(),
            login: tenant.map(|tenant| tenant_login(tenant, profile, setup)),
        });
    }

    if is_input_piped() {
        return Ok(ChosenSources {
            paths: vec![STDIN_PATH.into()],
            login: None,
        });
    }

    let tenant = fallback_tenant(&setup.config)?;
    Ok(ChosenSources {
        paths: Vec::new(),
        login: Some(tenant_login(tenant, None, setup)),
    })
}

/// Returns the tenant to read when neither the command line nor a pipe provides a source.
fn fallback_tenant(config: &Config) -> Result<String> {
    let from_variable = std::env::var("VERIFY_TENANT")
        .ok()
        .filter(|tenant| !tenant.trim().is_empty());
    let from_config = config
        .fallback_profile()
        .map(|profile| profile.tenant.clone());
    if let Some(tenant) = from_variable
        .or(from_config)
        .or_else(verify::verifyctl_tenant)
    {
        return Ok(tenant);
    }

    if config.profiles.is_empty() {
        bail!(NO_SOURCE);
    }
    let names: Vec<&str> = config.profiles.keys().map(String::as_str).collect();
    bail!("choose a tenant with --profile: {}", names.join(", "))
}

/// Collects the profiles that may hold the credentials for `tenant`, with the fallback profile first among the others.
fn tenant_login(tenant: String, named_profile: Option<&Profile>, setup: &Setup) -> TenantLogin {
    let config = &setup.config;
    let other_profiles = config
        .fallback_profile()
        .into_iter()
        .chain(config.profiles.values());
    TenantLogin {
        tenant,
        profile: named_profile.cloned(),
        other_profiles: other_profiles.cloned().collect(),
        ca_file: setup.sources.ca_file.clone(),
    }
}
