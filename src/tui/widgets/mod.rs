//! Parts that more than one view or popup is made of.

pub mod cursor;
pub mod detail;

pub mod editor;
pub mod empty_list;
pub mod event_list;
pub mod paint;
pub mod split;
