//! The limits on input, which bound the memory and time that a broken or hostile file can take.
//!
//! Each is far above real use. `docs/dumps.md` lists them for users. A *container* is a file that holds other files, such
//! as a zip archive.

/// The size of one record. A wrapper around records, such as an array, may be of any size.
// RENAME: MAX_RECORD_BYTES
pub const RECORD_BYTES: usize = 16 << 20;
/// The levels of nesting in JSON, and of parentheses in a filter.
// RENAME: MAX_NESTING_DEPTH
pub const DEPTH: usize = 128;
/// The number of distinct field names in one run.
// RENAME: MAX_FIELDS
pub const FIELDS: usize = 20_000;
/// The length of a field's dotted path.
// RENAME: MAX_PATH_BYTES
pub const PATH_BYTES: usize = 2048;
/// The length of a filter.
// RENAME: MAX_FILTER_BYTES
pub const FILTER_BYTES: usize = 16 << 10;
/// A source that yields no event in this many bytes is abandoned, because it may never end.
// RENAME: MAX_BYTES_WITHOUT_EVENT
pub const BARREN_BYTES: u64 = 128 << 20;
/// A source that fails this many times in a row is abandoned, for the same reason.
// RENAME: MAX_CONSECUTIVE_FAILURES
pub const BARREN_FAILURES: u64 = 1_000_000;
/// A container is abandoned after this many unpacked bytes without an event.
// RENAME: MAX_UNPACKED_BYTES_WITHOUT_EVENT
pub const BARREN_UNPACKED_BYTES: u64 = 512 << 20;
/// The levels of containers inside containers.
// RENAME: MAX_CONTAINER_DEPTH
pub const CONTAINER_DEPTH: usize = 8;
/// The memory that a zip archive, a workbook or a Parquet file may take when it cannot be read in place.
// RENAME: MAX_BUFFERED_BYTES
pub const HELD_BYTES: u64 = 256 << 20;
/// The unpacked size of one sheet of a workbook. A full sheet of events takes about half of this.
// RENAME: MAX_SHEET_BYTES
pub const SHEET_BYTES: u64 = 8 << 30;
