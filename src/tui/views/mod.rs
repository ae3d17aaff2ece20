//! The views, each of which fills the screen under one tab.
//!
//! A view keeps its state, key handling and drawing together. It never queries the back end directly,
//! since that would block the screen. It requests answers to *questions* before each frame, and draws
//! whatever has arrived.

pub mod events;
pub(super) mod findings;
mod overview;
pub(super) mod problems;
mod state;
pub(super) mod subject;

use super::component::Tab;

/// The tabs, in the order in which they appear on the screen.
pub static TABS: &[&Tab] = &[
    &events::TAB,
    &overview::TAB,
    &subject::TAB,
    &findings::TAB,
    &problems::TAB,
    &state::TAB,
];
