//! How each kind of answer becomes rows.

pub mod alert;
pub mod columns;
pub mod counts;
pub mod difference;
pub mod events;
pub mod findings;
pub mod state;
