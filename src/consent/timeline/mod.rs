//! Follows consents over time, where [`verdict`](super::verdict) answers for a single instant.
//!
//! - [`standing`] reduces one consent's history to a timeline of granted, refused and other periods.
//! - [`lanes`] puts one person's timelines side by side, and marks where their other events cast doubt on a grant.
//! - [`event_diffs`] shows what one event changed, from its history if the event itself does not say.
//!
//! All of this is for display. No verdict depends on it.

pub mod event_diffs;
pub mod lanes;
pub mod standing;
