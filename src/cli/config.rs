//! Loads and validates the optional config file. `assets/config.toml` shows every key with its default.
//!
//! The whole file is validated on every run, and an unknown key is an error, so that a typing error cannot silently
//! leave a default in place. A profile is a named tenant or archive together with its login.

use crate::{
    event::time::{self, Zone},
    filter::{Context, Filter, RowKind, Selector},
    findings::Thresholds,
    output::forms::columns,
    source::{dump, verify::Profile},
    text,
    tui::{self, KeyOverrides, ThemeName},
};
use anyhow::{Context as _, anyhow};
use etcetera::BaseStrategy;
use serde::{Deserialize, Deserializer, de::Error as _};
use std::{
    collections::BTreeMap,
    io::{self, ErrorKind},
    path::{Path, PathBuf},
    sync::Arc,
};
use toml::Spanned;

/// The name of the program's folder within the platform's config and data folders.
const APP_FOLDER: &str = "consent-explorer";

/// The contents of the config file. [`Spanned`] values keep their position, for the line number in an error.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Config {
    /// The name of the profile to read when a run names no source.
    pub default_profile: Option<Spanned<String>>,
    pub zone: Spanned<String>,
    pub theme: ThemeName,
    /// Whether the UI captures the mouse.
    pub mouse: bool,
    /// The fields that a table of events shows.
    #[serde(deserialize_with = "deserialize_field_names")]
    pub columns: Vec<String>,
    /// The fields whose most frequent values the UI lists.
    #[serde(deserialize_with = "deserialize_field_names")]
    pub facets: Vec<String>,
    /// The purposes for which consent to an earlier version still holds.
    pub any_version: Vec<String>,
    pub profiles: BTreeMap<String, Profile>,
    /// The text of each saved filter, by its name.
    filters: BTreeMap<String, Spanned<String>>,
    pub keys: KeyOverrides,
    pub findings: Thresholds,
}

/// A mistake in the text of the config file.
#[derive(Debug, PartialEq)]
struct ConfigError {
    /// The byte offset of the mistake in the text.
    offset: usize,
    message: String,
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

impl Config {
    /// Returns `named`, or else the default path. Returns `None` if the platform has no config folder.
    pub fn path(named: Option<&Path>) -> Option<PathBuf> {
        if let Some(path) = named {
            return Some(path.into());
        }
        let folders = etcetera::choose_base_strategy().ok()?;
        Some(folders.config_dir().join(APP_FOLDER).join("config.toml"))
    }

    /// Loads the file `named`, which must exist, or else the default file, which need not.
    pub fn load(named: Option<&Path>) -> anyhow::Result<Self> {
        let Some(path) = Self::path(named) else {
            return Ok(Self::default());
        };
        let read = std::fs::read(&path);
        if named.is_none() && read.as_ref().is_err_and(is_missing_file) {
            return Ok(Self::default());
        }
        let bytes =
            read.with_context(|| format!("cannot read the config file {}", path.display()))?;

        let text = decode(bytes, &path)?;
        let mut config = Self::parse(&text).map_err(|error| {
            let before_error = &text.as_bytes()[..error.offset.min(text.len())];
            let line = last_line_number(before_error);
            anyhow!("{}, line {line}: {}", path.display(), error.message)
        })?;
        config.resolve_paths(path.parent().unwrap_or(Path::new("")));
        Ok(config)
    }

    /// Returns the text of each saved filter, by its name.
    pub fn saved_filters(&self) -> Arc<BTreeMap<String, String>> {
        let filters = self
            .filters
            .iter()
            .map(|(name, filter)| (name.clone(), filter.get_ref().clone()));
        Arc::new(filters.collect())
    }

    /// Returns the profile called `name`, or an error that suggests the closest name.
    pub fn profile(&self, name: &str) -> anyhow::Result<&Profile> {
        if let Some(profile) = self.profiles.get(name) {
            return Ok(profile);
        }
        match text::most_similar(name, self.profiles.keys().map(String::as_str)) {
            Some(closest) => Err(anyhow!(
                "the config file has no profile `{name}`: did you mean `{closest}`?"
            )),
            None => Err(anyhow!(
                "the config file has no profiles: add [profiles.{name}] with a `tenant`"
            )),
        }
    }

