//! Finds the credentials for a tenant: in a profile of the config file, in the environment, or in the login of IBM's
//! `verifyctl` tool.
//!
//! A profile and a `verifyctl` login each name a host, and are used for that host alone, so that a mistyped address is
//! never sent their secret. Credentials in the environment name no host, so they are used for whichever tenant is read.

use crate::net::Address;
use anyhow::{Context, anyhow, bail};
use secrecy::SecretString;
use serde::Deserialize;
use std::{
    path::PathBuf,
    process::{Command, Stdio},
};

/// A named login in the config file, either to a tenant or to an *archive*, which is a ClickHouse database of events.
///
/// It may have at most one of `secret_env`, `secret_file` and `secret_command`.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    /// The tenant's host or URL. This is empty for an archive.
    #[serde(default)]
    pub tenant: String,
    pub client_id: Option<String>,
    /// The archive's address.
    pub archive: Option<String>,
    /// The account on the archive's server.
    pub user: Option<String>,
    /// The name of an environment variable that holds the secret.
    pub secret_env: Option<String>,
    /// A file whose first line is the secret.
    pub secret_file: Option<PathBuf>,
    /// A shell command that prints the secret.
    pub secret_command: Option<String>,
    /// A PEM file with more certificates to trust.
    pub ca_file: Option<PathBuf>,
}

impl Profile {
    /// Returns the first line of the secret, or `None` if the profile does not say where to find one.
    pub fn read_secret(&self) -> anyhow::Result<Option<String>> {
        let text = match (&self.secret_env, &self.secret_file, &self.secret_command) {
            (None, None, None) => return Ok(None),
            (Some(name), None, None) => {
                env_var(name).context("the variable that `secret_env` names is not set")?
            }
            (None, Some(path), None) => std::fs::read_to_string(path)
                .with_context(|| format!("cannot read `secret_file` {}", path.display()))?,
            (None, None, Some(command)) => run_secret_command(command)?,
            _ => bail!("give only one of `secret_env`, `secret_file` and `secret_command`"),
        };

        let first_line = text.trim_start_matches('\u{feff}').lines().next();
        Ok(Some(first_line.unwrap_or_default().trim().to_owned()))
    }

    /// Returns the profile's client id and secret, or `None` if it has no client id.
    ///
    /// If the profile does not say where its secret is, `VERIFY_CLIENT_SECRET` is used.
    fn credentials(&self) -> anyhow::Result<Option<Credentials>> {
        let Some(id) = self.client_id.clone() else {
            return Ok(None);
        };

        let secret = self
            .read_secret()
            .with_context(|| format!("the profile for {}", self.tenant))?
            .or_else(|| env_var("VERIFY_CLIENT_SECRET"))
            .unwrap_or_default();
        if secret.is_empty() {
            bail!(
                "the profile for {} gives no secret: set `secret_env`, `secret_file` or `secret_command`",
                self.tenant
            );
        }
        Ok(Some(Credentials::Client {
            id,
            secret: secret.into(),
        }))
    }
}

/// The profile for the tenant that is being read.
#[derive(Clone, Copy)]
pub struct TenantProfile<'a> {
    pub profile: &'a Profile,
    /// Whether the user selected it by name. Otherwise it was found by the tenant's address.
    pub is_selected_by_name: bool,
}

/// How to authenticate to a tenant.
pub enum Credentials {
    /// An API client, which can request tokens.
    Client { id: String, secret: SecretString },
    /// A token that cannot be renewed.
    Token {
        token: SecretString,
        /// Tells the user how to get another token once this one is rejected.
        remedy: &'static str,
    },
}

/// Returns the credentials for the tenant at `address`.
///
/// The order of precedence is: a profile that was selected by name, the environment, a profile that was found by its
/// address, and `verifyctl`. If `VERIFY_TENANT` names another tenant, any profile comes before the environment.
pub fn find(address: &Address, profile: Option<TenantProfile<'_>>) -> anyhow::Result<Credentials> {
    let from_environment = from_environment();
    let is_environment_for_other_tenant =
        env_var("VERIFY_TENANT").is_some_and(|tenant| !address.is_same_tenant(&tenant));
    let prefers_environment = from_environment.is_some() && !is_environment_for_other_tenant;

    // A profile's secret is read only if it will be used, because its command may prompt the user.
    if let Some(found) = profile
        && (found.is_selected_by_name || !prefers_environment)
        && let Some(credentials) = found.profile.credentials()?
    {
        return Ok(credentials);
    }

    from_environment
        .or_else(|| from_verifyctl(address))
        .ok_or_else(|| missing_credentials_error(address))
}

