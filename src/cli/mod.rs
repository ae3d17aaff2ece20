//! The command line: parses the arguments, runs one command and turns its result into an exit status.
//!
//! A run passes through [`args`] (what was typed), [`setup`] (validated settings), [`start`] (running sources) and
//! [`load`] (events to query) on its way to one of the [`commands`]. Standard output carries only a command's answer.
//! Everything else goes to standard error through [`messages`], so that the output is always safe to pipe.

mod archive;
mod args;
mod commands;
mod config;
mod counting;
mod hook;
mod load;
mod messages;
mod outcome;
mod records;
mod setup;
mod start;
mod subjects;

use crate::source::{LoadStatus, demo, dump};
use args::{Cli, Command};
use clap::Parser;
use outcome::{CommandOutcome, exit_code_for_error};
use std::{
    ffi::{OsStr, OsString},
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

/// The commands that were added after the first release, when their names already opened a file or a folder.
const LATER_COMMANDS: [&str; 4] = ["check", "diff", "watch", "import"];

/// Runs the command that the process was started with.
pub fn run() -> ExitCode {
    // With a handler for this signal, a write past the file size limit fails as on a full disk, instead of killing
    // the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    silence_unpacking_panics();

    match dispatch(parse_arguments()) {
        Ok(outcome) => outcome.exit_code(),
        Err(error) => exit_code_for_error(&error),
    }
}

/// Hides the panics of the libraries that unpack files, since the reader reports those as unreadable input.
fn silence_unpacking_panics() {
    let default_hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !dump::is_unpacking_thread() {
            default_hook(panic);
        }
    }));
}

/// Parses the arguments of the process. Exits after a usage error, `--help` or `--version`.
///
/// If the first argument is both one of [`LATER_COMMANDS`] and an existing path, and the arguments are not a valid use
/// of that command, it is treated as the path.
fn parse_arguments() -> Cli {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    let as_typed = Cli::try_parse_from(&arguments);

    if is_invalid_use(&as_typed)
        && let Some(first) = arguments.get_mut(1)
        && is_path_named_like_command(first)
    {
        *first = Path::new(".").join(&first).into();
        if let Ok(cli) = Cli::try_parse_from(&arguments) {
            return cli;
        }
    }
    as_typed.unwrap_or_else(|error| error.exit())
}

/// Returns whether the arguments are a usage error, or a `watch` that is given nothing to watch.
fn is_invalid_use(parsed: &Result<Cli, clap::Error>) -> bool {
    match parsed {
        Ok(Cli {
            command: Some(Command::Watch(watch)),
            ..
        }) => !watch.common.sources.has_any() && !start::is_input_piped(),
        Ok(_) => false,
        // Clap also returns `--help` and `--version` as errors, but prints those on standard output.
        Err(error) => error.use_stderr(),
    }
}

fn is_path_named_like_command(argument: &OsStr) -> bool {
    LATER_COMMANDS.iter().any(|name| argument == *name) && Path::new(argument).exists()
}

fn dispatch(cli: Cli) -> anyhow::Result<CommandOutcome> {
    let status = match cli.command {
        // These two have `--fail`, so they decide their outcome themselves.
        Some(Command::Check(args)) => return commands::check::run(args),
        Some(Command::Findings(args)) => return commands::findings::run(args),

        None => commands::screen::run(cli.common, &cli.ui),
        Some(Command::Query(args)) => commands::query::run(args),
        Some(Command::State(args)) => commands::state::run(args),
        Some(Command::Diff(args)) => commands::diff::run(args),
        Some(Command::Watch(args)) => commands::watch::run(args),
        Some(Command::Import(args)) => commands::import::run(args),
        Some(Command::Report(args)) => commands::report::run(args),
        Some(Command::Generate { count, seed }) => print(|out| write_demo_events(out, count, seed)),
        Some(Command::Completions { shell }) => {
            print(|out| commands::manual::write_completions(out, shell))
        }
        Some(Command::Man) => print(commands::manual::write_man_page),
    };
    Ok(CommandOutcome::new(status?))
}

/// Runs a command that reads no events and only writes to standard output.
fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<LoadStatus> {
    let mut out = messages::buffered_stdout();
    write(&mut out)?;
    out.flush()?;
    Ok(LoadStatus::default())
}

fn write_demo_events(out: &mut dyn Write, count: usize, seed: u64) -> io::Result<()> {
    for event in demo::generate(count, seed) {
        writeln!(out, "{event}")?;
    }
    Ok(())
}
