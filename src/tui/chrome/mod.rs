//! The lines at the edges of the screen, which every view has around it.

mod completion;
pub mod filter_bar;
mod filter_menu;
pub mod hints;
pub mod notices;
pub mod status;
pub mod tabs;
