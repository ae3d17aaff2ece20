//! Events kept in ClickHouse. The server stores, sifts and counts; what an event means is decided only here.

mod client;
mod fault;
mod login;
mod read;
mod reply;
mod schema;
mod sql;
mod write;

pub use client::ClickHouseClient;
pub use fault::ArchiveError;
pub use login::{ArchiveLocation, ArchiveLogin};
pub use read::{Archive, ArchiveScope};
pub use write::{ArchiveWriter, Encoder, Insert};
