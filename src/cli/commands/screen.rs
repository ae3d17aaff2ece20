//! Opens the terminal UI, which runs when no command is named.
//!
//! An archive is queried where it is, and polled for changes. All other sources are collected into memory while the
//! UI is already on the screen. Problems are printed after the UI has closed, so that they stay visible.

use crate::{
    backend::clickhouse::Archive,
    cli::{
        archive::{ArchiveAccess, archive_status},
        args::{CommonArgs, UiArgs},
        messages::print_message,
        setup::Setup,
        start::{EventConsumer, protected_files, start_sources},
    },
    event::time::Zone,
    filter::Selector,
    source::{LoadStatus, verify::OlderHistory},
    text,
    tui::{self, Theme, ThemeName},
};
use anyhow::{Result, bail, ensure};
use std::{io::IsTerminal, path::PathBuf, sync::Arc};

/// The commands that are suggested for a first argument that is not a path.
const SUGGESTED_COMMANDS: [&str; 8] = [
    "query", "state", "check", "diff", "findings", "watch", "report", "import",
];
const MAX_PROBLEMS_ON_EXIT: usize = 5;

/// The sources of the UI, once they have been opened.
struct ScreenSources {
    events: tui::EventSupply,
    /// The arguments that open the same events again.
    reopen_arguments: Vec<String>,
    /// The handle for requesting older events from the tenant. `None` if no tenant is read.
    older_history: Option<OlderHistory>,
}

/// Runs the UI until the user quits.
pub fn run(common: CommonArgs, ui: &UiArgs) -> Result<LoadStatus> {
    reject_misspelled_command(&common.sources.paths)?;
    let setup = Setup::new(common)?;
    ensure!(
        std::io::stdout().is_terminal(),
        "the UI needs a terminal, and its output is redirected: use `consent-explorer query` for a pipe or a file"
    );

    let notebook = setup.open_notebook()?;
    let sources = open_sources(&setup)?;
    let settings = tui::UiSettings {
        theme: Theme::from_name(choose_theme(ui, &setup)),
        keymap: setup.config.keys.keymap(),
        display: Default::default(),
        uses_mouse: setup.config.mouse && !ui.no_mouse,
        columns: setup.columns(),
        facets: setup
            .config
            .facets
            .iter()
            .map(|name| Selector::parse(name))
            .collect(),
        period: setup.period(),
        reopen_args: sources.reopen_arguments,
        poll_interval: setup.sources.poll,
        save_file: setup.sources.save.clone(),
        protected: protected_files(&setup)?,
        older_history: sources.older_history,
        notebook,
        thresholds: setup.config.findings,
        any_version: setup.any_version,
        context: setup.context,
        filter: setup.filter,
        mask: setup.mask,
        masking: setup.masking,
    };

    let status = tui::run(settings, sources.events)?;
    report_problems(&status)?;
    Ok(status)
}

/// Fails if the first path does not exist and looks like a misspelled command, which clap takes for a path.
fn reject_misspelled_command(paths: &[PathBuf]) -> Result<()> {
    if let Some(path) = paths.first()
        && !path.exists()
        && let Some(typed) = path.to_str()
        && let Some(command) = text::likely_intended(typed, SUGGESTED_COMMANDS)
        && typed != command
    {
        bail!("`{typed}` is neither a file nor a command: did you mean `{command}`?");
    }
    Ok(())
}

/// Returns the theme of `--theme`, or else mono under `NO_COLOR`, or else that of the config.
fn choose_theme(ui: &UiArgs, setup: &Setup) -> ThemeName {
    let wants_no_colour = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let default_theme = if wants_no_colour {
        ThemeName::Mono
    } else {
        setup.config.theme
    };
    ui.theme.unwrap_or(default_theme)
}

