//! Events kept in ClickHouse. The server stores, sifts and counts; what an event means is decided only here.

mod client;
mod fault;
mod login;
mod read;
mod reply;
mod schema;
mod sql;
mod write;

pub use client::Client;
pub use fault::Fault;
pub use login::{Location, Login};
pub use read::{Archive, Scope};
pub use write::{Encoder, Insert, Writer};
