//! The archive. Tests that need a server are ignored by default; `docs/archive.md` says how to run them.

mod answers;
mod faults;
mod import;
mod server;
