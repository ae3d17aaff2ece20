//! Handles the user's files safely.
//!
//! [`identity`] determines whether two paths are the same file, [`protected`] stops output from replacing an input, and
//! [`private`] writes files that hold personal data.

mod identity;
mod private;
mod protected;

pub use identity::{FileIdentity, resolved};
pub use private::{IfExists, append_private, folder_of, write_private};
pub use protected::ProtectedFiles;
