//! The `[keys]` table of the config file.

use super::{
    action::{ActionSpec, KeyAction},
    key::Press,
    keymap::Keymap,
    views::TABS,
};
use crate::text;
use serde::Deserialize;
use std::collections::BTreeMap;

/// The key table, with the action of each tab at the start of its group.
fn all_actions() -> Vec<KeyAction> {
    let mut actions = KeyAction::TABLE.to_vec();
    let place = actions
        .iter()
        .take_while(|action| action.spec().group != ActionSpec::VIEWS)
        .count();
    actions.splice(place..place, TABS.iter().map(|tab| tab.action()));
    actions
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(try_from = "String")]
struct NamedAction(KeyAction);

impl TryFrom<String> for NamedAction {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let actions = all_actions();
        actions
            .iter()
            .find(|action| action.spec().name == name.replace('_', "-"))
            .copied()
            .map(Self)
            .ok_or_else(|| {
                let meant = text::closest(&name, actions.iter().map(|action| action.spec().name))
                    .unwrap_or_default();
                format!("there is no action `{name}`: did you mean `{meant}`?")
            })
    }
}

/// The keys of one action in the config file.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
struct Presses(Vec<Press>);

impl TryFrom<toml::Value> for Presses {
    type Error = String;

    fn try_from(value: toml::Value) -> Result<Self, String> {
        let press = |value: &toml::Value| value.as_str().ok_or("write each key in quotes")?.parse();
        value
            .as_array()
            .map_or(std::slice::from_ref(&value), Vec::as_slice)
            .iter()
            .map(press)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}

#[derive(Debug, Default, PartialEq, Deserialize)]
pub struct KeyOverrides(BTreeMap<NamedAction, Presses>);

impl KeyOverrides {
    pub fn keymap(&self) -> Keymap {
        let chosen = self
            .0
            .iter()
            .map(|(action, presses)| (action.0, presses.0.clone()))
            .collect();
        Keymap::new(all_actions(), &chosen)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_key_is_valid_and_has_one_action() {
        let keymap = KeyOverrides::default().keymap();
        for action in &keymap.actions {
            assert_eq!(
                keymap.keys(*action).join(" ").to_lowercase(),
                action.spec().keys.to_lowercase()
            );
        }
    }

    #[test]
    fn a_chosen_key_is_taken_from_its_usual_action() {
        let keymap = toml::from_str::<KeyOverrides>("quit = 'm'")
            .unwrap()
            .keymap();
        assert_eq!(keymap.action("m".parse().unwrap()), Some(KeyAction::Quit));
        assert_eq!(
            (
                keymap.action("q".parse().unwrap()),
                keymap.key(KeyAction::Mark)
            ),
            (None, ":mark".into())
        );
    }
}
