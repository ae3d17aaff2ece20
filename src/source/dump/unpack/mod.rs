//! Gets at the text in a file, through layers of compression and through *containers*: archives, workbooks and Parquet.
//!
//! [`open`] removes the compression, and [`walk()`] streams the *members* of a container: its files, sheets or rows.
//! Nothing is written to disk, so what cannot be streamed must fit in a limited amount of memory. Further limits stop a
//! *bomb*, which is a small file that unpacks to an enormous size.

mod decoder;
mod error;
mod gauge;
mod kind;
mod layers;
mod parquet;
mod pump;
mod sink;
mod walk;
mod workbook;
mod zip_directory;

pub use error::{TRUNCATED_COMPRESSED_DATA, describe_file_error, describe_read_error};
pub use gauge::UnpackGauge;
pub use kind::{Container, FileKind};
pub use layers::{ByteStream, MAGIC_BYTES, open};
pub use pump::BackgroundReader;
pub use sink::Piece;
pub use walk::{ContainerInput, is_unpacking_thread, walk};
