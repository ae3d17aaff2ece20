//! What events add up to: histories, states, charts and findings. No input or output.
//!
//! The replay goes in steps. [`attribution`] says whose each event is, [`people`] reads the [`facts`] of some people
//! at a time, and [`person`] sorts a person's events into the [`history`] of each consent. A walk through one changes
//! its [`terms`], with [`ties`] put in order. [`replay`] makes a [`record`] of that, and adds the doubts that
//! the person's other events ([`objections`]) and everyone's ([`catalog`]) raise.

mod attribution;
mod catalog;
pub mod check;
mod counts;
mod deletions;
mod difference;
mod diffs;
mod doubt;
mod facts;
pub mod findings;
mod headcount;
mod histogram;
mod history;
mod identity;
mod lanes;
mod later;
mod names;
mod objections;
mod people;
mod person;
mod record;
mod replay;
pub mod subject;
mod terms;
mod ties;
mod timeline;
pub mod watch;

pub use catalog::{ACCESS, ATTRIBUTE, Catalog, Nameable, PURPOSE, Reference};
pub use counts::{Counted, Counts, Grouping, Interval};
pub use difference::{Difference, differences};
pub use diffs::{DerivedDiffs, Diff, DiffSource, needs_history};
pub use doubt::{Doubt, DoubtKind, Verdict};
pub use facts::REPLAYED_FIELDS;
pub use headcount::{Headcount, count_people};
pub use histogram::{Bucket, Histogram};
pub use identity::whole_number;
pub use lanes::{Lane, lanes};
pub use later::later_changes;
pub use people::{People, Population};
pub use person::Person;
pub use record::Record;
pub use replay::{AnyVersion, Basis, Replay, Share, by_deciding_event};
pub use timeline::{Standing, Timeline};

#[cfg(test)]
mod tests;