    /// Returns the profile to read when a run names no source.
    ///
    /// That is `default_profile`, or else the only profile, or else the only profile of a tenant.
    pub fn fallback_profile(&self) -> Option<&Profile> {
        if let Some(name) = &self.default_profile {
            return self.profiles.get(name.get_ref());
        }

        let candidates: Vec<&Profile> = self
            .profiles
            .values()
            .filter(|profile| profile.archive.is_none() || self.profiles.len() == 1)
            .collect();
        match candidates[..] {
            [only] => Some(only),
            _ => None,
        }
    }

    fn parse(text: &str) -> Result<Self, ConfigError> {
        let config: Self = toml::from_str(text).map_err(|error| ConfigError {
            offset: error.span().unwrap_or_default().start,
            message: rewrite_serde_message(error.message()),
        })?;
        let zone = Zone::from_name(config.zone.get_ref()).map_err(|message| ConfigError {
            offset: config.zone.span().start,
            message,
        })?;

        config.validate_profiles(text)?;
        config.validate_filters(zone)?;
        Ok(config)
    }

    fn validate_profiles(&self, text: &str) -> Result<(), ConfigError> {
        if let Some(name) = &self.default_profile
            && let Err(error) = self.profile(name.get_ref())
        {
            return Err(ConfigError {
                offset: name.span().start,
                message: error.to_string(),
            });
        }

        for (name, profile) in &self.profiles {
            let has_tenant = !profile.tenant.is_empty();
            let has_archive = profile.archive.is_some();
            if has_tenant == has_archive {
                return Err(ConfigError {
                    offset: text.find(&format!("profiles.{name}")).unwrap_or(0),
                    message: format!(
                        "the profile `{name}` needs either a `tenant` or an `archive`"
                    ),
                });
            }
        }
        Ok(())
    }

    fn validate_filters(&self, zone: Zone) -> Result<(), ConfigError> {
        let context = Context {
            saved: self.saved_filters(),
            ..Context::new(zone)
        };
        for (name, filter) in &self.filters {
            if let Err(error) = Filter::parse(filter.get_ref(), &context, time::now()) {
                return Err(ConfigError {
                    offset: filter.span().start,
                    message: format!("the filter `{name}`: {}", error.message),
                });
            }
        }
        Ok(())
    }

