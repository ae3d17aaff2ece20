//! The limits on input, which bound the memory and time that a broken or hostile file can take.
//!
//! Each is far above real use. `docs/dumps.md` lists them for users. A *container* is a file that holds other files, such
//! as a zip archive.

/// The size of one record. A wrapper around records, such as an array, may be of any size.
pub const MAX_RECORD_BYTES: usize = 16 << 20;
/// The levels of nesting in JSON, and of parentheses in a filter.
pub const MAX_NESTING_DEPTH: usize = 128;
/// The number of distinct field names in one run.
pub const MAX_FIELDS: usize = 20_000;
/// The length of a field's dotted path.
pub const MAX_PATH_BYTES: usize = 2048;
/// The length of a filter.
pub const MAX_FILTER_BYTES: usize = 16 << 10;
/// A source that yields no event in this many bytes is abandoned, because it may never end.
pub const MAX_BYTES_WITHOUT_EVENT: u64 = 128 << 20;
/// A source that fails this many times in a row is abandoned, for the same reason.
pub const MAX_CONSECUTIVE_FAILURES: u64 = 1_000_000;
/// A container is abandoned after this many unpacked bytes without an event.
pub const MAX_UNPACKED_BYTES_WITHOUT_EVENT: u64 = 512 << 20;
/// The levels of containers inside containers.
pub const MAX_CONTAINER_DEPTH: usize = 8;
/// The memory that a zip archive, a workbook or a Parquet file may take when it cannot be read in place.
pub const MAX_BUFFERED_BYTES: u64 = 256 << 20;
/// The unpacked size of one sheet of a workbook. A full sheet of events takes about half of this.
pub const MAX_SHEET_BYTES: u64 = 8 << 30;
