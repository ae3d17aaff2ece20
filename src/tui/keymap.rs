//! The one key table. Dispatch, the hint bar, help, the palette and the key reference all read it.

use super::{key::Press, place::Pane};
use crate::text;
use serde::Deserialize;
use std::collections::BTreeMap;

pub struct Spec {
    /// As the config file names it.
    pub name: &'static str,
    pub group: &'static str,
    pub about: &'static str,
    keys: &'static str,
    /// The panes whose hint bar shows it, and in which words.
    hints: &'static [(Pane, &'static str)],
}

macro_rules! table {
    ($($group:literal { $($action:ident $name:literal $keys:literal $about:literal $($pane:ident $hint:literal)*;)* })*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
        #[serde(try_from = "String")]
        pub enum Action { $($($action,)*)* }

        impl Action {
            pub const ALL: &[Action] = &[$($(Action::$action,)*)*];
        }

        const SPECS: &[Spec] = &[$($(Spec { name: $name, group: $group, about: $about, keys: $keys, hints: &[$((Pane::$pane, $hint)),*] },)*)*];
    };
}

table! {
    "Find" {
        EditFilter "filter" "/" "Edit the filter" List "filter" Facets "filter" Findings "filter";
        Open "open" "enter" "Open what is selected" List "detail" Chart "zoom" Facets "events" Subject "detail" Findings "events";
        Pause "pause" "space" "Pause or resume; collection goes on" List "pause";
        Keep "keep" "= +" "Keep only this value" Detail "only this" Facets "only this";
        Exclude "exclude" "-" "Exclude this value" Detail "not this" Facets "not this";
        ClearFilter "clear-filter" "ctrl-x" "Clear the filter";
        Zoom "zoom" "z" "Choose a span in the chart, and zoom to it";
        Span "span" "v" "Start or drop a span in the chart" Chart "span";
        GoToTime "go-to-time" "t" "Go to a time" Chart "go to time" Subject "go to";
        Older "older" "O" "Load older history from the tenant";
    }
    "Views" {
        ShowEvents "events" "1" "Events";
        ShowOverview "overview" "o 2" "Overview: facets and map";
        ShowSubject "subject" "s 3" "Subject: this person's history and state" List "subject";
        ShowFindings "findings" "f 4" "Findings";
        ShowProblems "problems" "! 5" "Problems, and the health of each source";
        Raw "raw" "r" "Raw JSON or decoded fields" Detail "raw";
        Fields "fields" "F" "Choose the columns, or the facets" Facets "fields";
        ToggleChart "chart" "H" "Hide or show the chart";
        ToggleMask "mask" "#" "Mask or unmask personal data";
        ToggleMouse "mouse" "T" "Leave the mouse to the terminal, or take it";
    }
    "Pivot" {
        Pivot "pivot" "p" "Choose a pivot from this event" List "pivot";
        SameConsent "same-consent" "c" "Events of the same consent";
        SameSubject "same-subject" "u" "Events of the same subject";
        SameClient "same-client" "C" "Events of the same client";
        SameAddress "same-address" "a" "Events from the same address";
        SameCorrelation "same-correlation" "i" "Events with the same correlation id";
        Neighbours "neighbours" "x" "This event among its neighbours, unfiltered";
    }
    "Evidence" {
        Copy "copy" "y" "Copy this value or event" Detail "copy" Problems "copy";
        CopyEvent "copy-event" "Y" "Copy the whole event";
        Mark "mark" "m" "Mark or unmark this event" List "mark";
        Note "note" "n" "Write a note on this event";
        ShowMarked "marked" "M" "List the marked events";
        Export "export" "e" "Export the listed events";
        ExportMarked "export-marked" "E" "Export the marked events";
        Report "report" "R" "Write a report on what is listed" Subject "report" List "report";
    }
    "Move" {
        Up "up" "up k" "Up; this stops following";
        Down "down" "down j" "Down";
        Left "left" "left h" "Earlier, or the facet to the left" Chart "move" Subject "time" Detail "event" Facets "facet";
        Right "right" "right l" "Later, or the facet to the right";
        PageUp "page-up" "pgup ctrl-b" "A page up";
        PageDown "page-down" "pgdn ctrl-f" "A page down";
        HalfPageUp "half-page-up" "ctrl-u" "Half a page up";
        HalfPageDown "half-page-down" "ctrl-d" "Half a page down";
        First "first" "g home" "To the first";
        Last "last" "G end" "To the last, and follow again";
        NextPane "next-pane" "tab" "Next pane";
        PreviousPane "previous-pane" "shift-tab" "Previous pane";
        Back "back" "esc" "Back to where you were";
    }
    "Program" {
        Palette "palette" ":" "Search these commands" List "commands";
        Help "help" "? f1" "Keys and filter examples";
        Redraw "redraw" "ctrl-l" "Redraw the screen";
        Suspend "suspend" "ctrl-z" "Suspend to the shell";
        Quit "quit" "q ctrl-c" "Quit";
    }
}

