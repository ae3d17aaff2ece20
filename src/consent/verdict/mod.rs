//! Turns replayed histories into records, each with a verdict and the doubts that could overturn it.
//!
//! A *record* is one consent at one instant, and reports only what its own events say. Its *verdict* also weighs the
//! other events: a grant is `granted` only if nothing casts *doubt* on it, and is otherwise `unsure`. The rules prefer
//! a needless `unsure` to a wrong `granted`.
//!
//! - [`record`] and [`doubt`] define the results, and [`basis`] the question.
//! - [`assess`] builds one person's records and verdicts, with the [`objections`] from their other events.
//! - [`population`] does that for many people, in parallel.
//! - [`difference`] compares two instants, and [`later`] looks for changes just after the one that was asked about.
//! - [`check`] combines a person's records into one verdict on one use of their data.

pub(super) mod assess;
pub(super) mod basis;
pub mod check;
pub(super) mod difference;
pub(super) mod doubt;
pub(super) mod later;
mod objections;
pub(super) mod population;
pub(super) mod record;
