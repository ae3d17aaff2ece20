//! The optional config file. `assets/config.toml` shows every key with its default.

use crate::{
    event::time::{self, Zone},
    filter::{Context, Filter, RowKind, Selector},
    findings::Thresholds,
    output::forms::columns,
    source::verify::Profile,
    text,
    tui::{self, KeyOverrides, ThemeName},
};
use anyhow::{Context as _, anyhow};
use etcetera::BaseStrategy;
use serde::Deserialize;
use std::{
    collections::BTreeMap,
    io::ErrorKind,
    ops::Range,
    path::{Path, PathBuf},
    sync::Arc,
};
use toml::Spanned;

#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    pub default_profile: Option<Spanned<String>>,
    pub zone: Spanned<String>,
    pub theme: ThemeName,
    pub mouse: bool,
    #[serde(deserialize_with = "field_names")]
    pub columns: Vec<String>,
    #[serde(deserialize_with = "field_names")]
    pub facets: Vec<String>,
    pub any_version: Vec<String>,
    pub profiles: BTreeMap<String, Profile>,
    filters: BTreeMap<String, Spanned<String>>,
    pub keys: KeyOverrides,
    pub findings: Thresholds,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            default_profile: None,
            zone: Spanned::new(0..0, "local".into()),
            theme: ThemeName::Auto,
            mouse: true,
            columns: columns::DEFAULT.map(String::from).into(),
            facets: tui::DEFAULT_FACETS.map(String::from).into(),
            any_version: Vec::new(),
            profiles: BTreeMap::new(),
            filters: BTreeMap::new(),
            keys: KeyOverrides::default(),
            findings: Thresholds::default(),
        }
    }
}

fn field_names<'de, D: serde::Deserializer<'de>>(deserializer: D) -> Result<Vec<String>, D::Error> {
    let names = Vec::<String>::deserialize(deserializer)?;
    let slip = names.iter().find_map(|name| {
        Selector::typed(name)
            .absence(RowKind::Event, &[])
            .filter(|absence| absence.is_slip)
    });
    match slip {
        _ if names.is_empty() => Err(serde::de::Error::custom("name at least one field")),
        Some(absence) => Err(serde::de::Error::custom(absence.message)),
        None => Ok(names),
    }
}

/// Our folder within one of the platform's, such as that for config files.
fn own_folder(base: impl FnOnce(&dyn BaseStrategy) -> PathBuf) -> Option<PathBuf> {
    Some(base(&etcetera::choose_base_strategy().ok()?).join("consent-explorer"))
}

pub fn default_notes_path() -> PathBuf {
    own_folder(|base| base.data_dir())
        .unwrap_or_default()
        .join("notes.json")
}

/// Serde's message with the nearest valid word, and without any value that it quotes: a secret
/// may have been put in the wrong place.
fn explain(message: &str) -> String {
    let words: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let expected = message
        .rsplit_once(", expected ")
        .map(|(_, expected)| expected);
    match (&words[..], expected) {
        (_, Some(expected)) if message.starts_with("invalid ") => format!("expected {}", expected.replace("a nonzero u32", "a whole number above 0").replace("a nonzero usize", "a whole number above 0")),
        (["secret" | "client_secret" | "token", ..], _) => "a secret does not belong in this file: use `secret_env`, `secret_file` or `secret_command`".into(),
        ([typed, valid @ ..], Some(expected)) if message.starts_with("unknown ") => {
            let what = if message.starts_with("unknown field") { "key" } else { "value" };
            let meant = text::closest(typed, valid.iter().copied()).unwrap_or_default();
            format!("unknown {what} `{typed}`: did you mean `{meant}`? Expected {expected}")
        }
        _ => message.into(),
    }
}

impl Config {
    /// The file that is named, or else the usual one.
    pub fn path(named: Option<&Path>) -> Option<PathBuf> {
        named
            .map(PathBuf::from)
            .or_else(|| Some(own_folder(|base| base.config_dir())?.join("config.toml")))
    }

