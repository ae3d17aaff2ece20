//! The building blocks that views and popups share.
//!
//! Widgets are drawn afresh in each frame. Those that handle the mouse remember where they were last
//! drawn, so a click is resolved against what the user saw.

pub mod cursor;
pub mod detail;
pub mod editor;
pub mod empty_list;
pub mod event_list;
pub mod paint;
pub mod split;
