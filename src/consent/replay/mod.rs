//! Replays one person's events to find the terms of each of their consents.
//!
//! A *history* is the successful events of one consent. Its *terms* are what those add up to: a state, a start, an
//! end and a purpose version. An event is *whole* if it describes the entire consent, and otherwise *sparse*.
//!
//! - [`consents`] sorts a person's events into histories, and sets aside those that belong in none.
//! - [`deletions`] finds the history for a deletion that has no consent id.
//! - [`history`] walks through one history up to an instant.
//! - [`effect`] reads what one event sets, and [`terms`] applies that.
//! - [`ties`] orders the events that share an instant.
//!
//! Where tied events cannot be ordered, the replay does not pick one result and forget the rest. It goes on with the
//! least permissive, and keeps the others as alternatives for the [`verdict`](super::verdict) to weigh.

pub mod consents;
pub mod deletions;
mod effect;
pub mod history;
mod term_values;
pub mod terms;
mod ties;