    /// A file that is named must exist; the usual one need not.
    pub fn load(named: Option<&Path>) -> anyhow::Result<Self> {
        let Some(path) = Self::path(named) else {
            return Ok(Self::default());
        };
        let bytes = match std::fs::read(&path) {
            Err(error)
                if named.is_none()
                    && matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) =>
            {
                return Ok(Self::default());
            }
            text => {
                text.with_context(|| format!("cannot read the config file {}", path.display()))?
            }
        };
        let text = crate::source::dump::unicode_text(bytes).map_err(|bytes| {
            let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
            let line = valid.split('\0').next().unwrap_or_default().matches('\n').count() + 1;
            anyhow!("{}, line {line}: its encoding is neither UTF-8 nor UTF-16, perhaps Windows-1252 or UTF-32: save it as UTF-8", path.display())
        })?;
        // Old Mac editors end lines with a carriage return alone, which TOML does not take.
        let text = if text.contains('\n') {
            text
        } else {
            text.replace('\r', "\n")
        };
        let mut config = Self::parse(&text).map_err(|(span, cause)| {
            let line = text.as_bytes()[..span.start.min(text.len())]
                .iter()
                .filter(|&&byte| byte == b'\n')
                .count()
                + 1;
            anyhow!("{}, line {line}: {cause}", path.display())
        })?;
        for file in config
            .profiles
            .values_mut()
            .flat_map(|profile| [&mut profile.secret_file, &mut profile.ca_file])
            .flatten()
        {
            let in_home = file
                .strip_prefix("~")
                .ok()
                .and_then(|rest| Some(std::env::home_dir()?.join(rest)));
            *file = in_home.unwrap_or_else(|| path.parent().unwrap_or(Path::new("")).join(&*file));
        }
        Ok(config)
    }

    fn parse(text: &str) -> Result<Self, (Range<usize>, String)> {
        let config: Self = toml::from_str(text)
            .map_err(|error| (error.span().unwrap_or_default(), explain(error.message())))?;
        let zone =
            Zone::named(config.zone.get_ref()).map_err(|cause| (config.zone.span(), cause))?;
        if let Some(name) = &config.default_profile {
            config
                .profile(name.get_ref())
                .map_err(|error| (name.span(), error.to_string()))?;
        }
        if let Some(name) = config
            .profiles
            .iter()
            .find(|(_, profile)| profile.tenant.is_empty() == profile.archive.is_none())
            .map(|(name, _)| name)
        {
            let at = text.find(&format!("profiles.{name}")).unwrap_or(0);
            return Err((
                at..at,
                format!("the profile `{name}` needs either a `tenant` or an `archive`"),
            ));
        }
        let context = Context {
            saved: config.saved_filters(),
            ..Context::new(zone)
        };
        for (name, filter) in &config.filters {
            Filter::parse(filter.get_ref(), &context, time::now()).map_err(|error| {
                (
                    filter.span(),
                    format!("the filter `{name}`: {}", error.message),
                )
            })?;
        }
        Ok(config)
    }

    pub fn saved_filters(&self) -> Arc<BTreeMap<String, String>> {
        Arc::new(
            self.filters
                .iter()
                .map(|(name, filter)| (name.clone(), filter.get_ref().clone()))
                .collect(),
        )
    }

    pub fn profile(&self, name: &str) -> anyhow::Result<&Profile> {
        self.profiles.get(name).ok_or_else(|| {
            match text::closest(name, self.profiles.keys().map(String::as_str)) {
                Some(meant) => {
                    anyhow!("the config file has no profile `{name}`: did you mean `{meant}`?")
                }
                None => anyhow!(
                    "the config file has no profiles: add [profiles.{name}] with a `tenant`"
                ),
            }
        })
    }

    /// The profile to use when no source is named: the chosen one, the only one, or the only tenant's.
    pub fn usual_profile(&self) -> Option<&Profile> {
        match &self.default_profile {
            Some(name) => self.profiles.get(name.get_ref()),
            None => {
                let mut eligible = self
                    .profiles
                    .values()
                    .filter(|profile| profile.archive.is_none() || self.profiles.len() == 1);
                eligible.next().filter(|_| eligible.next().is_none())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = include_str!("../../assets/config.toml");

    #[test]
    fn the_sample_holds_the_defaults() {
        assert_eq!(Config::parse(SAMPLE), Ok(Config::default()));
    }

    #[test]
    fn the_samples_commented_settings_are_valid() {
        let lines = SAMPLE.lines().map(|line| {
            line.strip_prefix('#')
                .filter(|rest| !rest.starts_with(' '))
                .unwrap_or(line)
        });
        let config = Config::parse(&lines.collect::<Vec<_>>().join("\n")).unwrap();
        assert!(
            config.usual_profile().is_some()
                && !config.filters.is_empty()
                && config.keys != KeyOverrides::default()
        );
    }

    #[test]
    fn a_mistake_gets_the_nearest_word_and_never_repeats_a_secret() {
        for (text, expected) in [
            ("colums = []", "did you mean `columns`"),
            ("theme = 'drak'", "did you mean `dark`"),
            (
                "[findings]\nburst_subject = 3",
                "did you mean `burst_subjects`",
            ),
            ("[keys]\nqiut = ['x']", "did you mean `quit`"),
            ("[keys]\nquit = ['hyper-x']", "`hyper-x` is not a key"),
            ("zone = 'Mars'", "unknown time zone"),
            ("[filters]\nmine = '(a'", "the filter `mine`"),
            (
                "[profiles.a]\ntenant = 'a'\nclient_secret = 'hunter2'",
                "does not belong",
            ),
            ("mouse = 'hunter2'", "expected a boolean"),
        ] {
            let (_, message) = Config::parse(text).unwrap_err();
            assert!(
                message.contains(expected) && !message.contains("hunter2"),
                "{text}: {message}"
            );
        }
    }
}
