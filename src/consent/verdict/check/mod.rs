//! Decides whether each person on a list has granted one purpose. An *entry* is one name on that list.
//!
//! [`list`] finds the people whom the entries name, and [`judge`] turns one person's records into a verdict.

mod judge;
mod list;

pub use judge::{Judge, Judgement, RecordsOutcome, VerdictChange, WantedUse};
pub use list::{Fit, FitBy, NameList};
