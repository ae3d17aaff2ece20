//! The rules that raise findings, one in each module. `docs/investigating.md` defines them for users.

pub mod bad_period;
pub mod burst;
pub mod conflicting_id;
pub mod failed_withdrawal;
pub mod regrant;
pub mod spike;
