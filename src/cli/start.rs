//! Chooses the sources and starts them.

use super::setup::Setup;
use crate::{
    event::time::{self, DAY},
    files::Protected,
    source::{
        BoundedStore, Run, SourceKind, demo, dump,
        save::{SaveGap, Saver},
        verify::{self, OlderHistory, Profile, TenantLogin, TenantSource},
        webhook::Listener,
    },
    store::Intake,
};
use anyhow::{bail, ensure};
use std::{
    io::IsTerminal,
    path::{Path, PathBuf},
    sync::atomic::Ordering,
};

const NO_SOURCE: &str = "no events to read. Try one of these, or --help:
  consent-explorer --demo                        look around, with no account
  consent-explorer dump.ndjson                   open a saved dump
  consent-explorer --tenant acme.verify.ibm.com  tail a tenant";

#[derive(Clone, Copy)]
pub enum Audience<'a> {
    Screen,
    Script,
    /// What the `--save` file holds is its history, and what that has missed is its news.
    Watch,
    /// The events go into this archive, which also knows how far a tenant has been read.
    Import(&'a crate::backend::clickhouse::ArchiveWriter),
}

pub struct Started {
    pub bounded: BoundedStore,
    pub older_history: Option<OlderHistory>,
    /// The `--save` file was there before, and its events are in the store.
    pub has_saved_history: bool,
    /// The tenant's address and the paths that are read.
    pub tenant: Option<String>,
    pub paths: Vec<PathBuf>,
}

/// Whether standard input is a pipe or a file. Under cron it is neither that nor a terminal.
pub fn is_input_piped() -> bool {
    #[cfg(unix)]
    if std::fs::metadata("/dev/stdin")
        .is_ok_and(|input| std::os::unix::fs::FileTypeExt::is_char_device(&input.file_type()))
    {
        return false;
    }
    !std::io::stdin().is_terminal()
}

/// The paths and the tenant to read.
fn choose(setup: &Setup) -> anyhow::Result<(Vec<PathBuf>, Option<TenantLogin>)> {
    if setup.archive_url()?.is_some() {
        return Ok((Vec::new(), None));
    }
    let (sources, config) = (&setup.sources, &setup.config);
    let profile = sources
        .profile
        .as_deref()
        .map(|name| config.profile(name))
        .transpose()?;
    let login = |tenant: String| {
        let other_profiles = config
            .usual_profile()
            .into_iter()
            .chain(config.profiles.values())
            .cloned()
            .collect();
        TenantLogin {
            tenant,
            profile: profile.cloned(),
            other_profiles,
            ca_file: sources.ca_file.clone(),
        }
    };
    let tenant_of = |profile: &Profile| profile.tenant.clone();
    let named = sources.tenant.clone().or(profile.map(tenant_of));
    if named.is_some() || !sources.paths.is_empty() || sources.listen.is_some() || sources.demo {
        return Ok((sources.paths.clone(), named.map(login)));
    }
    if is_input_piped() {
        return Ok((vec!["-".into()], None));
    }
    let variable = std::env::var("VERIFY_TENANT")
        .ok()
        .filter(|tenant| !tenant.trim().is_empty());
    match variable
        .or(config.usual_profile().map(tenant_of))
        .or_else(verify::verifyctl_tenant)
    {
        Some(tenant) => Ok((Vec::new(), Some(login(tenant)))),
        None if config.profiles.is_empty() => bail!(NO_SOURCE),
        None => bail!(
            "choose a tenant with --profile: {}",
            config
                .profiles
                .keys()
                .cloned()
                .collect::<Vec<_>>()
                .join(", ")
        ),
    }
}

/// The files that no report or export may replace.
pub fn protected(setup: &Setup) -> anyhow::Result<Protected> {
    let sources = dump::files_in(&choose(setup)?.0);
    Ok(setup
        .settings_files()
        .with(&setup.sources.save, "the saved events")
        .with(sources, "the events that are open"))
}

/// Refuses a run that would write into a file that it needs for something else.
fn check_outputs(setup: &Setup, paths: &[PathBuf]) -> anyhow::Result<()> {
    let (settings, save) = (setup.settings_files(), &setup.sources.save);
    save.iter().try_for_each(|save| settings.check(save))?;
    let output = Path::new("/dev/stdout");
    let needed = settings
        .with(save, "the saved events")
        .with(paths, "the events that are open");
    match needed.content_of(output).filter(|_| output.is_file()) {
        Some(holds) => {
            bail!("the output is redirected into the file that holds {holds}: choose another")
        }
        None => Ok(()),
    }
}

/// What the `--save` file may lack of the tenant's events.
fn open_gap(setup: &Setup, saver: &Saver, is_shared: bool) -> anyhow::Result<Option<SaveGap>> {
    let asked_from = setup.since.map_or(time::now() - DAY, |since| since.at);
    let moves_with_the_clock =
        setup.until.is_none() && setup.since.is_none_or(|since| since.is_relative);
    // A fixed period is read whole by every run.
    if moves_with_the_clock || is_shared {
        Ok(SaveGap::open(saver, asked_from, is_shared)?.filter(|_| moves_with_the_clock))
    } else {
        Ok(None)
    }
}

