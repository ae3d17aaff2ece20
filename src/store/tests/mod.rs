//! The store gives the same answers as looking at each event would.

mod filters;
mod fingerprints;
mod histogram;
mod projection;
mod storage;
pub mod support;
