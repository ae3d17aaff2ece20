//! Finds the events in one whole JSON value, such as an event, an API page, a search hit or a log record.
//!
//! A *wrapper* is any value around events. There are too many kinds to list, so events are found by their content, at
//! any depth and through layers of encoding. That is slower than following known paths, but plain events never get
//! here.

mod encoded;
mod explain;
mod members;
mod pipeline;
mod powershell;
mod reshape;
mod review;
mod struct_text;
mod tagged;
mod unwrapper;

pub use explain::NOT_AN_EVENT;
pub use members::is_list_key;
pub use struct_text::parse_object;
pub use unwrapper::Unwrapper;