impl Action {
    pub fn spec(self) -> &'static Spec {
        &SPECS[self as usize]
    }

    pub fn hint(self, pane: Pane) -> Option<&'static str> {
        self.spec().hints.iter().find(|(own, _)| *own == pane).map(|&(_, hint)| hint)
    }
}

impl TryFrom<String> for Action {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        Self::ALL.iter().copied().find(|action| action.spec().name == name.replace('_', "-")).ok_or_else(
            || {
                let meant = text::closest(&name, SPECS.iter().map(|spec| spec.name)).unwrap_or_default();
                format!("there is no action `{name}`: did you mean `{meant}`?")
            },
        )
    }
}

/// The keys of one action in the config file.
#[derive(Debug, PartialEq, Deserialize)]
#[serde(try_from = "toml::Value")]
pub struct Presses(Vec<Press>);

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

pub type KeyOverrides = BTreeMap<Action, Presses>;

pub struct Keymap(Vec<(Press, Action)>);

impl Keymap {
    /// An action in `overrides` loses its usual keys, and takes its new ones from any other.
    pub fn new(overrides: &KeyOverrides) -> Self {
        let chosen = overrides
            .iter()
            .flat_map(|(&action, presses)| presses.0.iter().map(move |&press| (press, action)));
        let usual = Action::ALL.iter().filter(|action| !overrides.contains_key(action));
        let usual = usual.flat_map(|&action| {
            action.spec().keys.split(' ').filter_map(move |key| Some((key.parse().ok()?, action)))
        });
        let mut taken = foldhash::HashSet::default();
        Self(chosen.chain(usual).filter(|&(press, _)| taken.insert(press)).collect())
    }

    pub fn action(&self, press: Press) -> Option<Action> {
        self.0.iter().find(|(own, _)| *own == press).map(|&(_, action)| action)
    }

    pub fn keys(&self, action: Action) -> Vec<String> {
        self.0.iter().filter(|(_, own)| *own == action).map(|(press, _)| press.to_string()).collect()
    }

    /// What to press for `action`; through the palette if it has no key.
    pub fn key(&self, action: Action) -> String {
        match self.keys(action).into_iter().next().as_deref() {
            Some("left") => "←".into(),
            Some("right") => "→".into(),
            Some(key) => key.into(),
            None => format!(":{}", action.spec().name),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_usual_key_is_valid_and_has_one_action() {
        let keymap = Keymap::new(&KeyOverrides::new());
        for action in Action::ALL {
            assert_eq!(keymap.keys(*action).join(" ").to_lowercase(), action.spec().keys.to_lowercase());
        }
    }

    #[test]
    fn a_chosen_key_is_taken_from_its_usual_action() {
        let keymap = Keymap::new(&toml::from_str("quit = 'm'").unwrap());
        assert_eq!(keymap.action("m".parse().unwrap()), Some(Action::Quit));
        assert_eq!((keymap.action("q".parse().unwrap()), keymap.key(Action::Mark)), (None, ":mark".into()));
    }
}
