//! Works out from events where each consent stands, and how sure that is. It does no input or output.
//!
//! `docs/verdicts.md` has the rules. The code applies them in steps, each of which builds on those before it:
//!
//! 1. [`identity`] decides whose each event is, and groups the events into a [`Person`].
//! 2. [`replay`] sorts a person's events into the history of each consent, and applies each history in order to find
//!    the consent's terms: its state, start, end and purpose version.
//! 3. [`verdict`] turns the terms at one instant into a [`Record`], and weighs the other events to give it a
//!    [`Verdict`] and its [`Doubt`]s.
//! 4. [`timeline`] follows consents over time, for charts and for showing what each event changed.
//!
//! Two principles hold throughout. The order of the input never changes an answer. And where the events cannot
//! decide, the answer is "unsure" and never a guess, since a wrong "granted" is the worst possible result.

pub mod identity;
mod replay;
mod timeline;
pub mod verdict;

pub use identity::{
    catalog::Catalog,
    facts::REPLAYED_FIELDS,
    hash::parse_whole_number,
    headcount::{Headcount, count_people},
    nameable::{ACCESS, ATTRIBUTE, Nameable, PURPOSE, Reference},
    people::{People, Population},
    person::Person,
};
pub use replay::consents::Consents;
pub use timeline::{
    event_diffs::{DerivedDiffs, Diff, DiffSource, needs_history},
    lanes::{Lane, lanes},
    standing::{Standing, StandingPeriod, Timeline},
};
pub use verdict::{
    basis::{AnyVersion, Basis},
    difference::{Difference, differences},
    doubt::{Doubt, DoubtKind, Verdict},
    later::later_changes,
    population::{Replay, ReplayShare, sort_by_deciding_event},
    record::Record,
};

#[cfg(test)]
mod tests;
