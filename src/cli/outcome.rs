//! How a command that could run has ended.

use crate::source::LoadStatus;
use std::{io, process::ExitCode};

pub struct CommandOutcome {
    pub status: LoadStatus,
    /// `--fail` was given, and has found what it looks for.
    pub has_failed: bool,
    /// Some input other than events, such as a list, was unreadable in part.
    pub has_unreadable_input: bool,
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}

impl CommandOutcome {
    /// Returns the outcome of a command that has no `--fail`.
    pub fn new(status: LoadStatus) -> Self {
        Self {
            status,
            has_failed: false,
            has_unreadable_input: false,
        }
    }

    /// A reader that stops early, such as `head`, must not hide what `--fail` has found.
    pub fn after(
        written: anyhow::Result<()>,
        status: LoadStatus,
        has_failed: bool,
    ) -> anyhow::Result<Self> {
        match written {
            Err(error) if !has_failed || !is_broken_pipe(&error) => Err(error),
            _ => Ok(Self {
                has_failed,
                ..Self::new(status)
            }),
        }
    }

    pub fn exit_code(&self) -> ExitCode {
        if self.has_failed {
            ExitCode::from(3)
        } else if self.status.unreadable > 0 || self.has_unreadable_input {
            ExitCode::from(1)
        } else {
            ExitCode::SUCCESS
        }
    }
}
