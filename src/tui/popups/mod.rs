//! What opens over the view: help, lists to choose from, and questions.

pub mod chooser;
pub mod frame;
pub mod help;
pub mod prompt;
