//! Care with the user's files: which paths are one file, and how a private file is written.

mod identity;
mod private;
mod protected;

pub use identity::{FileIdentity, resolved};
pub use private::{append_private, folder_of, write_private};
pub use protected::Protected;
