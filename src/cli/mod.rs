//! Arguments and config become validated settings, and those a command and its exit status.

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

use crate::source::{LoadStatus, demo};
use args::{Cli, Command};
use clap::Parser;
use outcome::CommandOutcome;
use std::{
    io::{self, Write},
    path::Path,
    process::ExitCode,
};

/// Runs the command that the process was started with.
pub fn run() -> ExitCode {
    // Past a file size limit a write then fails, as on a full disk, and does not kill the process.
    #[cfg(unix)]
    let _ = signal_hook::flag::register(signal_hook::consts::SIGXFSZ, std::sync::Arc::default());
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        if !crate::source::dump::is_unpacking() {
            report(panic);
        }
    }));
    match dispatch(parse()) {
        Ok(outcome) => outcome.exit_code(),
        Err(error) => match error
            .downcast_ref::<io::Error>()
            .filter(|_| error.chain().count() == 1)
        {
            Some(error) if error.kind() == io::ErrorKind::BrokenPipe => ExitCode::SUCCESS,
            Some(error) => fail(&format!("cannot write the output: {error}")),
            None => fail(&format!("{error:#}")),
        },
    }
}

/// A file or a folder may have the name of one of these commands, and opens if the line is no use of the command.
const LATER_COMMANDS: [&str; 4] = ["check", "diff", "watch", "import"];

fn parse() -> Cli {
    let mut words: Vec<std::ffi::OsString> = std::env::args_os().collect();
    let as_typed = Cli::try_parse_from(&words);
    let is_no_use = match &as_typed {
        Ok(Cli {
            command: Some(Command::Watch(watch)),
            ..
        }) => !watch.common.sources.has_any() && !start::is_input_piped(),
        Ok(_) => false,
        Err(error) => error.use_stderr(),
    };
    let is_a_path = |word: &&mut std::ffi::OsString| {
        LATER_COMMANDS.iter().any(|name| *word == name) && Path::new(word).exists()
    };
    if let Some(word) = words.get_mut(1).filter(|word| is_no_use && is_a_path(word)) {
        *word = Path::new(".").join(&word).into();
        if let Ok(cli) = Cli::try_parse_from(&words) {
            return cli;
        }
    }
    as_typed.unwrap_or_else(|error| error.exit())
}

fn fail(message: &str) -> ExitCode {
    messages::say(message);
    ExitCode::from(2)
}

fn dispatch(cli: Cli) -> anyhow::Result<CommandOutcome> {
    let status = match cli.command {
        Some(Command::Check(args)) => return commands::check::run(args),
        None => commands::screen::run(cli.common, &cli.ui),
        Some(Command::Query(args)) => commands::query::run(args),
        Some(Command::State(args)) => commands::state::run(args),
        Some(Command::Diff(args)) => commands::diff::run(args),
        Some(Command::Watch(args)) => commands::watch::run(args),
        Some(Command::Findings(args)) => return commands::findings::run(args),
        Some(Command::Import(args)) => commands::import::run(args),
        Some(Command::Report(args)) => commands::report::run(args),
        Some(Command::Generate { count, seed }) => {
            print(|out| demo::generate(count, seed).try_for_each(|event| writeln!(out, "{event}")))
        }
        Some(Command::Completions { shell }) => {
            print(|out| commands::manual::write_completions(out, shell))
        }
        Some(Command::Man) => print(commands::manual::write_man_page),
    };
    Ok(CommandOutcome::new(status?))
}

fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<LoadStatus> {
    let mut out = messages::output();
    write(&mut out)?;
    out.flush()?;
    Ok(LoadStatus::default())
}
