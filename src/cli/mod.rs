//! Arguments and config become validated settings, and those a command and its exit status.

mod answers;
mod args;
mod config;
mod load;
mod messages;
mod query;
mod screen;
mod setup;
mod start;

use crate::source::{Status, demo};
use args::{Cli, Command};
use clap::{CommandFactory, Parser};
use std::{
    io::{self, BufWriter, Write},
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

fn output() -> impl Write {
    BufWriter::with_capacity(1 << 16, io::stdout().lock())
}

fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> anyhow::Result<Status> {
    let mut out = output();
    write(&mut out)?;
    out.flush()?;
    Ok(Status::default())
}

fn dispatch(cli: Cli) -> anyhow::Result<Status> {
    match cli.command {
        None => screen::run(cli.common, &cli.ui),
        Some(Command::Query(args)) => query::run(args),
        Some(Command::State(args)) => answers::state(args),
        Some(Command::Findings(args)) => answers::findings(args),
        Some(Command::Report(args)) => answers::report(args),
        Some(Command::Generate { count, seed }) => {
            print(|out| demo::generate(count, seed).try_for_each(|event| writeln!(out, "{event}")))
        }
        Some(Command::Completions { shell }) => {
            // The generator panics when it cannot write, so it gets memory to write to.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "consent-explorer", &mut script);
            print(|out| out.write_all(&script))
        }
        Some(Command::Man) => print(write_man_page),
    }
}

/// One page, with each command's own options below the common ones.
fn write_man_page(out: &mut dyn Write) -> io::Result<()> {
    let root = Cli::command();
    let page = clap_mangen::Man::new(root.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    page.render_options_section(out)?;
    writeln!(out, ".SH COMMANDS")?;
    for command in root.get_subcommands() {
        writeln!(
            out,
            ".SS {}\n{}.",
            command.get_name(),
            command.get_about().map(ToString::to_string).unwrap_or_default()
        )?;
        let own = command
            .get_arguments()
            .filter(|own| root.get_arguments().all(|common| common.get_id() != own.get_id()));
        let alone = clap::Command::new("command")
            .disable_help_flag(true)
            .args(own.map(|own| own.clone().help_heading(None)));
        let mut options = Vec::new();
        clap_mangen::Man::new(alone).render_options_section(&mut options)?;
        String::from_utf8_lossy(&options)
            .lines()
            .filter(|line| !line.starts_with(".SH"))
            .try_for_each(|line| writeln!(out, "{line}"))?;
    }
    page.render_extra_section(out)
}
