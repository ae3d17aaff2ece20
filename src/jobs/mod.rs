//! The use cases that the command line and the terminal UI share.
//!
//! - [`check`] gives a verdict on each row of a list of people, such as the recipients of a mail.
//! - [`export`] writes the events that match a filter.
//! - [`findings`] looks for suspicious patterns, such as a withdrawal that failed.
//! - [`repair`] lists the consents that a burst of changes overwrote, with their earlier states.
//! - [`report`] writes the evidence about a person or an incident as one document.

pub mod check;
pub mod export;
pub mod findings;
pub mod repair;
pub mod report;
