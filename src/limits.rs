//! What input is refused past. Each is far above real use; `docs/dumps.md` lists them for users.

/// Bytes in one record. Wrappers around records, such as an array, may be of any size.
pub const RECORD_BYTES: usize = 16 << 20;
/// Levels of nesting in JSON, and of parentheses in a filter.
pub const DEPTH: usize = 128;
/// Distinct field names in one run.
pub const FIELDS: usize = 20_000;
/// Bytes in the dotted path of a field.
pub const PATH_BYTES: usize = 2048;
/// Bytes in a filter.
pub const FILTER_BYTES: usize = 16 << 10;
/// A source that yields no event in this many bytes is given up: it may never end.
pub const BARREN_BYTES: u64 = 128 << 20;
/// A source that fails this many times in a row is given up, for the same reason.
pub const BARREN_FAILURES: u64 = 1_000_000;
/// A container is given up after this many unpacked bytes without an event.
pub const BARREN_UNPACKED_BYTES: u64 = 512 << 20;
/// Archives inside archives.
pub const CONTAINER_DEPTH: usize = 8;
/// What a zip archive, a workbook or a Parquet file may take in memory where it cannot be read in place.
pub const HELD_BYTES: u64 = 256 << 20;
/// A full sheet of events unpacks to about half of this.
pub const SHEET_BYTES: u64 = 8 << 30;
