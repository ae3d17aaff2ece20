//! Arguments and config become validated settings, and those a command and its exit status.

mod args;
mod commands;
mod config;
mod load;
mod messages;
mod setup;
mod start;
mod subjects;

use crate::source::{Status, demo};
use args::{Cli, Command};
use clap::Parser;
use std::{
    io::{self, Write},
    process::ExitCode,
};

/// Runs the command that the process was started with.
pub fn run() -> ExitCode {
    // Past a file size limit a write then fails, as on a full disk, and does not kill the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    match dispatch(Cli::parse()) {
        Ok(status) => ExitCode::from(u8::from(status.unreadable > 0)),
        Err(error) => match error.downcast_ref::<io::Error>().filter(|_| error.chain().count() == 1) {
            Some(error) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
            Some(error) => fail(&format!("cannot write the output: {error}")),
            None => fail(&format!("{error:#}")),
        },
    }
}

fn fail(message: &str) -> ExitCode {
    messages::say(message);
    ExitCode::from(2)
}

fn dispatch(cli: Cli) -> anyhow::Result<Status> {
    match cli.command {
        None => commands::screen::run(cli.common, &cli.ui),
        Some(Command::Query(args)) => commands::query::run(args),
        Some(Command::State(args)) => commands::state::run(args),
        Some(Command::Findings(args)) => commands::findings::run(args),
        Some(Command::Report(args)) => commands::report::run(args),
        Some(Command::Generate { count, seed }) => {
            print(|out| demo::generate(count, seed).try_for_each(|event| writeln!(out, "{event}")))
        }
        Some(Command::Completions { shell }) => print(|out| commands::manual::write_completions(out, shell)),
        Some(Command::Man) => print(commands::manual::write_man_page),
    }
}

fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<Status> {
    let mut out = messages::output();
    write(&mut out)?;
    out.flush()?;
    Ok(Status::default())
}
