//! What events add up to: histories, states, charts and findings. No input or output.
//!
//! The replay goes in steps. [`attribution`](identity::attribution) says whose each event is, [`people`](identity::people) reads the [`facts`](identity::facts) of some people
//! at a time, and [`person`](identity::person) sorts a person's events into the [`history`] of each consent. A walk through one changes
//! its [`terms`], with [`ties`] put in order. [`replay`] makes a [`record`] of that, and adds the doubts that
//! the person's other events ([`objections`]) and everyone's ([`catalog`](identity::catalog)) raise.

pub mod identity;
pub mod replay;
pub mod timeline;
pub mod verdict;

pub use identity::{
    catalog::{ACCESS, ATTRIBUTE, Catalog, Nameable, PURPOSE, Reference},
    facts::REPLAYED_FIELDS,
    hash::whole_number,
    headcount::{Headcount, count_people},
    people::{People, Population},
    person::Person,
};
pub use replay::{AnyVersion, Basis, Replay, Share, by_deciding_event, later::later_changes};
pub use timeline::{
    event_diffs::{DerivedDiffs, Diff, DiffSource, needs_history},
    lanes::{Lane, lanes},
    standing::{Standing, Timeline},
};
pub use verdict::{
    difference::{Difference, differences},
    doubt::{Doubt, DoubtKind, Verdict},
    record::Record,
};

#[cfg(test)]
mod tests;