/// What the archive may lack of the tenant's events.
fn archive_gap(
    setup: &Setup,
    writer: &crate::backend::clickhouse::ArchiveWriter,
    tenant: String,
) -> anyhow::Result<Option<SaveGap>> {
    // Only a run that takes every event up to now can vouch for a period.
    if setup.until.is_some() || !setup.filter.is_empty() {
        return Ok(None);
    }
    let (from, asked_from) = (
        writer.unread_from(&tenant)?,
        setup.since.map_or(time::now() - DAY, |since| since.at),
    );
    writer.note_unread_from(
        &tenant,
        from.map_or(asked_from, |from| from.min(asked_from)),
    )?;
    let (writer, noted) = (writer.clone(), std::sync::atomic::AtomicI64::new(0));
    Ok(Some(SaveGap::new(from, move |instant| {
        // A row for every poll would be too many, and an older one only costs a longer catch-up.
        let is_due = |last: time::Millis| (instant - last >= time::MINUTE).then_some(instant);
        if noted
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, is_due)
            .is_ok()
        {
            _ = writer.note_unread_from(&tenant, instant);
        }
    })))
}

/// Starts reading. Only the events that `intake` wants are collected.
pub fn start(setup: &Setup, intake: &Intake, audience: Audience<'_>) -> anyhow::Result<Started> {
    let (sources, is_interactive) = (&setup.sources, matches!(audience, Audience::Screen));
    let (paths, login) = choose(setup)?;
    let reads_keyboard =
        paths.iter().any(|path| path == Path::new("-")) && std::io::stdin().is_terminal();
    ensure!(
        !(is_interactive && reads_keyboard),
        "`-` reads events from a pipe, and nothing is piped in"
    );
    check_outputs(setup, &paths)?;
    let tenant = login.as_ref().map(TenantSource::new).transpose()?;
    let listener = sources.listen.as_deref().map(Listener::bind).transpose()?;
    let open_saver = |path| Saver::open(path, &setup.zone, matches!(audience, Audience::Watch));
    let mut saver = sources.save.as_deref().map(open_saver).transpose()?;
    let saved_history = saver.as_mut().and_then(Saver::take_history);

    saver
        .iter()
        .filter_map(Saver::repair)
        .for_each(super::messages::say);
    let has_other_sources = listener.is_some() || sources.demo || !paths.is_empty();
    let gap = match (&tenant, &saver, audience) {
        (Some(tenant), _, Audience::Import(writer)) => archive_gap(setup, writer, tenant.name())?,
        (Some(_), Some(saver), _) => open_gap(setup, saver, has_other_sources)?,
        _ => None,
    };
    let mut run = Run::new(intake, saver);
    if let Audience::Import(_) = audience {
        run.hand_over_storing();
    }
    if let Some(archive) = setup.archive(setup.is_endless())? {
        if let Audience::Watch = audience {
            archive.check_room_for_all()?;
        }
        let (filter, poll) = (
            intake.filter.clone(),
            setup.is_endless().then_some(sources.poll),
        );
        run.start(archive.name(), SourceKind::Archive, move |feed| {
            archive.run(filter, poll, feed)
        });
    }
    let follows_tenant = setup.is_endless() || (is_interactive && setup.until.is_none());
    let older_history = tenant.as_ref().map(|tenant| tenant.older_history.clone());
    if let Some(tenant) = tenant {
        let (since, until, all_types, poll, overlap) = (
            setup.since,
            setup.until,
            setup.all_types,
            sources.poll,
            sources.overlap,
        );
        let settings = verify::TenantSettings {
            since,
            until,
            all_types,
            follows: follows_tenant,
            is_interactive,
            poll,
            overlap,
            gap,
        };
        run.start(tenant.name(), SourceKind::Tenant, move |feed| {
            tenant.run(&settings, feed)
        });
    }
    if let Some(listener) = listener {
        run.start(listener.name(), SourceKind::Webhook, |feed| {
            listener.run(feed)
        });
    }
    if sources.demo {
        run.start(demo::NAME.into(), SourceKind::Demo, move |feed| {
            demo::run(follows_tenant, feed)
        });
    }
    if !paths.is_empty() {
        let files = dump::DumpSettings {
            paths: paths.clone(),
            zone: setup.zone.clone(),
            date_order: sources.date_order,
            follows: sources.follow,
            most_held: (setup.max_memory.as_u64() / 4).min(crate::limits::HELD_BYTES),
            save_file: sources.save.clone(),
        };
        // One reader keeps the order of arrival the same from run to run.
        for files in if is_interactive || setup.is_endless() {
            files.split()
        } else {
            vec![files]
        } {
            run.start(files.name(), SourceKind::Files, move |feed| {
                dump::run(&files, feed)
            });
        }
    }
    let (mut bounded, has_saved_history) = (
        BoundedStore::new(run.collect(), setup.max_memory),
        saved_history.is_some(),
    );
    for segment in saved_history.into_iter().flatten() {
        let segment = bounded.collector.admit_saved(segment);
        bounded.keep_newest(segment);
    }
    Ok(Started {
        bounded,
        older_history,
        has_saved_history,
        tenant: login.map(|login| login.tenant),
        paths,
    })
}
