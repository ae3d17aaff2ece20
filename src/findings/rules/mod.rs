//! The rules that raise findings.

pub mod burst;
pub mod inconsistencies;
pub mod spike;
pub mod withdrawals;
