//! Tracks the views, which of them is shown, and the history of screens that Esc goes back through.
//!
//! A saved screen is a copy of every view together with the scope, which is the filter and any pinned events. Copying
//! all of it is simpler than recording how to undo each change, and views are small.

use crate::tui::{component::View, shared::ViewScope, views::TABS};

/// The index of the view that lists events. The UI starts there, and the other views lead to it.
pub const HOME: usize = 0;

/// A screen that Esc can return to.
pub struct SavedScreen {
    scope: ViewScope,
    views: Vec<Box<dyn View>>,
    shown_index: usize,
}

impl SavedScreen {
    /// Returns the text of the filter that applied on this screen.
    pub fn filter_text(&self) -> &str {
        &self.scope.filter.text
    }
}

/// The current views and the saved screens.
pub struct Navigation {
    /// One view for each of [`TABS`], in the same order.
    pub views: Vec<Box<dyn View>>,
    pub shown_index: usize,
    /// The saved screens, oldest first.
    history: Vec<SavedScreen>,
}

fn new_views() -> Vec<Box<dyn View>> {
    TABS.iter().map(|tab| (tab.new)()).collect()
}

impl Navigation {
    /// Starts at the event list, with an empty history.
    pub fn new() -> Self {
        Self {
            views: new_views(),
            shown_index: HOME,
            history: Vec::new(),
        }
    }

    /// Returns the shown view.
    pub fn view(&self) -> &dyn View {
        &*self.views[self.shown_index]
    }

    /// Returns the shown view.
    pub fn view_mut(&mut self) -> &mut dyn View {
        &mut *self.views[self.shown_index]
    }

    /// Returns a copy of the current screen, without adding it to the history.
    pub fn save(&self, scope: &ViewScope) -> SavedScreen {
        SavedScreen {
            scope: scope.clone(),
            views: self.views.iter().map(|view| view.clone_view()).collect(),
            shown_index: self.shown_index,
        }
    }

    /// Makes `screen` the one that Esc returns to next.
    pub fn push_history(&mut self, screen: SavedScreen) {
        self.history.push(screen);
    }

    /// Restores the views of `screen`, and returns its scope for the caller to apply.
    pub fn restore(&mut self, screen: SavedScreen) -> ViewScope {
        self.views = screen.views;
        self.shown_index = screen.shown_index;
        screen.scope
    }

    /// Restores the last saved screen, and returns its scope.
    ///
    /// If the history is empty, this shows the event list and returns the scope of all events.
    pub fn go_back(&mut self) -> ViewScope {
        if let Some(screen) = self.history.pop() {
            return self.restore(screen);
        }
        self.shown_index = HOME;
        ViewScope::default()
    }

    /// Returns whether Esc leads anywhere.
    pub fn can_go_back(&self) -> bool {
        !self.history.is_empty() || self.view().can_go_back()
    }

    /// Shows `home` as the event list, and resets the other views. The history stays.
    pub fn reset_views(&mut self, home: Box<dyn View>) {
        self.views = new_views();
        self.views[HOME] = home;
        self.shown_index = HOME;
    }
}
