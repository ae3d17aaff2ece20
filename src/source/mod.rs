//! Where events come from: files, a Verify tenant, a webhook or the demo.
//!
//! A *run* is one reading of a set of sources. Each source has a thread, and sends batches of events through a
//! [`Feed`]. Worker threads turn each batch into a *segment*, the store's columnar block of events. One [`Collector`]
//! receives the segments in the order in which they were sent, so the result does not depend on which worker is fastest.
//!
//! The events that a source held before the run began are its *history*, and those that arrive later are *live*. A run
//! that keeps waiting for live events is a *tail*.

mod bounded_store;
mod built;
mod collector;
pub mod demo;
pub mod dump;
mod feed;
pub mod list;
mod recent_fingerprints;
pub mod save;
mod status;
pub mod verify;
pub mod webhook;

pub use bounded_store::BoundedStore;
pub use collector::{Collector, RunBuilder, Update};
pub use feed::{Closed, Feed, Receipt};
pub use status::{Health, LoadStatus, Problem, ReadFile, SourceKind, SourceStatus};
