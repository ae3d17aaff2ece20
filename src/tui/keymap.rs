//! Which key does what in this run.

use super::{action::KeyAction, key::Press};
use std::collections::BTreeMap;

pub struct Keymap {
    /// In the order in which they are listed.
    pub actions: Vec<KeyAction>,
    bindings: Vec<(Press, KeyAction)>,
}

impl Keymap {
    /// An action in `chosen` loses its usual keys, and takes its new ones from any other.
    pub fn new(actions: Vec<KeyAction>, chosen: &BTreeMap<KeyAction, Vec<Press>>) -> Self {
        let mut bindings: Vec<(Press, KeyAction)> = Vec::new();
        for (&action, presses) in chosen {
            bindings.extend(presses.iter().map(|&press| (press, action)));
        }
        for &action in actions.iter().filter(|action| !chosen.contains_key(action)) {
            bindings.extend(
                action
                    .spec()
                    .keys
                    .split(' ')
                    .filter_map(|key| Some((key.parse().ok()?, action))),
            );
        }
        let mut taken = foldhash::HashSet::default();
        bindings.retain(|&(press, _)| taken.insert(press));
        Self { actions, bindings }
    }

    pub fn action(&self, press: Press) -> Option<KeyAction> {
        self.bindings
            .iter()
            .find(|(own, _)| *own == press)
            .map(|&(_, action)| action)
    }

    pub fn keys(&self, action: KeyAction) -> Vec<String> {
        self.bindings
            .iter()
            .filter(|(_, own)| *own == action)
            .map(|(press, _)| press.to_string())
            .collect()
    }

    /// The action that the config file knows as `name`.
    pub fn named(&self, name: &str) -> Option<KeyAction> {
        self.actions
            .iter()
            .copied()
            .find(|action| action.spec().name == name)
    }

    pub fn key_named(&self, name: &str) -> String {
        self.named(name)
            .map(|action| self.key(action))
            .unwrap_or_default()
    }

    /// What to press for `action`; through the palette if it has no key.
    pub fn key(&self, action: KeyAction) -> String {
        match self.keys(action).into_iter().next().as_deref() {
            Some("left") => "←".into(),
            Some("right") => "→".into(),
            Some(key) => key.into(),
            None => format!(":{}", action.spec().name),
        }
    }
}
