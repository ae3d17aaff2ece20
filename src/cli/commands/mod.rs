//! The commands, one in each module. A module's `run` takes the parsed arguments and prints the answer.

pub mod check;
pub mod diff;
pub mod findings;
pub mod import;
pub mod manual;
pub mod query;
pub mod report;
pub mod screen;
pub mod state;
pub mod watch;
