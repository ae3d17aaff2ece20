//! The chrome: the lines at the edges of the screen that surround every view.
//!
//! From top to bottom these are the status line, the filter bar, any notices, the tabs and, below the view, the key
//! hints. Only the filter bar has state. The other parts are drawn from the app's shared state on every frame.

mod completion;
pub mod filter_bar;
mod filter_draft;
mod filter_menu;
pub mod hints;
pub mod notices;
pub mod status;
pub mod tabs;
