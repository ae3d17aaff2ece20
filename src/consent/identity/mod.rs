//! Whose event each one is, and which tenant, purpose and consent it is about.

pub mod attribution;
pub mod catalog;
pub mod facts;
pub mod hash;
pub mod headcount;
pub mod names;
pub mod people;
pub mod person;
pub mod subject;
