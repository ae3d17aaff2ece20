//! The archive: events that are stored in a ClickHouse database.
//!
//! The server stores, narrows down and counts events, but only this program decides what a value means. That takes more
//! queries than translating a filter to SQL would, and it guarantees the same answers as the same events give in a file.

mod client;
mod error;
mod login;
mod read;
mod response;
mod schema;
mod sql;
mod write;

pub use client::ClickHouseClient;
pub use error::ArchiveError;
pub use login::{ArchiveLocation, ArchiveLogin};
pub use read::{Archive, ArchiveScope};
pub use write::{ArchiveWriter, Encoder, Insert};
