//! Where events come from. Each source runs on its own thread and sends batches through a [`Feed`].

mod bounded_store;
mod built;
mod collector;
pub mod demo;
pub mod dump;
mod feed;
pub mod list;
mod recent_prints;
pub mod save;
mod status;
pub mod verify;
pub mod webhook;

pub use bounded_store::BoundedStore;
pub use collector::{Collector, Run, Update};
pub use feed::{Closed, Feed, Receipt};
pub use status::{Health, LoadStatus, Problem, ReadFile, SourceKind, SourceStatus};
