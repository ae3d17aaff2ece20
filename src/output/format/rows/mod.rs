//! Writes the rows of an answer as a table, NDJSON, JSON, CSV or a workbook.

mod form;
mod value;
mod writer;

pub use form::{Form, OWN_COLUMNS_KEY};
pub use value::{printed_keys, printed_values};
pub use writer::{RowEncoder, RowFormat, RowStyle, RowWriter};
