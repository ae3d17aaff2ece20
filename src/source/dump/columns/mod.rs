//! Interprets the names and the values of columns: which field a name stands for, and which JSON a cell's text means.
//!
//! Exports rename fields and reformat values in the same ways whether they write CSV, a workbook, Parquet or flat JSON.
//! So these rules know nothing of files or rows, and all of those readers share them.

pub mod cell;
mod cell_problem;
mod formula_guard;
pub mod header;
mod names;
mod number;
mod zone;

pub use zone::ColumnZone;
