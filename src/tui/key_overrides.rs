//! Parses the `[keys]` table of the config file, which gives actions other keys than their defaults.
//!
//! Names and keys are checked during deserialization, so that an error can point to its line in the file.

use super::{
    action::{ActionSpec, KeyAction},
    key::KeyPress,
    keymap::Keymap,
    views::TABS,
};
use crate::text;
use serde::Deserialize;
use std::collections::BTreeMap;

/// Returns every action in the order of the help. Those that show a view come first in the group of views.
fn all_actions() -> Vec<KeyAction> {
    let mut actions = KeyAction::TABLE.to_vec();
    let views_start = actions
        .iter()
        .take_while(|action| action.spec().group != ActionSpec::VIEWS_GROUP)
        .count();
    let show_actions = TABS.iter().map(|tab| tab.action());
    actions.splice(views_start..views_start, show_actions);
    actions
}

/// An action that is deserialized from its name, in which `_` may stand for `-`.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
struct NamedAction(KeyAction);

impl TryFrom<String> for NamedAction {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let actions = all_actions();
        let hyphenated = name.replace('_', "-");
        if let Some(&action) = actions
            .iter()
            .find(|action| action.spec().name == hyphenated)
        {
            return Ok(Self(action));
        }

        let names = actions.iter().map(|action| action.spec().name);
        let suggestion = text::most_similar(&name, names).unwrap_or_default();
        Err(format!(
            "there is no action `{name}`: did you mean `{suggestion}`?"
        ))
    }
}

/// The keys of one action, which are deserialized from one string or from an array of strings.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
struct ConfiguredKeys(Vec<KeyPress>);

impl TryFrom<toml::Value> for ConfiguredKeys {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let values = match value {
            toml::Value::Array(values) => values,
            single => vec![single],
        };

        let mut presses = Vec::new();
        for value in values {
            let text = value.as_str().ok_or("write each key in quotes")?;
            presses.push(text.parse()?);
        }
        Ok(Self(presses))
    }
}

/// The keys that the config file assigns, by action.
#[derive(Debug, Default, PartialEq, Deserialize)]
pub struct KeyOverrides(BTreeMap<NamedAction, ConfiguredKeys>);

impl KeyOverrides {
    /// Returns the default key bindings with these overrides applied.
    pub fn keymap(&self) -> Keymap {
        let Self(configured) = self;
        let overrides = configured
            .iter()
            .map(|(NamedAction(action), ConfiguredKeys(presses))| (*action, presses.clone()))
            .collect();
        Keymap::new(all_actions(), &overrides)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keymap_that_quits_with_m() -> Keymap {
        let overrides: KeyOverrides = toml::from_str("quit = 'm'").unwrap();
        overrides.keymap()
    }

    #[test]
    fn every_default_key_is_valid_and_has_one_action() {
        let keymap = KeyOverrides::default().keymap();
        for action in &keymap.actions {
            assert_eq!(
                keymap.keys(*action).join(" ").to_lowercase(),
                action.spec().keys.to_lowercase()
            );
        }
    }

    #[test]
    fn a_configured_key_is_taken_from_its_default_action() {
        let keymap = keymap_that_quits_with_m();
        assert_eq!(keymap.action("m".parse().unwrap()), Some(KeyAction::Quit));
        assert_eq!(keymap.key_label(KeyAction::Mark), ":mark");
    }

    #[test]
    fn a_configured_action_loses_its_default_keys() {
        let keymap = keymap_that_quits_with_m();
        assert_eq!(keymap.action("q".parse().unwrap()), None);
    }
}
