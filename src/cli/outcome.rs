//! Decides the exit status of the process.
//!
//! Scripts rely on these codes, and `--help` lists them. A closed output pipe, as after `| head`, is not an error.

use super::messages::print_message;
use crate::source::LoadStatus;
use std::{io, process::ExitCode};

/// The command finished, but some input was unreadable.
const EXIT_UNREADABLE_INPUT: u8 = 1;
/// The command could not run.
const EXIT_ERROR: u8 = 2;
/// `--fail` found what it looks for.
const EXIT_FAIL_FLAG: u8 = 3;

/// The result of a command that was able to run.
pub struct CommandOutcome {
    /// What happened while the events were read.
    pub status: LoadStatus,
    /// Whether `--fail` was given and found what it looks for.
    pub has_failed: bool,
    /// Whether some input other than events, such as a list, was partly unreadable.
    pub has_unreadable_input: bool,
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

    /// Combines this outcome with the result of writing the command's output.
    ///
    /// A write error takes precedence, with one exception: a reader that stops early, such as `head`, must not hide
    /// what `--fail` has found.
    pub fn unless_write_failed(self, written: anyhow::Result<()>) -> anyhow::Result<Self> {
        match written {
            Ok(()) => Ok(self),
            Err(error) if self.has_failed && is_broken_pipe(&error) => Ok(self),
            Err(error) => Err(error),
        }
    }

    /// Returns the exit status. A hit of `--fail` takes precedence over unreadable input.
    pub fn exit_code(&self) -> ExitCode {
        if self.has_failed {
            ExitCode::from(EXIT_FAIL_FLAG)
        } else if self.status.unreadable > 0 || self.has_unreadable_input {
            ExitCode::from(EXIT_UNREADABLE_INPUT)
        } else {
            ExitCode::SUCCESS
        }
    }
}

/// Prints the error that ended a command, and returns the exit status for it.
pub fn exit_code_for_error(error: &anyhow::Error) -> ExitCode {
    // An I/O error without any context is taken to come from writing the output.
    let is_output_error = error.is::<io::Error>() && error.chain().count() == 1;
    if !is_output_error {
        print_message(&format!("{error:#}"));
    } else if is_broken_pipe(error) {
        return ExitCode::SUCCESS;
    } else {
        print_message(&format!("cannot write the output: {error}"));
    }
    ExitCode::from(EXIT_ERROR)
}

fn is_broken_pipe(error: &anyhow::Error) -> bool {
    error
        .downcast_ref::<io::Error>()
        .is_some_and(|error| error.kind() == io::ErrorKind::BrokenPipe)
}
