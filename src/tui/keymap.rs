//! Maps keys to actions and back, after the config file's overrides have been applied to the defaults.
//!
//! A key triggers at most one action. An action may be left without a key, and is then still in the command palette.

use super::{action::KeyAction, key::KeyPress};
use std::collections::BTreeMap;

struct KeyBinding {
    press: KeyPress,
    action: KeyAction,
}

/// The key bindings of this run.
pub struct Keymap {
    /// Every action, in the order in which the help lists them.
    pub actions: Vec<KeyAction>,
    bindings: Vec<KeyBinding>,
}

impl Keymap {
    /// Binds each of `actions` to its default keys, or to its keys in `overrides`.
    ///
    /// An action in `overrides` loses its default keys, and takes its new ones away from any other action.
    pub fn new(actions: Vec<KeyAction>, overrides: &BTreeMap<KeyAction, Vec<KeyPress>>) -> Self {
        let mut bindings = Vec::new();
        for (&action, presses) in overrides {
            bindings.extend(presses.iter().map(|&press| KeyBinding { press, action }));
        }
        for &action in &actions {
            if !overrides.contains_key(&action) {
                bindings.extend(default_presses(action).map(|press| KeyBinding { press, action }));
            }
        }

        // The first binding of a key wins, and the overrides come first.
        let mut bound_keys = foldhash::HashSet::default();
        bindings.retain(|binding| bound_keys.insert(binding.press));
        Self { actions, bindings }
    }

    /// Returns the action that `press` triggers, if it is bound.
    pub fn action(&self, press: KeyPress) -> Option<KeyAction> {
        self.bindings
            .iter()
            .find(|binding| binding.press == press)
            .map(|binding| binding.action)
    }

    /// Returns the keys that trigger `action`, as the config file spells them.
    pub fn keys(&self, action: KeyAction) -> Vec<String> {
        self.bindings
            .iter()
            .filter(|binding| binding.action == action)
            .map(|binding| binding.press.to_string())
            .collect()
    }

    /// Returns what to press for `action`: its first key, or `:name` for the command palette if it has none.
    pub fn key_label(&self, action: KeyAction) -> String {
        match self.keys(action).first().map(String::as_str) {
            Some("left") => "←".into(),
            Some("right") => "→".into(),
            Some(key) => key.into(),
            None => format!(":{}", action.spec().name),
        }
    }
}

fn default_presses(action: KeyAction) -> impl Iterator<Item = KeyPress> {
    let keys = action.spec().keys.split(' ');
    keys.filter_map(|key| key.parse().ok())
}