    /// Expands `~` in the paths of the profiles, and resolves relative ones against `config_folder`.
    fn resolve_paths(&mut self, config_folder: &Path) {
        for profile in self.profiles.values_mut() {
            for file in [&mut profile.secret_file, &mut profile.ca_file]
                .into_iter()
                .flatten()
            {
                *file = expand_home(file).unwrap_or_else(|| config_folder.join(&*file));
            }
        }
    }
}

/// Returns the default file for marks and notes. It is in the working folder if the platform has no data folder.
pub fn default_notes_path() -> PathBuf {
    let folder = match etcetera::choose_base_strategy() {
        Ok(folders) => folders.data_dir().join(APP_FOLDER),
        Err(_) => PathBuf::new(),
    };
    folder.join("notes.json")
}

/// Replaces a leading `~` with the home folder. Returns `None` if there is no `~` or no home folder.
fn expand_home(path: &Path) -> Option<PathBuf> {
    let relative = path.strip_prefix("~").ok()?;
    Some(std::env::home_dir()?.join(relative))
}

fn is_missing_file(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

/// Decodes the contents of the file at `path` from UTF-8 or UTF-16.
fn decode(bytes: Vec<u8>, path: &Path) -> anyhow::Result<String> {
    let text = dump::decode_unicode(bytes).map_err(|bytes| {
        let valid_prefix = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let before_nul = valid_prefix.split('\0').next().unwrap_or_default();
        anyhow!(
            "{}, line {}: its encoding is neither UTF-8 nor UTF-16, perhaps Windows-1252 or UTF-32: save it as UTF-8",
            path.display(),
            last_line_number(before_nul.as_bytes())
        )
    })?;

    // Old Mac editors end lines with a carriage return alone, which TOML does not accept.
    if text.contains('\n') {
        Ok(text)
    } else {
        Ok(text.replace('\r', "\n"))
    }
}

/// Returns the number of the line on which `prefix` ends, counting from 1.
fn last_line_number(prefix: &[u8]) -> usize {
    prefix.iter().filter(|&&byte| byte == b'\n').count() + 1
}

/// Deserializes a list of event fields. Rejects an empty list, and a name that looks like a misspelled field.
fn deserialize_field_names<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<String>, D::Error> {
    let names = Vec::<String>::deserialize(deserializer)?;
    if names.is_empty() {
        return Err(D::Error::custom("name at least one field"));
    }

    for name in &names {
        if let Some(absence) = Selector::parse(name).absence(RowKind::Event, &[])
            && absence.is_typo
        {
            return Err(D::Error::custom(absence.message));
        }
    }
    Ok(names)
}

/// Rewrites an error message of serde for the user.
///
/// An unknown key or value gets the closest valid one as a suggestion. An invalid value is never repeated, since it
/// may be a secret that was put in the wrong place.
fn rewrite_serde_message(message: &str) -> String {
    let expected = message
        .rsplit_once(", expected ")
        .map(|(_, expected)| expected);
    if message.starts_with("invalid ")
        && let Some(expected) = expected
    {
        let expected = expected
            .replace("a nonzero u32", "a whole number above 0")
            .replace("a nonzero usize", "a whole number above 0");
        return format!("expected {expected}");
    }

    // Serde puts backticks first around the word that was typed, and then around each valid one.
    let quoted_words: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let Some((&typed, valid_words)) = quoted_words.split_first() else {
        return message.into();
    };
    if matches!(typed, "secret" | "client_secret" | "token") {
        return "a secret does not belong in this file: use `secret_env`, `secret_file` or `secret_command`".into();
    }

    if message.starts_with("unknown ")
        && let Some(expected) = expected
    {
        let kind = if message.starts_with("unknown field") {
            "key"
        } else {
            "value"
        };
        let closest = text::most_similar(typed, valid_words.iter().copied()).unwrap_or_default();
        return format!("unknown {kind} `{typed}`: did you mean `{closest}`? Expected {expected}");
    }
    message.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    const SAMPLE: &str = include_str!("../../assets/config.toml");
    const SECRET: &str = "hunter2";

    /// Removes the `#` from a setting that is commented out. Prose has a space after its `#`, and stays a comment.
    fn uncomment(line: &str) -> &str {
        match line.strip_prefix('#') {
            Some(setting) if !setting.starts_with(' ') => setting,
            _ => line,
        }
    }

    #[track_caller]
    fn assert_rejected(text: &str, expected: &str) {
        let message = Config::parse(text).unwrap_err().message;
        assert!(message.contains(expected), "{text}: {message}");
        assert!(!message.contains(SECRET), "{text}: {message}");
    }

    #[test]
    fn the_sample_holds_the_defaults() {
        assert_eq!(Config::parse(SAMPLE), Ok(Config::default()));
    }

    #[test]
    fn the_samples_commented_settings_are_valid() {
        let lines: Vec<&str> = SAMPLE.lines().map(uncomment).collect();
        let config = Config::parse(&lines.join("\n")).unwrap();

        assert!(config.fallback_profile().is_some());
        assert!(!config.filters.is_empty());
        assert_ne!(config.keys, KeyOverrides::default());
    }

    #[test]
    fn a_misspelled_word_gets_the_closest_valid_one() {
        assert_rejected("colums = []", "did you mean `columns`");
        assert_rejected("theme = 'drak'", "did you mean `dark`");
        assert_rejected(
            "[findings]\nburst_subject = 3",
            "did you mean `burst_subjects`",
        );
        assert_rejected("[keys]\nqiut = ['x']", "did you mean `quit`");
    }

    #[test]
    fn an_unknown_key_binding_is_rejected() {
        assert_rejected("[keys]\nquit = ['hyper-x']", "`hyper-x` is not a key");
    }

    #[test]
    fn an_unknown_zone_is_rejected() {
        assert_rejected("zone = 'Mars'", "unknown time zone");
    }

    #[test]
    fn an_invalid_saved_filter_is_named() {
        assert_rejected("[filters]\nmine = '(a'", "the filter `mine`");
    }

    #[test]
    fn a_secret_in_a_profile_is_rejected_and_not_repeated() {
        let text = format!("[profiles.a]\ntenant = 'a'\nclient_secret = '{SECRET}'");
        assert_rejected(&text, "does not belong");
    }

    #[test]
    fn a_value_of_the_wrong_type_is_not_repeated() {
        assert_rejected(&format!("mouse = '{SECRET}'"), "expected a boolean");
    }
}