fn missing_credentials_error(address: &Address) -> anyhow::Error {
    if env_var("VERIFY_CLIENT_ID").is_some() {
        anyhow!("VERIFY_CLIENT_ID is set but VERIFY_CLIENT_SECRET is not")
    } else if env_var("VERIFY_CLIENT_SECRET").is_some() {
        anyhow!("VERIFY_CLIENT_SECRET is set but VERIFY_CLIENT_ID is not")
    } else {
        anyhow!(
            "no credentials for {}: set VERIFY_CLIENT_ID and VERIFY_CLIENT_SECRET, or VERIFY_TOKEN, add a profile to the config file, or log in with verifyctl",
            address.name()
        )
    }
}

/// Returns the trimmed value of an environment variable, or `None` if it is unset or blank.
fn env_var(name: &str) -> Option<String> {
    std::env::var(name)
        .ok()
        .map(|value| value.trim().to_owned())
        .filter(|value| !value.is_empty())
}

fn from_environment() -> Option<Credentials> {
    if let Some(id) = env_var("VERIFY_CLIENT_ID")
        && let Some(secret) = env_var("VERIFY_CLIENT_SECRET")
    {
        return Some(Credentials::Client {
            id,
            secret: secret.into(),
        });
    }

    let token = env_var("VERIFY_TOKEN")?;
    Some(Credentials::Token {
        token: token.trim_start_matches("Bearer ").into(),
        remedy: "set VERIFY_TOKEN to a fresh one, or use VERIFY_CLIENT_ID and VERIFY_CLIENT_SECRET",
    })
}

/// Runs `command` in the system's shell, and returns what it printed.
fn run_secret_command(command: &str) -> anyhow::Result<String> {
    let shell = if cfg!(windows) { "cmd" } else { "sh" };
    let command_flag = if cfg!(windows) { "/C" } else { "-c" };

    // The command may prompt on the terminal, but must not consume events that are piped in.
    let output = Command::new(shell)
        .args([command_flag, command])
        .stdin(Stdio::null())
        .stderr(Stdio::inherit())
        .output()
        .context("cannot run `secret_command`")?;
    if !output.status.success() {
        bail!("`secret_command` failed ({})", output.status);
    }
    Ok(String::from_utf8_lossy(&output.stdout).into())
}

/// The parts of `verifyctl`'s config file that are needed here.
#[derive(Deserialize)]
struct VerifyctlConfig {
    /// The current tenant.
    tenant: Option<String>,
    #[serde(default)]
    auth: Vec<VerifyctlLogin>,
}

#[derive(Deserialize)]
struct VerifyctlLogin {
    tenant: String,
    token: String,
}

/// Returns the current tenant of `verifyctl`, if it has logged in.
pub fn verifyctl_tenant() -> Option<String> {
    let config = read_verifyctl_config()?;
    config.tenant.filter(|tenant| !tenant.is_empty())
}

/// Returns the token of `verifyctl`'s last login to the tenant at `address`.
fn from_verifyctl(address: &Address) -> Option<Credentials> {
    let logins = read_verifyctl_config()?.auth;
    let login = logins
        .into_iter()
        .rfind(|login| address.is_same_tenant(&login.tenant))?;
    Some(Credentials::Token {
        token: login.token.into(),
        remedy: "log in again with `verifyctl auth`, and then start this again",
    })
}

/// Returns `None` if the file is missing or cannot be parsed. The parser's error is dropped, since it could quote a token.
fn read_verifyctl_config() -> Option<VerifyctlConfig> {
    let folder = match env_var("VERIFY_HOME") {
        Some(folder) => PathBuf::from(folder),
        None => std::env::home_dir()?.join(".verify"),
    };
    let text = std::fs::read_to_string(folder.join("config")).ok()?;
    serde_norway::from_str(&text).ok()
}
