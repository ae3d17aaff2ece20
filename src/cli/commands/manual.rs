//! `man` and `completions`: the command line, described for other programs.

use crate::cli::args::Cli;
use clap::CommandFactory;
use std::io::{self, Write};

pub fn write_completions(out: &mut dyn Write, shell: clap_complete::Shell) -> io::Result<()> {
    // The generator panics when it cannot write, so it gets memory to write to.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Cli::command(), "consent-explorer", &mut script);
    out.write_all(&script)
}

/// One page, with each command's own options below the common ones.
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
        writeln!(
            out,
            ".SS {}\n{}.",
            command.get_name(),
            command
                .get_about()
                .map(ToString::to_string)
                .unwrap_or_default()
        )?;
        let own = command.get_arguments().filter(|own| {
            root.get_arguments()
                .all(|common| common.get_id() != own.get_id())
        });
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
