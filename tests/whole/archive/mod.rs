//! The archive, which is a ClickHouse database that `import` fills and `--archive` reads.
//!
//! Tests that need a server are ignored by default, and `docs/archive.md` says how to run them.
//! Filling a database is slow, so one test often checks several things, in named steps.

mod answers;
mod faults;
mod import;
mod live;
mod random;
mod relay;
mod server;
