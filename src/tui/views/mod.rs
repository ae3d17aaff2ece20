//! What fills the screen. Each view holds its state, its actions, its questions and its drawing.

pub mod events;
mod findings;
mod overview;
mod problems;
mod state;
mod subject;

use super::component::Tab;

/// In the order in which they stand on the screen.
pub static TABS: &[&Tab] = &[
    &events::TAB,
    &overview::TAB,
    &subject::TAB,
    &findings::TAB,
    &problems::TAB,
    &state::TAB,
];
