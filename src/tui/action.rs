//! Lists every action that a key can trigger, with its default keys and its description.
//!
//! Key dispatch, the hint bar, the help, the command palette and `docs/keys.md` all read this one table, so they cannot
//! disagree. The actions that show a view are not listed here: each view declares its own with its tab.

/// A page is taken to have at least this many lines, so that half a page is never zero.
const MIN_PAGE_LINES: u16 = 2;

/// Describes one action.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ActionSpec {
    /// The action's name in the config file and the command palette.
    pub name: &'static str,
    /// The heading under which the help lists it.
    pub group: &'static str,
    /// A short description for the help and the command palette.
    pub about: &'static str,
    /// The default keys, separated by spaces.
    pub keys: &'static str,
}

impl ActionSpec {
    /// The group of the actions that show a view or change its appearance.
    pub const VIEWS_GROUP: &str = "Views";

    /// Describes the action that shows a view.
    pub const fn for_view(name: &'static str, keys: &'static str, about: &'static str) -> Self {
        Self {
            name,
            group: Self::VIEWS_GROUP,
            about,
            keys,
        }
    }
}

/// Defines [`KeyAction`] from groups of rows of the form `Variant "name" "default keys" "description";`.
macro_rules! key_actions {
    ($($group:literal { $($action:ident $name:literal $keys:literal $about:literal;)* })*) => {
        /// Something that the user can do with a key, a click or the command palette.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
        pub enum KeyAction {
            $($($action,)*)*
            /// Shows the view whose tab has this spec.
            Show(&'static ActionSpec),
        }

        impl KeyAction {
            /// Every action except those that show a view, in the order of the table.
            pub const TABLE: &[KeyAction] = &[$($(KeyAction::$action,)*)*];

            /// Returns the action's name, group, description and default keys.
            pub fn spec(self) -> &'static ActionSpec {
                match self {
                    $($(Self::$action => &ActionSpec {
                        name: $name,
                        group: $group,
                        about: $about,
                        keys: $keys,
                    },)*)*
                    Self::Show(spec) => spec,
                }
            }
        }
    };
}

key_actions! {
    "Find" {
        EditFilter "filter" "/" "Edit the filter";
        Open "open" "enter" "Open what is selected";
        Pause "pause" "space" "Pause or resume; collection goes on";
        Keep "keep" "= +" "Keep only this value";
        Exclude "exclude" "-" "Exclude this value";
        ClearFilter "clear-filter" "ctrl-x" "Clear the filter";
        Search "search" "\\" "Search the list, without hiding the other events";
        NextMatch "next-match" "]" "To the search's next match";
        PreviousMatch "previous-match" "[" "To the search's previous match";
        Zoom "zoom" "z" "Choose a span in the chart, and zoom to it";
        Span "span" "v" "Start or drop a span in the chart";
        GoToTime "go-to-time" "t" "Go to a time";
        Older "older" "O" "Load older history from the tenant";
    }
    "Views" {
        Raw "raw" "r" "Raw JSON or decoded fields";
        Fields "fields" "F" "Choose the columns, or the facets";
        Sort "sort" "S" "Sort the list by a column";
        Fold "fold" "Z" "Fold or unfold this section of the detail";
        Compare "compare" "P" "Pin this event, to compare others with it";
        GrowDetail "grow-detail" "<" "Give the detail more room";
        ShrinkDetail "shrink-detail" ">" "Give the detail less room";
        ToggleChart "chart" "H" "Hide or show the chart";
        ToggleMask "mask" "#" "Mask or unmask personal data";
        ToggleMouse "mouse" "T" "Leave the mouse to the terminal, or take it";
    }
    "Pivot" {
        Pivot "pivot" "p" "Choose a pivot from this event";
        SameConsent "same-consent" "c" "Events of the same consent";
        SameSubject "same-subject" "u" "Events of the same subject";
        SameClient "same-client" "C" "Events of the same client";
        SameAddress "same-address" "a" "Events from the same address";
        SameCorrelation "same-correlation" "i" "Events with the same correlation id";
        Neighbours "neighbours" "x" "This event among its neighbours, unfiltered";
    }
    "Evidence" {
        Copy "copy" "y" "Copy this value or event";
        CopyEvent "copy-event" "Y" "Copy the whole event";
        Mark "mark" "m" "Mark or unmark this event";
        Note "note" "n" "Write a note on this event";
        ShowMarked "marked" "M" "List the marked events";
        Export "export" "e" "Export the listed events";
        ExportMarked "export-marked" "E" "Export the marked events";
        Report "report" "R" "Write a report on what is listed";
        RepairList "repair-list" "D" "Export the repair list of this burst";
        CheckList "check-list" "L" "Check a list of people against a purpose";
        CopyCommand "copy-command" "V" "Copy the command that reopens this view";
    }
    "Move" {
        Up "up" "up k" "Up; this stops following";
        Down "down" "down j" "Down";
        Left "left" "left h" "Earlier, or the facet to the left";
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
        Palette "palette" ":" "Search these commands";
        Help "help" "? f1" "Keys and filter examples";
        Redraw "redraw" "ctrl-l" "Redraw the screen";
        Suspend "suspend" "ctrl-z" "Suspend to the shell";
        Quit "quit" "q ctrl-c" "Quit";
    }
}

impl KeyAction {
    /// Returns how many lines the action moves the cursor down in a pane of `page` lines. Up is negative.
    ///
    /// `None` means that the action is not a vertical movement.
    pub fn line_delta(self, page: u16) -> Option<isize> {
        let page = page.max(MIN_PAGE_LINES) as isize;
        Some(match self {
            Self::Up => -1,
            Self::Down => 1,
            Self::PageUp => -page,
            Self::PageDown => page,
            Self::HalfPageUp => -page / 2,
            Self::HalfPageDown => page / 2,
            Self::First => isize::MIN,
            Self::Last => isize::MAX,
            _ => return None,
        })
    }

    /// Returns -1 for an action that steps to the left or to the previous pane or match, and 1 for any other.
    pub fn direction(self) -> isize {
        if matches!(self, Self::Left | Self::PreviousPane | Self::PreviousMatch) {
            -1
        } else {
            1
        }
    }
}
