//! Stops a run's output from replacing a file that the run depends on, such as an input.
//!
//! Files are compared by identity, so a link to an input is caught too. A file that does not exist yet has no identity,
//! and is compared by its resolved path.

use super::{FileIdentity, resolved};
use anyhow::bail;
use std::path::{Path, PathBuf};

#[derive(Debug, Clone)]
struct ProtectedPath {
    path: PathBuf,
    /// What the file holds, in words for an error message.
    description: &'static str,
}

/// The files that output must not replace.
#[derive(Debug, Clone, Default)]
pub struct ProtectedFiles {
    files: Vec<ProtectedPath>,
}

impl ProtectedFiles {
    /// Adds `paths`. The `description` of their content completes the message "FILE holds ...".
    pub fn with<P: Into<PathBuf>>(
        mut self,
        paths: impl IntoIterator<Item = P>,
        description: &'static str,
    ) -> Self {
        for path in paths {
            self.files.push(ProtectedPath {
                path: path.into(),
                description,
            });
        }
        self
    }

    /// Returns the description of the protected file that `output` leads to, or `None` if it leads to none.
    pub fn describe(&self, output: &Path) -> Option<&'static str> {
        let output_identity = FileIdentity::from_path(output);
        let output_path = resolved(output);
        let is_output = |path: &Path| match &output_identity {
            Some(identity) => FileIdentity::from_path(path).as_ref() == Some(identity),
            None => resolved(path) == output_path,
        };
        self.files
            .iter()
            .find(|file| is_output(&file.path))
            .map(|file| file.description)
    }

    /// Fails if writing `output` would replace a protected file.
    pub fn check(&self, output: &Path) -> anyhow::Result<()> {
        if let Some(description) = self.describe(output) {
            bail!(
                "{} holds {description}: choose another name",
                output.display()
            );
        }
        Ok(())
    }
}
