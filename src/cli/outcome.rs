//! How a command that could run has ended.

use crate::source::Status;
use std::{io, process::ExitCode};

pub struct Outcome {
    pub status: Status,
    /// `--fail` was given, and has found what it looks for.
    pub has_failed: bool,
}

impl Outcome {
    /// A reader that stops early, such as `head`, must not hide what `--fail` has found.
    pub fn after(written: io::Result<()>, status: Status, has_failed: bool) -> anyhow::Result<Self> {
        match written {
            Err(error) if !has_failed || error.kind() != io::ErrorKind::BrokenPipe => Err(error.into()),
            _ => Ok(Self { status, has_failed }),
        }
    }

    pub fn exit_code(&self) -> ExitCode {
        ExitCode::from(if self.has_failed { 3 } else { u8::from(self.status.unreadable > 0) })
    }
}
