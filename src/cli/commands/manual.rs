//! `man` and `completions`: describe the command line for other programs.
//!
//! Both are generated from clap's definition of the arguments, so they cannot drift from `--help`.

use crate::cli::args::Cli;
use clap::{Arg, Command, CommandFactory};
use std::io::{self, Write};

/// Writes the completion script for `shell`.
pub fn write_completions(out: &mut dyn Write, shell: clap_complete::Shell) -> io::Result<()> {
    // The generator panics when it cannot write, so it writes to a buffer first.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "consent-explorer", &mut script);
    out.write_all(&script)
}

/// Writes a single man page, which lists the common options once and then the other options of each command.
pub fn write_man_page(out: &mut dyn Write) -> io::Result<()> {
    let root = Cli::command();
    let page = clap_mangen::Man::new(root.clone());
    page.render_title(out)?;
    page.render_name_section(out)?;
    page.render_synopsis_section(out)?;
    page.render_description_section(out)?;
    page.render_options_section(out)?;

    writeln!(out, ".SH COMMANDS")?;
    for command in root.get_subcommands() {
        write_command_section(out, command, &root)?;
    }
    page.render_extra_section(out)
}

/// Writes the subsection for `command`, with the options that `root` does not have.
fn write_command_section(out: &mut dyn Write, command: &Command, root: &Command) -> io::Result<()> {
    let about = command
        .get_about()
        .map(ToString::to_string)
        .unwrap_or_default();
    writeln!(out, ".SS {}\n{about}.", command.get_name())?;

    // The generator only renders whole commands, so the options are moved into a placeholder.
    let specific_options = command
        .get_arguments()
        .filter(|option| !has_option(root, option))
        .map(|option| option.clone().help_heading(None));
    let placeholder = Command::new("command")
        .disable_help_flag(true)
        .args(specific_options);
    let mut rendered = Vec::new();
    clap_mangen::Man::new(placeholder).render_options_section(&mut rendered)?;

    for line in String::from_utf8_lossy(&rendered).lines() {
        let is_section_heading = line.starts_with(".SH");
        if !is_section_heading {
            writeln!(out, "{line}")?;
        }
    }
    Ok(())
}

fn has_option(command: &Command, option: &Arg) -> bool {
    command
        .get_arguments()
        .any(|candidate| candidate.get_id() == option.get_id())
}
