//! The files that a run depends on, none of which its output may replace.

use super::{FileIdentity, resolved};
use anyhow::bail;
use std::path::{Path, PathBuf};

/// Each path with what it holds, in words.
#[derive(Debug, Clone, Default)]
pub struct Protected(Vec<(PathBuf, &'static str)>);

impl Protected {
    pub fn with<P: Into<PathBuf>>(
        mut self,
        paths: impl IntoIterator<Item = P>,
        holds: &'static str,
    ) -> Self {
        self.0
            .extend(paths.into_iter().map(|path| (path.into(), holds)));
        self
    }

    /// What `output` holds, if it is one of the files under any name.
    pub fn content_of(&self, output: &Path) -> Option<&'static str> {
        let (identity, place) = (FileIdentity::at(output), resolved(output));
        let is_output = |path: &Path| match &identity {
            Some(identity) => FileIdentity::at(path).as_ref() == Some(identity),
            None => resolved(path) == place,
        };
        self.0
            .iter()
            .find(|(path, _)| is_output(path))
            .map(|&(_, holds)| holds)
    }

    pub fn check(&self, output: &Path) -> anyhow::Result<()> {
        match self.content_of(output) {
            Some(holds) => bail!("{} holds {holds}: choose another name", output.display()),
            None => Ok(()),
        }
    }
}
