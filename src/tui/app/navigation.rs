//! The views, which of them is shown, and the earlier places that Esc goes back to.

use crate::tui::{component::View, shared::ViewScope, views::TABS};

/// The view that lists events, where the screen starts and to which the others lead.
pub const HOME: usize = 0;

pub struct SavedScreen {
    scope: ViewScope,
    views: Vec<Box<dyn View>>,
    shown: usize,
}

impl SavedScreen {
    pub fn filter_text(&self) -> &str {
        &self.scope.filter.text
    }
}

pub struct Navigation {
    /// One for each of [`TABS`].
    pub views: Vec<Box<dyn View>>,
    pub shown: usize,
    trail: Vec<SavedScreen>,
}

fn new_views() -> Vec<Box<dyn View>> {
    TABS.iter().map(|tab| (tab.new)()).collect()
}

impl Navigation {
    pub fn new() -> Self {
        Self {
            views: new_views(),
            shown: HOME,
            trail: Vec::new(),
        }
    }

    pub fn view(&self) -> &dyn View {
        &*self.views[self.shown]
    }

    pub fn view_mut(&mut self) -> &mut dyn View {
        &mut *self.views[self.shown]
    }

    pub fn here(&self, scope: &ViewScope) -> SavedScreen {
        SavedScreen {
            scope: scope.clone(),
            views: self.views.iter().map(|view| view.clone_view()).collect(),
            shown: self.shown,
        }
    }

    pub fn remember(&mut self, place: SavedScreen) {
        self.trail.push(place);
    }

    /// Gives the scope that goes with `place`.
    pub fn return_to(&mut self, place: SavedScreen) -> ViewScope {
        (self.views, self.shown) = (place.views, place.shown);
        place.scope
    }

    /// Gives the scope of the place before this one; where there is none, that of every event.
    pub fn back(&mut self) -> ViewScope {
        self.shown = HOME;
        self.trail
            .pop()
            .map(|place| self.return_to(place))
            .unwrap_or_default()
    }

    pub fn can_go_back(&self) -> bool {
        !self.trail.is_empty() || self.view().can_go_back()
    }

    pub fn start_afresh(&mut self, home: Box<dyn View>) {
        (self.views, self.shown) = (new_views(), HOME);
        self.views[HOME] = home;
    }
}
