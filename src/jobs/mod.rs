//! The use cases that the command line and the terminal UI share.

pub mod check;
pub mod export;
pub mod findings;
pub mod repair;
pub mod report;