fn open_sources(setup: &Setup) -> Result<ScreenSources> {
    if let Some(archive) = setup.open_archive(ArchiveAccess::Followed)? {
        return Ok(ScreenSources {
            events: poll_archive(archive, setup),
            reopen_arguments: reopen_arguments(setup, None, &[]),
            older_history: None,
        });
    }

    let started =
        tui::run_at_low_priority(|| start_sources(setup, &setup.intake(), EventConsumer::Screen))?;
    Ok(ScreenSources {
        events: tui::EventSupply::Collected(Box::new(started.bounded)),
        reopen_arguments: reopen_arguments(setup, started.tenant, &started.paths),
        older_history: started.older_history,
    })
}

/// Returns a source that provides a new snapshot whenever `archive` has gained events.
fn poll_archive(mut archive: Archive, setup: &Setup) -> tui::EventSupply {
    let first = Box::new(take_snapshot(&archive));
    let next_snapshot = move || {
        let Some(newer) = archive.newer()? else {
            return Ok(None);
        };
        archive = newer;
        Ok(Some(take_snapshot(&archive)))
    };

    let is_followed = setup.until.is_none() || setup.sources.follow;
    tui::EventSupply::Polled {
        first,
        fetch_newer: Box::new(next_snapshot),
        interval: is_followed.then_some(setup.sources.poll),
    }
}

fn take_snapshot(archive: &Archive) -> tui::Snapshot {
    tui::Snapshot {
        status: archive_status(archive),
        backend: Arc::new(archive.clone()),
    }
}

/// Returns the arguments that open the same events again, from any folder. None of them is a secret.
///
/// The list is empty if nothing can be opened again, as after reading only a pipe.
fn reopen_arguments(setup: &Setup, tenant: Option<String>, read_paths: &[PathBuf]) -> Vec<String> {
    let sources = &setup.sources;
    let mut arguments = reopen_paths(setup, read_paths);

    if let Some(profile) = &sources.profile {
        arguments.extend(["--profile".into(), profile.clone()]);
    } else {
        if let Some(tenant) = tenant {
            arguments.extend(["--tenant".into(), tenant]);
        }
        if let Ok(Some(url)) = setup.archive_url() {
            arguments.extend(["--archive".into(), url.into()]);
        }
    }
    if let Some(until) = setup.until {
        arguments.extend(["--until".into(), setup.zone.rfc3339(until.at)]);
    }
    if let Some(order) = sources.date_order {
        arguments.extend(["--date-order".into(), format!("{order:?}").to_lowercase()]);
    }
    if sources.demo {
        arguments.push("--demo".into());
    }
    if arguments.is_empty() {
        return arguments;
    }

    if sources.allow_http {
        arguments.push("--allow-http".into());
    }
    if setup.all_types {
        arguments.push("--all-types".into());
    }
    if setup.any_version.for_all {
        arguments.push("--any-version".into());
    }
    let zone_name = setup.zone.name();
    if Zone::from_name(&zone_name).is_ok() {
        arguments.extend(["--tz".into(), zone_name]);
    }
    arguments
}

/// Returns the absolute paths of the files and folders that hold the events.
fn reopen_paths(setup: &Setup, read_paths: &[PathBuf]) -> Vec<String> {
    let mut paths: Vec<&PathBuf> = read_paths
        .iter()
        .filter(|path| path.is_file() || path.is_dir())
        .collect();

    // What came through a pipe or a webhook is only in the `--save` file.
    let has_transient_source = setup.sources.listen.is_some() || paths.len() < read_paths.len();
    if has_transient_source && let Some(save_file) = &setup.sources.save {
        paths.push(save_file);
    }

    paths
        .into_iter()
        .map(|path| std::path::absolute(path).unwrap_or(path.clone()))
        .map(|path| path.display().to_string())
        .collect()
}

/// Prints the first problems with the input. Fails if a source or `--save` has failed.
fn report_problems(status: &LoadStatus) -> Result<()> {
    for problem in status.problems.iter().take(MAX_PROBLEMS_ON_EXIT) {
        print_message(&text::escape_hidden(&problem.to_string()));
    }
    if status.was_cut_short {
        print_message(
            "history was still loading, so the --save file lacks events: run the same command again",
        );
    }
    if let Some(failure) = status.failure().or(status.save_error.as_deref()) {
        bail!(failure.to_owned());
    }
    Ok(())
}
