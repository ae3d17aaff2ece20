//! How consents changed over time.

pub mod event_diffs;
pub mod lanes;
pub mod standing;
