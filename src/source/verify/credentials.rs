//! Finds the credentials for a tenant. Those that name a host are used for that host alone.

use crate::net::Address;
use anyhow::{Context, anyhow, bail};
use secrecy::SecretString;
use serde::Deserialize;
use std::{
    path::PathBuf,
    process::{Command, Stdio},
};

/// A tenant or an archive in the config file.
#[derive(Debug, Clone, Default, PartialEq, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Profile {
    /// Empty for an archive.
    #[serde(default)]
    pub tenant: String,
    pub client_id: Option<String>,
    pub archive: Option<String>,
    pub user: Option<String>,
    pub secret_env: Option<String>,
    pub secret_file: Option<PathBuf>,
    pub secret_command: Option<String>,
    pub ca_file: Option<PathBuf>,
}

pub enum Credentials {
    Client {
        id: String,
        secret: SecretString,
    },
    /// `remedy` says how to get another once it is refused.
    Token {
        token: SecretString,
        remedy: &'static str,
    },
}

fn variable(name: &str) -> Option<String> {
    std::env::var(name)
        .ok()
        .map(|value| value.trim().to_owned())
        .filter(|value| !value.is_empty())
}

fn from_environment() -> Option<Credentials> {
    if let (Some(id), Some(secret)) = (
        variable("VERIFY_CLIENT_ID"),
        variable("VERIFY_CLIENT_SECRET"),
    ) {
        return Some(Credentials::Client {
            id,
            secret: secret.into(),
        });
    }
    let token = variable("VERIFY_TOKEN")?
        .trim_start_matches("Bearer ")
        .into();
    Some(Credentials::Token {
        token,
        remedy: "set VERIFY_TOKEN to a fresh one, or use VERIFY_CLIENT_ID and VERIFY_CLIENT_SECRET",
    })
}

impl Profile {
    /// The first line of the secret that it names, if it names one.
    pub fn own_secret(&self) -> anyhow::Result<Option<String>> {
        let first_line = |text: String| {
            text.trim_start_matches('\u{feff}')
                .lines()
                .next()
                .unwrap_or_default()
                .trim()
                .to_owned()
        };
        Ok(self.secret_text()?.map(first_line))
    }

    fn secret_text(&self) -> anyhow::Result<Option<String>> {
        Ok(
            match (&self.secret_env, &self.secret_file, &self.secret_command) {
                (None, None, None) => None,
                (Some(name), None, None) => {
                    Some(variable(name).ok_or_else(|| {
                        anyhow!("the variable that `secret_env` names is not set")
                    })?)
                }
                (None, Some(path), None) => Some(
                    std::fs::read_to_string(path)
                        .with_context(|| format!("cannot read `secret_file` {}", path.display()))?,
                ),
                (None, None, Some(command)) => {
                    let [shell, flag] = if cfg!(windows) {
                        ["cmd", "/C"]
                    } else {
                        ["sh", "-c"]
                    };
                    // It may prompt on the terminal, but must not eat events that are piped in.
                    let output = Command::new(shell)
                        .args([flag, command])
                        .stdin(Stdio::null())
                        .stderr(Stdio::inherit())
                        .output();
                    let output = output.context("cannot run `secret_command`")?;
                    if !output.status.success() {
                        bail!("`secret_command` failed ({})", output.status);
                    }
                    Some(String::from_utf8_lossy(&output.stdout).into())
                }
                _ => bail!("give only one of `secret_env`, `secret_file` and `secret_command`"),
            },
        )
    }

    fn credentials(&self) -> anyhow::Result<Option<Credentials>> {
        let Some(id) = self.client_id.clone() else {
            return Ok(None);
        };
        let secret = self
            .own_secret()
            .with_context(|| format!("the profile for {}", self.tenant))?;
        match secret
            .or_else(|| variable("VERIFY_CLIENT_SECRET"))
            .as_deref()
        {
            None | Some("") => bail!(
                "the profile for {} gives no secret: set `secret_env`, `secret_file` or `secret_command`",
                self.tenant
            ),
            Some(secret) => Ok(Some(Credentials::Client {
                id,
                secret: secret.into(),
            })),
        }
    }
}

#[derive(Deserialize)]
struct Verifyctl {
    tenant: Option<String>,
    #[serde(default)]
    auth: Vec<VerifyctlLogin>,
}

#[derive(Deserialize)]
struct VerifyctlLogin {
    tenant: String,
    token: String,
}

/// A file that cannot be parsed counts as no login: the parser's message could quote a token.
fn verifyctl() -> Option<Verifyctl> {
    let folder = variable("VERIFY_HOME")
        .map(PathBuf::from)
        .or_else(|| Some(std::env::home_dir()?.join(".verify")))?;
    serde_norway::from_str(&std::fs::read_to_string(folder.join("config")).ok()?).ok()
}

/// The current tenant of `verifyctl`, if it has logged in.
pub fn verifyctl_tenant() -> Option<String> {
    verifyctl()?.tenant.filter(|tenant| !tenant.is_empty())
}

/// In order: a profile that was asked for by name, the variables, the tenant's profile, `verifyctl`.
pub fn find(
    address: &Address,
    profile: Option<&Profile>,
    is_asked_for: bool,
) -> anyhow::Result<Credentials> {
    let from_profile = || profile.map_or(Ok(None), Profile::credentials);
    let is_of_another = variable("VERIFY_TENANT").is_some_and(|tenant| !address.is(&tenant));
    let found = match from_environment() {
        Some(found) if is_asked_for || is_of_another => from_profile()?.or(Some(found)),
        Some(found) => Some(found),
        None => from_profile()?,
    };
    let login = || {
        verifyctl()?
            .auth
            .into_iter()
            .rfind(|login| address.is(&login.tenant))
    };
    let from_verifyctl = || {
        Some(Credentials::Token {
            token: login()?.token.into(),
            remedy: "log in again with `verifyctl auth`, and then start this again",
        })
    };
    found.or_else(from_verifyctl).ok_or_else(|| match (variable("VERIFY_CLIENT_ID"), variable("VERIFY_CLIENT_SECRET")) {
        (Some(_), _) => anyhow!("VERIFY_CLIENT_ID is set but VERIFY_CLIENT_SECRET is not"),
        (_, Some(_)) => anyhow!("VERIFY_CLIENT_SECRET is set but VERIFY_CLIENT_ID is not"),
        _ => anyhow!("no credentials for {}: set VERIFY_CLIENT_ID and VERIFY_CLIENT_SECRET, or VERIFY_TOKEN, add a profile to the config file, or log in with verifyctl", address.name()),
    })
}
