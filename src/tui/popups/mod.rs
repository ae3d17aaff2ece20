//! Popups: boxes that open over the view and receive every key until they close.
//!
//! There are three general kinds: the help, a list to choose from, and a prompt for one line of text. A popup does
//! not change the app itself. It returns requests, which the app carries out.

pub mod chooser;
pub mod frame;
pub mod help;
pub mod prompt;
