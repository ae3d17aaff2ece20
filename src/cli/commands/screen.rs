//! The command without a name: the terminal UI.

use crate::{
    backend::clickhouse::Archive,
    cli::{
        archive::status_of,
        args::{CommonArgs, UiArgs},
        setup::Setup,
        start::{Audience, protected, start},
    },
    filter::Selector,
    source::LoadStatus,
    tui::{self, Theme, ThemeName},
};
use anyhow::ensure;
use std::{io::IsTerminal, sync::Arc};

/// The arguments that open the same events again, from any folder. None of them is a secret.
fn reopening(
    setup: &Setup,
    tenant: Option<String>,
    read_paths: &[std::path::PathBuf],
) -> Vec<String> {
    let (sources, zone) = (&setup.sources, &setup.zone);
    // What came through a pipe or a webhook is only in the `--save` file.
    let paths = read_paths
        .iter()
        .filter(|path| path.is_file() || path.is_dir());
    let is_fleeting = sources.listen.is_some() || paths.clone().count() < read_paths.len();
    let paths = paths.chain(sources.save.iter().filter(|_| is_fleeting));
    let mut words: Vec<String> = paths
        .map(|path| {
            std::path::absolute(path)
                .unwrap_or(path.clone())
                .display()
                .to_string()
        })
        .collect();
    let valued = [
        ("--profile", sources.profile.clone()),
        ("--tenant", tenant.filter(|_| sources.profile.is_none())),
        (
            "--archive",
            setup
                .archive_url()
                .ok()
                .flatten()
                .filter(|_| sources.profile.is_none())
                .map(String::from),
        ),
        ("--until", setup.until.map(|until| zone.rfc3339(until.at))),
        (
            "--date-order",
            sources
                .date_order
                .map(|order| format!("{order:?}").to_lowercase()),
        ),
    ];
    words.extend(
        valued
            .into_iter()
            .filter_map(|(flag, value)| Some([flag.into(), value?]))
            .flatten(),
    );
    words.extend(sources.demo.then(|| "--demo".into()));
    if !words.is_empty() {
        let flags = [
            ("--allow-http", sources.allow_http),
            ("--all-types", setup.all_types),
            ("--any-version", setup.any_version.for_all),
        ];
        words.extend(
            flags
                .into_iter()
                .filter(|(_, is_set)| *is_set)
                .map(|(flag, _)| flag.into()),
        );
        words.extend(
            crate::event::time::Zone::named(&zone.name())
                .iter()
                .flat_map(|_| ["--tz".into(), zone.name()]),
        );
    }
    words
}

fn polled(mut archive: Archive, setup: &Setup) -> tui::Events {
    let snapshot = |archive: &Archive| tui::Snapshot {
        status: status_of(archive),
        backend: Arc::new(archive.clone()),
    };
    let first = Box::new(snapshot(&archive));
    let newer = move || {
        Ok(archive.newer()?.map(|newer| {
            archive = newer;
            snapshot(&archive)
        }))
    };
    tui::Events::Polled {
        first,
        newer: Box::new(newer),
        every: (setup.until.is_none() || setup.sources.follow).then_some(setup.sources.poll),
    }
}

pub fn run(common: CommonArgs, ui: &UiArgs) -> anyhow::Result<LoadStatus> {
    let absent = common
        .sources
        .paths
        .first()
        .filter(|path| !path.exists())
        .and_then(|path| path.to_str());
    if let Some((typed, meant)) = absent.and_then(|typed| {
        Some((
            typed,
            crate::text::nearest(
                typed,
                [
                    "query", "state", "check", "diff", "findings", "watch", "report", "import",
                ],
            )?,
        ))
    }) {
        ensure!(
            typed == meant,
            "`{typed}` is neither a file nor a command: did you mean `{meant}`?"
        );
    }
    let setup = Setup::new(common)?;
    let is_terminal = std::io::stdout().is_terminal();
    ensure!(
        is_terminal,
        "the UI needs a terminal, and its output is redirected: use `consent-explorer query` for a pipe or a file"
    );
    let notebook = setup.notebook()?;
    let (events, reopening, older_history) = match setup.archive(true)? {
        Some(archive) => (polled(archive, &setup), reopening(&setup, None, &[]), None),
        None => {
            let started =
                tui::behind_the_screen(|| start(&setup, &setup.intake(), Audience::Screen))?;
            let reopening = reopening(&setup, started.tenant, &started.paths);
            (
                tui::Events::Collected(Box::new(started.bounded)),
                reopening,
                started.older_history,
            )
        }
    };
    let wants_no_colour = std::env::var_os("NO_COLOR").is_some_and(|value| !value.is_empty());
    let settings = tui::UiSettings {
        theme: Theme::named(ui.theme.unwrap_or(if wants_no_colour {
            ThemeName::Mono
        } else {
            setup.config.theme
        })),
        keymap: setup.config.keys.keymap(),
        looks: Default::default(),
        uses_mouse: setup.config.mouse && !ui.no_mouse,
        columns: setup.columns(),
        facets: setup
            .config
            .facets
            .iter()
            .map(|name| Selector::typed(name))
            .collect(),
        period: setup.period(),
        reopening,
        poll: setup.sources.poll,
        save_file: setup.sources.save.clone(),
        protected: protected(&setup)?,
        older_history,
        notebook,
        thresholds: setup.config.findings,
        any_version: setup.any_version,
        context: setup.context,
        filter: setup.filter,
        mask: setup.mask,
        masking: setup.masking,
    };
    let status = tui::run(settings, events)?;
    status
        .problems
        .iter()
        .take(5)
        .for_each(|problem| crate::cli::messages::say(&crate::text::visible(&problem.to_string())));
    if status.was_cut_short {
        crate::cli::messages::say(
            "history was still loading, so the --save file lacks events: run the same command again",
        );
    }
    match status.failure().or(status.save_fault.as_deref()) {
        Some(failure) => Err(anyhow::anyhow!(failure.to_owned())),
        None => Ok(status),
    }
}
