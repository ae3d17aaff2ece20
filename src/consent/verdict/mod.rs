//! Records, their verdicts, and the doubts that can turn one.

pub mod check;
pub mod difference;
pub mod doubt;
pub mod objections;
pub mod record;
