//! What opens over the view: help, lists to choose from, and questions.

pub mod chooser;
mod frame;
pub mod help;
pub mod prompt;
