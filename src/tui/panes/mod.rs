//! One file for each part of the screen. They draw, and note what they measured.

pub mod bar;
pub mod chart;
pub mod detail;
pub mod findings;
mod help;
pub mod hints;
pub mod list;
mod map;
pub mod overview;
pub mod popups;
pub mod problems;
pub mod status;
pub mod subject;
pub mod tabs;

#[cfg(test)]
pub use help::EXAMPLES;
