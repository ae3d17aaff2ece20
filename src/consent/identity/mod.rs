//! Decides whose event each one is, and which tenant, purpose and consent it is about.
//!
//! A *tenant* is one Verify installation, and a *subject* is the person whom a consent is about, identified by a UID.
//! People, purposes and consents are all kept apart by tenant. Exports often omit some of these fields, or have a
//! name where others have an id, so identity has to be inferred from all the events together:
//!
//! - [`catalog`] summarizes everyone's events: which names go with which ids, and the versions of each purpose.
//! - [`facts`] reads the fields that the rules need from each event, with ids and names as [`hash`]es.
//! - [`attribution`] assigns every event to an [`owner`], including those that lack a tenant or a subject.
//! - [`people`] groups the events by owner, in parallel, and yields one [`person`] at a time.
//! - [`subject`] goes the other way, from a name that the user typed to the people whom it may mean.

mod attribution;
pub mod catalog;
pub(super) mod citation;
pub mod data_use;
pub mod facts;
pub mod hash;
pub(super) mod headcount;
pub(super) mod nameable;
mod names;
mod owner;
pub mod people;
pub mod person;
pub mod subject;
